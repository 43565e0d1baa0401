"""What `availd report` prints."""

from collections.abc import Sequence
from datetime import tzinfo

from availd.cli.output import print_table
from availd.report import wording
from availd.results.reports import Report, ServiceOutage, ServiceReport
from availd.results.rules import delivery_verdict
from availd.text import (
    counted,
    format_availability,
    format_hours,
    format_share,
    format_target,
    listed,
    printable,
)

MOST_ROWS = 20


def print_report(report: Report, zone: tzinfo, *, every_outage: bool) -> None:
    most = None if every_outage else MOST_ROWS
    if report.start == report.end:
        print("No history yet. `availd run` gathers it, and `availd import` adds what you have.")
        return
    print(f"From {wording.local(report.start, zone)} to {wording.local(report.end, zone)}, {zone}")
    services = report.computed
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
        _print_outages(name, service.outages, most, zone)
    if failing := wording.failing_elements(report):
        print(f"\nElements that were down{_part(len(failing), most, 'longest')}")
        rows = (
            (
                name,
                each.failures,
                format_hours(each.down_hours),
                wording.delivered(each),
                format_share(each.coverage),
            )
            for name, each in failing[:most]
        )
        print_table(["Element", ">Failures", ">Down", ">Availability", ">Coverage"], rows, "  ")
    _print_blips(report, most)
    if report.false_outages:
        print(f"\nMarked as false, and counted as up: {counted(len(report.false_outages), 'outage')}.")
    if assumed := dict.fromkeys(
        name for service in services.values() for name in service.elements_assumed_up
    ):
        shown = printable(listed(list(assumed), MOST_ROWS))
        print(f"\nNo probe and no history, so taken as up: {shown}.")


def _row(name: str, service: ServiceReport) -> list[str]:
    return [
        name,
        wording.delivered(service),
        format_target(service.target),
        delivery_verdict(service),
        format_availability(service.predicted.unavailability),
        format_hours(None if service.meets_target is None else service.down_hours),
        format_hours(service.planned_hours),
        wording.coverage(service),
        wording.budget(service),
    ]


def _print_outages(name: str, outages: Sequence[ServiceOutage], most: int | None, zone: tzinfo) -> None:
    if outages:
        print(f"\nOutages of {printable(name)}{_part(len(outages), most, 'last')}")
        rows = (
            (
                wording.local(outage.start, zone),
                wording.length(outage),
                "planned" if outage.planned else "unplanned",
                ", ".join(outage.causes),
                "; ".join(outage.notes),
            )
            for outage in outages[-most if most else 0 :]
        )
        print_table(["Start", ">Duration", "Kind", "Cause", "Notes"], rows, "  ")


def _print_blips(report: Report, most: int | None) -> None:
    if elements := wording.with_blips(report.elements):
        part = _part(len(elements), most, "longest")
        print(f"\nUnconfirmed time: failed probes too few for an outage, counted as up{part}")
        for kind, found in ("Service", wording.with_blips(report.computed)), ("Element", elements[:most]):
            if rows := [(name, each.blips, format_hours(each.unconfirmed_hours)) for name, each in found]:
                print_table([kind, ">Blips", ">Length"], rows, "  ")


def _part(count: int, most: int | None, which: str) -> str:
    return f" (the {which} {most} of {count:,}; --outages lists all)" if most and count > most else ""
