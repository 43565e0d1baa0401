"""`availd maintenance`, `annotate` and `corrections`: what operators add to the record afterwards."""

from typing import Annotated

import typer

from availd.cli.options import AsJson, ConfigFile, Storage, Timezone, load
from availd.cli.output import entry_times, print_entries, print_json
from availd.text import counted, format_duration, format_time, listed

Note = Annotated[str, typer.Option(metavar="TEXT", help="What happened, for whoever reads the report.")]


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
    types: Annotated[
        list[str] | None, typer.Option("--type", metavar="NAME", help="All of this type.")
    ] = None,
    outage: Annotated[
        bool, typer.Option("--outage", help="They are really taken out, so their spares stand alone.")
    ] = False,
    note: Note = "",
    timezone: Timezone = None,
    storage: Storage = None,
) -> None:
    """Add a maintenance window, past or future. Time inside it is planned, not down."""
    from availd.app.corrections import add_maintenance
    from availd.app.inputs import Period

    entry = add_maintenance(
        load(config, storage),
        Period.parse(start, end, timezone),
        elements=elements or (),
        types=types or (),
        duration=duration,
        every=every or (),
        at=at,
        outage=outage,
        note=note,
    )
    spans = entry.occurrences
    print(
        f"Correction {entry.number}: {counted(len(spans), 'window')} "
        f"for {counted(len(entry.elements), 'element')}, "
        f"from {format_time(spans[0][0])} to {format_time(spans[-1][1])}."
    )


def annotate(
    config: ConfigFile,
    element: Annotated[str, typer.Argument(metavar="ELEMENT", help="Whose outage it was.")],
    when: Annotated[str, typer.Argument(metavar="TIME", help="A time during the outage, or `last`.")],
    note: Note = "",
    false: Annotated[bool, typer.Option("--false", help="It was no outage: count the time as up.")] = False,
    timezone: Timezone = None,
    storage: Storage = None,
) -> None:
    """Add a note to an outage, or mark it as false. The original record stays."""
    from availd.app import corrections

    entry = corrections.annotate(
        load(config, storage), element, when, timezone=timezone, note=note, false=false
    )
    [(start, end)] = entry.occurrences
    outage = f"the outage of {format_duration(end - start)} from {format_time(start)}"
    print(f"Correction {entry.number}: {outage} {'is marked as false' if false else 'has the note'}.")


def corrections(
    config: ConfigFile,
    withdraw: Annotated[
        int | None, typer.Option(metavar="NUMBER", min=1, max=2**31 - 1, help="Stop applying this one.")
    ] = None,
    storage: Storage = None,
    as_json: AsJson = False,
) -> None:
    """List the maintenance windows, notes and false marks that were added by command."""
    from availd.app import corrections
    from availd.results.entries import CorrectionRows

    loaded = load(config, storage)
    if withdraw is not None:
        corrections.withdraw_correction(loaded, withdraw)
    entries = corrections.corrections(loaded)
    if as_json:
        print_json(CorrectionRows(corrections=tuple(row for entry in entries for row in entry.rows())))
        return
    rows = [
        (
            entry.number,
            f"{entry.kind} (outage)" if entry.outage else entry.kind,
            listed(entry.elements),
            format_time(entry.occurrences[0][0]),
            format_time(entry.occurrences[-1][1]),
            len(entry.occurrences),
            *entry_times(entry),
            entry.note,
        )
        for entry in entries
    ]
    headings = ["Number", "Kind", "Elements", "From", "To", ">Times", "Entered", "Withdrawn", "Note"]
    print_entries("corrections", headings, rows)
