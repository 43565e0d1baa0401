"""A plan as a list of purchases: dropping the needless ones, and ranking the rest."""

import heapq
import math
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from typing import TypeAlias

from estimator.planning.choices import Catalogue, Picks
from estimator.planning.measure import Measure

Harm: TypeAlias = tuple[Measure, Callable[[float], float]]
"""A measure, and what its figure counts for in a sum over the services."""


def purchases(catalogue: Catalogue, picks: Picks) -> list[Picks]:
    """One for each decision. Decisions that cost nothing but the same charge are one purchase."""
    found: dict[object, Picks] = defaultdict(dict)
    for names in catalogue.decisions(catalogue.choices):
        if at := picks.get(names[0], 0):
            choices = [catalogue.choices[name] for name in names]
            only_charged = all(each[at].cost == each[0].cost for each in choices) and choices[0][at].charge
            found[only_charged or names[0]] |= dict.fromkeys(names, at)
    return list(found.values())


def trimmed(catalogue: Catalogue, picks: Picks, limits: Sequence[tuple[Measure, float]]) -> Picks:
    """The plan with each purchase dropped or made cheaper, the dearest first, as far as the limits allow."""
    picks = {name: at for name, at in picks.items() if at}
    bought = sorted(purchases(catalogue, picks), key=catalogue.extra_cost, reverse=True)
    # A charge is saved only by dropping all that carry it.
    sharing = [
        {name: at for name, at in picks.items() if catalogue.choices[name][at].charge == charge}
        for charge in sorted(catalogue.charges(picks))
    ]
    for purchase in (*bought, *sharing):
        cost = catalogue.extra_cost(picks)
        touched = [each for each in limits if not each[0].elements.isdisjoint(purchase)]
        size = len(catalogue.choices[next(iter(purchase))])
        others = [picks | dict.fromkeys(purchase, at) for at in range(size)]
        for price, at in sorted((catalogue.extra_cost(other), at) for at, other in enumerate(others)):
            saves = price < cost or (price == cost and not at)
            if saves and all(measure(others[at]) <= limit for measure, limit in touched):
                picks = {name: pick for name, pick in others[at].items() if pick}
                break
    return picks


def without_negligible(catalogue: Catalogue, picks: Picks, measures: Sequence[Measure]) -> Picks:
    """The plan without the purchases that, all together, gain each measure next to nothing."""
    return trimmed(catalogue, picks, [(each, each.tolerated(picks)) for each in measures])


def with_free_gains(catalogue: Catalogue, picks: Picks, measures: Sequence[Measure]) -> Picks:
    """Adds each free choice that harms no measure, if it gains something or its charge is already paid."""
    for names in catalogue.decisions(catalogue.choices):
        touched = [each for each in measures if not each.elements.isdisjoint(names)]
        for at, choice in enumerate(catalogue.choices[names[0]]):
            if not at or picks.get(names[0]):
                continue
            more = picks | dict.fromkeys(names, at)
            if (
                catalogue.extra_cost(more) == catalogue.extra_cost(picks)
                and all(each(more) <= each(picks) for each in touched)
                and (
                    choice.charge in catalogue.charges(picks)
                    or any(each.tolerated(more) < each(picks) for each in touched)
                )
            ):
                picks = more
    return picks


def ranked(catalogue: Catalogue, picks: Picks, harms: Sequence[Harm]) -> Iterator[Picks]:
    """The plan's purchases. Each saves the most harm for its cost, given those before it.

    What a purchase saves seldom grows as others are made, so only the leading one is valued again.
    """
    so_far: Picks = {}

    def rank(at: int) -> tuple[float, int]:
        more = so_far | bought[at]
        touched = (each for each in harms if not each[0].elements.isdisjoint(bought[at]))
        saved = sum(harm(measure(so_far)) - harm(measure(more)) for measure, harm in touched)
        cost = catalogue.extra_cost(more) - catalogue.extra_cost(so_far)
        return -saved / cost if cost > 0 else -math.inf if saved >= 0 else math.inf, at

    bought = purchases(catalogue, picks)
    waiting = sorted(map(rank, range(len(bought))))
    while waiting:
        first = rank(heapq.heappop(waiting)[1])
        if waiting and first > waiting[0]:
            heapq.heappush(waiting, first)
        else:
            so_far = so_far | bought[first[1]]
            yield bought[first[1]]
