"""`availd assumptions` and `availd backtest`."""

from datetime import UTC
from typing import Annotated, Any

import typer

from availd.cli.options import AsJson, History, OptionalConfigFile
from availd.cli.output import print_json, print_table, warn
from availd.cli.progress import progress_bar
from availd.text import counted, format_availability, format_hours, format_share, parse_zone, printable

MOST_PAIRS = 10


def assumptions(history: History, config: OptionalConfigFile = None, as_json: AsJson = False) -> None:
    """Find redundant elements that fail together, and failure rates that are rising or falling."""
    from availd.analysis import checks

    answer = checks.assumptions(history.analyse(history.config(config)))
    if as_json:
        print_json(answer)
        return
    print(f"From {answer['from']} to {answer['to']}\n\nDo redundant elements fail independently?")
    for name, service in answer["services"].items():
        _print_dependence(printable(name), service)
    if not answer["services"]:
        print("  Not tested: it takes a configuration with services to say which elements are redundant.")
    print("\nAre failure rates steady?")
    _print_trends(answer["trends"], answer["elements_tested"])


def _print_dependence(name: str, service: dict[str, Any]) -> None:
    if "error" in service:
        warn(service["error"])
    elif not service["pairs_tested"]:
        print(f"  {name}: not tested, as no two redundant elements have failed twice.")
    elif not (pairs := service["dependent_pairs"]):
        print(f"  {name}: no dependence found in {counted(service['pairs_tested'], 'pair')}.")
    else:
        print(
            f"  {name}: no. The prediction of {format_availability(service['unavailability'])} would be "
            f"{format_availability(service['unavailability_with_dependence'])}, which "
            f"{'still meets' if service['meets_target_with_dependence'] else 'misses'} the target."
        )
        rows = (
            (
                " + ".join(pair["elements"]),
                pair["joint_outages"],
                f"{pair['expected_joint_outages']:.2g}",
                format_hours(pair["joint_hours"]),
                format_hours(pair["expected_joint_hours"]),
            )
            for pair in pairs[:MOST_PAIRS]
        )
        print_table(["Pair", ">Joint outages", ">By chance", ">Down together", ">By chance"], rows, "    ")
        if len(pairs) > MOST_PAIRS:
            print(f"    and {len(pairs) - MOST_PAIRS:,} more, which --json lists")
        print(
            "    Look for what they share, such as power or software, and add it to the model as an element."
        )


def _print_trends(trends: dict[str, dict[str, Any]], tested: int) -> None:
    from estimator.checks.trend import FEWEST_FAILURES

    if not tested:
        print(f"  Not tested: no element has {FEWEST_FAILURES} failures.")
        return
    print(f"  {len(trends) or 'None'} of {counted(tested, 'element')} tested showed a trend.")
    rows = [
        (
            name,
            trend["failure_rate"],
            trend["failures"],
            *(
                format_hours(hours) if hours else "no failure"
                for hours in (trend["earlier_mtbf_hours"], trend["later_mtbf_hours"])
            ),
            f"{trend['laplace']:+.1f}",
            f"{trend['p_value']:.2g}",
        )
        for name, trend in trends.items()
    ]
    if rows:
        headings = [
            "Element",
            "Failure rate",
            ">Failures",
            ">MTBF, first half",
            ">Second half",
            ">Laplace",
            ">p",
        ]
        print_table(headings, rows, "    ")
        print("    Predictions average over all the history. Shorten estimation.history to follow a trend.")


def backtest(
    history: History,
    config: OptionalConfigFile = None,
    period: Annotated[
        str, typer.Option(metavar="LENGTH", help="week, month, quarter, year, or a duration such as 30d.")
    ] = "quarter",
    as_json: AsJson = False,
) -> None:
    """Predict each past period's downtime from the history before it, and show how well that held."""
    from availd.analysis.checks import backtest_edges, backtests

    analysis = history.analyse(history.config(config))
    zone = parse_zone(history.source.timezone) if history.source.timezone else UTC
    edges = backtest_edges(analysis, period, zone)
    with progress_bar("Predicting", len(edges) - 1) as advance:
        answer = backtests(analysis, edges, lambda: advance(1))
    for error in answer["refused"].values():
        warn(error)
    if as_json:
        print_json(answer)
        return
    print(f"Downtime by {period}, from {answer['from']} to {answer['to']}")
    for kind in ("elements", "services"):
        if summary := answer["summary"][kind]:
            print()
            scores = [*answer[kind].items(), (f"All {kind}", summary)]
            headings = [kind[:-1].capitalize(), ">Predictions", ">Held", ">Width", ">Textbook held"]
            print_table(
                [*headings, ">Error", ">Datasheet error", ">Last period error"], map(_score_row, scores)
            )
    print(
        f"\nHeld: how often the downtime lay in its {format_share(answer['confidence'])} interval. "
        "Width: that interval's mean width.\n"
        "Textbook held: the same for an interval that assumes steady rates and exponential repairs.\n"
        "Error: the mean miss, beside that of the datasheet alone and of repeating the last period."
    )
    if any(service["coverage"] < answer["confidence"] - 0.25 for service in answer["services"].values()):
        print("Where a service's intervals often fail, `availd assumptions` may find a common cause.")


def _score_row(named: tuple[str, dict[str, Any]]) -> list[object]:
    name, score = named
    return [
        name,
        score["predictions"],
        f"{score['coverage']:.0%}",
        format_hours(score["interval_width_hours"]),
        f"{score['exponential_coverage']:.0%}",
        *(format_hours(score[f"{kind}error_hours"]) for kind in ("", "datasheet_", "last_period_")),
    ]
