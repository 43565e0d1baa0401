"""`availd import`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from availd.cli.options import (
    AllElements,
    AsElement,
    AsJson,
    Columns,
    ConfigFile,
    DateOrder,
    Encoding,
    From,
    States,
    Storage,
    Timezone,
    Where,
    file_hints,
    load,
)
from availd.cli.output import TerminalFeedback, entry_times, print_entries, print_json, print_table
from availd.errors import InputError
from availd.formats.text import counted, format_hours, format_time, listed, printable

if TYPE_CHECKING:
    from availd.results.entries import ImportSummary


def _prometheus_option(metavar: str, text: str) -> Any:
    return typer.Option(metavar=metavar, help=text, rich_help_panel="From Prometheus")


def import_history(
    config: ConfigFile,
    file: Annotated[
        Path | None,
        typer.Argument(metavar="[FILE]", help="Changes or outages: CSV, .xlsx, JSON or a Nagios log."),
    ] = None,
    dry_run: Annotated[
        bool, typer.Option("--dry-run", help="Show how it reads the file, and add nothing.")
    ] = False,
    start: From = None,
    end: Annotated[
        str | None,
        typer.Option("--to", metavar="TIME", help="The period's end. Default: the file's last time, or now."),
    ] = None,
    timezone: Timezone = None,
    date_order: DateOrder = None,
    encoding: Encoding = None,
    all_elements: AllElements = False,
    column: Columns = None,
    where: Where = None,
    state: States = None,
    as_element: AsElement = None,
    storage: Storage = None,
    as_json: AsJson = False,
    prometheus: Annotated[
        str | None, _prometheus_option("URL", "Read from this server. Needs --from.")
    ] = None,
    query: Annotated[str, _prometheus_option("PROMQL", "1 while up, 0 while down.")] = "probe_success",
    label: Annotated[str, _prometheus_option("NAME", "The label that names the element.")] = "instance",
    step: Annotated[str, _prometheus_option("DURATION", "How often to evaluate a computed query.")] = "15s",
    token_file: Annotated[Path | None, _prometheus_option("FILE", "Holds a bearer token.")] = None,
) -> None:
    """Add history from a file or from Prometheus. What availd observed itself is never overwritten."""
    from availd.app import importing
    from availd.app.inputs import FileSource, Period

    hints = file_hints(file, column, where, state, as_element)
    source: FileSource | importing.PrometheusSource
    if file and not prometheus:
        source = FileSource(file, date_order, encoding, all_elements, hints)
    elif prometheus and not file:
        source = importing.PrometheusSource(prometheus, query, label, step, token_file)
    else:
        raise InputError("Give either a FILE or --prometheus URL.")
    loaded, period = load(config, storage), Period.parse(start, end, timezone)
    summary = importing.import_history(loaded, source, period, dry_run=dry_run, feedback=TerminalFeedback())
    if as_json:
        print_json(summary)
    else:
        _print(summary)


def imports(
    config: ConfigFile,
    withdraw: Annotated[int | None, typer.Option(metavar="NUMBER", help="Stop counting this one.")] = None,
    storage: Storage = None,
    as_json: AsJson = False,
) -> None:
    """List the imports, or withdraw one. Its events stay in the store."""
    from availd.app import importing

    loaded = load(config, storage)
    if withdraw is not None:
        importing.withdraw_import(loaded, withdraw)
    result = importing.imports(loaded)
    if as_json:
        print_json(result)
    else:
        rows = [(entry.number, entry.source, entry.events, *entry_times(entry)) for entry in result.imports]
        print_entries("imports", ["Number", "Source", "Events", "Entered", "Withdrawn"], rows)


def _print_reading(summary: "ImportSummary") -> None:
    if summary.columns:
        print()
        print_table(["Role", "Column"], summary.columns.items())
    if summary.left_out:
        print()
        rows = [(each.reason, each.rows, listed([*map(str, each.lines)])) for each in summary.left_out]
        print_table(["Left out", ">Rows", "Lines"], rows)
    if summary.worst:
        print()
        worst = [
            (each.element, each.outages, format_hours(each.down_hours), format_hours(each.longest_hours))
            for each in summary.worst
        ]
        print_table(["Most downtime", ">Outages", ">Down", ">Longest"], worst)
    print()


def _print(summary: "ImportSummary") -> None:
    print(
        f"{printable(summary.source)}: {counted(summary.elements, 'element')} and "
        f"{counted(summary.outages, 'outage')}, "
        f"from {format_time(summary.start)} to {format_time(summary.end)}."
    )
    if summary.dry_run:
        _print_reading(summary)
    if hours := summary.observed_hours:
        print(f"availd observed {format_hours(hours)} of this itself, and that record stands.")
    if hours := summary.replaced_hours:
        print(f"It differs from an earlier import for {format_hours(hours)}, and overrides it.")
    if not summary.events_added:
        print("Nothing to add: the log is unchanged.")
        return
    print(
        f"{'Would add' if summary.dry_run else 'Added'} {counted(summary.events_added, 'event')} for "
        f"{counted(summary.elements_changed, 'element')}: "
        f"{format_hours(summary.new_hours)} of new history, summed over the elements."
    )
