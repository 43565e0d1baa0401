"""`availd report`."""

import dataclasses
import io
import sys
import time
from contextlib import redirect_stdout
from datetime import UTC, tzinfo
from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any

import typer

from availd.cli.options import AsJson, ConfigFile, History
from availd.cli.output import print_json, print_table, warn
from availd.errors import InputError
from availd.report import wording
from availd.text import (
    counted,
    format_availability,
    format_hours,
    format_share,
    listed,
    parse_zone,
    printable,
)

MOST_ROWS = 20


class Format(StrEnum):
    TABLE = "table"
    JSON = "json"
    CSV = "csv"
    HTML = "html"


_BY_SUFFIX = {
    ".json": Format.JSON,
    ".csv": Format.CSV,
    ".html": Format.HTML,
    ".htm": Format.HTML,
    ".txt": Format.TABLE,
}


def report(
    history: History,
    config: ConfigFile,
    month: Annotated[
        str | None,
        typer.Option(metavar="YYYY-MM", help="This month, or `last`, in place of --from and --to."),
    ] = None,
    services: Annotated[
        list[str] | None, typer.Option("--service", metavar="NAME", help="Only this one. May be repeated.")
    ] = None,
    form: Annotated[
        Format | None, typer.Option("--format", help="Default: by the ending of --output, or a table.")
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
    as_json: AsJson = False,
) -> None:
    """What each service delivered in a period: availability, outages and their causes, error budget."""
    from availd.analysis.periods import month_period
    from availd.analysis.report import delivery_report

    zone = parse_zone(history.source.timezone) if history.source.timezone else UTC
    if month:
        if history.source.start is not None or history.source.end is not None:
            raise InputError("Give either --month, or --from and --to.")
        start, end = month_period(month, zone)
        history.source = dataclasses.replace(history.source, start=start, end=end)
    form = (
        Format.JSON
        if as_json
        else form or (_BY_SUFFIX.get(output.suffix.lower()) if output else Format.TABLE)
    )
    if not form:
        raise InputError(f"--output {output}: end the name in .html, .csv, .json or .txt, or add --format.")
    loaded = history.config(config)
    store = loaded.storage.reveal() if loaded.storage and not loaded.storage.problem else None
    for read in (config, history.source.events, store):
        if output and read and output.resolve() == Path(read).resolve():
            raise InputError(f"--output {output}: that would overwrite the input. Choose another name.")
    if (history.source.start or 0) > (now := time.time()):
        raise InputError("The period has not begun, so nothing has been delivered in it.")
    if (history.source.end or 0) > now:
        history.source = dataclasses.replace(history.source, end=now)
    analysis = history.analyse(loaded)
    answer = delivery_report(analysis, history.source, services or (), zone)
    for service in answer["services"].values():
        if "error" in service:
            warn(service["error"])
    text = _render(answer, form, outages, title, zone)
    if not output:
        sys.stdout.write(text)
        return
    try:
        output.write_text(text, encoding="utf-8")
    except OSError as error:
        raise InputError(f"--output {output}: cannot be written: {error.strerror}.") from None
    print(
        f"Wrote {output}: {counted(len(answer['services']), 'service')}, {answer['from']} to {answer['to']}."
    )


def _render(answer: dict[str, Any], form: Format, outages: bool, title: str, zone: tzinfo) -> str:
    from availd.report.page import report_page
    from availd.report.tables import outages_csv, services_csv

    if form == Format.HTML:
        return report_page(answer, title, zone)
    if form == Format.CSV:
        return outages_csv(answer) if outages else services_csv(answer)
    with redirect_stdout(io.StringIO()) as text:
        if form == Format.JSON:
            print_json(answer)
        else:
            _print(answer, None if outages else MOST_ROWS, zone)
    return text.getvalue()


def _print(answer: dict[str, Any], most: int | None, zone: tzinfo) -> None:
    if answer["from"] == answer["to"]:
        print("No history yet. `availd run` gathers it, and `availd import` adds what you have.")
        return
    print(f"From {wording.local(answer['from'], zone)} to {wording.local(answer['to'], zone)}, {zone}")
    services = {name: service for name, service in answer["services"].items() if "error" not in service}
    if services:
        print()
        headings = [
            "Service",
            ">Delivered",
            ">Target",
            "Result",
            ">Predicted",
            ">Down",
            ">Planned",
            ">Coverage",
        ]
        print_table([*headings, ">Error budget"], (_row(name, service) for name, service in services.items()))
    for name, service in services.items():
        _print_outages(name, service["outages"], most, zone)
    if failing := wording.failing_elements(answer):
        print(f"\nElements that were down{_part(len(failing), most, 'longest')}")
        rows = (
            (
                name,
                each["failures"],
                format_hours(each["down_hours"]),
                wording.delivered(each),
                format_share(each["coverage"]),
            )
            for name, each in failing[:most]
        )
        print_table(["Element", ">Failures", ">Down", ">Availability", ">Coverage"], rows, "  ")
    if answer["false_outages"]:
        print(f"\nMarked as false, and counted as up: {counted(len(answer['false_outages']), 'outage')}.")
    if assumed := dict.fromkeys(
        name for service in services.values() for name in service["elements_assumed_up"]
    ):
        shown = printable(listed(list(assumed), MOST_ROWS))
        print(f"\nNo probe and no history, so taken as up: {shown}.")


def _row(name: str, service: dict[str, Any]) -> list[str]:
    return [
        name,
        wording.delivered(service),
        wording.target(service),
        wording.verdict(service),
        format_availability(service["predicted"]["unavailability"]),
        format_hours(None if service["meets_target"] is None else service["down_hours"]),
        format_hours(service["planned_hours"]),
        format_share(0 if service["assumed"] else service["coverage"]),
        wording.budget(service),
    ]


def _print_outages(name: str, outages: list[dict[str, Any]], most: int | None, zone: tzinfo) -> None:
    if outages:
        print(f"\nOutages of {printable(name)}{_part(len(outages), most, 'last')}")
        rows = (
            (
                wording.local(outage["from"], zone),
                wording.length(outage),
                "planned" if outage["planned"] else "unplanned",
                ", ".join(outage["causes"]),
                "; ".join(outage["notes"]),
            )
            for outage in outages[-most if most else 0 :]
        )
        print_table(["Start", ">Duration", "Kind", "Cause", "Notes"], rows, "  ")


def _part(count: int, most: int | None, which: str) -> str:
    return f" (the {which} {most} of {count:,}; --outages lists all)" if most and count > most else ""
