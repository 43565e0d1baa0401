"""How a report's figures read, alike in the terminal and in HTML."""

from datetime import datetime, tzinfo
from typing import Any

from availd.text import complement, format_availability, format_duration, format_hours


def delivered(figures: dict[str, Any]) -> str:
    """The availability of a service, an element or a step of the timeline."""
    if figures.get("assumed"):
        return "assumed"
    known_hours = figures["up_hours"] + figures["down_hours"]
    return format_availability(figures["down_hours"] / known_hours if known_hours else None)


def target(service: dict[str, Any]) -> str:
    return f"{100 - 100 * complement(service['target']):.12g}%"


def verdict(service: dict[str, Any]) -> str:
    """Unknown time that could have broken the target qualifies it."""
    if service["meets_target"] is None:
        return "unknown"
    if not service["meets_target"]:
        return "missed"
    at_worst = service["down_hours"] + service["unknown_hours"]
    return "met" if at_worst <= service["error_budget_hours"] else "met while observed"


def budget(service: dict[str, Any]) -> str:
    if service["meets_target"] is None:
        return "unknown"
    left_hours = service["error_budget_hours"] - service["down_hours"]
    return f"{format_hours(abs(left_hours))} {'left' if left_hours >= 0 else 'over'}"


def length(stretch: dict[str, Any]) -> str:
    """To the second, as `3 h 40 min 5 s`, since a contract's credits may turn on it."""
    seconds = stretch["duration_seconds"]
    if seconds < 60:
        return format_duration(seconds)
    minutes, seconds = divmod(round(seconds), 60)
    parts = zip((*divmod(minutes, 60), seconds), ("h", "min", "s"), strict=True)
    return " ".join(f"{count:,} {unit}" for count, unit in parts if count)


def local(time: str, zone: tzinfo, pattern: str = "%Y-%m-%d %H:%M:%S") -> str:
    return datetime.fromisoformat(time).astimezone(zone).strftime(pattern)


def failing_elements(report: dict[str, Any]) -> list[tuple[str, dict[str, Any]]]:
    """Those with down time, the longest first."""
    failing = [(name, figures) for name, figures in report["elements"].items() if figures["down_hours"]]
    return sorted(failing, key=lambda item: -item[1]["down_hours"])
