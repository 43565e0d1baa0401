"""`availd maintenance`."""

from typing import Annotated

import typer

from availd.cli.options import (
    Author,
    ConfigFile,
    Labels,
    Note,
    Storage,
    Timezone,
    Types,
    author_or_user,
    load,
)
from availd.text import counted, format_time


def maintenance(
    config: ConfigFile,
    start: Annotated[str, typer.Option("--from", metavar="TIME", help="When it starts, or first recurs.")],
    elements: Annotated[
        list[str] | None, typer.Argument(metavar="[ELEMENT]...", help="What is worked on.")
    ] = None,
    end: Annotated[
        str | None, typer.Option("--to", metavar="TIME", help="When it ends, or last recurs.")
    ] = None,
    duration: Annotated[
        str | None, typer.Option("--duration", metavar="DURATION", help="How long it lasts.")
    ] = None,
    every: Annotated[
        list[str] | None, typer.Option(metavar="DAY", help="day, sunday, or `last sunday`.")
    ] = None,
    at: Annotated[str | None, typer.Option(metavar="HH:MM", help="With --every: the local time.")] = None,
    types: Types = None,
    labels: Labels = None,
    outage: Annotated[
        bool, typer.Option("--outage", help="They are really taken out, so their spares stand alone.")
    ] = False,
    note: Note = "",
    author: Author = None,
    timezone: Timezone = None,
    storage: Storage = None,
) -> None:
    """Add a maintenance window, past or future. Time inside it is planned, not down."""
    from availd.app.inputs import Period
    from availd.app.maintenance import add_maintenance
    from availd.app.selection import Selection

    entry = add_maintenance(
        load(config, storage),
        Period.parse(start, end, timezone),
        Selection(elements or (), types or (), labels or ()),
        duration=duration,
        every=every or (),
        at=at,
        outage=outage,
        note=note,
        author=author_or_user(author),
    )
    spans = entry.occurrences
    print(
        f"Correction {entry.number}: {counted(len(spans), 'window')} "
        f"for {counted(len(entry.elements), 'element')}, "
        f"from {format_time(spans[0][0])} to {format_time(spans[-1][1])}."
    )
