"""The search for two small decision diagrams that enclose one network that is too large to solve."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from itertools import islice
from typing import NamedTuple

from estimator.rbd.bdd import DOWN, UP, Bdd
from estimator.rbd.compiler.logic import Gate, Kind, Logic
from estimator.rbd.networks.corridors import corridors, cut_down, perfect_outside
from estimator.rbd.networks.frontier import Beam, Sweep
from estimator.rbd.networks.graph import Graph, Link
from estimator.rbd.networks.link_order import ordered_links

FIRST_STATES = 64
_CELLS_A_STATE = 40
_CELLS_TO_ORDER_A_LINK = 5000
_HOPELESS = 100
"""A sweep of the whole that drops this many times the upper bound is not tried again."""


class Side(NamedTuple):
    gate: Gate
    down: float
    """Its chance of being down, by the beam's figures."""


@dataclass
class Effort:
    """What may still be spent, in `Sweep.cells`. It is counted and not timed, so that answers repeat."""

    left: float


class Sides:
    """`best[UP]` is never down when the network is up, and `best[DOWN]` never up when it is down.

    Following the likeliest states of the whole network is best where links are reliable or it is sparse.
    Where too many states are likely, corridors do better.
    """

    def __init__(self, logic: Logic, graph: Graph, links: list[Link], effort: Effort) -> None:
        self._logic, self._graph, self._links, self._effort = logic, graph, links, effort
        # A gate must have a child, although a constant tests none.
        self._any_part = (min(graph.uses(), default=UP),)
        self.best = {side: Side(self._gate(Bdd.constant(side), []), side) for side in (UP, DOWN)}
        self._corridors: list[set[str]] = []
        self._wider = corridors(graph)
        self._ordered: dict[tuple[int, int], tuple[Graph, list[Link]]] = {}
        self._next = {UP: 0, DOWN: 0}
        self._followed: dict[int, int] = {}
        self._whole_dropped = 0.0

    def improve(self, beam: Beam, ratio: float) -> None:
        """Corridors are tried for as long as the sides differ by more than that ratio."""
        if self._whole_dropped < _HOPELESS * self.best[DOWN].down:
            whole = self._swept(self._graph, self._links, beam, (UP, DOWN))
            self._whole_dropped = whole.dropped if whole else math.inf
        if beam.states == FIRST_STATES:
            return
        for side, make in (DOWN, cut_down), (UP, perfect_outside):
            while self.best[DOWN].down > ratio * self.best[UP].down and self._effort.left > 0:
                if not (found := self._corridor(side, self._next[side], make)):
                    break
                lower = self.best[UP].down
                sweep = self._swept(*found, beam, (side,))
                if not sweep or sweep.dropped > (ratio - 1) * sweep.down:
                    break  # This corridor needs more states, and so would a wider one.
                self._next[side] += 1
                if side == UP and lower <= sweep.down < ratio * lower:
                    break

    def _corridor(
        self, side: int, at: int, make: Callable[[Graph, set[str]], Graph]
    ) -> tuple[Graph, list[Link]] | None:
        if at == len(self._corridors):
            self._corridors += islice(self._wider, 1)
        if at < len(self._corridors) and (side, at) not in self._ordered:
            graph = self._logic.reduced(make(self._graph, self._corridors[at]))
            self._ordered[side, at] = graph, ordered_links(graph, {}, search=False)
            self._effort.left -= _CELLS_TO_ORDER_A_LINK * len(self._graph.links)
        return self._ordered.get((side, at))

    def _swept(self, graph: Graph, links: list[Link], beam: Beam, sides: tuple[int, ...]) -> Sweep | None:
        """None if the effort left would follow no more states than have been followed already."""
        steps = len(links) + sum(map(bool, graph.nodes.values()))
        states = min(beam.states, max(int(self._effort.left / 2 / steps / _CELLS_A_STATE), FIRST_STATES))
        if states < 1.5 * self._followed.get(id(links), 0):
            return None
        self._followed[id(links)] = states
        sweep = Sweep(graph, links, self._logic.any_part, beam._replace(states=states))
        self._effort.left -= sweep.cells
        for side in sides:
            down, best = sweep.down + sweep.dropped * side, self.best[side].down
            if down < best if side == DOWN else down > best:
                self.best[side] = Side(self._gate(*sweep.table(side)), down)
        return sweep

    def _gate(self, table: Bdd, members: list[int]) -> Gate:
        return Gate(Kind.NETWORK, tuple(members) or self._any_part, table)
