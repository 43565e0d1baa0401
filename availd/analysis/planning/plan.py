"""Which upgrades to buy for a service."""

from typing import NamedTuple

from availd.analysis.diagrams import Model
from availd.analysis.predictor import Predictor
from availd.analysis.what_if import WhatIf
from availd.config.keys import Option
from availd.config.model import Service
from availd.errors import InputError
from availd.formats.text import HOUR, YEAR, complement
from availd.results.planning import AssessedPlan, Benefit, GoalKind, PlanPoint, UpgradePlan
from estimator.planning.choices import Catalogue, Choice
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
    model = predictor.models.of(service)
    catalogue = _catalogue(predictor, model, per_element)
    causes = predictor.causes(model)
    work = predictor.planned_outages.usual(model.indices)
    if work and model.diagram.is_down(work.sets).all():
        work = None  # Planned outages alone change no figure, and must not cost the search its proof.
    try:
        planner = Planner(model.diagram, catalogue, causes.with_figures if causes else None, work)
        if goal.kind == "target":
            answer = planner.for_target(complement(goal.value))
        elif goal.maximise == "mttf":
            answer = planner.longest_lived(goal.value)
        elif goal.kind == "budget":
            answer = planner.for_budget(goal.value)
        else:
            answer = planner.for_first_failure(goal.value)
        before, frontier = planner.present(), planner.frontier(_FRONTIER_POINTS)
    except DiagramTooLarge as error:
        raise InputError(f"Service {service.name!r}: {error}") from None
    costs = {
        name: {each.option: each.cost for each in choices} for name, choices in catalogue.choices.items()
    }
    return UpgradePlan(
        start=predictor.evidence.start,
        end=predictor.evidence.end,
        service=service.name,
        goal={goal.kind: goal.value},
        maximised=goal.maximise,
        reached=answer.reached,
        proven=answer.proven,
        extra_costs={
            name: round(costs[name][option] - costs[name][None], 6)
            for name, option in answer.best.plan.choices.items()
        },
        before=_assessed(before),
        frontier=tuple(map(_point, frontier)),
        frontier_proven=planner.frontier_proven,
        **dict(_assessed(answer.best)),
    )


def _catalogue(predictor: Predictor, model: Model, per_element: bool) -> Catalogue:
    elements = [predictor.config.elements[name] for name in model.diagram.elements]
    mtbf, mttr = (column.tolist() for column in predictor.figures(model))
    choices = {
        each.name: [Choice(None, each.cost, mtbf[row], mttr[row])] for row, each in enumerate(elements)
    }
    together = predictor.causes(model).common_unavailability.tolist()
    for name in dict.fromkeys(name for element in elements for name in element.options):
        offers = {row: each for row, each in enumerate(elements) if name in each.options}
        what_if = WhatIf(figures={each.name: _figures(each.options[name]) for each in offers.values()})
        mtbf, mttr = (column.tolist() for column in predictor.figures(model, what_if))
        for row, element in offers.items():
            option = element.options[name]
            shared = together[row] if option.copies > 1 else 0.0
            choices[element.name].append(
                Choice(name, option.cost, mtbf[row], mttr[row], option.copies, shared)
            )
    first_of_type: dict[str | None, str] = {}
    tied = (each for each in elements if each.options_from_type and not per_element)
    return Catalogue(choices, {each.name: first_of_type.setdefault(each.type, each.name) for each in tied})


def _figures(option: Option) -> dict[str, float]:
    hours = {"mtbf": option.mtbf, "mttr": option.mttr}
    figures = {key: seconds / HOUR for key, seconds in hours.items() if seconds}
    return figures | ({"availability": option.availability} if option.availability else {})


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
