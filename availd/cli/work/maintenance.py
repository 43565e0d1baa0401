"""`availd impact`, `maintenance` and `windows`: planned work."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Annotated

import typer

from availd.cli.options import (
    AsJson,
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
from availd.cli.output import print_entries, print_json, print_table, warn
from availd.errors import InputError
from availd.formats.text import counted, format_duration, format_time, listed, printable

if TYPE_CHECKING:
    from availd.results.work import GroupImpacts, Occurrence, Stop

Elements = Annotated[list[str] | None, typer.Argument(metavar="[ELEMENT]...", help="What is worked on.")]
Duration = Annotated[str | None, typer.Option("--duration", metavar="DURATION", help="How long it lasts.")]


def impact(
    config: ConfigFile,
    elements: Elements = None,
    start: Annotated[
        str | None,
        typer.Option("--from", metavar="TIME", help="When it starts, such as 22:00. Default: now."),
    ] = None,
    end: Annotated[
        str | None, typer.Option("--to", metavar="TIME", help="When it ends. Default: after 1h.")
    ] = None,
    duration: Duration = None,
    types: Types = None,
    labels: Labels = None,
    each: Annotated[
        str | None,
        typer.Option(metavar="LABEL", help="Lose each value of this label in turn, such as each site."),
    ] = None,
    fail_if_unsafe: Annotated[
        bool, typer.Option("--fail-if-unsafe", help="Exit with 1 if a service would stop.")
    ] = False,
    timezone: Timezone = None,
    storage: Storage = None,
    as_json: AsJson = False,
) -> None:
    """Is it safe to take these out? What stops, what loses its last spare, the risk, and other windows."""
    from availd.app import maintenance
    from availd.app.inputs import Inputs
    from availd.app.selection import Selection

    inputs = Inputs(load(config, storage), maintenance.work_period(start, end, timezone))
    chosen = Selection(elements or (), types or (), labels or ())
    if each is not None:
        if start or end or duration:
            raise InputError("--each asks about the diagrams alone. Leave out --from, --to and --duration.")
        losses = maintenance.impact_by_label(inputs, each, chosen)
        if as_json:
            print_json(losses)
        else:
            _print_losses(each, losses)
        raise typer.Exit(int(fail_if_unsafe and any(group.stops for group in losses.groups.values())))
    result = maintenance.impact(inputs, chosen, duration=duration)
    if as_json:
        print_json(result)
    else:
        span = f"from {format_time(result.start)} to {format_time(result.end)}"
        print(printable(f"Taking out {listed(result.elements)} {span}"), result.summary, sep="\n")
        rows = [
            (
                name,
                "" if each.users is None else f"{each.users:,}",
                *(text or "" for text in each.odds),
                each.text,
            )
            for name, each in result.services.items()
        ]
        if rows:
            print()
            print_table(["Service", ">Users", ">Risk of an outage", ">Added by the work", "Effect"], rows)
        if result.windows:
            print("\nOther windows at that time, on these services:")
            _print_windows(result.windows)
    if fail_if_unsafe and not result.safe:
        raise typer.Exit(1)


def _print_losses(label: str, losses: "GroupImpacts") -> None:
    """Every service is named, since the reader is looking for one that is under the wrong heading."""
    paragraphs = []
    for value, group in losses.groups.items():
        lines = [f"Losing {label} {value} ({listed(group.elements, 3)})"]
        effects = {"Stops": group.stops, "No spare left": group.last_spare, "Goes on": group.goes_on}
        lines += (
            f"  {words} ({len(names):,}): {', '.join(names)}" for words, names in effects.items() if names
        )
        if not any(effects.values()):
            lines.append("  No service's diagram has these elements.")
        paragraphs.append("\n".join(map(printable, lines)))
    print(*paragraphs, sep="\n\n")


def maintenance(
    config: ConfigFile,
    start: Annotated[str, typer.Option("--from", metavar="TIME", help="When it starts, or first recurs.")],
    elements: Elements = None,
    end: Annotated[
        str | None, typer.Option("--to", metavar="TIME", help="When it ends, or last recurs.")
    ] = None,
    duration: Duration = None,
    every: Annotated[
        list[str] | None, typer.Option(metavar="DAY", help="day, sunday, `last sunday`, 15th or `last day`.")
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
    as_json: AsJson = False,
) -> None:
    """Add a maintenance window, past or future. Time inside it is planned, not down, and pages nobody."""
    from availd.app.inputs import Inputs
    from availd.app.maintenance import add_maintenance, work_period
    from availd.app.selection import Selection

    booking = add_maintenance(
        Inputs(load(config, storage), work_period(start, end, timezone)),
        Selection(elements or (), types or (), labels or ()),
        duration=duration,
        every=every or (),
        at=at,
        outage=outage,
        note=note,
        author=author_or_user(author),
    )
    entry, spans = booking.correction, booking.correction.occurrences
    if as_json:
        print_json(booking)
    else:
        print(
            f"Correction {entry.number}: {counted(len(spans), 'window')} "
            f"for {counted(len(entry.elements), 'element')}, "
            f"from {format_time(spans[0][0])} to {format_time(spans[-1][1])}.",
            flush=True,
        )
    _warn_of(booking.stops)
    for text in booking.warnings:
        warn(text)


def windows(
    config: ConfigFile,
    start: Annotated[str | None, typer.Option("--from", metavar="TIME", help="Default: now.")] = None,
    end: Annotated[str | None, typer.Option("--to", metavar="TIME", help="Default: 7 days later.")] = None,
    timezone: Timezone = None,
    storage: Storage = None,
    as_json: AsJson = False,
) -> None:
    """List the present and coming maintenance windows, configured or booked, and what they would stop."""
    from availd.app import maintenance
    from availd.app.inputs import Inputs

    result = maintenance.windows(Inputs(load(config, storage), maintenance.work_period(start, end, timezone)))
    if as_json:
        print_json(result)
    else:
        _print_windows(result.windows)
        _warn_of(result.stops)


def _print_windows(found: Sequence["Occurrence"]) -> None:
    rows = [
        (
            format_time(each.start),
            format_duration(each.end - each.start),
            listed(each.elements),
            each.booked_by,
            each.note,
        )
        for each in found
    ]
    print_entries("windows", ["From", ">Length", "Elements", "Booked by", "Note"], rows)


def _warn_of(stops: Sequence["Stop"]) -> None:
    from availd.results.work import warnings

    for text in warnings(stops):
        warn(text)
