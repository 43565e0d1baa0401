"""`availd why`."""

from typing import TYPE_CHECKING, Annotated

import typer

from availd.cli.options import AsJson, ConfigFile, HistoryFlags, ServiceLabels
from availd.cli.output import print_json, print_table, warn
from availd.formats.text import YEAR, counted, format_duration, format_prediction, format_time, printable

if TYPE_CHECKING:
    from availd.results.explanations import Explanation

MOST_PARTS = 6
MOST_IN_FULL = 5
LEAST_SHARE = 0.01
"""Parts that are less than this fraction of the largest are summed up in one row."""


def why(
    history: HistoryFlags,
    config: ConfigFile,
    since: Annotated[str, typer.Option(metavar="TIME", help="The earlier date, or 30d for ago.")] = "30d",
    services: Annotated[
        list[str] | None, typer.Option("--service", metavar="NAME", help="Only this one. May be repeated.")
    ] = None,
    labels: ServiceLabels = None,
    as_json: AsJson = False,
) -> None:
    """Why each prediction has changed since an earlier date: elements, common causes and design."""
    from availd.app import queries
    from availd.results.base import Refused

    result = queries.why(history.inputs(config), since=since, services=services or (), labels=labels or ())
    found = {}
    for name, each in result.services.items():
        if isinstance(each, Refused):
            warn(each.error)
        elif each.parts:
            found[name] = each
    if as_json:
        print_json(result)
        return
    print(f"From {format_time(int(result.start))} to {format_time(int(result.end))}\n")
    if not found:
        print("No prediction has changed.")
        return
    worst_first = sorted(found.items(), key=lambda item: -_change(item[1]))
    rows = (
        (
            name,
            format_prediction(each.unavailability_before),
            format_prediction(each.unavailability),
            _signed(_change(each)),
            each.parts[0].name,
        )
        for name, each in worst_first
    )
    print_table(["Service", ">Before", ">Now", ">Downtime a year", "Largest part"], rows)
    for name, each in worst_first[: None if services else MOST_IN_FULL]:
        print(f"\n{printable(name)}")
        print_table([">A year", "Kind", "Name", "What changed"], _rows(each), "  ")
    if not services and len(found) > MOST_IN_FULL:
        print("\n--service NAME gives the parts of any other.")


def _change(found: "Explanation") -> float:
    return found.unavailability - found.unavailability_before


def _rows(found: "Explanation") -> list[tuple[str, ...]]:
    least = LEAST_SHARE * abs(found.parts[0].change)
    shown = [part for part in found.parts[:MOST_PARTS] if abs(part.change) >= least]
    rows: list[tuple[str, ...]] = [
        (_signed(part.change), part.kind.replace("_", " "), part.name, part.detail) for part in shown
    ]
    if rest := found.parts[len(shown) :]:
        rows.append((_signed(sum(part.change for part in rest)), "", "", counted(len(rest), "smaller part")))
    return rows


def _signed(unavailability: float) -> str:
    seconds = abs(unavailability) * YEAR
    return "<0.01 s" if seconds < 0.01 else f"{'-' if unavailability < 0 else '+'}{format_duration(seconds)}"
