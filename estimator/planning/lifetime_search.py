"""The cheapest plan whose mean time to first failure reaches a goal, and the longest-lived within a budget.

A group's survival lies between exp(-r t) and c exp(-r t), where r is its slowest rate and c is barely above
1. Rates add in series, so their front gives a plan that surely reaches the goal. The few cheaper plans that
the factors c might still carry over it are then integrated one by one. A budget is searched in the same way.

Where there are too many chains to solve, the rates are 1 / MTBF, which add in series too.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from itertools import islice

import numpy as np

from estimator.arrays import Floats
from estimator.planning.choices import Catalogue, Choice, Picks
from estimator.planning.first_failure import Group, group_lifetime, mean_lifetime_hours, series_groups
from estimator.planning.front import Bounds, Front, money, prefixes
from estimator.planning.relaxation import Relaxation
from estimator.planning.search import EFFORT, Search, picks_in, shares
from estimator.rbd.compose import independent_parts
from estimator.rbd.diagram import Diagram, compile_diagram
from estimator.rbd.structure import Series, Structure

_CHAIN_EFFORT = 150_000
"""In units of about one state of a small chain: a few seconds."""

_CHAIN_OVERHEAD = 15
_MAX_NEAR_CELLS = 5_000_000
_MAX_INTEGRATED_GROUPS = 100_000
_ROUNDING = 1e-9
_LEAST_GAIN = 1e-6
"""Two lifetimes closer than this are equal, as far as the integral can tell."""
_COST_STEP = 1e-6
"""Costs are rounded to this, so "at most the budget" is "less than the budget and one step"."""


def exact_hours(groups: Sequence[Group], catalogue: Catalogue, picks: Picks) -> float | None:
    """A plan's mean time to first failure, or None if one of its chains is too large."""
    lifetimes = []
    for group in groups:
        lifetime = group_lifetime(group.shape, catalogue.chosen(group.elements, picks))
        if lifetime is None:
            return None
        lifetimes.append(lifetime)
    return mean_lifetime_hours(lifetimes)


def _reaches(hours: float, goal_hours: float) -> bool:
    return hours >= goal_hours * (1 - _ROUNDING)


def cheapest_lasting(structure: Structure, catalogue: Catalogue, goal_hours: float) -> tuple[Picks, bool]:
    """The plan, or the longest-lived one if none reaches the goal, and whether that is proven."""
    groups = series_groups(structure)
    hours = partial(exact_hours, groups, catalogue)
    separate = independent_parts(structure, Series, catalogue.ties)
    solved = _every_chain(separate, catalogue)
    if solved is None:
        return _by_mtbf(separate, catalogue, goal_hours, hours)
    parts, slack = solved
    max_rate = slack * (1 + _ROUNDING) / goal_hours

    def surely_enough(front: Front) -> tuple[Picks, float]:
        sure = np.flatnonzero(front.loss * goal_hours <= 1)
        return (
            (front.picks(sure[0]), front.cost[sure[0]])
            if len(sure)
            else (front.picks(len(front.cost) - 1), math.inf)
        )

    def bounds(front: Front) -> Bounds:
        dearest = min(surely_enough(front)[1], front.cost[-1])
        return Bounds(dearest - front.cost[0], max(max_rate, front.loss[-1]))

    front, fronts = _rate_fronts(parts, bounds)
    fallback, ceiling = surely_enough(front)
    near, proven = _near_misses(parts, fronts, ceiling, max_rate)
    for picks in islice(near, _affordable_integrals(groups)):
        if _reaches(hours(picks) or 0, goal_hours):
            return picks, proven and front.complete
    return fallback, proven and front.complete and next(near, None) is None


def longest_lasting(structure: Structure, catalogue: Catalogue, budget: float) -> tuple[Picks, bool]:
    """The plan, or the cheapest if none is within the budget, and whether that is proven."""
    groups = series_groups(structure)
    hours = partial(exact_hours, groups, catalogue)
    separate = independent_parts(structure, Series, catalogue.ties)
    solved = _every_chain(separate, catalogue)
    if solved is None:
        front = _mtbf_front(separate, catalogue)
        picks = front.picks(front.best_within(budget))
        return picks, front.complete and hours(picks) is None
    parts, slack = solved

    def bounds(front: Front) -> Bounds:
        return Bounds(max(budget - front.cost[0], 0), slack * front.loss[front.best_within(budget)])

    front, fronts = _rate_fronts(parts, bounds)
    best = front.picks(front.best_within(budget))
    longest = hours(best) or 0.0
    if not 0 < longest < math.inf:
        return best, front.complete
    near, proven = _near_misses(parts, fronts, budget + _COST_STEP, slack / (longest * (1 + _LEAST_GAIN)))
    for picks in islice(near, _affordable_integrals(groups)):
        if (lasts := hours(picks) or 0.0) > longest * (1 + _ROUNDING):
            best, longest = picks, lasts
    return best, proven and front.complete and next(near, None) is None


