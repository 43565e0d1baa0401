"""The planning questions, and the figures of the plans that answer them."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from estimator.outlook.planned import LongRun, PlannedWork, long_run
from estimator.planning.availability import availability_front
from estimator.planning.choices import Catalogue, Choice, Picks
from estimator.planning.first_failure import series_groups
from estimator.planning.front import Bounds, Front, money, spread
from estimator.planning.lifetime_search import cheapest_lasting, exact_hours, longest_lasting, reaches
from estimator.rbd.bdd import Floats
from estimator.rbd.diagram import Diagram
from estimator.rbd.figures.shocks import ServiceWithCauses

_MAX_PASSES = 3
_ROUNDING = 1e-9
_MOST_REVALUED = 300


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
    """`joint` evaluates the service with its common causes, if it has any, and `work` is its planned work.

    The search leaves both out, and its plans are then valued with them. So their figures are right, but none
    is proven best.
    """

    def __init__(
        self,
        diagram: Diagram,
        catalogue: Catalogue,
        joint: Callable[[Floats, Floats], ServiceWithCauses] | None = None,
        work: PlannedWork | None = None,
    ) -> None:
        self._dependent, self._joint, self._work = (
            bool(joint or work),
            joint or partial(ServiceWithCauses, diagram),
            work,
        )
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
        structure, allowed = self._diagram.structure, 1 / hours - self._common_rate({})
        if allowed > 0:
            picks, proven = cheapest_lasting(
                structure, self._catalogue, 1 / allowed if self._dependent else hours
            )
        else:
            picks, proven = longest_lasting(structure, self._catalogue, math.inf)
        best = self._assessed(picks)
        lasts = best.mean_time_to_first_failure_hours
        return Answer(best, lasts is None or reaches(lasts, hours), proven and not self._dependent)

    def longest_lived(self, budget: float) -> Answer:
        """The plan with the longest mean time to first failure that costs no more than this."""
        picks, proven = longest_lasting(self._diagram.structure, self._catalogue, budget)
        best = self._assessed(picks)
        return Answer(best, best.plan.cost <= budget, proven and not self._dependent)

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
        front = availability_front(self._diagram.structure, self._catalogue, Bounds())
        if not self._dependent:
            return front
        front = front.only(spread(len(front.cost), _MOST_REVALUED))
        loss = [self._long_run(front.picks(at)).unavailability for at in range(len(front.cost))]
        return Front(front.cost, np.array(loss), front.picks, complete=False).unbeaten()

    def _settled(self, choose: Callable[[Front], int], cost: float = 0, loss: float = 0) -> tuple[Front, int]:
        """Search again while that helps: a plan in hand bounds the search as the whole front cannot."""
        front, previous = self._front, None
        for _ in range(_MAX_PASSES):
            at = choose(front)
            bounds = Bounds(max(cost, front.cost[at]) - self._front.cost[0], max(loss, front.loss[at]))
            if front.complete or self._dependent or bounds == previous:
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

    def _long_run(self, picks: Picks) -> LongRun:
        figures = _as_elements(self._catalogue.chosen(self._diagram.elements, picks))
        return long_run(self._joint(*figures), self._work)

    def _common_rate(self, picks: Picks) -> float:
        """The outages an hour that planned work and common causes add, those of copies included."""
        if not self._dependent:
            return 0.0
        apart = (replace(each, together=0) for each in self._catalogue.chosen(self._diagram.elements, picks))
        independent = ServiceWithCauses(self._diagram, *_as_elements(apart))
        return max(self._long_run(picks).frequency - independent.frequency, 0.0)

    def _assessed(self, picks: Picks) -> Assessment:
        figures = self._long_run(picks)
        plan = self._plan(picks, figures.unavailability)
        hours = exact_hours(self._groups, self._catalogue, picks)
        if hours is None or self._common_rate(picks):
            return Assessment(plan, figures.mtbf_hours, approximate=True)
        return Assessment(plan, hours if hours < math.inf else None, approximate=False)


def _as_elements(choices: Iterable[Choice]) -> tuple[Floats, Floats]:
    mtbf, mttr = np.array([choice.as_one_element() for choice in choices]).T
    return mtbf, mttr
