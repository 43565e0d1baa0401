"""What each service will deliver."""

import heapq
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

from availd.formats.text import format_hours, format_share, format_span, listed
from availd.results.base import ForPeriod, Measured, Names, Number, Omittable, Result

ServiceState = Literal["up", "down", "unknown"]

OWN_KINDS = ("behind", "type", "fleet", "record", "common_cause")
BEHIND, TYPE, FLEET, RECORD, CONFIGURED = OWN_KINDS
"""The kinds of common cause that are not labels."""

PENDING = "Its figures are being computed."
BOUNDED = (
    "A network in it is too large to solve exactly, so its unavailability lies between proven bounds. "
    "Its forecast, interval, MTBF, importances and cut sets need the exact solution."
)


@dataclass(frozen=True, slots=True)
class Importance:
    """How much a service depends on one element."""

    # A dataclass, because a refresh makes one for every element of every service.
    birnbaum: float
    """The service's unavailability with the element down, less that with it up."""
    criticality: float
    """The share of the service's downtime that would go if the element never failed."""


@dataclass(frozen=True, slots=True)
class Candidate:
    """An element outside a service's diagram that was down or shut during its unexplained time."""

    element: str
    share: float
    """The fraction of the unexplained time in which the element was down or shut."""
    down_hours: float
    """The element's own downtime, in all."""


def candidates_text(candidates: Sequence[Candidate]) -> str:
    return ", ".join(f"{each.element} ({format_share(each.share)} of that time)" for each in candidates)


class Observed(Measured):
    """What a service delivered in its own period, up to now."""

    period: str | None
    """`month`, `quarter` or `year`. Null for a rolling period."""
    period_hours: float
    """The hours that the contract covers, in the whole period."""
    assumed: bool
    error_budget_hours: float
    error_budget_remaining: Number


class PeriodRisk(Result):
    """The unplanned downtime of a period, against what the target allows in it."""

    period_hours: float
    probability_of_miss: float
    downtime_interval_hours: tuple[float, float]


class ThisPeriod(ForPeriod):
    """The running calendar period, against the budget of the whole of it. Unknown time costs no budget."""

    budget_hours: float
    """The downtime that the whole period allows."""
    down_hours: float
    budget_remaining_hours: float | None
    """What is left of the budget: negative once overspent, and null while nothing is known of the time."""
    probability_of_miss: float | None
    downtime_interval_hours: tuple[float, float] | None
    """The interval of the whole period's downtime, including the downtime so far."""

    def with_risk(self, rest: PeriodRisk) -> "ThisPeriod":
        low, high = rest.downtime_interval_hours
        update = {
            "probability_of_miss": self.probability_of_miss or rest.probability_of_miss,
            "downtime_interval_hours": (self.down_hours + low, self.down_hours + high),
        }
        return self.model_copy(update=update)


class Mission(Result):
    mission_hours: float
    failure_probability: float
    mttf_hours: Number


class CutSet(Result):
    elements: Names
    unavailability: float
    share: float
    """The chance that the whole set is down, over the unavailability. Shares can add up to more than 1."""


def cause_text(shared: str, names: Names) -> str:
    values = listed(names)
    return {
        FLEET: "failing with the rest of the fleet",
        RECORD: f"failing together ({values})",
        CONFIGURED: f"the configured common cause ({values})",
        BEHIND: f"being behind {values}",
    }.get(shared, f"sharing {shared} ({values})")


class CommonCause(Result):
    """Something that makes a service's redundant elements fail together."""

    shared: str
    """A label's key, or one of `behind`, `type`, `fleet`, `record` and `common_cause`."""
    values: Names
    elements: Names
    share: float
    unavailability_if_separated: float
    best_fix: bool
    """Whether removing it would gain more than ending all the failures of any one element's own."""

    @property
    def text(self) -> str:
        return cause_text(self.shared, self.values)