def _affordable_integrals(groups: Sequence[Group]) -> int:
    return max(1, _MAX_INTEGRATED_GROUPS // (len(groups) + 50))


def _rate_fronts(parts: Sequence[Front], bounds: Callable[[Front], Bounds]) -> tuple[Front, list[Front]]:
    """The front of all the parts, and those of their prefixes. One too long to keep is searched in bounds."""
    unbeaten = [part.unbeaten() for part in parts]
    fronts = prefixes(unbeaten, np.add)
    if (front := fronts[-1]).complete:
        return front, fronts
    fronts = prefixes(unbeaten, np.add, Relaxation(unbeaten, bounds(front), np.asarray).admits)
    return front.refined_by(fronts[-1]), fronts


def _every_chain(separate: Sequence[Structure], catalogue: Catalogue) -> tuple[list[Front], float] | None:
    """Each part's plans with their slowest rates, and the greatest product of the factors c."""
    parts, slack, effort = [], 1.0, float(_CHAIN_EFFORT)
    for structure in separate:
        groups, elements = series_groups(structure), structure.elements()
        sizes = catalogue.sizes(elements)
        if math.prod(sizes) * max(len(groups) / 2, _CHAIN_OVERHEAD) > _CHAIN_EFFORT:
            return None
        plans = np.array(list(np.ndindex(*sizes)), dtype=np.intp)
        picks_at = partial(picks_in, catalogue.decisions(elements), plans)
        cost, rate, factor = np.zeros(len(plans)), np.zeros(len(plans)), np.ones(len(plans))
        solved: dict[tuple[Structure, tuple[Choice, ...]], tuple[float, float]] = {}
        for row, picks in enumerate(map(picks_at, range(len(plans)))):
            for group in groups:
                choices = catalogue.chosen(group.elements, picks)
                if (chain := (group.shape, choices)) not in solved:
                    if effort < 0 or (lifetime := group_lifetime(*chain)) is None:
                        return None
                    if len(choices) > 1:
                        effort -= _CHAIN_OVERHEAD + len(lifetime.rates) * (1 + len(lifetime.rates) / 200)
                    solved[chain] = lifetime.rates[0], lifetime.weights.clip(min=0).sum()
                cost[row] += sum(choice.cost for choice in choices)
                rate[row] += solved[chain][0]
                factor[row] *= solved[chain][1]
        parts.append(Front(money(cost), rate, picks_at, complete=True))
        slack *= float(factor.max())
    return parts, slack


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
    separate: Sequence[Structure],
    catalogue: Catalogue,
    goal_hours: float,
    hours: Callable[[Picks], float | None],
) -> tuple[Picks, bool]:
    front = _mtbf_front(separate, catalogue)
    for point in np.flatnonzero(front.loss * goal_hours <= 1 + _ROUNDING).tolist():
        exact = hours(picks := front.picks(point))
        if exact is None or _reaches(exact, goal_hours):
            return picks, front.complete and exact is None
    picks = front.picks(len(front.cost) - 1)
    return picks, front.complete and hours(picks) is None


def _mtbf_front(separate: Sequence[Structure], catalogue: Catalogue) -> Front:
    effort = shares(map(Structure.elements, separate), catalogue, EFFORT)
    parts = []
    for diagram in map(compile_diagram, separate):
        search = Search(diagram, catalogue, partial(_failure_rate, diagram), monotone=False)
        parts.append(search.front(Bounds(), effort))
    return prefixes(parts, np.add)[-1]


def _failure_rate(diagram: Diagram, mtbf_hours: Floats, mttr_hours: Floats) -> Floats:
    """1 / the service's MTBF, for each column."""
    circuit = diagram.circuit
    mtbf, mttr = diagram.figures(mtbf_hours, mttr_hours)
    frequency = circuit.frequency(mttr / (mtbf + mttr), 1 / (mtbf + mttr))
    up = circuit.up_probabilities(1 / (1 + mttr / mtbf))[circuit.root]
    rate: Floats = np.divide(frequency, up, out=np.full_like(up, np.inf), where=up > 0)
    return rate
