"""How a report's figures read, alike in the terminal and in HTML."""

from collections.abc import Iterator, Mapping, Sequence
from datetime import datetime, time, timedelta, tzinfo

from availd.config.terms import EXCLUSIONS
from availd.formats.text import (
    HOUR,
    complement,
    counted,
    exact_hours,
    format_availability,
    format_duration,
    format_money,
    format_share,
    format_target,
    listed,
)
from availd.formats.times import parse_zone
from availd.results.base import ForPeriod, StateHours
from availd.results.customers import CustomerOutage, CustomerReport, CustomerService
from availd.results.incidents import Incident
from availd.results.predictions import candidates_text
from availd.results.reports import (
    Backdated,
    Delivery,
    ElementReport,
    ExcludedOutage,
    Report,
    Reported,
    ReportFrame,
    ServiceOutage,
    ServiceReport,
    Stretch,
    UnknownTime,
)
from availd.results.rules import delivery_verdict, meets_target, within_budget

ShownService = ServiceReport | CustomerService
ShownOutage = ServiceOutage | CustomerOutage

CURRENT_DESIGN = (
    "Today's diagrams, targets and terms are applied to the whole period, in place of those then in force."
)


def notices(report: Report | CustomerReport, hint: bool) -> list[str]:
    """What a reader must know of the whole report. `hint` adds what an operator can do about it."""
    found = [CURRENT_DESIGN * report.current_design]
    found.append(left_out(report.begun_later, parse_zone(report.timezone), hint=hint))
    services: Mapping[str, Delivery] = report.services
    closed = {name: each for name, each in services.items() if each.terms.fee and not each.running_until}
    if names := [name for name, each in closed.items() if each.credit is None]:
        found.append(
            f"No credit is given for {listed(names, 3)}: a credit needs the result of one whole period of "
            "the contract, in its time zone."
        )
    if names := [name for name, each in closed.items() if each.credit and each.meets_target is None]:
        found.append(
            f"The credit for {listed(names, 3)} is provisional: the result is undecided, and the credit "
            "follows from the time that was known and not planned."
        )
    return list(filter(None, found))


def left_out(begun_later: Mapping[str, float], zone: tzinfo, *, hint: bool) -> str:
    if not begun_later:
        return ""
    names = listed([f"{name} ({local(began, zone, '%Y-%m-%d')})" for name, began in begun_later.items()], 10)
    advice = " A service begins when it is added, or at its `since`." * hint
    return f"Left out, having begun after this period: {names}.{advice}"


def period(subject: ReportFrame | Delivery) -> str:
    """`January 2026`, `1 January 2026 to 30 January 2026`, or the same with times."""
    zone = parse_zone(subject.timezone)
    start, end = (datetime.fromtimestamp(each, zone) for each in (subject.start, subject.end))
    if any(moment.time() != time() for moment in (start, end)):
        return f"{start.day} {start:%B %Y, %H:%M} to {end.day} {end:%B %Y, %H:%M}"
    last = end - timedelta(days=1)
    if start.day == end.day == 1 and (start.year, start.month) == (last.year, last.month):
        return f"{start:%B %Y}"
    return " to ".join(dict.fromkeys(f"{day.day} {day:%B %Y}" for day in (start, last)))


def has_own_period(service: Delivery, report: ReportFrame) -> bool:
    return (service.start, service.end, service.timezone) != (report.start, report.end, report.timezone)


def about(service: ServiceReport) -> str:
    labels = map(": ".join, sorted(service.labels.items()))
    return " \N{MIDDLE DOT} ".join([*labels, *([counted(service.users, "user")] if service.users else [])])


def delivered(figures: StateHours) -> str:
    """The availability of a service, an element or a step of the timeline."""
    text = format_availability(figures.measured_unavailability)
    if not isinstance(figures, Delivery):
        return text
    if figures.assumed:
        return "assumed"
    # Rounding down must not take a figure that meets its target below it.
    reaches = figures.availability is not None and figures.availability >= figures.target
    return target(figures) if reaches and float(text.strip(">%")) < float(target(figures)[:-1]) else text


