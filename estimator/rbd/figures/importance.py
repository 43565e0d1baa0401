"""Birnbaum importance of every input at once, in time linear in the circuit.

Each node contributes its gap: the probability that `high` is down while `low` is not. As a difference, a gap
far smaller than both its terms would be rounded away. So gaps get decision nodes of their own, which only
add and multiply. Circuits too large for that subtract, and are right to about 1e-16 of the unavailability.
"""

from typing import NamedTuple

import numpy as np

from estimator.arrays import Floats
from estimator.rbd.bdd import DOWN, UP, Indices, indices
from estimator.rbd.circuit import Circuit, Layer, layered

_MAX_BRANCHING_NODES = 2_000
_MAX_GAP_NODES = 10_000


class Sensitivity(NamedTuple):
    unavailability: Floats
    availability: Floats
    birnbaum: Floats


class _Gaps(NamedTuple):
    """Rows here are the circuit's as down, the circuit's as up, and then `size` gap nodes."""

    nodes: Indices
    rows: Indices
    size: int
    layers: list[Layer]


class ImportanceEvaluator:
    def __init__(self, circuit: Circuit) -> None:
        self._circuit = circuit
        self._gaps = _gap_nodes(circuit)

    def at(self, down: Floats, up: Floats) -> Sensitivity:
        """For one column of inputs, or for several."""
        circuit = self._circuit
        q, p = circuit.down_probabilities(down), circuit.up_probabilities(up)
        high_down, low_up = q[circuit.high], p[circuit.low]
        gap = np.where(high_down <= low_up, high_down - q[circuit.low], low_up - p[circuit.high])
        if self._gaps:
            values = np.concatenate([q, p, np.empty((self._gaps.size, *q.shape[1:]))])
            added = values[2 * circuit.size :]
            for nodes, test, high, low in self._gaps.layers:
                added[nodes] = q[test] * values[high] + p[test] * values[low]
            gap[self._gaps.nodes] = values[self._gaps.rows]
        birnbaum = circuit.derivatives(q, p, np.maximum(gap, 0, out=gap))
        return Sensitivity(q[circuit.root], p[circuit.root], birnbaum)


def _gap_nodes(circuit: Circuit) -> _Gaps | None:
    branching = np.flatnonzero((circuit.high > DOWN) & (circuit.low > DOWN))
    if not 0 < len(branching) <= _MAX_BRANCHING_NODES:
        return None
    test, high, low, level = (a.tolist() for a in (circuit.test, circuit.high, circuit.low, circuit.level))
    start = 2 * circuit.size
    pairs: list[tuple[int, int]] = []
    known: dict[tuple[int, int], int] = {}

    def row(worse: int, better: int) -> int:
        # In a bound of a network, a failure may lead to a state that counts as up where another does not.
        if worse in (better, UP) or better == DOWN:
            return UP
        if better == UP:
            return worse
        if worse == DOWN:
            return circuit.size + better
        if (worse, better) not in known:
            known[worse, better] = start + len(pairs)
            pairs.append((worse, better))
        return known[worse, better]

    rows = indices([row(high[node], low[node]) for node in branching.tolist()])
    table = []
    for a, b in pairs:
        if len(pairs) > _MAX_GAP_NODES:
            return None
        top = a if level[a] <= level[b] else b
        a_high, a_low = (high[a], low[a]) if level[a] == level[top] else (a, a)
        b_high, b_low = (high[b], low[b]) if level[b] == level[top] else (b, b)
        table.append((-level[top], test[top], row(a_high, b_high), row(a_low, b_low)))
    columns = indices(table)
    order = np.argsort(columns[:, 0], kind="stable")
    moved = np.arange(start + len(order))
    moved[start + order] = start + np.arange(len(order))
    depth, tests, highs, lows = columns[order].T.copy()
    return _Gaps(branching, moved[rows], len(order), layered(depth, 0, tests, moved[highs], moved[lows]))
