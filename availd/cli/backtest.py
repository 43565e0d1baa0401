"""`availd backtest`."""

from typing import TYPE_CHECKING, Annotated

import typer

from availd.cli.options import AsJson, HistoryFlags, OptionalConfigFile
from availd.cli.output import print_json, print_table, warn
from availd.text import format_hours, format_share, format_time

if TYPE_CHECKING:
    from availd.results.checks import BacktestScore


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
        if total:
            print()
            scores = [*records.items(), (f"All {kind}s", total)]
            headings = [kind.capitalize(), ">Predictions", ">Held", ">Width", ">Textbook held"]
            print_table(
                [*headings, ">Error", ">Datasheet error", ">Last period error"], map(_score_row, scores)
            )
    print(
        f"\nHeld: how often the downtime lay in its {format_share(result.confidence)} interval. "
        "Width: that interval's mean width.\n"
        "Textbook held: the same for an interval that assumes steady rates and exponential repairs.\n"
        "Error: the mean miss, beside that of the datasheet alone and of repeating the last period."
    )
    if any(service.coverage < result.confidence - 0.25 for service in result.services.values()):
        print("Where a service's intervals often fail, `availd assumptions` may find a common cause.")


def _score_row(named: tuple[str, "BacktestScore"]) -> list[object]:
    name, score = named
    return [
        name,
        score.predictions,
        f"{score.coverage:.0%}",
        format_hours(score.interval_width_hours),
        f"{score.exponential_coverage:.0%}",
        *map(format_hours, (score.error_hours, score.datasheet_error_hours, score.last_period_error_hours)),
    ]