class Standing(Result):
    """What is known of a service without solving its diagram."""

    target: float
    users: int | None
    labels: dict[str, str]
    state: ServiceState
    loss: float | None
    """The share of its calls that fail now. It is down if any do. Null while its state is unknown."""
    checked_by: str | None
    unexplained_now: bool
    """Whether its check is down now while its diagram is up."""
    unexplained_candidates: tuple[Candidate, ...]
    next_period: PeriodRisk | None = None
    """The risk in one whole period from now. Null until the daemon has computed it."""
    this_period: ThisPeriod | None
    """The running calendar period. Null for a service with a rolling period."""
    single_points_of_failure: Names
    """The elements whose failure alone stops it, by design."""
    elements_down: Names
    element_losses: dict[str, float]
    """The loss of each of `elements_down` that is only partly down."""
    elements_unknown: Names
    elements_assumed_up: Names
    """The elements with no probe that are taken as up."""
    unprotected: Names
    """The further elements whose failure would stop it now, because their spares are down."""
    observed: Observed

    @property
    def recorded(self) -> Observed | None:
        """`observed`, unless that is only an assumption. Whatever cannot say "assumed" shows this."""
        return None if self.observed.assumed else self.observed

    @property
    def downtime_ranges(self) -> dict[str, str]:
        """The intervals of this period's downtime and the next one's, each under its heading."""
        unit, found = self.observed.period, {}
        if self.this_period and self.this_period.downtime_interval_hours:
            found[f"Downtime by the end of this {unit}"] = self.this_period.downtime_interval_hours
        if risk := self.next_period:
            when = f"a {unit} from now" if unit else f"the next {format_span(risk.period_hours)}"
            found[f"Downtime in {when}"] = risk.downtime_interval_hours
        return {
            heading: " to ".join(dict.fromkeys(map(format_hours, hours))) for heading, hours in found.items()
        }

    @property
    def candidate_facts(self) -> dict[str, str]:
        found = self.unexplained_candidates
        return {"Down when unexplained": candidates_text(found)} if found else {}


class ServicePrediction(Standing):
    meets_target: bool
    unavailability: float
    availability: float
    unavailability_bounds: None = None
    unknown_because: None = None
    unavailability_if_independent: float
    common_causes: tuple[CommonCause, ...]
    unexplained_share: float | None
    """The fraction of `unavailability` that only the check shows. Null for a service with no check."""
    downtime_seconds_per_year: float
    """The predicted downtime in a year of 8,760 hours."""
    credits_per_year: float | None
    """The credits to expect, in the currency of the fee. Null for a service with no fee."""
    mtbf_hours: Number
    mttr_hours: Number
    forecast_unavailability: float
    unavailability_interval: tuple[float, float] | None = None
    probability_below_target: float | None = None
    assured: bool | None = None
    """Whether it meets its target with little chance of being below it. Null without draws."""
    assumed_share: float | None
    evidence_share: float | None
    importance: dict[str, Importance]
    without_repair: Omittable[Mission] = None
    """With `mission`: the chance of failing in that time, and the MTTF, if nothing is ever repaired."""
    cut_sets: Omittable[tuple[CutSet, ...]] = None

    def most_critical(self, count: int) -> list[tuple[str, Importance]]:
        return heapq.nlargest(count, self.importance.items(), key=lambda item: item[1].criticality)


class PartialPrediction(Standing):
    """A service whose diagram has not been solved exactly: it is too large, or has yet to have its turn."""

    unknown_because: str
    """Why figures are null: there are only bounds, the diagram waits to be solved, or it is refused."""
    error: Omittable[str] = None
    """Why there can be neither figures nor bounds, where that is so."""
    unavailability_bounds: tuple[float, float] | None = None
    """The long-run unavailability is proven to lie between these, for the used figures."""
    meets_target: bool | None = None
    """Whether the service meets its target. It is known only if both bounds agree."""
    unavailability: None = None
    availability: None = None
    unavailability_if_independent: None = None
    common_causes: None = None
    unexplained_share: None = None
    downtime_seconds_per_year: None = None
    credits_per_year: None = None
    mtbf_hours: None = None
    mttr_hours: None = None
    forecast_unavailability: None = None
    unavailability_interval: None = None
    probability_below_target: None = None
    assured: None = None
    assumed_share: None = None
    evidence_share: None = None
    importance: None = None
    without_repair: None = None
    cut_sets: None = None


Prediction = ServicePrediction | PartialPrediction


class Predictions(ForPeriod):
    confidence: float
    horizon_hours: float
    services: dict[str, Prediction]
    before: Omittable[dict[str, Prediction]] = None
    """With a what-if or a comparison: the same services without the change."""

    @property
    def computed(self) -> dict[str, ServicePrediction]:
        """The services whose diagrams have been solved exactly."""
        return {name: each for name, each in self.services.items() if isinstance(each, ServicePrediction)}

    @property
    def pending(self) -> list[str]:
        return [name for name, each in self.services.items() if each.unknown_because == PENDING]
