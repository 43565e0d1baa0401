"""The cheapest plan whose mean time to first failure reaches a goal.

A group's survival lies between exp(-r t) and c exp(-r t), where r is its slowest rate and c is barely above
1. Rates add in series, so their front gives a plan that surely reaches the goal. The few cheaper plans that
the factors c might still carry over it are then integrated one by one.

Where there are too many chains to solve, the rates are 1 / MTBF, which add in series too.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from itertools import islice, product

import numpy as np

from estimator.planning.choices import Catalogue, Picks
from estimator.planning.first_failure import Group, mean_lifetime_hours
from estimator.planning.front import Front, money, prefixes
from estimator.planning.search import EFFORT, Bounds, Search, shares
from estimator.rbd.bdd import Floats
from estimator.rbd.diagram import Diagram

_CHAIN_EFFORT = 150_000
"""In units of about one state of a small chain: a few seconds."""

_CHAIN_OVERHEAD = 15
_MAX_NEAR_CELLS = 5_000_000
_MAX_INTEGRATED_GROUPS = 100_000
_ROUNDING = 1e-9


def exact_hours(groups: Sequence[Group], catalogue: Catalogue, picks: Picks) -> float | None:
    """A plan's mean time to first failure, or None if one of its chains is too large."""
    lifetimes = []
    for group in groups:
        lifetime = group.lifetime([catalogue[name][picks.get(name, 0)] for name in group.elements])
        if lifetime is None:
            return None
        lifetimes.append(lifetime)
    return mean_lifetime_hours(lifetimes)


def reaches(hours: float, goal_hours: float) -> bool:
    return hours >= goal_hours * (1 - _ROUNDING)


def cheapest_lasting(groups: Sequence[Group], catalogue: Catalogue, goal_hours: float) -> tuple[Picks, bool]:
    """The plan, or the longest-lived one if none reaches the goal, and whether that is proven."""
    hours = partial(exact_hours, groups, catalogue)
    solved = _every_chain(groups, catalogue)
    if solved is None:
        return _by_mtbf(groups, catalogue, goal_hours, hours)
    parts, slack = solved
    fronts = prefixes([part.unbeaten() for part in parts], np.add)
    front = fronts[-1]
    sure = np.flatnonzero(front.loss * goal_hours <= 1)
    fallback = front.picks(sure[0] if len(sure) else len(front.cost) - 1)
    ceiling = front.cost[sure[0]] if len(sure) else math.inf
    near, proven = _near_misses(parts, fronts, ceiling, slack * (1 + _ROUNDING) / goal_hours)
    for picks in islice(near, max(1, _MAX_INTEGRATED_GROUPS // (len(groups) + 50))):
        if reaches(hours(picks) or 0, goal_hours):
            return picks, proven and front.complete
    return fallback, proven and front.complete and next(near, None) is None


def _every_chain(groups: Sequence[Group], catalogue: Catalogue) -> tuple[list[Front], float] | None:
    """Each group's plans with their slowest rates, and the greatest product of the factors c."""
    parts, slack, effort = [], 1.0, float(_CHAIN_EFFORT)
    for group in groups:
        choices = [catalogue[name] for name in group.elements]
        count = math.prod(map(len, choices))
        if count * _CHAIN_OVERHEAD > effort:
            return None
        costs, rates, factor = [], [], 1.0
        for plan in product(*choices):
            if effort < 0 or (lifetime := group.lifetime(plan)) is None:
                return None
            if len(choices) > 1:
                effort -= _CHAIN_OVERHEAD + len(lifetime.rates) * (1 + len(lifetime.rates) / 200)
            costs.append(sum(choice.cost for choice in plan))
            rates.append(lifetime.rates[0])
            factor = max(factor, float(lifetime.weights.clip(min=0).sum()))
        picks = partial(_numbered_plan, group.elements, catalogue)
        parts.append(Front(money(np.array(costs, dtype=float)), np.array(rates), picks, complete=True))
        slack *= factor
    return parts, slack


def _numbered_plan(elements: Sequence[str], catalogue: Catalogue, number: int) -> Picks:
    picks = {}
    for name in reversed(elements):
        number, picks[name] = divmod(int(number), len(catalogue[name]))
    return picks


def _near_misses(
    parts: Sequence[Front], fronts: Sequence[Front], ceiling: float, max_rate: float
) -> tuple[Iterator[Picks], bool]:
    """The plans that cost less than `ceiling` within `max_rate`, cheapest first, and whether that is all."""
    cost, rate = np.zeros(1), np.zeros(1)
    trail = []
    complete = True
    for at in reversed(range(len(parts))):
        cost = money(cost[:, None] + parts[at].cost).ravel()
        rate = (rate[:, None] + parts[at].loss).ravel()
        rest_cost, rest_rate = (
            (fronts[at - 1].cost, fronts[at - 1].loss) if at else (np.zeros(1), np.zeros(1))
        )
        affordable = np.searchsorted(rest_cost, money(ceiling - cost), side="left")
        least_rate = rate + np.append(np.inf, rest_rate)[affordable]
        kept = np.flatnonzero(least_rate <= max_rate)
        room = max(1, _MAX_NEAR_CELLS // max(len(parts), len(parts[at - 1].cost)))
        if len(kept) > room:
            kept, complete = kept[np.argsort(least_rate[kept])[:room]], False
        trail.append(kept)
        cost, rate = cost[kept], rate[kept]

    def picks(point: int) -> Picks:
        found: Picks = {}
        for part, kept in zip(parts, reversed(trail), strict=True):
            point, own = divmod(int(kept[point]), len(part.cost))
            found |= part.picks(own)
        return found

    return map(picks, np.lexsort((rate, cost))), complete


def _by_mtbf(
    groups: Sequence[Group], catalogue: Catalogue, goal_hours: float, hours: Callable[[Picks], float | None]
) -> tuple[Picks, bool]:
    effort = shares([group.elements for group in groups], catalogue, EFFORT)
    parts = []
    for diagram in (group.diagram for group in groups):
        search = Search(diagram, catalogue, partial(_failure_rate, diagram), monotone=False)
        parts.append(search.front(Bounds(), effort))
    front = prefixes(parts, np.add)[-1]
    for point in np.flatnonzero(front.loss * goal_hours <= 1 + _ROUNDING).tolist():
        exact = hours(picks := front.picks(point))
        if exact is None or reaches(exact, goal_hours):
            return picks, front.complete and exact is None
    picks = front.picks(len(front.cost) - 1)
    return picks, front.complete and hours(picks) is None


def _failure_rate(diagram: Diagram, mtbf_hours: Floats, mttr_hours: Floats) -> Floats:
    """1 / the service's MTBF, for each column."""
    circuit = diagram.circuit
    mtbf, mttr = diagram.figures(mtbf_hours, mttr_hours)
    frequency = circuit.frequency(mttr / (mtbf + mttr), 1 / (mtbf + mttr))
    up = circuit.up_probabilities(1 / (1 + mttr / mtbf))[circuit.root]
    rate: Floats = np.divide(frequency, up, out=np.full_like(up, np.inf), where=up > 0)
    return rate
