"""Two-terminal connectivity as a decision diagram, by the frontier method.

Links are decided one at a time. All that the future needs to know is how the nodes with both decided and
undecided links, the frontier, are joined so far. The cost is linear in the links and exponential in the
frontier's width. A part that several links share stays on the frontier too, until the last of them.

A sweep with a `Beam` follows only the likeliest states. Taking the others as up gives a diagram that is never
down when the network is up, and taking them as down gives one that is never up when it is down.
"""

from collections import defaultdict
from collections.abc import Callable, Sequence
from functools import lru_cache
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from estimator.arrays import Bools, Floats
from estimator.rbd.bdd import DOWN, FIRST, UP, Bdd, Indices, indices
from estimator.rbd.limits import MAX_NODES, NetworkTooLarge
from estimator.rbd.networks.graph import NOTHING, Graph, Link, Parts

_States: TypeAlias = NDArray[np.signedinteger]
"""A row for each place on the frontier, and a column for each state."""
_Step: TypeAlias = tuple[Indices, Indices]
"""Where each state leads if a member is down, and if it is up."""
_Place: TypeAlias = str | int
"""A node, or the member that stands for some shared parts."""

# A component has the least label of its nodes. Those that stay longer have lower ones, so no label is left
# behind by its node, and equal partitions have equal labels.
_FAILED, _SOURCE, _SINK, _OTHER = range(4)
_DROPPED, _FIRST_STATE = FIRST, FIRST + 1
_MAX_LABELS = 30 * MAX_NODES
_MAX_LABELS_AT_ONCE = 6_000_000
_CELLS_A_STATE, _CELLS_A_STEP = 25, 15_000
"""What sorting a state costs, and numpy's overhead for a step, in the time that one label takes."""


class Beam(NamedTuple):
    """The figures decide only which states are followed. Any figures give true bounds."""

    states: int
    weights: Floats
    """The chances of a few scenarios."""
    down: Callable[[int], Floats]
    """A member's chance of being down in each."""


