"""The front of one part that cannot be split further, by breadth-first branch and bound.

Elements are decided one at a time, and all open plans are evaluated together. An undecided element is taken
at its lowest cost and its best figures at once, which bounds every completion. A first, narrow pass finds
good plans for the second to prune with. The worst case is exponential, so the second gives up at a limit.
"""

import math
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from functools import partial
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from estimator.arrays import Bools, Floats
from estimator.planning.choices import Catalogue, Picks
from estimator.planning.front import Bounds, Front, money, spread, unbeaten
from estimator.rbd.circuit import column_chunks
from estimator.rbd.diagram import Diagram
from estimator.rbd.structure import AtLeast, Parallel, Series

Loss: TypeAlias = Callable[[Floats, Floats], Floats]
"""From columns of the elements' MTBF and MTTR to the figure that is to be small."""

_Plans: TypeAlias = NDArray[np.int16]
"""A row for each plan, holding the choice for each decision, or _UNDECIDED."""

EFFORT = 300_000_000
"""Node evaluations for the searches of one request: a few seconds."""

_UNDECIDED = -1
_FEW_PLANS = 1000
_WIDEST_BEAM = 300
_MAX_CELLS = 30_000_000
_ROUNDING = 1 + 1e-9


class _Decision:
    """`costs` and `figures` have an entry for each choice, then the best of them all for _UNDECIDED."""

    def __init__(self, names: list[str], rows: list[int], catalogue: Catalogue) -> None:
        self.names, self.rows = names, rows
        choices = [catalogue.choices[name] for name in names]
        costs = np.array([[choice.cost for choice in each] for each in choices]).sum(axis=0)
        figures = np.array([[choice.as_one_element() for choice in each] for each in choices])
        best = figures[np.arange(len(names)), (figures[..., 0] / figures[..., 1]).argmax(axis=1)]
        self.size, self.cheapest = len(costs), int(costs.argmin())
        self.costs = np.append(costs, costs.min())
        self.figures = np.concatenate([figures, best[:, None]], axis=1).transpose(2, 0, 1)


class Search:
    """`monotone` says that the loss never rises when an element becomes more available."""

    def __init__(self, diagram: Diagram, catalogue: Catalogue, loss: Loss, monotone: bool) -> None:
        self._diagram, self._catalogue, self._loss, self._monotone = diagram, catalogue, loss, monotone
        choices = [catalogue.choices[name] for name in diagram.elements]
        self._present = np.array([each[0].as_one_element() for each in choices]).T
        self._fixed_cost = sum(each[0].cost for each in choices if len(each) == 1)
        row = {name: at for at, name in enumerate(diagram.elements)}
        self._decisions = [
            _Decision(names, [row[name] for name in names], catalogue)
            for names in catalogue.decisions(diagram.elements)
        ]

    def front(self, bounds: Bounds, effort: float) -> Front:
        sizes = [decision.size for decision in self._decisions]
        if math.prod(sizes) <= _FEW_PLANS:
            plans = np.array(list(np.ndindex(*sizes)), dtype=np.int16)
            return self._front(self._unbeaten(plans), complete=True)
        criticality = self._criticality()
        self._decisions.sort(key=lambda decision: -criticality[decision.rows].sum())
        width = int(np.clip(effort / 4 / (self._diagram.size * sum(sizes)), 2, _WIDEST_BEAM))
        starts = [decision.cheapest for decision in self._decisions], [_UNDECIDED] * len(sizes)
        found = self._unbeaten(np.concatenate([self._beam(start, width) for start in starts]))
        rest = self._exhaust(found, bounds, effort / 2)
        if rest is None:
            return self._front(found, complete=False)
        return self._front(self._unbeaten(np.concatenate([found, rest])), complete=True)

    def _beam(self, start: Sequence[int], width: int) -> _Plans:
        """Keep only the front at each step, with the later decisions as in `start`."""
        plans = np.array([start], dtype=np.int16)
        for column in range(len(start)):
            plans = self._unbeaten(self._branched(plans, column))
            plans = plans[spread(len(plans), width)]
        return plans

    def _exhaust(self, found: _Plans, bounds: Bounds, effort: float) -> _Plans | None:
        """Every plan within the bounds that those found do not beat, or None if there are too many."""
        found_cost, found_loss = self._cost(found), np.append(np.inf, self._losses(found))
        twins = self._twins()
        plans = np.full((1, len(self._decisions)), _UNDECIDED, dtype=np.int16)
        dearest = money(self._cost(plans) + bounds.extra_cost)
        for column, decision in enumerate(self._decisions):
            effort -= len(plans) * decision.size * self._diagram.size
            if effort < 0 or plans.size * decision.size > _MAX_CELLS:
                return None
            plans = self._branched(plans, column)
            if column in twins:
                plans = plans[plans[:, column] >= plans[:, twins[column]]]
            cost = self._cost(plans)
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
            member: (at, block.weights[place] if isinstance(block, AtLeast) else 1)
            for at, block in enumerate(blocks)
            if isinstance(block, Series | Parallel | AtLeast)
            for place, member in enumerate(block.members)
            if uses[member] == 1
        }
        twins, latest = {}, dict[object, int]()
        for column, decision in enumerate(self._decisions):
            if len(decision.names) == 1 and (name := decision.names[0]) in home:
                kind = home[name], tuple(self._catalogue.choices[name])
                if kind in latest:
                    twins[column] = latest[kind]
                latest[kind] = column
        return twins

    def _criticality(self) -> Floats:
        mtbf, mttr = self._diagram.figures(*self._present)
        down = mttr / (mtbf + mttr)
        return self._diagram.importance.at(down, 1 - down).birnbaum * down

    def _branched(self, plans: _Plans, column: int) -> _Plans:
        size = self._decisions[column].size
        branched = np.repeat(plans, size, axis=0)
        branched[:, column] = np.tile(np.arange(size), len(plans))
        return branched

    def _cost(self, plans: _Plans) -> Floats:
        total = np.full(len(plans), float(self._fixed_cost))
        for decision, picked in zip(self._decisions, plans.T, strict=True):
            total += decision.costs[picked]
        return money(total)

    def _losses(self, plans: _Plans) -> Floats:
        losses = np.empty(len(plans))
        for chunk in column_chunks(len(plans), self._diagram.size):
            figures = np.repeat(self._present[:, :, None], len(plans[chunk]), axis=2)
            for decision, picked in zip(self._decisions, plans[chunk].T, strict=True):
                figures[:, decision.rows] = decision.figures.take(picked, axis=2)
            losses[chunk] = self._loss(*figures)
        return losses

    def _unbeaten(self, plans: _Plans) -> _Plans:
        return plans[unbeaten(self._cost(plans), self._losses(plans))]

    def _front(self, plans: _Plans, complete: bool) -> Front:
        decisions = [decision.names for decision in self._decisions]
        return Front(self._cost(plans), self._losses(plans), partial(picks_in, decisions, plans), complete)


def picks_in(decisions: Sequence[Sequence[str]], plans: NDArray[np.integer], row: int) -> Picks:
    """One row of a table of plans, which has a column for each decision."""
    return {name: pick for names, pick in zip(decisions, plans[row].tolist(), strict=True) for name in names}


def shares(parts: Iterable[Sequence[str]], catalogue: Catalogue, effort: float) -> float:
    """The effort for each of the parts, given by their elements, that has too many plans to list."""
    return effort / max(1, sum(math.prod(catalogue.sizes(part)) > _FEW_PLANS for part in parts))
