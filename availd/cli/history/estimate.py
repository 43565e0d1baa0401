"""`availd estimate` and `availd events`."""

import sys
from typing import TYPE_CHECKING, Annotated

import typer

from availd.cli.options import AsJson, HistoryFlags, OptionalConfigFile
from availd.cli.output import print_json, print_table
from availd.formats.text import format_hours, format_interval, format_share, format_time

if TYPE_CHECKING:
    from availd.results.estimates import ElementEstimate, Estimates, GroupEstimate

Elements = Annotated[
    list[str] | None, typer.Option("--element", metavar="NAME", help="Only this element. May be repeated.")
]


def estimate(
    history: HistoryFlags,
    config: OptionalConfigFile = None,
    element: Elements = None,
    by: Annotated[
        str | None,
        typer.Option(
            metavar="LABEL", help="Set each value of this label, or each `type`, beside its datasheet."
        ),
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Each element's MTBF and MTTR: as measured, and as the predictions use them."""
    from availd.app import queries
    from availd.results.catalogue import ELEMENT_FIGURES
    from availd.results.rules import is_partial

    result = queries.estimate(history.inputs(config), elements=element or (), by=by)
    if as_json:
        print_json(result)
        return
    period = f"From {format_time(result.start)} to {format_time(result.end)}"
    print("No history yet." if result.start == result.end else period, end="\n\n")
    if by and result.groups:
        _print_groups(by, result.groups, result)
        return
    listed = [figure for figure in ELEMENT_FIGURES if figure.label]
    headings = ["Element", "State", *(f">{figure.label}" for figure in listed), ">MTBF"]
    headings += [f">{format_share(result.confidence)} interval", ">MTTR", ">Used MTBF", ">Used MTTR", "Basis"]

    def row(name: str, found: "ElementEstimate") -> list[str]:
        return [
            name,
            "assumed up"
            if found.reason == "assumed"
            else f"{format_share(found.loss)} lost"
            if is_partial(found.loss)
            else found.state,
            *(figure.text(found) for figure in listed),
            format_hours(found.mtbf_hours),
            format_interval(found.mtbf_interval_hours),
            format_hours(found.mttr_hours),
            format_hours(found.used.mtbf_hours),
            format_hours(found.used.mttr_hours),
            found.used.basis,
        ]

    print_table(headings, (row(name, found) for name, found in result.elements.items()))


def _print_groups(label: str, groups: "dict[str, GroupEstimate]", result: "Estimates") -> None:
    from availd.results.estimates import group_notes

    interval = {"Interval": f"{format_share(result.confidence)} interval"}
    headings = (f">{interval.get(each, each)}" for each in next(iter(groups.values())).texts)
    rows = ([value, *each.texts.values(), each.verdict] for value, each in groups.items())
    print_table([label, *headings, "Verdict"], rows)
    if notes := group_notes(label, groups.values(), len(result.elements)):
        print("", *notes, sep="\n")


def events(
    history: HistoryFlags,
    config: OptionalConfigFile = None,
    element: Elements = None,
    as_json: AsJson = False,
) -> None:
    """The event log, as CSV."""
    from availd.app import queries
    from availd.report.events_csv import write_events
    from availd.results.estimates import Events

    found = queries.events(history.inputs(config), elements=element or ())
    if as_json:
        print_json(Events(events=tuple(found)))
    else:
        write_events(found, sys.stdout)
