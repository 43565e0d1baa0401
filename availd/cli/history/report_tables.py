"""What `availd report` prints."""

from collections.abc import Sequence
from datetime import tzinfo

from availd.cli.output import print_table
from availd.formats.text import counted, exact_hours, format_hours, format_share, printable
from availd.formats.times import parse_zone
from availd.report import wording
from availd.results.incidents import Incident
from availd.results.reports import Report, ServiceOutage, ServiceReport
from availd.results.rules import delivery_verdict

MOST_ROWS = 20
_HEADINGS = (
    "Service", ">Delivered", ">Target", "Result", ">Predicted", ">Down", ">Planned",
    ">Coverage", ">Error budget",
)  # fmt: skip


def print_report(report: Report, group_by: str | None, *, every_outage: bool) -> None:
    most, zone = None if every_outage else MOST_ROWS, parse_zone(report.timezone)
    if report.start == report.end:
        print("No history yet. `availd run` gathers it, and `availd import` adds what you have.")
        return
    print(f"From {wording.local(report.start, zone)} to {wording.local(report.end, zone)}, {zone}")
    if report.current_design:
        print(wording.CURRENT_DESIGN)
    groups = wording.grouped(report.services, group_by)
    rows: list[Sequence[object]] = []
    for heading, services in groups.items():
        rows += [[heading, *[""] * (len(_HEADINGS) - 1)]] if heading else []
        rows += [_row("  " * bool(heading) + name, service) for name, service in services.items()]
    if rows:
        print()
        print_table(_HEADINGS, rows)
    if report.incidents:
        print(f"\nIncidents{_part(len(report.incidents), most, 'last')}")
        print_incidents(report.incidents[-most if most else 0 :], zone, "  ")
    for services in groups.values():
        for name, service in services.items():
            _print_service(report, name, service, most)
    if failing := wording.failing_elements(report):
        print(f"\nElements that were down{_part(len(failing), most, 'longest')}")
        elements = (
            (
                name,
                each.outages,
                exact_hours(each.down_hours),
                wording.delivered(each),
                format_share(each.coverage),
            )
            for name, each in failing[:most]
        )
        print_table(["Element", ">Outages", ">Down", ">Availability", ">Coverage"], elements, "  ")
    _print_blips(report, most)
    if report.false_outages:
        print(f"\nMarked as false, and counted as up: {counted(len(report.false_outages), 'outage')}.")


def print_incidents(incidents: Sequence[Incident], zone: tzinfo, indent: str = "") -> None:
    print_table(
        wording.INCIDENT_HEADINGS, (wording.incident_row(each, zone, 2) for each in incidents), indent
    )


def _row(name: str, service: ServiceReport) -> list[str]:
    return [
        name,
        wording.delivered(service),
        wording.target(service),
        delivery_verdict(service),
        service.predicted.text,
        exact_hours(service.down_hours) if service.has_figures else "unknown",
        exact_hours(service.planned_hours),
        wording.coverage(service),
        wording.budget(service),
    ]


def _print_service(report: Report, name: str, service: ServiceReport, most: int | None) -> None:
    zone = parse_zone(service.timezone)
    lines = [service.terms.text, wording.caveat(service), *wording.assumptions(service)]
    lines += wording.check_findings(service)
    if (service.start, service.end, service.timezone) != (report.start, report.end, report.timezone):
        lines.insert(
            0, f"From {wording.local(service.start, zone)} to {wording.local(service.end, zone)}, {zone}"
        )
    lines += [f"From {wording.local(time, zone)}: {text}" for time, text in wording.changes(service, zone)]
    lines += [
        f"Unknown for {wording.length(gap)} from {wording.local(gap.start, zone)}: "
        f"{wording.why_unknown(gap)}."
        for gap in [gap for gap in service.unknown_times if gap.behind][:most]
    ]
    outages = [(each, "planned" if each.planned else "unplanned") for each in service.outages]
    outages += [(each, each.why_excluded) for each in service.excluded_outages]
    if outages:
        own_zone = f", in {zone} time" if service.timezone != report.timezone else ""
        print(f"\nOutages of {printable(name)}{own_zone}{_part(len(outages), most, 'last')}")
        last = sorted(outages, key=lambda pair: pair[0].start)[-most if most else 0 :]
        rows = (_outage_row(outage, kind, zone) for outage, kind in last)
        print_table(["Start", ">Duration", "Kind", "Cause", "Notes"], rows, "  ")
    elif any(lines):
        print(f"\n{printable(name)}")
    for line in filter(None, lines):
        print(f"  {printable(line)}")


def _outage_row(outage: ServiceOutage, kind: str, zone: tzinfo) -> list[str]:
    start, causes = wording.local(outage.start, zone), ", ".join(outage.causes)
    return [start, wording.length(outage), kind, causes, wording.outage_notes(outage)]


def _print_blips(report: Report, most: int | None) -> None:
    if elements := wording.with_blips(report.elements):
        part = _part(len(elements), most, "longest")
        print(f"\nUnconfirmed time: failed probes too few for an outage, counted as up{part}")
        for kind, found in ("Service", wording.with_blips(report.services)), ("Element", elements[:most]):
            if rows := [(name, each.blips, format_hours(each.unconfirmed_hours)) for name, each in found]:
                print_table([kind, ">Blips", ">Length"], rows, "  ")


def _part(count: int, most: int | None, which: str) -> str:
    return f" (the {which} {most} of {count:,}; --outages lists all)" if most and count > most else ""
