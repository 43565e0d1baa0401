"""A service's figures as the page words them: whether it is at risk, why, and by how much."""

import math
from collections.abc import Sequence
from typing import Any

from availd.text import YEAR, complement, format_availability, format_hours, format_share

VERDICTS = ("down", "at_risk", "unknown", "below_target", "budget_spent", "degraded", "ok")
"""The most urgent first."""
_MOST_NAMES = 3


def verdict(figures: dict[str, Any]) -> str:
    if figures["state"] != "up":
        return str(figures["state"])
    # A service that misses its target by design is at risk only when today is clearly worse than usual.
    usual = complement(figures["target"]) if figures["meets_target"] else 2 * figures["unavailability"]
    if figures["unprotected"] or figures["forecast_unavailability"] > usual:
        return "at_risk"
    if not figures["meets_target"]:
        return "below_target"
    if (figures["observed"]["error_budget_remaining"] or 0) < 0:
        return "budget_spent"
    return "degraded" if figures["elements_down"] or figures["elements_unknown"] else "ok"


def why(figures: dict[str, Any]) -> str:
    if "error" in figures:
        return str(figures["error"])
    importance, found = figures["importance"], verdict(figures)
    sentences = []
    for key, state in (("elements_down", "down"), ("elements_unknown", "unknown")):
        if names := sorted(figures[key], key=lambda name: -importance[name]["birnbaum"]):
            sentences.append(f"{listed(names)} {'is' if len(names) == 1 else 'are'} {state}.")
    if figures["unprotected"]:
        sentences.append(f"Losing {listed(figures['unprotected'], 'or')} would stop it.")
    elif found == "at_risk":
        sentences.append("The forecast is below the target.")
    if found == "budget_spent":
        observed = figures["observed"]
        sentences.append(
            f"Down for {format_hours(observed['down_hours'])} in {span(observed['period_hours'])}."
        )
    if found in ("below_target", "ok") and figures["unavailability"]:
        name = max(importance, key=lambda name: importance[name]["criticality"])
        sentences.append(
            f"{name} accounts for {format_share(importance[name]['criticality'])} of its downtime."
        )
        if (figures["assumed_share"] or 0) > 0.5:
            sentences.append("This rests mostly on default figures.")
    return " ".join(sentences)


def listed(names: Sequence[str], joint: str = "and") -> str:
    shown = list(names[:_MOST_NAMES])
    if more := len(names) - len(shown):
        shown.append(f"{'any of ' if joint == 'or' and more > 1 else ''}{more:,} more")
    return f"{', '.join(shown[:-1])} {joint} {shown[-1]}" if len(shown) > 1 else shown[0]


def span(hours: float) -> str:
    return f"{hours / 24:g} days" if hours >= 48 and hours % 24 == 0 else format_hours(hours)


def level(unavailability: float | None, target: float) -> dict[str, Any] | None:
    """One availability in the page's three units. The nines are rounded down, as the percentage is."""
    if unavailability is None:
        return None
    nines = math.floor(round(-math.log10(max(unavailability, 1e-12)) * 100, 9)) / 100
    minutes = unavailability * YEAR / 60
    return {
        "percent": format_availability(unavailability),
        "nines": nines,
        "minutes_a_year": "<0.001"
        if 0 < minutes < 0.001
        else f"{minutes:,.0f}"
        if minutes >= 100
        else f"{minutes:.3g}",
        "meets_target": unavailability <= complement(target),
    }


def summary(name: str, figures: dict[str, Any]) -> dict[str, Any]:
    target, observed = figures["target"], figures["observed"] or {}
    interval, budget = figures["unavailability_interval"], observed.get("error_budget_remaining")
    allowed = complement(target)
    return {
        "name": name,
        "verdict": verdict(figures),
        "why": why(figures),
        "target": (level(allowed, target) or {}) | {"percent": f"{100 * target:.12g}%"},
        "predicted": level(figures["unavailability"], target),
        "interval": interval and [level(end, target) for end in reversed(interval)],
        "forecast": level(figures["forecast_unavailability"], target),
        "budget": None
        if budget is None
        else {
            "remaining": budget,
            "text": f"{format_share(budget)} left" if budget >= 0 else "overspent",
            "detail": f"{format_hours(observed['down_hours'])} down in {span(observed['period_hours'])}",
            "coverage": format_share(observed["coverage"]) if observed["coverage"] < 0.99 else None,
        },
    }