class Sweep:
    """`links` are the graph's, in order. `member` gives the logic's node for any of some parts failing.

    With no beam, raises NetworkTooLarge as soon as it is clear that the states will not fit.
    """

    def __init__(
        self, graph: Graph, links: Sequence[Link], member: Callable[[Parts], int], beam: Beam | None = None
    ) -> None:
        self.cells = 0
        """A measure of the work done."""
        self.down = self.dropped = 0.0
        """By the beam's figures: the chance that the network was found down, and that it was not followed."""
        self._beam = beam
        self._mass: Floats = beam.weights[:, None] if beam else np.empty((0, 1))
        self._members: list[int] = []
        self._steps: list[_Step] = []
        self._frontier: list[_Place] = []
        self._entered: list[int] = []
        self._nodes = self._labels = 0

        own, needs = _split(graph, links, member)
        places: list[list[_Place]] = [
            [*needs[a], a, *needs[b], b, *needs[at]] for at, (a, b, _) in enumerate(links)
        ]
        self._last = {place: at for at, each in enumerate(places) for place in each}
        longest_first = sorted(self._last, key=lambda place: -self._last[place])
        self._label = {place: label for label, place in enumerate(longest_first, _OTHER)}
        self._states: _States = np.zeros((0, 1), np.int16 if len(self._label) < 30_000 else np.int32)
        self._label |= {graph.source: _SOURCE, graph.sink: _SINK}
        self._widths = _widths(places, self._last)
        for at, (a, b, _) in enumerate(links):
            for place in places[at]:
                if place not in self._frontier:
                    is_node = isinstance(place, str)
                    self._enter(place, own[place] if is_node else int(place), needs[place] if is_node else ())
            self._link(at, a, b, own[at], needs[at])

    def table(self, dropped: int = DOWN) -> tuple[Bdd, list[int]]:
        """The diagram that is down when no path is left, and the member that each of its levels tests."""
        return _reduced(self._steps, self._members, dropped)

    def _failed(self, places: Sequence[_Place]) -> Bools:
        rows = self._states[[self._frontier.index(place) for place in places]]
        return np.asarray((rows == _FAILED).any(axis=0))

    def _enter(self, place: _Place, member: int, needs: Sequence[int]) -> None:
        (width, count), label = self._states.shape, self._label[place]
        after = np.empty((width + 1, 1 if member == UP else 2, count), self._states.dtype)
        after[:width], after[width] = self._states[:, None], _FAILED
        after[width, -1] = np.where(self._failed(needs), _FAILED, label) if needs else label
        self._frontier.append(place)
        if label < _OTHER:
            self._entered.append(label)
        self._states = after.reshape(width + 1, -1)
        if member != UP:
            target = _FIRST_STATE + np.arange(2 * count)
            self._record(member, target)

    def _link(self, at: int, a: str, b: str, member: int, needs: Sequence[int]) -> None:
        states, frontier = self._states, self._frontier
        ends = states[frontier.index(a)], states[frontier.index(b)]
        lesser, greater = np.minimum(*ends), np.maximum(*ends)
        useless = (lesser == _FAILED) | self._failed(needs) if needs else lesser == _FAILED
        lesser[useless] = greater[useless]
        kept = [row for row, place in enumerate(frontier) if self._last[place] > at]
        self._frontier = [frontier[row] for row in kept]
        down = states[kept]
        up = down - (down == greater) * (greater - lesser)
        after = np.concatenate([up if member == UP else down, up], axis=1)
        count = len(lesser)
        target = np.full(2 * count, DOWN)
        target[count:][(lesser == _SOURCE) & (greater == _SINK)] = UP
        if member == UP:
            target[:count] = target[count:]
        alive = target == DOWN
        for label in self._entered:
            alive &= (after == label).any(axis=0)
        self._states, position = _distinct(after.compress(alive, axis=1))
        target[alive] = _FIRST_STATE + position
        self._record(member, target)
        if not self._beam:
            self._check_size(at)

    def _record(self, member: int, target: Indices) -> None:
        """`target` holds where each state leads with the member down, then with it up."""
        count = len(target) // 2
        self._nodes += count
        self._labels += 2 * count * len(self._states)
        self.cells += count * (len(self._states) + _CELLS_A_STATE) + _CELLS_A_STEP
        if self._beam:
            target = self._narrowed(self._beam, member, target)
        elif self._states.size > _MAX_LABELS_AT_ONCE:
            raise NetworkTooLarge
        self._members.append(member)
        self._steps.append((target[:count], target[count:]))

    def _narrowed(self, beam: Beam, member: int, target: Indices) -> Indices:
        down, count = beam.down(member)[:, None], self._states.shape[1]
        flows = np.concatenate([self._mass * down, self._mass * (1 - down)], axis=1)
        mass: Floats = np.array([np.bincount(target, flow, _FIRST_STATE + count) for flow in flows], float)
        self.down += float(mass[:, DOWN].sum())
        self._mass = mass[:, _FIRST_STATE:]
        if count <= beam.states:
            return target
        likelihood = self._mass.sum(axis=0)
        order = np.argpartition(-likelihood, beam.states)
        kept = order[: beam.states]
        self.dropped += float(likelihood[order[beam.states :]].sum())
        self._states, self._mass = self._states.take(kept, axis=1), self._mass.take(kept, axis=1)
        moved = np.minimum(np.arange(_FIRST_STATE + count), _DROPPED)
        moved[_FIRST_STATE + kept] = _FIRST_STATE + np.arange(beam.states)
        return moved[target]

    def _check_size(self, at: int) -> None:
        count = self._states.shape[1]
        if self._nodes > MAX_NODES or self._labels > _MAX_LABELS:
            raise NetworkTooLarge
        if count > MAX_NODES // 1000:
            # States grow at least twofold with each place on the frontier, and shrink by less than fivefold.
            wider = np.minimum(self._widths[at:] - self._widths[at], 50)
            if count * (np.where(wider > 0, 1.5, 5.0) ** wider).sum() > 2 * MAX_NODES:
                raise NetworkTooLarge


