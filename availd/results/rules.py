"""Judgements that commands, reports, metrics and the page must agree on, and so make only here."""

from collections.abc import Iterable
from typing import Literal, get_args

from availd.formats.text import complement
from availd.results.predictions import PartialPrediction, Prediction, ServiceState
from availd.results.reports import Delivery

Verdict = Literal[
    "down",
    "partial",
    "at_risk",
    "unknown",
    "below_target",
    "budget_spent",
    "degraded",
    "thin_evidence",
    "up",
    "ok",
]
VERDICTS: tuple[Verdict, ...] = get_args(Verdict)
"""The verdicts, the most urgent first. `up` is for a service that is not known to meet or miss its target."""

ASSURED_CHANCE = 0.05
"""The largest chance of being below its target that an assured service has: the usual level of a test."""
_ROUNDING = 1e-9


def service_state(*, diagram_down: bool, could_be_down: bool, unexplained: bool) -> ServiceState:
    """A service's present state.

    `diagram_down`: the elements that are down or shut stop its diagram.
    `could_be_down`: they would stop it together with the elements whose state is unknown.
    `unexplained`: its check is down while its diagram is up, for longer than a recovery takes to confirm.
    """
    return "down" if diagram_down or unexplained else "unknown" if could_be_down else "up"


def is_partial(loss: float | None) -> bool:
    """Whether some of the work fails, and not all."""
    return loss is not None and 0 < loss < 1


def meets_target(unavailability: float, target: float) -> bool:
    """A figure that equals its target meets it, whichever way its last binary digit falls."""
    return bool(unavailability <= complement(target) * (1 + _ROUNDING))


def is_assured(meets: bool, probability_below_target: float) -> bool:
    """Whether a service meets its target on firm evidence, and not only by its best estimate."""
    return meets and probability_below_target <= ASSURED_CHANCE


def bounds_meet_target(lower: float, upper: float, target: float) -> bool | None:
    """Whether a service with these bounds meets its target. None while the target lies between them."""
    worst, best = meets_target(upper, target), meets_target(lower, target)
    return worst if worst == best else None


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


def is_worse_today(service: Prediction) -> bool:
    """Whether the forecast misses the target or, if the design misses it anyway, is twice the usual."""
    if isinstance(service, PartialPrediction):
        return False
    if service.meets_target:
        return not meets_target(service.forecast_unavailability, service.target)
    return service.forecast_unavailability > 2 * service.unavailability


def verdict(service: Prediction) -> Verdict:
    """How a service stands now. One whose elements are all up is never at risk, whatever its forecast."""
    if service.state != "up":
        return "partial" if is_partial(service.loss) else service.state
    observed, impaired = service.observed, service.elements_down or service.elements_unknown
    if service.unprotected or (impaired and is_worse_today(service)):
        return "at_risk"
    if service.meets_target is False:
        return "below_target"
    if not within_budget(observed.down_hours, observed.error_budget_hours):
        return "budget_spent"
    if impaired:
        return "degraded"
    # The next period and `assured` come from the same draws, which the daemon may not have made yet.
    if service.meets_target is None or not (service.next_period or service.unavailability_bounds):
        return "up"
    return "thin_evidence" if service.assured is False else "ok"


def delivery_verdict(service: Delivery) -> str:
    """How a service did in a period. Unknown time that could have broken the target qualifies a success."""
    if not service.has_figures:
        return "unknown"
    if not service.meets_target:
        return "undecided" if service.meets_target is None else "missed"
    if service.running_until:
        return "within budget so far"
    at_worst = service.down_hours + service.unknown_hours
    return "met" if within_budget(at_worst, service.error_budget_hours) else "met while observed"
