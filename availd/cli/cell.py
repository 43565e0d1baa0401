"""`availd cell`."""

from typing import Annotated, Any

import typer

from availd.cli.options import AsJson, ConfigFile, History
from availd.cli.output import print_json, print_table
from availd.text import counted, format_duration, format_hours, printable


def cell(
    history: History,
    config: ConfigFile,
    element: Annotated[str, typer.Argument(metavar="ELEMENT", help="A base station that has a cell.")],
    as_json: AsJson = False,
) -> None:
    """Blocking and delay in a radio cell whose base station can fail."""
    loaded = history.config(config)

    from availd.analysis.cell import cell_figures

    answer = cell_figures(history.analyse(loaded), element)
    if as_json:
        print_json(answer)
        return
    print(
        f"{printable(element)}: {answer['offered_erlangs']:,.6g} erlangs offered to "
        f"{counted(answer['channels'], 'channel')}, with room for {counted(answer['capacity'], 'request')}. "
        f"MTBF {format_hours(answer['mtbf_hours'])}, MTTR {format_hours(answer['mttr_hours'])}.\n"
    )
    predicted, ideal = _facts(answer), _facts(answer["without_outages"])
    print_table(["", ">Predicted", ">Without outages"], ((key, predicted[key], ideal[key]) for key in ideal))


def _facts(figures: dict[str, Any]) -> dict[str, str]:
    return {
        "Requests blocked": f"{100 * figures['blocking_probability']:.3g}%",
        "Mean wait before service": format_duration(figures["mean_wait_seconds"]),
        "Mean delay from interruptions": format_duration(figures["mean_interruption_seconds"]),
    }