def target_changed(service: Delivery) -> bool:
    changes = service.design_changes if isinstance(service, ShownService) else ()
    return any("target" in change.changed for change in changes)


def target(service: Delivery) -> str:
    mean = format_availability(complement(service.target))
    return mean if target_changed(service) else format_target(service.target)


def credit(service: Delivery) -> str:
    return "" if service.terms.fee is None else format_money(service.credit)


def coverage(service: Delivery) -> str:
    return format_share(0 if service.assumed else service.coverage)


def budget(service: Delivery) -> str:
    if not service.has_figures:
        return "unknown"
    left = exact_hours(abs(round(service.error_budget_hours - service.down_hours, 9)))
    return f"{left} {'over' if service.meets_target is False else 'left'}"


def length(stretch: ForPeriod) -> str:
    seconds = (
        stretch.duration_seconds if isinstance(stretch, Stretch | Incident) else stretch.end - stretch.start
    )
    return exact_hours(seconds / HOUR)


def kind(outage: ShownOutage) -> str:
    """Whether an outage was planned, or else why it does not count."""
    if isinstance(outage, ExcludedOutage | CustomerOutage) and outage.excluded_by:
        return EXCLUSIONS[outage.excluded_by]
    return "planned" if outage.planned else "partial" if outage.loss < 1 else "unplanned"


def caveat(service: ShownService) -> str:
    """Why the result is neither plainly met nor missed. Empty where it is."""
    verdict = delivery_verdict(service)
    if verdict == "met while observed":
        return (
            f"The state was unknown for {exact_hours(service.unknown_hours)}. "
            "Had that been downtime, the target would have been missed."
        )
    if (
        verdict == "undecided"
        and isinstance(service, ServiceReport)
        and not within_budget(service.down_hours + service.behind_hours, service.error_budget_hours)
    ):
        parents = listed(list(dict.fromkeys(name for gap in service.unknown_times for name in gap.behind)))
        return (
            f"The service could not be observed for {exact_hours(service.behind_hours)}, because {parents} "
            "failed, which is not in its diagram. If the service stopped too, the target was missed."
        )
    if verdict == "undecided":
        hours = {"unknown": service.unknown_hours, "planned": service.planned_hours}
        rest = " and ".join(f"{exact_hours(each)} of {kind} time" for kind, each in hours.items() if each)
        is_below = not meets_target(service.measured_unavailability or 0, service.target)
        return (
            "The downtime is within the whole period's budget"
            f"{', but the known time alone is below the target' * is_below}. "
            f"The result depends on how {rest} is counted."
        )
    if service.running_until and service.has_figures:
        return "The period is not over. Its downtime so far is set against the budget of the whole period."
    return ""


def outage_notes(outage: ShownOutage) -> str:
    notes = [*(outage.reasons if isinstance(outage, ServiceOutage) else ()), *outage.notes]
    if outage.unknown_seconds:
        notes.append(f"not observed for a further {exact_hours(outage.unknown_seconds / HOUR)}")
    observed = outage.end - outage.start - outage.unknown_seconds
    if outage.loss < 1:
        notes.insert(0, f"a loss of {format_share(outage.loss)} for {exact_hours(observed / HOUR)}")
    elif not_counted := round(observed - outage.duration_seconds):
        notes.append(f"a further {exact_hours(not_counted / HOUR)} does not count under the terms")
    return "; ".join(dict.fromkeys(notes))


def why_unknown(gap: UnknownTime) -> str:
    names = listed(gap.elements, 3)
    if not gap.behind:
        return f"No record of {names}"
    was = "was" if len(gap.behind) == 1 else "were"
    return "; ".join([f"{names} could not be reached while {listed(gap.behind, 3)} {was} down", *gap.notes])


def assumptions(service: ServiceReport) -> Iterator[str]:
    whole = (service.end - service.start) / HOUR
    partly = {name: hours for name, hours in service.assumed_hours.items() if hours < whole - 1e-6}
    if always := [name for name in service.assumed_hours if name not in partly]:
        yield f"Not monitored, and taken as up throughout: {listed(always, 20)}."
    if partly:
        names = [f"{name} ({exact_hours(hours)})" for name, hours in partly.items()]
        yield f"Not monitored, and taken as up for the time with no record: {listed(names, 20)}."


