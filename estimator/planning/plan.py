"""The planning questions, and the figures of the plans that answer them."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from estimator.planning.availability import availability_front
from estimator.planning.choices import Catalogue, Picks
from estimator.planning.first_failure import series_groups
from estimator.planning.front import Bounds, Front, money
from estimator.planning.lifetime_search import cheapest_lasting, exact_hours, longest_lasting, reaches
from estimator.rbd.diagram import Diagram
from estimator.rbd.predict import predict

_MAX_PASSES = 3
_ROUNDING = 1e-9


@dataclass(frozen=True)
class Plan:
    """`choices` names the option of each element that changes. `cost` is that of all the elements."""

    choices: dict[str, str]
    cost: float
    unavailability: float


@dataclass(frozen=True)
class Assessment:
    """The time is None for a service that never fails. Where it is `approximate` it is the service's MTBF."""

    plan: Plan
    mean_time_to_first_failure_hours: float | None
    approximate: bool


@dataclass(frozen=True)
class Answer:
    """Where the goal is not `reached`, `best` comes nearest to it. `proven` says that no plan does better."""

    best: Assessment
    reached: bool
    proven: bool


class Planner:
    def __init__(self, diagram: Diagram, catalogue: Catalogue) -> None:
        self._diagram, self._catalogue = diagram, catalogue
        self._groups = series_groups(diagram.structure)

    def present(self) -> Assessment:
        return self._assessed({})

    def for_target(self, unavailability: float) -> Answer:
        """The cheapest plan that is down no more than this."""
        limit = unavailability * (1 + _ROUNDING)

        def cheapest(front: Front) -> int:
            return min(int(np.count_nonzero(front.loss > limit)), len(front.cost) - 1)

        front, at = self._settled(cheapest, loss=limit)
        return Answer(self._assessed(front.picks(at)), bool(front.loss[at] <= limit), front.complete)

    def for_budget(self, budget: float) -> Answer:
        """The most available plan that costs no more than this."""
        front, at = self._settled(lambda front: front.best_within(budget), cost=budget)
        return Answer(self._assessed(front.picks(at)), bool(front.cost[at] <= budget), front.complete)

    def for_first_failure(self, hours: float) -> Answer:
        """The cheapest plan whose mean time to first failure is at least this."""
        picks, proven = cheapest_lasting(self._diagram.structure, self._catalogue, hours)
        best = self._assessed(picks)
        lasts = best.mean_time_to_first_failure_hours
        return Answer(best, lasts is None or reaches(lasts, hours), proven)

    def longest_lived(self, budget: float) -> Answer:
        """The plan with the longest mean time to first failure that costs no more than this."""
        picks, proven = longest_lasting(self._diagram.structure, self._catalogue, budget)
        best = self._assessed(picks)
        return Answer(best, best.plan.cost <= budget, proven)

    def frontier(self, count: int) -> list[Plan]:
        """The most available plan for each of at most `count` budgets, from the cheapest to the best."""
        front = self._front
        points = np.arange(len(front.cost))
        if len(points) > count:
            budgets = np.linspace(front.cost[0], front.cost[-1], count)
            points = np.unique(np.searchsorted(front.cost, budgets, side="right") - 1)
        return [self._plan(front.picks(at), float(front.loss[at])) for at in points.tolist()]

    @property
    def frontier_proven(self) -> bool:
        return self._front.complete

    @cached_property
    def _front(self) -> Front:
        return availability_front(self._diagram.structure, self._catalogue, Bounds())

    def _settled(self, choose: Callable[[Front], int], cost: float = 0, loss: float = 0) -> tuple[Front, int]:
        """Search again while that helps: a plan in hand bounds the search as the whole front cannot."""
        front, previous = self._front, None
        for _ in range(_MAX_PASSES):
            at = choose(front)
            bounds = Bounds(max(cost, front.cost[at]) - self._front.cost[0], max(loss, front.loss[at]))
            if front.complete or bounds == previous:
                break
            front = front.refined_by(availability_front(self._diagram.structure, self._catalogue, bounds))
            previous = bounds
        return front, choose(front)

    def _plan(self, picks: Picks, unavailability: float) -> Plan:
        elements = self._diagram.elements
        chosen = dict(zip(elements, self._catalogue.chosen(elements, picks), strict=True))
        options = {name: choice.option for name, choice in chosen.items() if choice.option is not None}
        cost = money(np.array(math.fsum(choice.cost for choice in chosen.values())))
        return Plan(options, float(cost), unavailability)

    def _assessed(self, picks: Picks) -> Assessment:
        choices = self._catalogue.chosen(self._diagram.elements, picks)
        mtbf, mttr = np.array([choice.as_one_element() for choice in choices]).T
        long_run = predict(self._diagram, mtbf, mttr, np.full(len(mtbf), np.nan), horizon_hours=1)
        plan = self._plan(picks, long_run.unavailability)
        hours = exact_hours(self._groups, self._catalogue, picks)
        if hours is None:
            return Assessment(plan, long_run.mtbf_hours, approximate=True)
        return Assessment(plan, hours if hours < math.inf else None, approximate=False)
