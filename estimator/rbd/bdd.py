"""An ordered binary decision diagram as arrays, and the one for a vote."""

from dataclasses import dataclass
from functools import lru_cache
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from estimator.rbd.limits import MAX_NODES, too_many_nodes

Indices: TypeAlias = NDArray[np.intp]

UP, DOWN = 0, 1
"""The two terminals. Every other node is numbered from FIRST."""
FIRST = 2

_MOST_NODES_REMEMBERED = 20_000
"""Smaller votes are built once, so that gates and diagrams which are alike compare equal."""


def indices(values: ArrayLike) -> Indices:
    return np.asarray(values, dtype=np.intp)


@dataclass(frozen=True, eq=False)
class Bdd:
    """Node FIRST + i leads to high[i] if variable level[i] is down, and otherwise to low[i].

    Nodes are sorted by falling level, so each comes after those it leads to.
    """

    level: Indices
    high: Indices
    low: Indices
    root: int

    @classmethod
    def constant(cls, terminal: int) -> "Bdd":
        return cls(indices([]), indices([]), indices([]), terminal)


def vote(need: int, weights: tuple[int, ...]) -> Bdd:
    """Down when the weights of the variables that are down add up to `need`, which is from 1 to their sum.

    A level has a node for each weight that may still be missing there, so at most min(need, sum - need + 1).
    It has far fewer if equal weights are next to each other.
    """
    most_nodes = len(weights) * min(need, sum(weights) - need + 1)
    return (_remembered_vote if most_nodes < _MOST_NODES_REMEMBERED else _vote)(need, weights)


def _vote(need: int, weights: tuple[int, ...]) -> Bdd:
    # Downwards: the weights that can be missing at each level while the vote is still open.
    missing, later, size = [indices([need])], sum(weights), 0
    for weight in weights:
        if (size := size + len(missing[-1])) > MAX_NODES:
            raise too_many_nodes()
        later -= weight
        reached = _distinct(np.concatenate([missing[-1] - weight, missing[-1]]))
        missing.append(reached[(reached > 0) & (reached <= later)])

    # Upwards: a node for each of those. Neighbours that lead to the same two nodes are one.
    layers, nodes, size = [], indices([]), FIRST
    for level in reversed(range(len(weights))):
        bounds, targets = np.append(0, missing[level + 1]), np.concatenate([[DOWN], nodes, [UP]])
        high, low = (targets[np.searchsorted(bounds, missing[level] - lost)] for lost in (weights[level], 0))
        new = (high != low) & ((np.diff(high, prepend=-1) != 0) | (np.diff(low, prepend=-1) != 0))
        nodes = np.where(high == low, low, size + np.cumsum(new) - 1)
        layers.append(np.stack([np.full_like(high, level), high, low])[:, new])
        size += int(new.sum())
    levels, highs, lows = np.concatenate(layers, axis=1)
    return Bdd(levels, highs, lows, int(nodes[0]))


def _distinct(values: Indices) -> Indices:
    """Each value once, in order. A stable sort merges sorted runs in linear time, and np.unique does not."""
    values = np.sort(values, kind="stable")
    return values[np.flatnonzero(np.diff(values, prepend=values[:1] - 1))]


_remembered_vote = lru_cache(maxsize=256)(_vote)
