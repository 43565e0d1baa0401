"""Judgements that commands, reports, metrics and the page must agree on, and so make only here."""

from collections.abc import Iterable
from typing import Literal, get_args

from availd.results.base import Refused
from availd.results.predictions import Prediction
from availd.results.reports import RefusedReport, ServiceReport
from availd.text import complement

Verdict = Literal["down", "at_risk", "unknown", "below_target", "budget_spent", "degraded", "ok"]
VERDICTS: tuple[Verdict, ...] = get_args(Verdict)
"""The most urgent first."""

_ROUNDING = 1e-9


def meets_target(unavailability: float, target: float) -> bool:
    """A figure that equals its target meets it, whichever way its last binary digit falls."""
    return bool(unavailability <= complement(target) * (1 + _ROUNDING))


def within_budget(down_hours: float, budget_hours: float) -> bool:
    return bool(down_hours <= budget_hours * (1 + _ROUNDING))


def delivery_meets_target(
    down_hours: float,
    behind_hours: float,
    known_hours: float,
    whole_hours: float,
    target: float,
    running: bool,
) -> bool | None:
    """A target is missed exactly when the whole period's budget is overspent.

    Short of that, the known time alone may still fall below the target. The result then hangs on how the
    unknown and planned time is counted, so there is none. Nor is there while `behind_hours` would overspend
    the budget: unknown time in which something on the way to the service was seen to be down.
    """
    if not known_hours:
        return None
    if not meets_target(down_hours / whole_hours, target):
        return False
    if not meets_target((down_hours + behind_hours) / whole_hours, target):
        return None
    return running or meets_target(down_hours / known_hours, target) or None


def is_assumed(taken_as_up: Iterable[bool], events: int) -> bool:
    """Whether a service's record is only an assumption: all its elements are taken as up, with no event."""
    return not events and all(taken_as_up)


def verdict(service: Prediction) -> Verdict:
    """How a service stands now."""
    if isinstance(service, Refused):
        return "unknown"
    if service.state != "up":
        return service.state
    forecast, observed = service.forecast_unavailability, service.observed
    if service.meets_target:
        worse_today = not meets_target(forecast, service.target)
    else:
        # A service that misses its target by design is at risk only when today is clearly worse than usual.
        worse_today = forecast > 2 * service.unavailability
    if service.unprotected or worse_today:
        return "at_risk"
    if not service.meets_target:
        return "below_target"
    if not within_budget(observed.down_hours, observed.error_budget_hours):
        return "budget_spent"
    return "degraded" if service.elements_down or service.elements_unknown else "ok"


def delivery_verdict(service: ServiceReport | RefusedReport) -> str:
    """How a service did in a period. Unknown time that could have broken the target qualifies a success."""
    if isinstance(service, Refused) or not service.has_figures:
        return "unknown"
    if not service.meets_target:
        return "undecided" if service.meets_target is None else "missed"
    if service.running_until:
        return "within budget so far"
    at_worst = service.down_hours + service.unknown_hours
    return "met" if within_budget(at_worst, service.error_budget_hours) else "met while observed"
