"""`availd incidents`."""

from typing import Annotated

import typer

from availd.cli.options import AsJson, ConfigFile, HistoryFlags, ServiceLabels
from availd.cli.output import print_json
from availd.formats.text import counted, format_time


def incidents(
    history: HistoryFlags,
    config: ConfigFile,
    services: Annotated[
        list[str] | None, typer.Option("--service", metavar="NAME", help="Only those that hit this service.")
    ] = None,
    labels: ServiceLabels = None,
    reportable: Annotated[
        bool, typer.Option("--reportable", help="Only those that reach a threshold.")
    ] = False,
    as_json: AsJson = False,
) -> None:
    """The last 30 days' outages as incidents: the first cause, who was hit, and whether to report it."""
    from availd.app import incidents
    from availd.cli.history.report_tables import print_incidents

    inputs = history.inputs(config)
    result = incidents.incidents(inputs, services=services or (), labels=labels or (), reportable=reportable)
    if as_json:
        print_json(result)
        return
    found, zone = result.incidents, inputs.period.zone
    print(
        f"{counted(len(found), 'incident')} from {format_time(round(result.start))} "
        f"to {format_time(round(result.end))}: {sum(each.open for each in found)} open, "
        f"{sum(bool(each.reportable) for each in found)} reportable."
    )
    if found:
        print()
        print_incidents(found, zone)
