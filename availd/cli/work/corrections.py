"""`availd annotate`, `outage` and `corrections`: what operators add to the record afterwards."""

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
from availd.cli.output import entry_times, print_entries, print_json, print_table, warn
from availd.errors import InputError
from availd.formats.text import format_duration, format_share, format_time, listed

if TYPE_CHECKING:
    from availd.results.entries import CorrectedOutages

DryRun = Annotated[bool, typer.Option("--dry-run", help="List the outages, and store nothing.")]
ForCustomers = Annotated[
    bool, typer.Option("--for-customers", help="Show the note to the customers whom the outage hit.")
]
Ticket = Annotated[str, typer.Option(metavar="NUMBER", help="The ticket, for the incident.")]
Category = Annotated[str, typer.Option(metavar="TEXT", help="The cause category, such as Power.")]
_MOST_ROWS = 20


def annotate(
    config: ConfigFile,
    element: Annotated[str | None, typer.Argument(metavar="[ELEMENT]", help="Whose outage it was.")] = None,
    when: Annotated[
        str | None, typer.Argument(metavar="[TIME]", help="A time during the outage, or `last`.")
    ] = None,
    note: Note = "",
    for_customers: ForCustomers = False,
    ticket: Ticket = "",
    category: Category = "",
    false: Annotated[bool, typer.Option("--false", help="It was no outage: count the time as up.")] = False,
    start: Annotated[
        str | None, typer.Option("--from", metavar="TIME", help="All outages that began from this time.")
    ] = None,
    end: Annotated[
        str | None, typer.Option("--to", metavar="TIME", help="And before this one. Default: now.")
    ] = None,
    types: Types = None,
    labels: Labels = None,
    dry_run: DryRun = False,
    author: Author = None,
    timezone: Timezone = None,
    storage: Storage = None,
    as_json: AsJson = False,
) -> None:
    """Add a note to one outage or many, or mark them as false. The original record stays."""
    from availd.app import outages
    from availd.app.inputs import Inputs, Period
    from availd.app.outages import Remarks
    from availd.app.selection import Selection

    result = outages.annotate(
        Inputs(load(config, storage), Period.parse(start, end, timezone)),
        Selection([] if element is None else [element], types or (), labels or ()),
        when,
        remarks=Remarks(note, for_customers, ticket, category),
        false=false,
        dry_run=dry_run,
        author=author_or_user(author),
    )
    given = "note" if note else "ticket" if ticket else "category"
    if as_json:
        print_json(result)
    elif when and not dry_run:
        [one] = result.outages
        which = f"the outage of {format_duration(one.end - one.start)} from {format_time(one.start)}"
        print(f"Correction {result.number}: {which} {'is marked as false' if false else 'has the ' + given}.")
    else:
        _print_outages(result, "marked as false" if false else f"given the {given}")
    if result.warning:
        warn(result.warning)


def outage(
    config: ConfigFile,
    start: Annotated[str, typer.Option("--from", metavar="TIME", help="When it began.")],
    elements: Annotated[
        list[str] | None, typer.Argument(metavar="[ELEMENT]...", help="What was down.")
    ] = None,
    end: Annotated[str | None, typer.Option("--to", metavar="TIME", help="When it ended.")] = None,
    duration: Annotated[
        str | None, typer.Option("--duration", metavar="DURATION", help="How long it lasted.")
    ] = None,
    only_unknown: Annotated[
        bool, typer.Option("--only-unknown", help="Only the time in which availd knew no state.")
    ] = False,
    loss: Annotated[
        str | None,
        typer.Option(
            "--loss", metavar="SHARE", help="How much of the work failed, such as 30%. Default: all."
        ),
    ] = None,
    types: Types = None,
    labels: Labels = None,
    note: Note = "",
    for_customers: ForCustomers = False,
    ticket: Ticket = "",
    category: Category = "",
    dry_run: DryRun = False,
    author: Author = None,
    timezone: Timezone = None,
    storage: Storage = None,
    as_json: AsJson = False,
) -> None:
    """Enter an outage that the probes missed, or turn unknown time into one."""
    from availd.app.inputs import Inputs, Period
    from availd.app.outages import Remarks, enter_outage
    from availd.app.selection import Selection

    result = enter_outage(
        Inputs(load(config, storage), Period.parse(start, end, timezone)),
        Selection(elements or (), types or (), labels or ()),
        duration=duration,
        only_unknown=only_unknown,
        loss=loss,
        remarks=Remarks(note, for_customers, ticket, category),
        dry_run=dry_run,
        author=author_or_user(author),
    )
    if as_json:
        print_json(result)
    else:
        _print_outages(result, "entered")


def _print_outages(result: "CorrectedOutages", done: str) -> None:
    """Prints the outages that were corrected. A preview lists them all, since it is there to be read."""
    shown = result.outages if result.number is None else result.outages[:_MOST_ROWS]
    rows = (
        (each.element, format_time(each.start), format_time(each.end), format_duration(each.end - each.start))
        for each in shown
    )
    print_table(["Element", "From", "To", ">Length"], rows)
    if more := len(result.outages) - len(shown):
        print(f"and {more:,} more")
    if result.number is None:
        print(f"{result.extent} would be {done}. Nothing was stored.")
    else:
        print(f"Correction {result.number}: {result.extent} {done}.")


def corrections(
    config: ConfigFile,
    withdraw: Annotated[
        int | None, typer.Option(metavar="NUMBER", min=1, max=2**31 - 1, help="Stop applying this one.")
    ] = None,
    keep_past: Annotated[
        bool, typer.Option("--keep-past", help="With --withdraw: keep a window's past as planned.")
    ] = False,
    author: Author = None,
    storage: Storage = None,
    as_json: AsJson = False,
) -> None:
    """List the windows, notes, false marks and outages that operators added, or withdraw one."""
    from availd.app import corrections

    loaded = load(config, storage)
    if keep_past and withdraw is None:
        raise InputError("--keep-past goes with --withdraw NUMBER.")
    if withdraw is not None:
        corrections.withdraw_correction(loaded, withdraw, keep_past=keep_past, author=author_or_user(author))
    if as_json:
        print_json(corrections.correction_rows(loaded))
        return
    rows = [
        (
            entry.number,
            entry.kind
            + " (outage)" * entry.outage
            + f" ({format_share(entry.loss)} lost)" * (entry.loss not in (None, 1)),
            listed(entry.elements),
            format_time(entry.occurrences[0][0]),
            format_time(max(end for _, end in entry.occurrences)),
            len(entry.occurrences),
            *(
                f"{time} by {who}" if who else time
                for time, who in zip(entry_times(entry), (entry.author, entry.withdrawn_by), strict=True)
            ),
            entry.text,
        )
        for entry in corrections.corrections(loaded)
    ]
    headings = ["Number", "Kind", "Elements", "From", "To", ">Times", "Entered", "Withdrawn", "Note"]
    print_entries("corrections", headings, rows)
