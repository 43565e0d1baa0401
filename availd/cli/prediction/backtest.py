"""`availd backtest`."""

from typing import TYPE_CHECKING, Annotated

import typer

from availd.cli.options import AsJson, HistoryFlags, OptionalConfigFile
from availd.cli.output import print_json, print_table, warn
from availd.formats.text import format_hours, format_share, format_time

if TYPE_CHECKING:
    from availd.results.checks import BacktestBand, BacktestSkill

_SKILL_HEADINGS = (">Delivered/predicted", ">Interval score", ">Misses expected")


def backtest(
    history: HistoryFlags,
    config: OptionalConfigFile = None,
    period: Annotated[
        str, typer.Option(metavar="LENGTH", help="week, month, quarter, year, or a duration such as 30d.")
    ] = "quarter",
    as_json: AsJson = False,
) -> None:
    """Predict each past period's downtime from the history before it, and show how well that held."""
    from availd.app import checks

    result = checks.backtest(history.inputs(config), period)
    for error in result.refused.values():
        warn(error)
    if as_json:
        print_json(result)
        return
    print(f"Downtime by {period}, from {format_time(result.start)} to {format_time(result.end)}")
    summary = result.summary
    for kind, records, total in (
        ("element", result.elements, summary.elements),
        ("service", result.services, summary.services),
    ):
        if not total:
            continue
        print()
        methods = {"availd": total, "If independent": total.independent, "Own mean so far": total.own_mean}
        if kind == "element":
            del methods["If independent"]
        print_table(
            [f"All {kind}s", *_SKILL_HEADINGS, ">Misses", ">Brier score"],
            (
                [name, *_skill(each), total.misses, f"{each.brier_score:.3g}"]
                for name, each in methods.items()
            ),
        )
        print()
        print_table(
            [kind.capitalize(), *_SKILL_HEADINGS, ">Misses", ">Periods", ">Held"],
            (
                [name, *_skill(each), each.misses, each.predictions, f"{each.coverage:.0%}"]
                for name, each in [*records.items(), (f"All {kind}s", total)]
            ),
        )
    if result.bands:
        print()
        print_table(
            ["Services predicted at", ">Periods", ">Down", ">Delivered/predicted", ">Delivered/spreadsheet"],
            map(_band, result.bands),
        )
        print(
            "Spreadsheet: the same diagrams with each element's measured figure, and one pooled beta factor."
        )
    print(
        "\nDelivered/predicted: downtime, summed over the periods. 1 is right, and more is too hopeful.\n"
        f"Interval score: the {format_share(result.confidence)} interval's width, plus a penalty where the "
        "downtime fell outside. Lower is better.\n"
        "Misses: periods below the target, which for an element is 99.999%. Held: how often the interval did."
    )


def _band(band: "BacktestBand") -> list[object]:
    best, worst = (
        f"{100 * (1 - edge):g}%" for edge in (band.lowest_unavailability, band.highest_unavailability)
    )
    name = (
        f"{worst} or better" if best == "100%" else f"under {best}" if worst == "0%" else f"{worst} to {best}"
    )
    ratios = band.delivered_over_predicted, band.delivered_over_spreadsheet
    return [name, band.predictions, format_hours(band.actual_hours), *map(_ratio, ratios)]


def _ratio(ratio: float | None) -> str:
    return "unknown" if ratio is None else f"{ratio:,.2f}"


def _skill(skill: "BacktestSkill") -> list[str]:
    return [
        _ratio(skill.delivered_over_predicted),
        format_hours(skill.interval_score_hours),
        f"{skill.expected_misses:,.1f}",
    ]
