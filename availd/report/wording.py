"""How a report's figures read, alike in the terminal and in HTML."""

from collections.abc import Mapping
from datetime import datetime, tzinfo

from availd.results.base import StateHours
from availd.results.reports import ElementReport, RefusedReport, Report, Reported, ServiceReport, Stretch
from availd.text import format_availability, format_duration, format_hours, format_share


def delivered(figures: StateHours) -> str:
    """The availability of a service, an element or a step of the timeline."""
    if isinstance(figures, ServiceReport) and figures.assumed:
        return "assumed"
    return format_availability(figures.measured_unavailability)


def coverage(service: ServiceReport | RefusedReport) -> str:
    if isinstance(service, RefusedReport):
        return "unknown"
    return format_share(0 if service.assumed else service.coverage)


def budget(service: ServiceReport | RefusedReport) -> str:
    if isinstance(service, RefusedReport) or service.meets_target is None:
        return "unknown"
    left_hours = round(service.error_budget_hours - service.down_hours, 9)
    return f"{format_hours(abs(left_hours))} {'left' if left_hours >= 0 else 'over'}"


def length(stretch: Stretch) -> str:
    """To the second, as `3 h 40 min 5 s`, since a contract's credits may turn on it."""
    seconds = stretch.duration_seconds
    if seconds < 60:
        return format_duration(seconds)
    minutes, seconds = divmod(round(seconds), 60)
    parts = zip((*divmod(minutes, 60), seconds), ("h", "min", "s"), strict=True)
    return " ".join(f"{count:,} {unit}" for count, unit in parts if count)


def local(time: float, zone: tzinfo, pattern: str = "%Y-%m-%d %H:%M:%S") -> str:
    return datetime.fromtimestamp(time, zone).strftime(pattern)


def with_blips(figures: Mapping[str, Reported]) -> list[tuple[str, Reported]]:
    """The services or elements that had any, those with the most unconfirmed time first."""
    found = [(name, each) for name, each in figures.items() if each.blips]
    return sorted(found, key=lambda item: -(item[1].unconfirmed_hours or 0))


def failing_elements(report: Report) -> list[tuple[str, ElementReport]]:
    """Those with down time, the longest first."""
    failing = [(name, figures) for name, figures in report.elements.items() if figures.down_hours]
    return sorted(failing, key=lambda item: -item[1].down_hours)
