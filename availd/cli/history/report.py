"""`availd report`."""

import io
import sys
from contextlib import redirect_stdout
from enum import StrEnum
from os.path import realpath
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from availd.cli.options import AsJson, ConfigFile, HistoryFlags, ServiceLabels
from availd.cli.output import print_json, warn
from availd.errors import InputError, suggestion
from availd.formats.text import counted, format_time
from availd.process.files import write_files

if TYPE_CHECKING:
    from availd.results.reports import Report


class ReportFormat(StrEnum):
    TABLE = "table"
    JSON = "json"
    CSV = "csv"
    HTML = "html"


_BY_SUFFIX = {
    ".json": ReportFormat.JSON,
    ".csv": ReportFormat.CSV,
    ".html": ReportFormat.HTML,
    ".htm": ReportFormat.HTML,
    ".txt": ReportFormat.TABLE,
}


def report(
    history: HistoryFlags,
    config: ConfigFile,
    month: Annotated[
        str | None,
        typer.Option(metavar="YYYY-MM", help="This month, or `last`, in place of --from and --to."),
    ] = None,
    quarter: Annotated[str | None, typer.Option(metavar="YYYY-QN", help="This quarter, or `last`.")] = None,
    year: Annotated[str | None, typer.Option(metavar="YYYY", help="This year, or `last`.")] = None,
    services: Annotated[
        list[str] | None, typer.Option("--service", metavar="NAME", help="Only this one. May be repeated.")
    ] = None,
    labels: ServiceLabels = None,
    group_by: Annotated[
        str | None, typer.Option(metavar="LABEL", help="Group the services by this label, such as customer.")
    ] = None,
    current_design: Annotated[
        bool,
        typer.Option(
            "--current-design", help="Apply today's diagrams, targets and terms to the whole period."
        ),
    ] = False,
    form: Annotated[
        ReportFormat | None, typer.Option("--format", help="Default: by the ending of --output, or a table.")
    ] = None,
    output: Annotated[
        Path | None, typer.Option("--output", "-o", metavar="FILE", help="Write it here.")
    ] = None,
    outages: Annotated[
        bool,
        typer.Option("--outages", help="List every outage: in CSV, a row for each in place of services."),
    ] = False,
    title: Annotated[
        str, typer.Option(metavar="TEXT", help="The heading in HTML.")
    ] = "Service availability report",
    sign_off: Annotated[bool, typer.Option("--sign-off", help="In HTML: add lines for signatures.")] = False,
    as_json: AsJson = False,
) -> None:
    """What each service delivered in a period: availability, outages and their causes, error budget."""
    from availd.app import reports

    form = (
        ReportFormat.JSON
        if as_json
        else form or (_BY_SUFFIX.get(output.suffix.lower()) if output else ReportFormat.TABLE)
    )
    if not form:
        raise InputError(f"--output {output}: end the name in .html, .csv, .json or .txt, or add --format.")
    inputs = history.inputs(config)
    storage = inputs.config.storage
    store = storage.reveal() if storage and not storage.problem else None
    for read in (config, history.file and history.file.path, store):
        if output and read and realpath(output) == realpath(read):
            raise InputError(f"--output {output}: that would overwrite the input. Choose another name.")
    result = reports.report(
        inputs,
        services=services or (),
        labels=labels or (),
        month=month,
        quarter=quarter,
        year=year,
        current_design=current_design,
    )
    known = {key for service in result.services.values() for key in service.labels}
    if group_by and group_by not in known:
        raise InputError(
            f"--group-by {group_by}: none of these services has that label.{suggestion(group_by, known)}"
        )
    for service in result.services.values():
        if (expected := service.predicted).unknown_because and not expected.unavailability_bounds:
            warn(expected.unknown_because)
    text = _render(result, form, outages, title, group_by, sign_off)
    if not output:
        sys.stdout.write(text)
        return
    try:
        write_files({output: text.encode()})
    except OSError as error:
        raise InputError(f"--output {output}: cannot be written: {error.strerror}.") from None
    period = f"{format_time(result.start)} to {format_time(result.end)}"
    print(f"Wrote {output}: {counted(len(result.services), 'service')}, {period}.")


def _render(
    result: "Report", form: ReportFormat, outages: bool, title: str, group_by: str | None, sign_off: bool
) -> str:
    from availd.cli.history.report_tables import print_report
    from availd.report.report_csv import outages_csv, services_csv
    from availd.report.report_html import report_page

    if form == ReportFormat.HTML:
        return report_page(result, title, group_by, sign_off=sign_off)
    if form == ReportFormat.CSV:
        return outages_csv(result) if outages else services_csv(result)
    with redirect_stdout(io.StringIO()) as text:
        if form == ReportFormat.JSON:
            print_json(result)
        else:
            print_report(result, group_by, every_outage=outages)
    return text.getvalue()
