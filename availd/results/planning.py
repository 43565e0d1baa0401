"""Upgrades, survival of an impact, and radio cells."""

from typing import Literal

from availd.results.base import ForPeriod, Names, Omittable, Refused, Result

GoalKind = Literal["target", "mttf_hours", "budget"]
Benefit = Literal["availability", "mttf"]


class PlanPoint(Result):
    choices: dict[str, str]
    cost: float
    unavailability: float
    availability: float
    downtime_seconds_per_year: float


class AssessedPlan(PlanPoint):
    mean_time_to_first_failure_hours: float | None
    first_failure_approximate: bool


class UpgradePlan(AssessedPlan, ForPeriod):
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
