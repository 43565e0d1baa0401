"""Upgrades, survival of an impact, and radio cells."""

from typing import Literal

from availd.results.base import ForPeriod, Names, Omittable, Refused, Result

GoalKind = Literal["target", "mttf_hours", "budget"]
Benefit = Literal["availability", "mttf"]
Minimised = Literal["extra_cost", "credits_per_year", "user_minutes_per_year"]


def weight_in_user_minutes(users: int | None) -> int:
    """A service that gives no `users` counts as one, so that a plan still weighs its downtime."""
    return 1 if users is None else users


class PlanPoint(Result):
    choices: dict[str, str]
    cost: float
    unavailability: float
    availability: float
    downtime_seconds_per_year: float


class AssessedPlan(PlanPoint):
    mean_time_to_first_failure_hours: float | None
    first_failure_approximate: bool


class ServiceFigures(Result):
    unavailability: float
    availability: float
    downtime_seconds_per_year: float
    meets_target: bool
    credits_per_year: float | None


class PlannedService(Result):
    target: float
    users: int | None
    before: ServiceFigures
    after: ServiceFigures
    limited_by: str | None
    """Why it cannot reach its target, in words. None unless it is unreachable."""

    @property
    def weight(self) -> int:
        return weight_in_user_minutes(self.users)


class Purchase(Result):
    """What it saves is for a year, summed over the services, with the purchases before it already made."""

    option: str
    elements: Names
    labels: dict[str, str]
    """Those that it changes, with their new values."""
    cost: float
    brought_to_target: Names
    services_at_target: int
    downtime_seconds_saved: float
    user_minutes_saved: float
    credits_saved: float | None


class Outcome(ForPeriod):
    """What a plan buys, and what that does for each service."""

    choices: dict[str, str]
    extra_cost: float
    purchases: tuple[Purchase, ...]
    services: dict[str, PlannedService]
    unreachable: Names


class PortfolioPlan(Outcome):
    budget: float | None
    minimised: Minimised
    reached: bool
    proven: bool
    lower_bound: float | None
    """No plan has less of what is minimised. None where the search gives no bound."""
    not_planned: dict[str, str]
    """The services whose diagrams are too large, with the reasons."""


class UpgradePlan(AssessedPlan, Outcome):
    service: str
    goal: dict[GoalKind, float]
    maximised: Omittable[Benefit] = None
    """What a budget was spent on."""
    reached: bool
    proven: bool
    extra_costs: dict[str, float]
    before: AssessedPlan
    frontier: tuple[PlanPoint, ...]
    frontier_proven: bool


class ServiceSurvival(Result):
    survival: float
    survival_of_one_impact: float
    route_product: float | None
    lost_with_district: Names


class RefusedSurvival(Refused):
    in_place_of = ServiceSurvival


class ClassSurvival(Result):
    services: Names
    all: float | None
    any: float | None
    error: Omittable[str] = None


class Survivability(Result):
    impact: float
    services: dict[str, ServiceSurvival | RefusedSurvival]
    classes: dict[str, ClassSurvival]
    hit_probability: dict[str, float]
    elements_without_district: Names


class CellTraffic(Result):
    blocking_probability: float
    mean_wait_seconds: float
    mean_interruption_seconds: float


class CellPrediction(CellTraffic, ForPeriod):
    element: str
    channels: int
    capacity: int
    offered_erlangs: float
    mtbf_hours: float
    mttr_hours: float
    without_outages: CellTraffic