def _split(
    graph: Graph, links: Sequence[Link], member: Callable[[Parts], int]
) -> tuple[dict[str | int, int], dict[str | int, list[int]]]:
    """For each node, and each link by its position: a member for its own parts, and those that it shares."""
    every: dict[str | int, Parts] = {at: link[2] for at, link in enumerate(links)}
    every |= {node: graph.nodes.get(node, NOTHING) for link in links for node in link[:2]}
    users = defaultdict(list)
    for user, parts in every.items():
        for part in sorted(parts):
            users[part].append(user)
    together = defaultdict(list)
    for part, its_users in users.items():
        together[tuple(its_users)].append(part)
    own = dict.fromkeys(every, UP)
    needs: dict[str | int, list[int]] = {user: [] for user in every}
    for group, common in together.items():
        node = member(frozenset(common))
        if len(group) == 1:
            own[group[0]] = node
        else:
            for user in group:
                needs[user].append(node)
    return own, needs


def _widths(places: Sequence[Sequence[_Place]], last: dict[_Place, int]) -> Indices:
    """Of the frontier after each link."""
    first = {place: at for at in reversed(range(len(places))) for place in places[at]}
    came, went = (np.bincount(list(ends.values()), minlength=len(places)) for ends in (first, last))
    return np.cumsum(came - went)


@lru_cache(maxsize=256)
def _multipliers(width: int) -> NDArray[np.int64]:
    return np.random.default_rng(width).integers(1 << 62, size=width)


def _distinct(states: _States) -> tuple[_States, Indices]:
    """The different states, and which of them each is. Hashes sort faster, but are not taken on trust."""
    found, position = _grouped(states, np.einsum("i,ij->j", _multipliers(len(states)), states))
    if np.array_equal(found.take(position, axis=1), states):
        return found, position
    return _grouped(states, np.unique(states, axis=1, return_inverse=True)[1].ravel())


def _grouped(states: _States, keys: NDArray[np.int64]) -> tuple[_States, Indices]:
    first, position = _unique(keys)
    return states.take(first, axis=1), position


def _unique(keys: NDArray[np.int64]) -> tuple[Indices, Indices]:
    """A place of each different key, and which of them each key is. `np.unique` takes twice as long."""
    order = keys.argsort()
    ordered, is_new = keys[order], np.ones(len(keys), bool)
    np.not_equal(ordered[1:], ordered[:-1], out=is_new[1:])
    position = np.empty_like(order)
    position[order] = is_new.cumsum() - 1
    return order[is_new], position


def _reduced(steps: Sequence[_Step], members: Sequence[int], dropped: int) -> tuple[Bdd, list[int]]:
    """Merge the states that have the same future, from the last decision back to the first."""
    terminals = node_of = indices([UP, DOWN, dropped])
    size = FIRST
    highs, lows, tested = [], [], []
    for member, (if_down, if_up) in zip(reversed(members), reversed(steps), strict=True):
        high, low = node_of[if_down], node_of[if_up]
        if member != UP and len(matters := np.flatnonzero(high != low)):
            high, other = high[matters], low[matters]
            first, position = _unique(high * size + other)
            tested.append(member)
            highs.append(high[first])
            lows.append(other[first])
            low[matters] = size + position
            size += len(first)
        node_of = np.concatenate([terminals, low])
    if (root := int(node_of[_FIRST_STATE])) < FIRST:
        return Bdd.constant(root), []
    level = np.repeat(np.arange(len(tested))[::-1], [len(each) for each in highs])
    return Bdd(level, np.concatenate(highs), np.concatenate(lows), root), tested[::-1]
