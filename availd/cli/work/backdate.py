"""`availd backdate`."""

from typing import Annotated

import typer

from availd.cli.options import Author, ConfigFile, Storage, Timezone, author_or_user, load
from availd.formats.text import format_time, listed, printable


def backdate(
    config: ConfigFile,
    services: Annotated[list[str], typer.Argument(metavar="SERVICE...", help="Whose diagram was wrong.")],
    start: Annotated[str, typer.Option("--from", metavar="TIME", help="Since when CONFIG's has been right.")],
    end: Annotated[
        str | None, typer.Option("--to", metavar="TIME", help="Default: when the daemon loaded it.")
    ] = None,
    terms: Annotated[bool, typer.Option("--terms", help="Backdate the target, terms and users too.")] = False,
    note: Annotated[str, typer.Option(metavar="TEXT", help="Why, for whoever reads the report.")] = "",
    author: Author = None,
    timezone: Timezone = None,
    storage: Storage = None,
) -> None:
    """Replay the past through a service's diagram as CONFIG has it, because the recorded one was wrong."""
    from availd.app import backdating
    from availd.app.inputs import Period

    period = Period.parse(start, end, timezone)
    entry = backdating.backdate(
        load(config, storage), services, period, terms=terms, note=note, author=author_or_user(author)
    )
    first, last = entry.occurrences[0][0], max(end for _, end in entry.occurrences)
    print(
        f"Correction {entry.number}: {printable(listed(entry.elements))} will be replayed through this "
        f"{'diagram, target and terms' if terms else 'diagram'} "
        f"from {format_time(first)} to {format_time(last)}."
    )
