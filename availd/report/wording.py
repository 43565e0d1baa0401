"""How a report's figures read, alike in the terminal and in HTML."""

from collections.abc import Iterator, Mapping
from datetime import datetime, tzinfo

from availd.formats.text import (
    HOUR,
    complement,
    counted,
    exact_hours,
    format_availability,
    format_duration,
    format_share,
    format_target,
    listed,
)
from availd.results.base import StateHours
from availd.results.incidents import Incident
from availd.results.predictions import candidates_text
from availd.results.reports import (
    Backdated,
    ElementReport,
    Report,
    Reported,
    ServiceOutage,
    ServiceReport,
    Stretch,
    UnknownTime,
)
from availd.results.rules import delivery_verdict, within_budget

CURRENT_DESIGN = (
    "Today's diagrams, targets and terms are applied to the whole period, in place of those then in force."
)


def delivered(figures: StateHours) -> str:
    """The availability of a service, an element or a step of the timeline."""
    text = format_availability(figures.measured_unavailability)
    if not isinstance(figures, ServiceReport):
        return text
    if figures.assumed:
        return "assumed"
    # Rounding down must not take a figure that meets its target below it.
    reaches = figures.availability is not None and figures.availability >= figures.target
    return target(figures) if reaches and float(text.strip(">%")) < float(target(figures)[:-1]) else text


def target(service: ServiceReport) -> str:
    mean = format_availability(complement(service.target))
    return mean if service.target_changed else format_target(service.target)


def coverage(service: ServiceReport) -> str:
    return format_share(0 if service.assumed else service.coverage)


def budget(service: ServiceReport) -> str:
    if not service.has_figures:
        return "unknown"
    left = exact_hours(abs(round(service.error_budget_hours - service.down_hours, 9)))
    return f"{left} {'over' if service.meets_target is False else 'left'}"


def length(stretch: Stretch) -> str:
    return exact_hours(stretch.duration_seconds / HOUR)


def caveat(service: ServiceReport) -> str:
    """Why the result is neither plainly met nor missed. Empty where it is."""
    verdict = delivery_verdict(service)
    if verdict == "met while observed":
        return (
            f"The state was unknown for {exact_hours(service.unknown_hours)}. "
            "Had that been downtime, the target would have been missed."
        )
    if verdict == "undecided" and not within_budget(
        service.down_hours + service.behind_hours, service.error_budget_hours
    ):
        parents = listed(list(dict.fromkeys(name for gap in service.unknown_times for name in gap.behind)))
        return (
            f"The service could not be observed for {exact_hours(service.behind_hours)}, because {parents} "
            "failed, which is not in its diagram. If the service stopped too, the target was missed."
        )
    if verdict == "undecided":
        hours = {"unknown": service.unknown_hours, "planned": service.planned_hours}
        rest = " and ".join(f"{exact_hours(each)} of {kind} time" for kind, each in hours.items() if each)
        return (
            "The downtime is within the whole period's budget, but the known time alone is below the target. "
            f"The result depends on how {rest} is counted."
        )
    if service.running_until and service.has_figures:
        return "The period is not over. Its downtime so far is set against the budget of the whole period."
    return ""


def outage_notes(outage: ServiceOutage) -> str:
    notes = [*outage.reasons, *outage.notes]
    if outage.unknown_seconds:
        notes.append(f"not observed for a further {exact_hours(outage.unknown_seconds / HOUR)}")
    if not_counted := round(outage.end - outage.start - outage.duration_seconds - outage.unknown_seconds):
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


def changes(service: ServiceReport, zone: tzinfo) -> list[tuple[float, str]]:
    """Each change of design and each backdated stretch, with the time at which it took effect."""
    found = [(change.time, change.description) for change in service.design_changes]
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


def local(time: float, zone: tzinfo, pattern: str = "%Y-%m-%d %H:%M:%S") -> str:
    return datetime.fromtimestamp(time, zone).strftime(pattern)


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


INCIDENT_HEADINGS = (
    "Start", ">Duration", "Likely first cause", "Services", "Customers",
    ">Users", ">User-minutes", "Reportable",
)  # fmt: skip


def incident_row(incident: Incident, zone: tzinfo, most: int = 3) -> list[str]:
    services = list(incident.services)
    return [
        local(incident.start, zone),
        "at least " * incident.open + format_duration(incident.duration_seconds),
        incident.first_cause,
        listed(services) if len(services) <= most else counted(len(services), "service"),
        listed(incident.customers, most),
        incident.count(incident.users),
        incident.count(incident.user_minutes),
        ", ".join(incident.reportable),
    ]
