"""`availd report`."""

import io
import sys
from collections.abc import Callable
from contextlib import redirect_stdout
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from availd.cli.history.report_files import check_not_read, write_output
from availd.cli.options import AsJson, ConfigFile, HistoryFlags, ServiceLabels
from availd.cli.output import print_json, warn
from availd.errors import InputError, suggestion
from availd.formats.text import counted, format_money, format_time, printable

if TYPE_CHECKING:
    from availd.app.report_scope import ReportScope
    from availd.results.customers import CustomerReport
    from availd.results.reports import Report


class ReportFormat(StrEnum):
    TABLE = "table"
    JSON = "json"
    CSV = "csv"
    HTML = "html"


class Audience(StrEnum):
    INTERNAL = "internal"
    CUSTOMER = "customer"


_BY_SUFFIX = {
    ".json": ReportFormat.JSON,
    ".csv": ReportFormat.CSV,
    ".html": ReportFormat.HTML,
    ".htm": ReportFormat.HTML,
    ".txt": ReportFormat.TABLE,
}
_EACH = "{customer}"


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
    audience: Annotated[
        Audience | None, typer.Option(help="A customer is shown only its own results, outages and credit.")
    ] = None,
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
        Path | None,
        typer.Option(
            "--output", "-o", metavar="FILE", help="Write it here. With {customer} in it: one for each."
        ),
    ] = None,
    outages: Annotated[
        bool,
        typer.Option("--outages", help="List every outage: in CSV, a row for each in place of services."),
    ] = False,
    title: Annotated[
        str, typer.Option(metavar="TEXT", help="The heading in HTML.")
    ] = "Service availability report",
    sign_off: Annotated[
        bool, typer.Option("--sign-off", help="A customer's report, with lines for signatures in HTML.")
    ] = False,
    as_json: AsJson = False,
) -> None:
    """What each service delivered in a period: availability, outages and their causes, credits."""
    from availd.app import reports
    from availd.app.report_scope import Choice, ReportScope
    from availd.report import report_csv, report_html, wording
    from availd.results.reports import Report

    form = (
        ReportFormat.JSON
        if as_json
        else form or (_BY_SUFFIX.get(output.suffix.lower()) if output else ReportFormat.TABLE)
    )
    if not form:
        each = "" if output and output.suffix else f" For each customer's file, write {output}/{_EACH}.html."
        raise InputError(
            f"--output {output}: end the name in .html, .csv, .json or .txt, or add --format.{each}"
        )
    for_each = _EACH in str(output)
    if sign_off or for_each:
        if audience == Audience.INTERNAL:
            flag = "--sign-off" if sign_off else f"--output with {_EACH}"
            raise InputError(f"{flag} is for customers, so it does not go with --audience internal.")
        audience = Audience.CUSTOMER
    inputs = history.inputs(config)
    check_not_read(output, inputs)
    scope = ReportScope(inputs, Choice(services or (), labels or (), month, quarter, year, current_design))
    known = {key for name in scope.names for key in scope.labels[name]}
    if group_by and group_by not in known:
        raise InputError(
            f"--group-by {group_by}: none of these services has that label.{suggestion(group_by, known)}"
        )

    def rendered(result: "Report | CustomerReport") -> str:
        if form == ReportFormat.CSV:
            for sentence in wording.notices(result, hint=True):  # CSV has no place for them
                warn(sentence)
            return report_csv.outages_csv(result) if outages else report_csv.services_csv(result)
        if form != ReportFormat.HTML:
            return _printed(result, form, group_by, every_outage=outages)
        if isinstance(result, Report):
            return report_html.report_page(result, reports.months(scope), title, group_by)
        return report_html.customer_page(result, title, sign_off=sign_off)

    if for_each:
        _write_each(scope, str(output), rendered)
        return
    # Only JSON shows the predictions' intervals, so the other forms need no draws.
    result = reports.report_for(audience, scope, samples=None if form == ReportFormat.JSON else 0)
    for service in result.services.values() if isinstance(result, Report) else ():
        if (expected := service.predicted).unknown_because and not expected.unavailability_bounds:
            warn(expected.unknown_because)
    if not output:
        sys.stdout.write(rendered(result))
        return
    write_output(output, rendered(result))
    period = f"{format_time(result.start)} to {format_time(result.end)}"
    print(f"Wrote {output}: {counted(len(result.services), 'service')}, {period}.")


def _write_each(scope: "ReportScope", pattern: str, rendered: Callable[["CustomerReport"], str]) -> None:
    from availd.app.reports import customer_reports
    from availd.report.file_names import file_names

    names = file_names({customer for own in scope.labels.values() if (customer := own.get("customer"))})
    results = customer_reports(scope)
    files = {customer: Path(pattern.replace(_EACH, names[customer])) for customer in results}
    for file in files.values():
        check_not_read(file, scope.inputs)
    for customer, result in results.items():
        write_output(files[customer], rendered(result), make_folders=True)
        credit = f", credit {format_money(result.total_credit)}" if result.total_credit else ""
        print(printable(f"Wrote {files[customer]}: {counted(len(result.services), 'service')}{credit}."))


def _printed(
    result: "Report | CustomerReport", form: ReportFormat, group_by: str | None, *, every_outage: bool
) -> str:
    from availd.cli.history.report_tables import print_report

    with redirect_stdout(io.StringIO()) as text:
        if form == ReportFormat.JSON:
            print_json(result)
        else:
            print_report(result, group_by, every_outage=every_outage)
    return text.getvalue()
