"""What `availd report` prints."""

from collections import Counter
from collections.abc import Mapping, Sequence
from datetime import tzinfo

from availd.cli.output import print_table
from availd.formats.text import counted, exact_hours, format_hours, format_money, format_share, printable
from availd.formats.times import parse_zone
from availd.report import wording
from availd.report.wording import ShownOutage, ShownService
from availd.results.customers import CustomerReport
from availd.results.incidents import Incident
from availd.results.reports import Delivery, Report, ReportFrame, ServiceOutage, ServiceReport
from availd.results.rules import delivery_verdict

Groups = Mapping[str, Mapping[str, ShownService]]

MOST_ROWS = 20


def print_report(report: Report | CustomerReport, group_by: str | None, *, every_outage: bool) -> None:
    most, zone = None if every_outage else MOST_ROWS, parse_zone(report.timezone)
    if report.start == report.end:
        print("No history yet. `availd run` gathers it, and `availd import` adds what you have.")
        return
    if isinstance(report, CustomerReport) and report.customer:
        print(printable(report.customer))
    print(_period(report))
    for sentence in wording.notices(report, hint=isinstance(report, Report)):
        print(printable(sentence))
    groups: Groups = (
        wording.grouped(report.services, group_by) if isinstance(report, Report) else {"": report.services}
    )
    if report.services:
        _print_results(report, groups)
    if isinstance(report, Report) and report.incidents:
        print(f"\nIncidents{_part(len(report.incidents), most, 'last')}")
        print_incidents(report.incidents[-most if most else 0 :], zone, "  ")
    for services in groups.values():
        for name, service in services.items():
            _print_service(report, name, service, most)
    if isinstance(report, Report):
        _print_elements(report, most)


def _period(subject: ReportFrame | Delivery) -> str:
    zone = parse_zone(subject.timezone)
    return f"From {wording.local(subject.start, zone)} to {wording.local(subject.end, zone)}, {zone}"


def _print_results(report: Report | CustomerReport, groups: Groups) -> None:
    rows = []
    for heading, services in groups.items():
        rows += [{"Service": heading}] if heading else []
        for name, service in services.items():
            rows.append({"Service": "  " * bool(heading) + name} | _row(report, service))
    print()
    _print_rows(rows)
    counts = Counter(map(delivery_verdict, report.services.values()))
    if counts.total() > 1:
        tally = ", ".join(f"{count:,} {verdict}" for verdict, count in counts.most_common())
        credit = (
            "" if report.total_credit is None else f" Credit in all: {format_money(report.total_credit)}."
        )
        print(f"\n{counted(counts.total(), 'service')}: {tally}.{credit}")


def _print_elements(report: Report, most: int | None) -> None:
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
    _print_rows(wording.incident_rows(incidents, zone, 2), indent)


def _print_rows(rows: Sequence[Mapping[str, str]], indent: str = "") -> None:
    """Each row has its cells by their headings. The last has them all."""
    print_table(list(rows[-1]), ([row.get(heading, "") for heading in rows[-1]] for row in rows), indent)


def _row(report: ReportFrame, service: ShownService) -> dict[str, str]:
    return {
        ">Delivered": wording.delivered(service),
        ">Target": wording.target(service),
        "Result": delivery_verdict(service),
        **({">Predicted": service.predicted.text} if isinstance(service, ServiceReport) else {}),
        ">Down": exact_hours(service.down_hours) if service.has_figures else "unknown",
        ">Planned": exact_hours(service.planned_hours),
        ">Coverage": wording.coverage(service),
        ">Error budget": wording.budget(service),
        **({} if report.total_credit is None else {">Credit": wording.credit(service)}),
    }


def _print_service(report: ReportFrame, name: str, service: ShownService, most: int | None) -> None:
    zone, terms = parse_zone(service.timezone), service.terms
    if isinstance(service, ServiceReport) and not service.credit:
        terms = terms.model_copy(update={"fee": None, "credits": ()})
    lines = [_period(service) * wording.has_own_period(service, report), terms.text, wording.caveat(service)]
    lines += [f"From {wording.local(time, zone)}: {text}" for time, text in wording.changes(service, zone)]
    if isinstance(service, ServiceReport):
        lines += [*wording.assumptions(service), *wording.check_findings(service)]
        lines += [
            f"Unknown for {wording.length(gap)} from {wording.local(gap.start, zone)}: "
            f"{wording.why_unknown(gap)}."
            for gap in [gap for gap in service.unknown_times if gap.behind][:most]
        ]
    outages: list[ShownOutage] = [*service.outages, *service.excluded_outages]
    if outages:
        own_zone = f", in {zone} time" if service.timezone != report.timezone else ""
        print(f"\nOutages of {printable(name)}{own_zone}{_part(len(outages), most, 'last')}")
        last = sorted(outages, key=lambda each: each.start)[-most if most else 0 :]
        _print_rows([_outage_row(outage, zone) for outage in last], "  ")
    elif any(lines):
        print(f"\n{printable(name)}")
    for line in filter(None, lines):
        print(f"  {printable(line)}")


def _outage_row(outage: ShownOutage, zone: tzinfo) -> dict[str, str]:
    return {
        "Start": wording.local(outage.start, zone),
        ">Duration": wording.length(outage),
        "Kind": wording.kind(outage),
        **({"Cause": ", ".join(outage.causes)} if isinstance(outage, ServiceOutage) else {}),
        "Notes": wording.outage_notes(outage),
    }


def _print_blips(report: Report, most: int | None) -> None:
    if elements := wording.with_blips(report.elements):
        part = _part(len(elements), most, "longest")
        print(f"\nUnconfirmed time: failed probes too few for an outage, counted as up{part}")
        for kind, found in ("Service", wording.with_blips(report.services)), ("Element", elements[:most]):
            if rows := [(name, each.blips, format_hours(each.unconfirmed_hours)) for name, each in found]:
                print_table([kind, ">Blips", ">Length"], rows, "  ")


def _part(count: int, most: int | None, which: str) -> str:
    return f" (the {which} {most} of {count:,}; --outages lists all)" if most and count > most else ""
