"""How many members of each group were down at each moment. The cost is one sort of the outages."""

from typing import NamedTuple

import numpy as np

from estimator.arrays import Floats, Ints
from estimator.history.spans import Spans


class Sweep(NamedTuple):
    """The starts and ends of outages, by group and then time. Each begins a stretch up to the next."""

    outage: Ints
    step: Ints
    """1 at a start, and -1 at an end."""
    down: Ints
    """How many of the group are down in the stretch."""
    length: Floats

    @classmethod
    def of(cls, outages: Spans, group: Ints) -> "Sweep":
        """`group` has a number for each outage. The outages must have lengths above zero."""
        times = np.concatenate([outages.end, outages.start])
        # The sort is stable, so an outage that ends comes before one that starts at the same moment.
        order = np.lexsort((times, np.tile(group, 2)))
        step, times = np.where(order < len(outages), np.int8(-1), np.int8(1)), times[order]
        down = np.cumsum(step, dtype=np.int32)
        order %= max(len(outages), 1)
        return cls(order, step, down, np.diff(times, append=0) * (down > 0))

    @property
    def pair_hours(self) -> Floats:
        """For each stretch, the time for which pairs were down. A pair counts once for each member."""
        return self.down * (self.down - 1.0) * self.length

    def during_each_outage(self, values: Floats) -> Floats:
        """For each outage, the sum of the values of the stretches that lie within it."""
        return np.bincount(self.outage, (np.cumsum(values) - values) * -self.step).astype(float)
