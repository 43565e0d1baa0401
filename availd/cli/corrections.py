"""`availd maintenance`, `annotate` and `corrections`: what operators add to the record afterwards."""

import math
from typing import Annotated

import typer

from availd.cli.options import AsJson, ConfigFile, Storage, Timezone, load, moment
from availd.cli.output import print_entries
from availd.errors import InputError, blamed_on
from availd.text import YEAR, counted, format_duration, format_time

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
    note: Note = "",
    timezone: Timezone = None,
    storage: Storage = None,
) -> None:
    """Add a maintenance window, past or future. Time inside it is planned, not down."""
    from availd.config.keys import WindowKeys
    from availd.config.load import select_elements
    from availd.config.windows import build_window
    from availd.store.records import Correction, milliseconds
    from availd.store.store import create_store
    from collector.settings import parse_positive_duration

    loaded = load(config, storage)
    first, last = moment("--from", start, timezone), moment("--to", end, timezone)
    if every and last is None:
        raise InputError("--every needs --to. A window that recurs for ever belongs in the configuration.")
    with blamed_on("--duration"):
        seconds = parse_positive_duration(duration) if duration else None
    if max(seconds or 0, (last or 0) - (first or 0)) > 100 * YEAR:
        raise InputError("A window lasts 100y at most.")
    with blamed_on("maintenance"):
        keys = WindowKeys.model_validate(
            {
                "elements": elements or (),
                "types": types or (),
                "start": format_time(first or 0),
                "end": None if last is None else format_time(last),
                "duration": f"{seconds}s" if seconds else None,
                "every": every or (),
                "at": at,
                "timezone": timezone or "UTC",
            }
        )
        window = build_window(keys, select_elements(keys, loaded.elements))
    assert loaded.storage
    if not (spans := window.spans(-math.inf, math.inf)):
        raise InputError("The window never occurs between --from and --to.")
    entries = [
        Correction("maintenance", name, milliseconds(begin), milliseconds(finish), note)
        for name in window.elements
        for begin, finish in spans
    ]
    with create_store(loaded.storage) as store:
        number = store.add_corrections(entries)
    print(
        f"Correction {number}: {counted(len(spans), 'window')} "
        f"for {counted(len(window.elements), 'element')}, "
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
    from availd.analysis.evidence import load_evidence
    from availd.analysis.outages import find_outage
    from availd.analysis.source import Source
    from availd.store.records import Correction, milliseconds
    from availd.store.store import create_store

    if not (note or false):
        raise InputError("Give --note TEXT, --false, or both.")
    loaded = load(config, storage)
    name = loaded.element(element).name
    at = None if when == "last" else moment("TIME", when, timezone)
    start, end = find_outage(load_evidence(loaded, Source()), name, at)
    entry = Correction("false" if false else "note", name, milliseconds(start), milliseconds(end), note)
    assert loaded.storage
    with create_store(loaded.storage) as store:
        number = store.add_corrections([entry])
    outage = f"the outage of {format_duration(end - start)} from {format_time(start)}"
    print(f"Correction {number}: {outage} {'is marked as false' if false else 'has the note'}.")


def corrections(
    config: ConfigFile,
    withdraw: Annotated[
        int | None, typer.Option(metavar="NUMBER", min=1, max=2**31 - 1, help="Stop applying this one.")
    ] = None,
    storage: Storage = None,
    as_json: AsJson = False,
) -> None:
    """List the maintenance windows, notes and false marks that were added by command."""
    from availd.store.store import find_store

    with find_store(load(config, storage).storage) as store:
        entries = []
        if store:
            if withdraw is not None:
                store.withdraw(withdraw)
            with store.view() as view:
                entries = view.corrections()
        elif withdraw is not None:
            raise InputError("There is no store yet, and so nothing to withdraw.")
    rows = [
        {
            "number": entry.number,
            "kind": entry.kind,
            "element": entry.element,
            "from": format_time(entry.start_ms / 1000),
            "to": format_time(entry.end_ms / 1000),
            "entered": format_time(entry.entered_ms // 1000),
            "withdrawn": None if entry.withdrawn_ms is None else format_time(entry.withdrawn_ms // 1000),
            "note": entry.text,
        }
        for entry in entries
    ]
    print_entries("corrections", rows, as_json)
