"""Two-terminal connectivity as a decision diagram, by the frontier method.

Links are decided one at a time. All that the future needs to know is how the nodes with both decided and
undecided links, the frontier, are joined so far. The cost is linear in the links and exponential in the
frontier's width.
"""

from collections import Counter
from collections.abc import Mapping, Sequence
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from estimator.rbd.bdd import DOWN, FIRST, UP, Bdd, Indices, indices
from estimator.rbd.limits import MAX_NODES, too_many_nodes
from estimator.rbd.link_order import Link, NodeOrders, ordered_links
from estimator.rbd.structure import Network, Ref

_States: TypeAlias = NDArray[np.int16]

# A state gives each frontier node one of these labels, or _OTHER plus its component's first column.
_FAILED, _SOURCE, _SINK, _OTHER = range(4)
_MAX_LABELS = 30 * MAX_NODES
_MAX_LABELS_AT_ONCE = 6_000_000
_WIDEST_PACKED = 18


def disconnection(network: Network, node_of: Mapping[Ref, int], orders: NodeOrders) -> tuple[Bdd, list[int]]:
    """The diagram that is down when no path is left, and the member that each of its levels tests.

    `node_of` numbers the members. One that is always UP or DOWN, or on no path, gets no level.
    """
    blocks = dict(network.nodes)
    if network.source == network.sink:
        only = node_of[blocks[network.source]] if network.source in blocks else UP
        return _reduced([(indices([DOWN]), indices([UP]))], [only])
    links = ordered_links(network, orders)
    if not links:
        return Bdd.constant(DOWN), []
    sweep = _Sweep(network, links)
    for a, b, member in links:
        for node in (a, b):
            if node not in sweep.frontier:
                sweep.enter(node, blocks.get(node))
        sweep.link(a, b, member)
    return _reduced(sweep.steps, [node_of[member] for member in sweep.members])


class _Sweep:
    """The states that are still undecided, and where each decision so far has led."""

    def __init__(self, network: Network, links: Sequence[Link]) -> None:
        self.frontier: list[str] = []
        self.members: list[Ref] = []
        self.steps: list[tuple[Indices, Indices]] = []
        self._terminals = {network.source: _SOURCE, network.sink: _SINK}
        self._entered: list[int] = []
        self._undecided = Counter(node for link in links for node in link[:2])
        self._states: _States = np.zeros((1, 0), dtype=np.int16)
        self._nodes = self._labels = 0

    def enter(self, node: str, member: Ref | None) -> None:
        label = self._terminals.get(node, _OTHER + len(self.frontier))
        if node in self._terminals:
            self._entered.append(label)
        self.frontier.append(node)
        up = np.column_stack([self._states, np.full(len(self._states), label, dtype=np.int16)])
        if member is None:
            self._states = up
            return
        down = up.copy()
        down[:, -1] = _FAILED
        self._decide(member, np.concatenate([down, up]), np.zeros(len(up), dtype=bool))

    def link(self, a: str, b: str, member: Ref) -> None:
        down = self._states
        ends = down[:, self.frontier.index(a)], down[:, self.frontier.index(b)]
        lesser, greater = np.minimum(*ends), np.maximum(*ends)
        merged = np.where(lesser == _FAILED, greater, lesser)
        up = np.where(down == greater[:, None], merged[:, None], down)
        self._undecided.subtract((a, b))
        kept = [column for column, node in enumerate(self.frontier) if self._undecided[node]]
        self.frontier = [self.frontier[column] for column in kept]
        self._decide(member, np.concatenate([down, up])[:, kept], (lesser == _SOURCE) & (greater == _SINK))

    def _decide(self, member: Ref, after: _States, joined: NDArray[np.bool_]) -> None:
        """`after` holds each state with the member down, then each with it up."""
        count = len(joined)
        self._nodes += count
        self._labels += after.size
        if self._nodes > MAX_NODES or self._labels > _MAX_LABELS or after.size > _MAX_LABELS_AT_ONCE:
            raise too_many_nodes()
        target = np.full(2 * count, DOWN, dtype=np.intp)
        target[count:][joined] = UP
        alive = target == DOWN
        for label in self._entered:
            alive &= (after == label).any(axis=1)
        self._states, position = _distinct(after[alive])
        target[alive] = FIRST + position
        self.members.append(member)
        self.steps.append((target[:count], target[count:]))


def _distinct(states: _States) -> tuple[_States, Indices]:
    """The different partitions among `states`, and which of them each state is."""
    count, width = states.shape
    cells = states + (np.arange(count) * (span := int(states.max(initial=_OTHER)) + 1))[:, None]
    canonical = np.empty((count, span), dtype=np.int16)
    for column in reversed(range(width)):
        canonical.ravel()[cells[:, column]] = _OTHER + column
    canonical[:, :_OTHER] = range(_OTHER)
    states = canonical.ravel()[cells]
    if width <= _WIDEST_PACKED:
        keys = states @ np.cumprod([1, *range(_OTHER + 1, _OTHER + 1 + width)])[:width]
    else:
        keys = np.ascontiguousarray(states).view(f"V{width * states.itemsize}").ravel()
    _, first, position = np.unique(keys, return_index=True, return_inverse=True)
    return states[first], position


def _reduced(steps: Sequence[tuple[Indices, Indices]], members: Sequence[int]) -> tuple[Bdd, list[int]]:
    """Merge the states that have the same future, from the last decision back to the first."""
    node_of = indices([UP, DOWN])
    size = FIRST
    parts, tested = [], []
    for member, (if_down, if_up) in zip(reversed(members), reversed(steps), strict=True):
        high, low = node_of[if_up if member == UP else if_down], node_of[if_down if member == DOWN else if_up]
        if (matters := high != low).any():
            pairs, position = np.unique(high[matters] * size + low[matters], return_inverse=True)
            tested.append(member)
            parts.append((np.full(len(pairs), len(tested)), *np.divmod(pairs, size)))
            low[matters] = size + position
            size += len(pairs)
        node_of = np.concatenate([[UP, DOWN], low])
    if (root := int(node_of[FIRST])) < FIRST:
        return Bdd.constant(root), []
    heights, highs, lows = (np.concatenate(column) for column in zip(*parts, strict=True))
    return Bdd(len(tested) - heights, highs, lows, root), tested[::-1]
