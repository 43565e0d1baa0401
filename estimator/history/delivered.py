"""What a service delivered: its elements' recorded states, replayed through its diagram.

The period is cut at every change of an element. The diagram is evaluated on blocks of those stretches, so
the cost is O(elements x changes) and memory is bounded.
"""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike, NDArray

from estimator.history.replay import CELLS_PER_BLOCK, members_of, state_blocks
from estimator.history.timeline import (
    DOWN,
    HOUR,
    SHUT,
    UNKNOWN,
    UP,
    Floats,
    History,
    Ints,
    Spans,
)
from estimator.rbd.diagram import Diagram

MOST_DOWN_FOR_EXACT_CAUSES = 10


@dataclass(frozen=True)
class Outage:
    start: float
    end: float
    planned: bool
    causes: tuple[int, ...]
    """Elements of the history that were part of a cut set, in the order in which they became so."""


@dataclass(frozen=True, eq=False)
class Delivered:
    up_hours: float
    down_hours: float
    unknown_hours: float
    planned_hours: float
    availability: float | None
    coverage: float | None
    error_budget_remaining: float | None
    edges: Floats
    """The service was in `states[i]` from `edges[i]` to `edges[i + 1]`."""
    states: NDArray[np.int8]
    """SHUT stands for planned down time."""
    _diagram: Diagram = field(repr=False)
    _members: History = field(repr=False)
    _indices: Ints = field(repr=False)

    @cached_property
    def outages(self) -> list[Outage]:
        """In order of time. Finding causes costs more than the figures do, so it waits until asked for."""
        heads = np.flatnonzero(np.diff(self.states, prepend=-1) != 0)
        tails = np.append(heads[1:], len(self.states))
        run = np.repeat(np.arange(len(heads)), tails - heads)
        causes: dict[int, dict[int, None]] = {}
        known: dict[bytes, list[int]] = {}
        for first, block in state_blocks(self._members, self.edges[:-1]):
            states = self.states[first : first + block.shape[1]]
            for column in np.flatnonzero(states >= DOWN).tolist():
                down = np.flatnonzero(block[:, column] >= states[column])
                if (key := down.tobytes()) not in known:
                    known[key] = self._indices[_causes(self._diagram, len(block), down)].tolist()
                causes.setdefault(run[first + column], {}).update(dict.fromkeys(known[key]))
        return [
            Outage(
                float(self.edges[heads[i]]),
                float(self.edges[tails[i]]),
                bool(self.states[heads[i]] == SHUT),
                tuple(found),
            )
            for i, found in causes.items()
        ]

    def hours_between(self, edges: Floats) -> Floats:
        """Hours in each state (columns) between consecutive `edges` (rows), such as the days of a month."""
        hours = np.diff(self.edges) / HOUR
        totals = [np.append(0, np.cumsum(hours * (self.states == state))) for state in range(4)]
        return np.column_stack([np.diff(np.interp(edges, self.edges, total)) for total in totals])


def delivered(
    diagram: Diagram,
    history: History,
    indices: ArrayLike,
    assumed_up: ArrayLike,
    planned: Spans,
    start: float,
    end: float,
    target: float,
) -> Delivered:
    """`indices` gives the history's element for each of the diagram's. `assumed_up` is a mask beside it."""
    chosen = np.asarray(indices, np.intp)
    end = max(start, end)
    members = members_of(history, chosen, np.asarray(assumed_up, bool), planned, start, end)
    edges = np.unique(np.append(members.time, (start, end)))
    states = np.full(len(edges) - 1, UP, np.int8)
    for first, block in state_blocks(members, edges[:-1]):
        # Each test is stricter than the last, so it needs only the stretches that passed that one.
        columns = np.flatnonzero(diagram.is_down(block != UP))
        states[first + columns] = UNKNOWN
        for state in (DOWN, SHUT):
            if len(columns):
                columns = columns[diagram.is_down(block[:, columns] >= state)]
                states[first + columns] = state
    unknown, up, down, shut = (np.bincount(states, np.diff(edges), 4) / HOUR).tolist()
    period, known = (end - start) / HOUR, up + down
    budget = (1 - target) * period
    return Delivered(
        up_hours=up,
        down_hours=down,
        unknown_hours=unknown,
        planned_hours=shut,
        availability=up / known if known else None,
        coverage=min(known / period, 1.0) if period else None,
        error_budget_remaining=1 - down / budget if known and budget else None,
        edges=edges,
        states=states,
        _diagram=diagram,
        _members=members,
        _indices=chosen,
    )


def _causes(diagram: Diagram, count: int, down: Ints) -> Ints:
    """Those of the down elements that belong to a minimal cut set among them.

    Every subset is tried where few are down. Among many, the causes are those whose repair alone would
    restore the service, or all of them if there is none.
    """
    size = len(down)
    if size == 1 or size * count > 8 * CELLS_PER_BLOCK:
        return down
    exact = size <= MOST_DOWN_FOR_EXACT_CAUSES and count << size <= 8 * CELLS_PER_BLOCK
    subsets, bits = np.arange(1 << size if exact else size), np.arange(size)[:, None]
    trial = np.zeros((count, len(subsets)), bool)
    trial[down] = subsets >> bits & 1 if exact else subsets != bits
    stopped = diagram.is_down(trial)
    matters = (stopped != stopped[subsets ^ 1 << bits]).any(axis=1) if exact else ~stopped
    return down[matters] if matters.any() else down
