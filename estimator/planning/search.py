"""The front of one part that cannot be split further, by breadth-first branch and bound.

Elements are decided one at a time, and all open plans are evaluated together. An undecided element is taken
at its lowest cost and its best figures at once, which bounds every completion. A first, narrow pass finds
good plans for the second to prune with. The worst case is exponential, so the second gives up at a limit.
"""

import math
from collections import Counter
from collections.abc import Callable, Sequence
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from estimator.planning.choices import Catalogue, Picks
from estimator.planning.front import Front, money, spread, unbeaten
from estimator.rbd.bdd import Bools, Floats
from estimator.rbd.circuit import column_chunks
from estimator.rbd.diagram import Diagram
from estimator.rbd.structure import AtLeast, Parallel, Series

Loss: TypeAlias = Callable[[Floats, Floats], Floats]
"""From columns of the elements' MTBF and MTTR to the figure that is to be small."""

_Plans: TypeAlias = NDArray[np.int16]
"""A row for each plan, holding the choice for each open element."""

EFFORT = 300_000_000
"""Node evaluations for the searches of one request: a few seconds."""

_FEW_PLANS = 1000
_WIDEST_BEAM = 300
_MAX_CELLS = 30_000_000
_ROUNDING = 1 + 1e-9


class Bounds(NamedTuple):
    """Plans beyond these are of no interest. The cost is on top of the cheapest plan's."""

    extra_cost: float = math.inf
    loss: float = math.inf


class Search:
    """`monotone` says that the loss never rises when an element becomes more available."""

    def __init__(self, diagram: Diagram, catalogue: Catalogue, loss: Loss, monotone: bool) -> None:
        self._diagram, self._catalogue, self._loss, self._monotone = diagram, catalogue, loss, monotone
        choices = [catalogue[name] for name in diagram.elements]
        self._present = np.array([options[0].as_one_element() for options in choices])
        self._fixed_cost = sum(options[0].cost for options in choices if len(options) == 1)
        self._rows = [row for row, options in enumerate(choices) if len(options) > 1]
        self._costs = {row: np.array([choice.cost for choice in choices[row]]) for row in self._rows}
        self._figures = {row: np.array([c.as_one_element() for c in choices[row]]) for row in self._rows}
        self._count = math.prod(len(costs) for costs in self._costs.values())

    def front(self, bounds: Bounds, effort: float) -> Front:
        if self._count <= _FEW_PLANS:
            plans = np.array(list(np.ndindex(*map(len, self._costs.values()))), dtype=np.int16)
            return self._front(self._unbeaten(plans), complete=True)
        self._rows.sort(key=self._criticality().__getitem__, reverse=True)
        step_effort = self._diagram.size * sum(len(costs) for costs in self._costs.values())
        width = int(np.clip(effort / 4 / step_effort, 2, _WIDEST_BEAM))
        found = self._unbeaten(np.concatenate([self._beam(width, hopeful) for hopeful in (False, True)]))
        rest = self._exhaust(found, bounds, effort / 2)
        if rest is None:
            return self._front(found, complete=False)
        return self._front(self._unbeaten(np.concatenate([found, rest])), complete=True)

    def _beam(self, width: int, hopeful: bool) -> _Plans:
        """Keep only the front at each step, with the undecided elements at their best or their cheapest."""
        plans = self._best() if hopeful else self._cheapest()
        for column in range(len(self._rows)):
            plans = self._unbeaten(self._branched(plans, column))
            plans = plans[spread(len(plans), width)]
        return plans

    def _exhaust(self, found: _Plans, bounds: Bounds, effort: float) -> _Plans | None:
        """Every plan within the bounds that those found do not beat, or None if there are too many."""
        found_cost, found_loss = self._cost(found), np.append(np.inf, self._losses(found))
        cheapest, twins = self._cheapest(), self._twins()
        dearest = money(self._cost(cheapest) + bounds.extra_cost)
        plans = self._best()
        for column, row in enumerate(self._rows):
            count = len(plans) * len(self._costs[row])
            effort -= count * self._diagram.size
            if effort < 0 or count * len(self._rows) > _MAX_CELLS:
                return None
            plans = self._branched(plans, column)
            if column in twins:
                plans = plans[plans[:, column] >= plans[:, twins[column]]]
            cost = self._cost(np.where(np.arange(len(self._rows)) <= column, plans, cheapest))
            promising: Bools = cost <= dearest
            if self._monotone:
                loss = self._losses(plans)
                promising &= loss <= bounds.loss * _ROUNDING
                promising &= loss < found_loss[np.searchsorted(found_cost, cost, side="right")]
            plans = plans[promising]
        return plans

    def _twins(self) -> dict[int, int]:
        """For a column, an earlier one whose element could swap places with it, as in a pool of equals."""
        blocks = self._diagram.structure.blocks
        uses = Counter(member for block in blocks for member in block.members)
        home = {
            member: at
            for at, block in enumerate(blocks)
            if isinstance(block, Series | Parallel | AtLeast)
            for member in block.members
            if uses[member] == 1
        }
        twins, latest = {}, dict[object, int]()
        for column, row in enumerate(self._rows):
            if (name := self._diagram.elements[row]) in home:
                kind = home[name], tuple(self._catalogue[name])
                if kind in latest:
                    twins[column] = latest[kind]
                latest[kind] = column
        return twins

    def _criticality(self) -> list[float]:
        mtbf, mttr = self._diagram.figures(*self._present.T)
        down = mttr / (mtbf + mttr)
        return list(self._diagram.importance.at(down, 1 - down).birnbaum * down)

    def _cheapest(self) -> _Plans:
        return np.array([[self._costs[row].argmin() for row in self._rows]], dtype=np.int16)

    def _best(self) -> _Plans:
        odds = (np.divide(*self._figures[row].T) for row in self._rows)
        return np.array([[each.argmax() for each in odds]], dtype=np.int16)

    def _branched(self, plans: _Plans, column: int) -> _Plans:
        count = len(self._costs[self._rows[column]])
        branched = np.repeat(plans, count, axis=0)
        branched[:, column] = np.tile(np.arange(count), len(plans))
        return branched

    def _cost(self, plans: _Plans) -> Floats:
        total = np.full(len(plans), float(self._fixed_cost))
        for row, picked in zip(self._rows, plans.T, strict=True):
            total += self._costs[row][picked]
        return money(total)

    def _losses(self, plans: _Plans) -> Floats:
        losses = np.empty(len(plans))
        for chunk in column_chunks(len(plans), self._diagram.size):
            figures = np.repeat(self._present.T[:, :, None], len(plans[chunk]), axis=2)
            for row, picked in zip(self._rows, plans[chunk].T, strict=True):
                figures[:, row] = self._figures[row].T[:, picked]
            losses[chunk] = self._loss(*figures)
        return losses

    def _unbeaten(self, plans: _Plans) -> _Plans:
        return plans[unbeaten(self._cost(plans), self._losses(plans))]

    def _front(self, plans: _Plans, complete: bool) -> Front:
        names = [self._diagram.elements[row] for row in self._rows]

        def picks(at: int) -> Picks:
            return dict(zip(names, plans[at].tolist(), strict=True))

        return Front(self._cost(plans), self._losses(plans), picks, complete)


def shares(parts: Sequence[Sequence[str]], catalogue: Catalogue, effort: float) -> float:
    """The effort for each of the parts, given by their elements, that has too many plans to list."""
    counts = (math.prod(len(catalogue[name]) for name in part) for part in parts)
    return effort / max(1, sum(count > _FEW_PLANS for count in counts))
