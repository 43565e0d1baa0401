"""`availd backup`, `move` and `prune`."""

from pathlib import Path
from typing import Annotated

import typer

from availd.cli.options import ConfigFile, Storage, Timezone, load
from availd.cli.output import warn
from availd.formats.text import counted, format_time


def backup(
    config: ConfigFile,
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A new SQLite file.")],
    storage: Storage = None,
) -> None:
    """Copy the store to a file, while the daemon runs. The copy is a store itself."""
    from availd.app import upkeep

    copied = upkeep.back_up(load(config, storage), file)
    print(f"Copied {counted(copied.events, 'event')} to {copied.destination}.")


def move(
    config: ConfigFile,
    destination: Annotated[
        str, typer.Argument(metavar="URL", envvar="AVAILD_DESTINATION", help="An empty PostgreSQL database.")
    ],
    storage: Storage = None,
) -> None:
    """Copy the whole store into PostgreSQL. The old one stays as it is."""
    from availd.app import upkeep

    copied = upkeep.move(load(config, storage), destination)
    print(f"Copied {counted(copied.events, 'event')} to {copied.destination}. Now set `storage` to it.")


def prune(
    config: ConfigFile,
    before: Annotated[str, typer.Option(metavar="TIME", help="A date, or an age such as 10y.")],
    yes: Annotated[bool, typer.Option("--yes", help="Delete. Without it, only count.")] = False,
    timezone: Timezone = None,
    storage: Storage = None,
) -> None:
    """Delete old events. Figures for the time since stay as they are."""
    from availd.app import upkeep

    pruned, cut = upkeep.prune(load(config, storage), before, timezone=timezone, dry_run=not yes)
    what = f"{counted(pruned.events, 'event')} from before {format_time(int(cut))}"
    if not yes:
        print(f"Would delete {what}. Take a backup, then add --yes.")
        return
    print(f"Deleted {what}. The store shrank by {pruned.freed_bytes / 1e6:,.1f} MB.")
    if pruned.not_shrunk_because:
        warn(
            f"the store could not be rewritten, which needs room for what is left of it "
            f"({pruned.not_shrunk_because}). New events will use the space that was freed."
        )
