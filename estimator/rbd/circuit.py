"""A compiled diagram, evaluated in numpy one layer of nodes at a time.

A node is `high` if `test` is down and `low` otherwise. The test is an input or a whole module, and is always
independent of both branches, so probabilities multiply. Each pass is linear in the nodes. No result is
taken as the complement of another, so the smallest probabilities keep their relative precision.
"""

from collections.abc import Iterator
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from estimator.arrays import Bools, Floats
from estimator.rbd.bdd import DOWN, FIRST, UP, Indices
from estimator.rbd.limits import WORKING_CELLS

Layer = tuple[slice, Indices, Indices, Indices]

PRUNED_SHARE = 1e-3
"""Far less than the scatter of the simulated figures, which are the only ones to use a pruned circuit."""
_WORTH_PRUNING = 3000


def layered(depth: Indices, start: int, test: Indices, high: Indices, low: Indices) -> list[Layer]:
    """Runs of equal depth, from row `start` on."""
    bounds = [start, *(start + 1 + np.flatnonzero(np.diff(depth[start:]))).tolist(), len(depth)]
    return [(slice(a, b), test[a:b], high[a:b], low[a:b]) for a, b in pairwise(bounds) if a < b]


def column_chunks(columns: int, rows: int) -> Iterator[slice]:
    """Slices of the columns, each narrow enough to hold for that many rows."""
    step = max(1, WORKING_CELLS // max(rows, 1))
    return (slice(start, min(start + step, columns)) for start in range(0, columns, step))


class Circuit:
    """Rows are UP, DOWN, the inputs, and then the nodes. `level` orders the tests within one module."""

    def __init__(
        self,
        inputs: int,
        test: Indices,
        high: Indices,
        low: Indices,
        level: Indices,
        depth: Indices,
        root: int,
    ) -> None:
        self.inputs = slice(FIRST, FIRST + inputs)
        self.test, self.high, self.low, self.level, self.root = test, high, low, level, root
        self.size, self._depth = len(test), depth
        self.layers = layered(depth, self.inputs.stop, test, high, low)

    def rows(self, inputs: NDArray[Any], up: float = 0, down: float = 1) -> NDArray[Any]:
        """A value for each row, with those of the terminals and inputs filled in."""
        values = np.empty((self.size, *inputs.shape[1:]), dtype=inputs.dtype)
        values[UP], values[DOWN], values[self.inputs] = up, down, inputs
        return values

    def down_probabilities(self, down: Floats) -> Floats:
        """Each row's probability of being down, for one column of inputs or several."""
        values = self.rows(down)
        for nodes, test, high, low in self.layers:
            _blend(values, nodes, test, high, low)
        return values

    def up_probabilities(self, up: Floats) -> Floats:
        values = self.rows(up, up=1, down=0)
        for nodes, test, high, low in self.layers:
            _blend(values, nodes, test, low, high)
        return values

    def is_down(self, down: Bools) -> Bools:
        values = self.rows(down)
        for nodes, test, high, low in self.layers:
            values[nodes] = values.take(test, 0) & values.take(high, 0) | values.take(low, 0)
        return np.array(values[self.root])

    def frequency(self, down: Floats, frequency: Floats) -> Floats:
        """How often the root fails, given how often each input does."""
        q, f = self.down_probabilities(down), self.rows(frequency, down=0)
        for nodes, test, high, low in self.layers:
            tested, gap = q.take(test, 0), q.take(high, 0) - q.take(low, 0)
            f[nodes] = tested * f.take(high, 0) + (1 - tested) * f.take(low, 0) + f.take(test, 0) * gap
        return np.array(f[self.root])

    def derivatives(self, down: Floats, up: Floats, gap: Floats) -> Floats:
        """The derivative of the root by each input, in one backward pass.

        The arguments hold, for each row, its two probabilities and P(high is down) - P(low is down).
        """
        return self._weights(down, up, gap)[self.inputs].copy()

    @property
    def is_worth_pruning(self) -> bool:
        return self.size > max(_WORTH_PRUNING, 10 * self.inputs.stop)

    def pruned(self, down: Floats, tolerance: float = PRUNED_SHARE) -> "Circuit":
        """With its least nodes taken as up, so that the root loses at most that share in each column.

        Most of a network's nodes are reached only after many failures, and so most go.
        """
        if not self.is_worth_pruning:
            return self
        kept = np.zeros(self.size, bool)
        for column in down.T:
            q = self.down_probabilities(column)
            parts = self._weights(q, 1 - q, q[self.high] - q[self.low]) * q
            ordered = np.sort(parts[self.inputs.stop :])
            dropped = np.searchsorted(np.cumsum(ordered), tolerance * q[self.root], "right")
            kept |= parts >= ordered[min(dropped, len(ordered) - 1)]
        kept[: self.inputs.stop] = kept[self.root] = True
        moved = np.where(kept, np.cumsum(kept) - 1, UP)
        test, high, low = (moved[column[kept]] for column in (self.test, self.high, self.low))
        inputs = self.inputs.stop - FIRST
        return Circuit(inputs, test, high, low, self.level[kept], self._depth[kept], int(moved[self.root]))

    def _weights(self, down: Floats, up: Floats, gap: Floats) -> Floats:
        weight = np.zeros(down.shape)
        weight[self.root] = 1
        # np.add.at is ten times faster in one dimension than in two.
        flat, width = weight.reshape(-1), weight[0].size
        columns = np.arange(width)

        def add(rows: Indices, values: Floats) -> None:
            np.add.at(flat, (rows[:, None] * width + columns).ravel() if width > 1 else rows, values.ravel())

        for nodes, test, high, low in reversed(self.layers):
            reach = weight[nodes]
            if len(test) > 1:
                add(test, reach * gap[nodes])
                add(high, reach * down.take(test, 0))
                add(low, reach * up.take(test, 0))
            else:
                weight[test[0]] += reach[0] * gap[nodes.start]
                weight[high[0]] += reach[0] * down[test[0]]
                weight[low[0]] += reach[0] * up[test[0]]
        return weight


def _blend(values: Floats, nodes: slice, test: Indices, greater: Indices, lesser: Indices) -> None:
    # The logic is monotone, so whatever the subtraction loses is small beside the result.
    base, result = values.take(lesser, 0), values.take(greater, 0)
    result -= base
    result *= values.take(test, 0)
    np.add(result, base, out=values[nodes])
