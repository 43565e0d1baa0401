"""Which upgrades to buy for one service."""

from collections import Counter
from typing import NamedTuple

from availd.analysis.planning.outcome import Candidate, outcome
from availd.analysis.predictor import Predictor
from availd.config.model import Service
from availd.errors import InputError
from availd.formats.text import YEAR, complement
from availd.results.planning import AssessedPlan, Benefit, GoalKind, PlanPoint, UpgradePlan
from estimator.planning.choices import Catalogue, Picks
from estimator.planning.plan import Assessment, Plan, Planner
from estimator.rbd.diagram import DiagramTooLarge

_FRONTIER_POINTS = 15


class Goal(NamedTuple):
    kind: GoalKind
    value: float
    maximise: Benefit | None = None
    """With a budget: what it is spent on."""


def upgrades(predictor: Predictor, service: Service, goal: Goal, per_element: bool = False) -> UpgradePlan:
    """Elements that take their options from one type all get the same choice, unless `per_element`."""
    target = goal.value if goal.kind == "target" else None
    try:
        candidate = Candidate(predictor, predictor.models.of(service), target, per_element)
        planner = Planner(candidate.valuation)
        if goal.kind == "target":
            answer = planner.for_target(complement(goal.value))
        elif goal.maximise == "mttf":
            answer = planner.longest_lived(goal.value)
        elif goal.kind == "budget":
            answer = planner.for_budget(goal.value)
        else:
            answer = planner.for_first_failure(goal.value)
        before, (frontier, frontier_proven) = planner.present(), planner.frontier(_FRONTIER_POINTS)
    except DiagramTooLarge as error:
        raise InputError(f"Service {service.name!r}: {error}") from None
    catalogue, picks = candidate.valuation.catalogue, answer.best.plan.picks
    missed = goal.kind == "target" and not answer.reached
    unreachable = {service.name: candidate.limited_by(picks)} if missed else {}
    bought = outcome(predictor, catalogue, [candidate], picks, [(candidate.downtime, float)], unreachable)
    return UpgradePlan(
        service=service.name,
        goal={goal.kind: goal.value},
        maximised=goal.maximise,
        reached=answer.reached,
        proven=answer.proven,
        extra_costs=_extra_costs(catalogue, picks),
        before=_assessed(before),
        frontier=tuple(map(_point, frontier)),
        frontier_proven=frontier_proven,
        **dict(bought) | dict(_assessed(answer.best)),
    )


def _extra_costs(catalogue: Catalogue, picks: Picks) -> dict[str, float]:
    """What each element that changes adds to the cost. Those that share a charge bear equal parts of it."""
    chosen = {name: catalogue.choices[name][picks[name]] for name in catalogue.options(picks)}
    sharing = Counter(choice.charge for choice in chosen.values())
    return {
        name: round(each.cost - catalogue.choices[name][0].cost, 6)
        + (each.charge.price / sharing[each.charge] if each.charge else 0)
        for name, each in chosen.items()
    }


def _point(plan: Plan) -> PlanPoint:
    return PlanPoint(
        choices=plan.choices,
        cost=plan.cost,
        unavailability=plan.unavailability,
        availability=1 - plan.unavailability,
        downtime_seconds_per_year=plan.unavailability * YEAR,
    )


def _assessed(assessment: Assessment) -> AssessedPlan:
    return AssessedPlan(
        mean_time_to_first_failure_hours=assessment.mean_time_to_first_failure_hours,
        first_failure_approximate=assessment.approximate,
        **dict(_point(assessment.plan)),
    )
