"""`availd cell`."""

from typing import Annotated

import typer

from availd.cli.options import AsJson, ConfigFile, HistoryFlags
from availd.cli.output import print_json, print_table
from availd.formats.text import counted, format_hours, printable


def cell(
    history: HistoryFlags,
    config: ConfigFile,
    element: Annotated[str, typer.Argument(metavar="ELEMENT", help="A base station that has a cell.")],
    as_json: AsJson = False,
) -> None:
    """Blocking and delay in a radio cell whose base station can fail."""
    from availd.app import planning
    from availd.results.catalogue import CELL_FIGURES, labelled

    result = planning.cell(history.inputs(config), element)
    if as_json:
        print_json(result)
        return
    print(
        f"{printable(element)}: {result.offered_erlangs:,.6g} erlangs offered to "
        f"{counted(result.channels, 'channel')}, with room for {counted(result.capacity, 'request')}. "
        f"MTBF {format_hours(result.mtbf_hours)}, MTTR {format_hours(result.mttr_hours)}.\n"
    )
    predicted, ideal = labelled(CELL_FIGURES, result), labelled(CELL_FIGURES, result.without_outages)
    print_table(["", ">Predicted", ">Without outages"], ((key, predicted[key], ideal[key]) for key in ideal))
