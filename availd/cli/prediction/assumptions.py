"""`availd assumptions`."""

from typing import TYPE_CHECKING

from availd.cli.options import AsJson, HistoryFlags, OptionalConfigFile
from availd.cli.output import print_json, print_table, warn
from availd.formats.text import counted, format_hours, format_prediction, format_share, format_time, printable

if TYPE_CHECKING:
    from availd.results.checks import RateTrend, ServiceDependence

MOST_PAIRS = 10


def assumptions(history: HistoryFlags, config: OptionalConfigFile = None, as_json: AsJson = False) -> None:
    """Find redundant elements that fail together, and failure rates that are rising or falling."""
    from availd.app import checks
    from availd.results.base import Refused

    result = checks.assumptions(history.inputs(config))
    if as_json:
        print_json(result)
        return
    print(f"From {format_time(result.start)} to {format_time(result.end)}\n")
    print("Do redundant elements fail independently?")
    for name, service in result.services.items():
        if isinstance(service, Refused):
            warn(service.error)
        else:
            _print_dependence(printable(name), service)
    if not result.services:
        print("  Not tested: it takes a configuration with services to say which elements are redundant.")
    print("\nAre failure rates steady?")
    _print_trends(result.trends, result.elements_tested)


def _print_dependence(name: str, service: "ServiceDependence") -> None:
    pairs, causes = service.dependent_pairs, service.common_causes
    if pairs or causes:
        print(
            f"  {name}: no. Independence would give {format_prediction(service.unavailability)}. The "
            f"prediction is {format_prediction(service.unavailability_with_dependence)}, which "
            f"{'still meets' if service.meets_target_with_dependence else 'misses'} the target."
        )
    elif service.pairs_tested:
        print(f"  {name}: no dependence found in {counted(service.pairs_tested, 'pair')}.")
    else:
        print(f"  {name}: not tested, as no two redundant elements have failed twice.")
    for cause in causes:
        print(f"    {format_share(cause.share)} of its predicted downtime is from {printable(cause.text)}.")
    if pairs:
        rows = (
            (
                " + ".join(pair.elements),
                pair.joint_outages,
                f"{pair.expected_joint_outages:.2g}",
                format_hours(pair.joint_hours),
                format_hours(pair.expected_joint_hours),
            )
            for pair in pairs[:MOST_PAIRS]
        )
        print_table(["Pair", ">Joint outages", ">By chance", ">Down together", ">By chance"], rows, "    ")
        if len(pairs) > MOST_PAIRS:
            print(f"    and {len(pairs) - MOST_PAIRS:,} more, which --json lists")
        print("    Look for what they share, such as power or software, and give them a label for it.")


def _print_trends(trends: dict[str, "RateTrend"], tested: int) -> None:
    from estimator.checks.trend import FEWEST_FAILURES

    if not tested:
        print(f"  Not tested: no element has {FEWEST_FAILURES} failures.")
        return
    print(f"  {len(trends) or 'None'} of {counted(tested, 'element')} tested showed a trend.")
    rows = [
        (
            name,
            trend.failure_rate,
            trend.failures,
            *(
                format_hours(hours) if hours else "no failure"
                for hours in (trend.earlier_mtbf_hours, trend.later_mtbf_hours)
            ),
            f"{trend.laplace:+.1f}",
            f"{trend.p_value:.2g}",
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
        print("    Predictions follow a trend by weighing recent evidence more, so they lag behind it.")
