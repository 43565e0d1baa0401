"""`availd estimate` and `availd events`."""

import sys
from typing import TYPE_CHECKING, Annotated, Any

import typer

from availd.cli.options import AsJson, History, OptionalConfigFile
from availd.cli.output import print_json, print_table
from availd.errors import InputError, suggestion
from availd.text import format_availability, format_hours, format_share, format_time

if TYPE_CHECKING:
    from availd.analysis.evidence import Evidence

Elements = Annotated[
    list[str] | None, typer.Option("--element", metavar="NAME", help="Only this element. May be repeated.")
]


def estimate(
    history: History, config: OptionalConfigFile = None, element: Elements = None, as_json: AsJson = False
) -> None:
    """Each element's MTBF and MTTR: as measured, and as the predictions use them."""
    from availd.analysis.estimate import estimates

    analysis = history.analyse(history.config(config))
    answer = estimates(analysis, _numbers(analysis.evidence, element))
    if as_json:
        print_json(answer)
        return
    print(
        f"From {answer['from']} to {answer['to']}\n"
        if answer["from"] != answer["to"]
        else "No history yet.\n"
    )
    headings = ["Element", "State", ">Failures", ">Availability", ">Coverage", ">MTBF"]
    headings += [
        f">{format_share(answer['confidence'])} interval",
        ">MTTR",
        ">Used MTBF",
        ">Used MTTR",
        "Basis",
    ]
    print_table(headings, (_row(name, figures) for name, figures in answer["elements"].items()))


def _row(name: str, figures: dict[str, Any]) -> list[object]:
    low, high = figures["mtbf_interval_hours"] or (None, None)
    known_hours = figures["up_hours"] + figures["down_hours"]
    return [
        name,
        "assumed up" if figures["reason"] == "assumed" else figures["state"],
        figures["failures"],
        format_availability(figures["down_hours"] / known_hours if known_hours else None),
        format_share(figures["coverage"]),
        format_hours(figures["mtbf_hours"]),
        "unknown"
        if not low
        else f"{format_hours(low)} to {format_hours(high)}"
        if high
        else f"over {format_hours(low)}",
        format_hours(figures["mttr_hours"]),
        format_hours(figures["used"]["mtbf_hours"]),
        format_hours(figures["used"]["mttr_hours"]),
        figures["used"]["basis"],
    ]


def events(
    history: History, config: OptionalConfigFile = None, element: Elements = None, as_json: AsJson = False
) -> None:
    """The event log, as CSV."""
    from availd.analysis.events import event_rows
    from availd.imports.export import write_events

    evidence = history.analyse(history.config(config)).evidence
    rows = event_rows(evidence, history.source.start, _numbers(evidence, element))
    if as_json:
        print_json({"events": [row._asdict() | {"time": format_time(row.time)} for row in rows]})
    else:
        write_events(rows, sys.stdout)


def _numbers(evidence: "Evidence", names: list[str] | None) -> list[int] | None:
    for name in names or ():
        if name not in evidence.numbers:
            raise InputError(f"--element: there is no element {name!r}.{suggestion(name, evidence.numbers)}")
    return list(dict.fromkeys(evidence.numbers[name] for name in names)) if names else None
