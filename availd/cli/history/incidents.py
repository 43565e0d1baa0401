"""`availd incidents`."""

import sys
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from availd.cli.history.report_files import check_not_read, write_output
from availd.cli.options import AsJson, ConfigFile, HistoryFlags, ServiceLabels
from availd.cli.output import print_json, warn
from availd.errors import InputError
from availd.formats.text import counted, format_time, printable


class IncidentFormat(StrEnum):
    TABLE = "table"
    CSV = "csv"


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
    form: Annotated[IncidentFormat | None, typer.Option("--format", help="Default: a table.")] = None,
    output: Annotated[
        Path | None, typer.Option("--output", "-o", metavar="FILE", help="Write them here, as CSV.")
    ] = None,
    as_json: AsJson = False,
) -> None:
    """The last 30 days' outages as incidents: the first cause, who was hit, and whether to report it."""
    from availd.app import incidents
    from availd.cli.history.report_tables import print_incidents
    from availd.report.report_csv import incidents_csv
    from availd.report.wording import left_out

    if output and (as_json or (form or output.suffix.lower().lstrip(".")) != "csv"):
        raise InputError(f"--output {output}: incidents are saved as CSV, so end the name in .csv.")
    inputs = history.inputs(config)
    check_not_read(output, inputs)
    result = incidents.incidents(inputs, services=services or (), labels=labels or (), reportable=reportable)
    if as_json:
        print_json(result)
        return
    found, zone = result.incidents, inputs.period.zone
    summary = (
        f"{counted(len(found), 'incident')} from {format_time(round(result.start))} "
        f"to {format_time(round(result.end))}: {sum(each.open for each in found)} open, "
        f"{sum(bool(each.reportable) for each in found)} reportable."
    )
    notice = left_out(result.begun_later, zone, hint=True)
    if output or form == IncidentFormat.CSV:
        if notice:
            warn(notice)
        if output:
            write_output(output, incidents_csv(result))
            print(f"Wrote {output}: {summary}")
        else:
            sys.stdout.write(incidents_csv(result))
        return
    print(printable(f"{summary} {notice}".strip()))
    if found:
        print()
        print_incidents(found, zone)
