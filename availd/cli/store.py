"""`availd backup`, `move` and `prune`."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from availd.cli.options import ConfigFile, Storage, load, moment
from availd.errors import InputError
from availd.text import counted, format_time, is_url

if TYPE_CHECKING:
    from availd.store.store import Store


@contextmanager
def _existing_store(config: Path, storage: str | None) -> Iterator["Store"]:
    from availd.store.store import find_store

    with find_store(load(config, storage).storage) as store:
        if not store:
            raise InputError(f"{config}: its store does not exist yet. Check `storage`, or give --storage.")
        yield store


def backup(
    config: ConfigFile,
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A new SQLite file.")],
    storage: Storage = None,
) -> None:
    """Copy the store to a file, while the daemon runs. The copy is a store itself."""
    from availd.store.upkeep import back_up

    with _existing_store(config, storage) as store:
        print(f"Copied {counted(back_up(store, file), 'event')} to {file}.")


def move(
    config: ConfigFile,
    destination: Annotated[
        str, typer.Argument(metavar="URL", envvar="AVAILD_DESTINATION", help="An empty PostgreSQL database.")
    ],
    storage: Storage = None,
) -> None:
    """Copy the whole store into PostgreSQL. The old one stays as it is."""
    from availd.store.lease import is_abandoned
    from availd.store.store import create_store
    from availd.store.upkeep import copy_store
    from collector.settings import SecretText

    if not is_url(destination):
        raise InputError("The destination is a postgresql:// URL. `availd backup` copies to a file.")
    with _existing_store(config, storage) as store:
        if store.database.path and not is_abandoned(store.database.path):
            raise InputError(
                f"{store.database.name}: availd is recording here. Stop it first, so nothing is left behind."
            )
        with create_store(SecretText(destination)) as target:
            copied = counted(copy_store(store, target), "event")
            print(f"Copied {copied} to {target.database.name}. Now set `storage` to it.")


def prune(
    config: ConfigFile,
    before: Annotated[str, typer.Option(metavar="TIME", help="A date, or an age such as 10y.")],
    yes: Annotated[bool, typer.Option("--yes", help="Delete. Without it, only count.")] = False,
    storage: Storage = None,
) -> None:
    """Delete old events. Figures for the time since stay as they are."""
    from availd.store import upkeep
    from availd.store.records import milliseconds

    cut = moment("--before", before) or 0.0
    with _existing_store(config, storage) as store:
        count = counted(upkeep.prune(store, milliseconds(cut), dry_run=not yes), "event")
    what = f"{count} from before {format_time(int(cut))}"
    print(f"Deleted {what}." if yes else f"Would delete {what}. Take a backup, then add --yes.")
