"""An ordered binary decision diagram as arrays, and the one for a vote."""

from dataclasses import dataclass
from functools import lru_cache
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from estimator.rbd.limits import MAX_NODES, too_many_nodes

Floats: TypeAlias = NDArray[np.float64]
Bools: TypeAlias = NDArray[np.bool_]
Indices: TypeAlias = NDArray[np.intp]

UP, DOWN = 0, 1
"""The two terminals. Every other node is numbered from FIRST."""
FIRST = 2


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


def vote(need: int, members: int) -> Bdd:
    """Down when `need` or more of the variables are. It has need x (members - need + 1) nodes."""
    size = need * (members - need + 1)
    if size > MAX_NODES:
        raise too_many_nodes()
    return _small_vote(need, members) if size < 1000 else _vote(need, members)


def _vote(need: int, members: int) -> Bdd:
    spare = members - need + 1
    downs, ups = np.divmod(np.arange(need * spare), spare)
    order = np.argsort(-(downs + ups), kind="stable")
    downs, ups = downs[order], ups[order]
    node = np.full((need + 1, spare + 1), UP, dtype=np.intp)
    node[need] = DOWN
    node[downs, ups] = FIRST + np.arange(len(order))
    return Bdd(downs + ups, node[downs + 1, ups], node[downs, ups + 1], int(node[0, 0]))


_small_vote = lru_cache(maxsize=256)(_vote)
