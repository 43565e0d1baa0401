"""A Lagrangian bound for parts in series, which rules out most partial plans once a good plan is in hand.

At any price for the loss, a plan within the bounds has cost + price x loss within their like sum. The parts
still to be chosen add at least their own least sums. Bisection finds the price that makes this tightest.
"""

import math
from collections.abc import Callable, Sequence

import numpy as np

from estimator.arrays import Bools, Floats
from estimator.planning.front import Bounds, Front

_LOG_PRICES = (-30.0, 120.0)
_BISECTIONS = 50
_ROUNDING = 1 + 1e-9


class Relaxation:
    """`additive` turns a loss into a figure that adds up over the parts."""

    def __init__(self, parts: Sequence[Front], bounds: Bounds, additive: Callable[[Floats], Floats]) -> None:
        self._additive = additive
        lengths = [len(part.cost) for part in parts]
        starts = np.cumsum([0, *lengths[:-1]])
        cost = np.concatenate([part.cost for part in parts])
        loss = additive(np.concatenate([part.loss for part in parts]))
        max_cost = np.minimum.reduceat(cost, starts).sum() + bounds.extra_cost
        max_loss = float(additive(np.array(bounds.loss)))
        low, high = _LOG_PRICES
        for _ in range(_BISECTIONS):
            self._price = math.exp(middle := (low + high) / 2)
            priced = cost + self._price * loss
            least = np.minimum.reduceat(priced, starts)
            chosen = np.minimum.reduceat(np.where(priced == np.repeat(least, lengths), loss, np.inf), starts)
            low, high = (middle, high) if chosen.sum() > max_loss else (low, middle)
        later = np.append(np.cumsum(least[:0:-1])[::-1], 0)
        self._ceilings = (max_cost + self._price * max_loss) * _ROUNDING - later

    def admits(self, last_part: int, cost: Floats, loss: Floats) -> Bools:
        """Which plans for the parts so far could be completed within the bounds. At least one is kept."""
        priced = cost + self._price * self._additive(loss)
        admitted: Bools = priced <= max(priced.min(), self._ceilings[last_part])
        return admitted
