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
    if not meets_target(observed.down_hours / observed.period_hours, service.target):
        return "budget_spent"
    return "degraded" if service.elements_down or service.elements_unknown else "ok"


def delivery_verdict(service: ServiceReport | RefusedReport) -> str:
    """How a service did in a period. Unknown time that could have broken the target qualifies a success."""
    if isinstance(service, Refused) or service.meets_target is None:
        return "unknown"
    if not service.meets_target:
        return "missed"
    whole_hours = service.known_hours + service.planned_hours + service.unknown_hours
    at_worst = (service.down_hours + service.unknown_hours) / whole_hours
    return "met" if meets_target(at_worst, service.target) else "met while observed"
