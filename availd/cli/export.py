"""`availd export`."""

import sys
from enum import StrEnum
from typing import Annotated

import typer

from availd.cli.options import ConfigFile, History


class Format(StrEnum):
    OPEN_PSA = "open-psa"
    GRAPHVIZ = "graphviz"


def export(
    history: History,
    config: ConfigFile,
    service: Annotated[str, typer.Argument(metavar="SERVICE", help="The service to write.")],
    output_format: Annotated[
        Format, typer.Option("--format", help="A fault tree in XML, or a drawing for dot.")
    ] = Format.OPEN_PSA,
) -> None:
    """Print a service as an Open-PSA fault tree, or as a Graphviz drawing."""
    loaded = history.config(config)
    chosen = loaded.service(service)
    if output_format is Format.GRAPHVIZ:
        from estimator.exchange.graphviz import drawing

        text = drawing(chosen.name, chosen.structure)
    else:
        from availd.analysis.export import open_psa

        text = open_psa(history.analyse(loaded), chosen)
    # Both formats are UTF-8, whatever the terminal's encoding.
    sys.stdout.buffer.write(text.encode())
