"""Pareto fronts of cost against a loss, such as unavailability, and how those of independent parts combine.

A part's plan that another beats on both counts is in no optimal plan of the whole. So parts are merged one at
a time, and only the front is kept (Nemhauser and Ullmann). The cost is the sum of the fronts' lengths.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from estimator.arrays import Bools, Floats
from estimator.planning.choices import Picks
from estimator.rbd.bdd import Indices

_MAX_POINTS = 10_000_000
"""Points kept, over all the merges of one combination."""

_MAX_PAIRS = 4_000_000
_LEAST_GAIN = 1e-12


class Bounds(NamedTuple):
    """Plans beyond these are of no interest. The cost is on top of the cheapest plan's."""

    extra_cost: float = math.inf
    loss: float = math.inf


@dataclass(frozen=True, eq=False)
class Front:
    """Plans and their figures. `complete` is false if plans were dropped that might have been optimal."""

    cost: Floats
    loss: Floats
    picks: Callable[[int], Picks]
    complete: bool

    def only(self, kept: Indices) -> "Front":
        return Front(self.cost[kept], self.loss[kept], lambda at: self.picks(kept[at]), self.complete)

    def unbeaten(self) -> "Front":
        return self.only(unbeaten(self.cost, self.loss))

    def best_within(self, budget: float) -> int:
        """The dearest point of an unbeaten front that the budget buys, or else the cheapest."""
        return max(int(np.count_nonzero(self.cost <= budget)) - 1, 0)

    def refined_by(self, other: "Front") -> "Front":
        """The plans of both, which are complete as far as `other` is."""
        own = len(self.cost)
        return Front(
            np.concatenate([self.cost, other.cost]),
            np.concatenate([self.loss, other.loss]),
            lambda at: self.picks(at) if at < own else other.picks(at - own),
            other.complete,
        ).unbeaten()


def money(amount: Floats) -> Floats:
    """Sums rounded, so that 0.1 + 0.2 costs the same as 0.3."""
    return np.round(amount, 6)


def unbeaten(cost: Floats, loss: Floats) -> Indices:
    """The points of the front, by rising cost and falling loss."""
    order = np.argsort(cost, kind="stable")
    loss = loss[order]
    better = np.ones(len(order), dtype=bool)
    better[1:] = loss[1:] < np.minimum.accumulate(loss)[:-1] * (1 - _LEAST_GAIN)
    order = order[better]
    return order[np.diff(cost[order], append=np.inf) > 0]


def spread(length: int, count: int) -> Indices:
    """At most `count` positions, evenly spaced, with the first and the last."""
    if length <= count:
        return np.arange(length)
    return np.linspace(0, length - 1, count).round().astype(np.intp)


def prefixes(
    parts: Sequence[Front],
    merge: Callable[[Floats, Floats], Floats],
    admits: Callable[[int, Floats, Floats], Bools] | None = None,
) -> list[Front]:
    """The fronts of the first part, of the first two, and so on to all of them.

    `admits` may rule out plans, given the number of their last part, their cost and their loss.
    """
    steps: list[tuple[Indices, int]] = []
    room = max(100, _MAX_POINTS // len(parts))

    def picks_of(merges: int) -> Callable[[int], Picks]:
        def picks(at: int) -> Picks:
            found: Picks = {}
            for step in reversed(range(merges)):
                pairs, length = steps[step]
                own, at = divmod(int(pairs[at]), length)
                found |= parts[step + 1].picks(own)
            return found | parts[0].picks(at)

        return picks

    fronts = [parts[0]]
    for part in parts[1:]:
        last = fronts[-1]
        own = spread(len(part.cost), max(2, _MAX_PAIRS // len(last.cost)))
        cost = money(part.cost[own, None] + last.cost).ravel()
        loss = merge(part.loss[own, None], last.loss).ravel()
        best = unbeaten(cost, loss)
        if admits:
            best = best[admits(len(fronts), cost[best], loss[best])]
        kept = best[spread(len(best), room)]
        row, column = np.divmod(kept, len(last.cost))
        steps.append((own[row] * len(last.cost) + column, len(last.cost)))
        whole = last.complete and part.complete and len(own) == len(part.cost) and len(kept) == len(best)
        fronts.append(Front(cost[kept], loss[kept], picks_of(len(steps)), whole))
    return fronts
