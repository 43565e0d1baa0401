"""`availd export`."""

import sys
from enum import StrEnum
from typing import Annotated

import typer

from availd.cli.options import ConfigFile, HistoryFlags


class ExportFormat(StrEnum):
    OPEN_PSA = "open-psa"
    GRAPHVIZ = "graphviz"


def export(
    history: HistoryFlags,
    config: ConfigFile,
    service: Annotated[str, typer.Argument(metavar="SERVICE", help="The service to write.")],
    output_format: Annotated[
        ExportFormat, typer.Option("--format", help="A fault tree in XML, or a drawing for dot.")
    ] = ExportFormat.OPEN_PSA,
) -> None:
    """Print a service as an Open-PSA fault tree, or as a Graphviz drawing."""
    from availd.app import planning

    inputs = history.inputs(config)
    if output_format is ExportFormat.GRAPHVIZ:
        text = planning.drawing(inputs.config, service)
    else:
        text = planning.fault_tree(inputs, service)
    # Both formats are UTF-8, whatever the terminal's encoding.
    sys.stdout.buffer.write(text.encode())
