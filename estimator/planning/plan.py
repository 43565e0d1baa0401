"""The planning questions for one service, and the figures of the plans that answer them.

Where its elements fail independently and each has its own price, the fronts of its parts are merged. That
gives every optimal plan at once. Otherwise it is searched as several services are, by `JointSearch`.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from estimator.outlook.planned import long_run
from estimator.planning.availability import availability_front
from estimator.planning.choices import Picks
from estimator.planning.first_failure import series_groups
from estimator.planning.front import Bounds, Front, unbeaten
from estimator.planning.joint_search import Found, JointSearch
from estimator.planning.lifetime_search import cheapest_lasting, exact_hours, longest_lasting
from estimator.planning.measure import ROUNDING, Measure
from estimator.planning.portfolio import to_limits, within_reach
from estimator.planning.purchases import with_free_gains, without_negligible
from estimator.planning.valuation import Valuation, as_elements
from estimator.rbd.figures.shocks import ServiceWithCauses

_MAX_PASSES = 3
_SHORTEST_LIFE_HOURS = 1e-12
"""This stands for 0, so that a service which is always down has a finite rate."""


@dataclass(frozen=True)
class Plan:
    """`choices` names the option of each element that changes. `cost` is that of all the elements."""

    choices: dict[str, str]
    cost: float
    unavailability: float
    picks: Picks = field(compare=False)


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
    """A budget is for all the service's elements, as a plan's cost is."""

    def __init__(self, service: Valuation) -> None:
        self._service, self._catalogue = service, service.catalogue
        self._structure = service.diagram.structure
        self._groups = series_groups(self._structure)
        choices = self._catalogue.choices.values()
        self._present_cost = math.fsum(each[0].cost for each in choices)
        self._by_fronts = service.is_independent and not any(one.charge for each in choices for one in each)
        self._downtime = JointSearch(self._catalogue, [service.downtime])
        self._failure_rate = Measure(self._catalogue, self._first_failures_an_hour)

    def present(self) -> Assessment:
        return self._assessed({})

    def for_target(self, unavailability: float) -> Answer:
        """The cheapest plan that is down no more than this."""
        limit = unavailability * ROUNDING
        if not self._by_fronts:
            return self._for_limit(self._service.downtime, limit)

        def cheapest(front: Front) -> int:
            return min(int(np.count_nonzero(front.loss > limit)), len(front.cost) - 1)

        return self._reaching(self._settled(cheapest, loss=limit), self._service.downtime, limit)

    def for_budget(self, budget: float) -> Answer:
        """The most available plan that costs no more than this."""
        if self._by_fronts:
            found = self._settled(lambda front: front.best_within(budget), cost=budget)
        else:
            found = self._downtime.lowest(budget - self._present_cost)
        return self._within(found, self._service.downtime, budget)

    def for_first_failure(self, hours: float) -> Answer:
        """The cheapest plan whose mean time to first failure is at least this."""
        if not self._by_fronts:
            return self._for_limit(self._failure_rate, ROUNDING / hours)
        found = Found(*cheapest_lasting(self._structure, self._catalogue, hours))
        return self._reaching(found, self._failure_rate, ROUNDING / hours)

    def longest_lived(self, budget: float) -> Answer:
        """The plan with the longest mean time to first failure that costs no more than this."""
        if self._by_fronts:
            found = Found(*longest_lasting(self._structure, self._catalogue, budget))
        else:
            found = JointSearch(self._catalogue, [self._failure_rate]).lowest(budget - self._present_cost)
        return self._within(found, self._failure_rate, budget)

    def frontier(self, count: int) -> tuple[list[Plan], bool]:
        """The most available plan for each of at most `count` budgets, and whether all those are proven."""
        if self._by_fronts:
            front = self._front
            points = np.arange(len(front.cost))
            if len(points) > count:
                budgets = np.linspace(front.cost[0], front.cost[-1], count)
                points = np.unique(np.searchsorted(front.cost, budgets, side="right") - 1)
            return [self._plan(front.picks(at)) for at in points.tolist()], front.complete
        plans: list[Plan] = []
        proven, budget = True, math.inf
        cheapest = self._downtime.least_extra_cost
        # From the best plan down, the budgets left share out evenly what lies below the last plan's cost.
        while len(plans) < count:
            found = self._downtime.lowest(budget, hasty=True)
            picks = without_negligible(self._catalogue, found.picks, [self._service.downtime])
            plans.append(self._plan(picks))
            proven &= found.proven
            if (above := self._catalogue.extra_cost(picks) - cheapest) <= 0:
                break
            budget = cheapest + above * (1 - 1 / max(count - len(plans), 1))
        cost, loss = np.array([(plan.cost, plan.unavailability) for plan in plans]).T
        return [plans[at] for at in unbeaten(cost, loss).tolist()], proven

    def _for_limit(self, measure: Measure, limit: float) -> Answer:
        found = within_reach(self._catalogue, measure, limit)
        if measure(found.picks) <= limit:
            found = to_limits(self._catalogue, [measure], [limit], [found.picks])
        return self._reaching(found, measure, limit)

    def _reaching(self, found: Found, measure: Measure, limit: float) -> Answer:
        reached = measure(found.picks) <= limit
        picks = found.picks if reached else without_negligible(self._catalogue, found.picks, [measure])
        return Answer(self._assessed(picks), reached, found.proven)

    def _within(self, found: Found, measure: Measure, budget: float) -> Answer:
        picks = without_negligible(self._catalogue, found.picks, [measure])
        best = self._assessed(with_free_gains(self._catalogue, picks, [measure]))
        return Answer(best, best.plan.cost <= budget, found.proven)

    @cached_property
    def _front(self) -> Front:
        return availability_front(self._structure, self._catalogue, Bounds())

    def _settled(self, choose: Callable[[Front], int], cost: float = 0, loss: float = 0) -> Found:
        """Search again while that helps: a plan in hand bounds the search as the whole front cannot."""
        front, previous = self._front, None
        for _ in range(_MAX_PASSES):
            at = choose(front)
            bounds = Bounds(max(cost, front.cost[at]) - self._front.cost[0], max(loss, front.loss[at]))
            if front.complete or bounds == previous:
                break
            front = front.refined_by(availability_front(self._structure, self._catalogue, bounds))
            previous = bounds
        return Found(front.picks(choose(front)), front.complete)

    def _plan(self, picks: Picks) -> Plan:
        cost = round(self._present_cost + self._catalogue.extra_cost(picks), 6)
        return Plan(self._catalogue.options(picks), cost, self._service.downtime(picks), picks)

    def _first_failure(self, picks: Picks) -> tuple[float | None, bool]:
        """The mean hours to it, and whether the MTBF stands in for them.

        It does where a chain is too large, or where common causes or planned work add outages.
        """
        service, hours = self._service, exact_hours(self._groups, self._catalogue, picks)
        if hours is None or not service.is_independent:
            figures = long_run(service.joint(picks), service.work)
            chosen = self._catalogue.chosen(service.diagram.elements, picks)
            apart = ServiceWithCauses(service.diagram, *as_elements(replace(c, together=0) for c in chosen))
            if hours is None or figures.frequency > apart.frequency:
                return figures.mtbf_hours, True
        return hours if hours < math.inf else None, False

    def _first_failures_an_hour(self, picks: Picks) -> float:
        hours, _ = self._first_failure(picks)
        return 0.0 if hours is None else 1 / max(hours, _SHORTEST_LIFE_HOURS)

    def _assessed(self, picks: Picks) -> Assessment:
        return Assessment(self._plan(picks), *self._first_failure(picks))