def backdating(entry: Backdated, zone: tzinfo) -> str:
    what = "diagram, target and terms were" if entry.with_terms else "diagram was"
    return (
        f"The {what} corrected on {local(entry.entered, zone, '%Y-%m-%d')}, for the time until "
        f"{local(entry.end, zone)} (correction {entry.correction}). {entry.note}"
    ).strip()


def changes(service: ShownService, zone: tzinfo) -> list[tuple[float, str]]:
    """Each change of design and each backdated stretch, with the time at which it took effect."""
    found = [(change.time, change.description) for change in service.design_changes]
    if isinstance(service, ServiceReport):
        found += [(entry.start, backdating(entry, zone)) for entry in service.backdated]
    return sorted(found, key=lambda pair: pair[0])


def grouped(services: Mapping[str, ServiceReport], label: str | None) -> dict[str, dict[str, ServiceReport]]:
    """The services by a heading such as `customer: harbour`. With no label: one group, with no heading."""
    if not label:
        return {"": dict(services)}
    groups: dict[str, dict[str, ServiceReport]] = {}
    for name in sorted(
        services, key=lambda name: (not (value := services[name].labels.get(label)), value or "")
    ):
        value = services[name].labels.get(label)
        groups.setdefault(f"{label}: {value}" if value else f"no {label}", {})[name] = services[name]
    return groups


def local(seconds: float, zone: tzinfo, pattern: str = "%Y-%m-%d %H:%M:%S") -> str:
    return datetime.fromtimestamp(seconds, zone).strftime(pattern)


def check_findings(service: ServiceReport) -> list[str]:
    """What the service's check showed that its diagram lacks."""
    found = []
    if hours := service.unexplained_hours:
        found.append(
            f"{exact_hours(hours)} of the downtime is unexplained: only {service.checked_by} saw it."
        )
    if candidates := service.unexplained_candidates:
        found.append(f"Down then, and not in the diagram: {candidates_text(candidates)}.")
    if hours := service.missing_path_hours:
        found.append(
            f"{service.checked_by} passed in {exact_hours(hours)} of the downtime: "
            "the diagram may lack a path."
        )
    return found


def with_blips(figures: Mapping[str, Reported]) -> list[tuple[str, Reported]]:
    """The services or elements that had blips, those with the most unconfirmed time first."""
    found = [(name, each) for name, each in figures.items() if each.blips]
    return sorted(found, key=lambda item: -(item[1].unconfirmed_hours or 0))


def failing_elements(report: Report) -> list[tuple[str, ElementReport]]:
    """The elements that had downtime, the longest first."""
    failing = [(name, figures) for name, figures in report.elements.items() if figures.down_hours]
    return sorted(failing, key=lambda item: -item[1].down_hours)


def cause(incident: Incident) -> str:
    return incident.first_cause + (f" ({incident.category})" if incident.category else "")


def account(incident: Incident) -> str:
    """What tickets and operators say of an incident."""
    return "; ".join(dict.fromkeys([*incident.tickets, *incident.reasons, *incident.notes]))


def incident_rows(incidents: Sequence[Incident], zone: tzinfo, most: int = 3) -> list[dict[str, str]]:
    """Each incident's cells, by their headings. A heading that starts with `>` stands above numbers."""
    has_tickets = any(each.tickets for each in incidents)
    return [
        {
            "Start": local(each.start, zone),
            ">Duration": "at least " * each.open + format_duration(each.duration_seconds),
            "Likely first cause": cause(each),
            "Services": listed(list(each.services))
            if len(each.services) <= most
            else counted(len(each.services), "service"),
            "Customers": listed(each.customers, most),
            ">Users": each.count(each.users),
            ">User-minutes": each.count(each.user_minutes),
            "Reportable": ", ".join(each.reportable),
        }
        | ({"Tickets": listed(each.tickets, most)} if has_tickets else {})
        for each in incidents
    ]
