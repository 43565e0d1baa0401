"""What a service delivered: its elements' recorded states, replayed through the design then in force.

The period is cut at every change of an element. The diagram is evaluated on blocks of those stretches, so
the cost is O(elements x changes) and memory is bounded.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple, Protocol

import numpy as np
from numpy.typing import ArrayLike, NDArray

from estimator.history.checked import CheckTerms, disagreements
from estimator.history.replay import CELLS_PER_BLOCK, members_of, state_blocks
from estimator.history.timeline import DOWN, HOUR, SHUT, UNKNOWN, UP, Bools, Floats, History, Ints, Spans

MOST_DOWN_FOR_EXACT_CAUSES = 10
OUTSIDE = 4
"""A service's state outside the hours that its contract covers."""

States = NDArray[np.int8]


class Stoppable(Protocol):
    """All that a replay needs of a diagram."""

    def is_down(self, down: ArrayLike) -> Any:
        """For each column of a matrix with a row for each element: do those elements stop the service?"""


@dataclass(frozen=True, eq=False)
class Design:
    """A service's diagram and terms, for the time in which they held."""

    start: float
    end: float
    diagram: Stoppable
    indices: Ints
    """The history's element for each of the diagram's."""
    assumed_up: Bools
    """Which of them count as up where they are unknown."""
    shortest_seconds: float = 0.0
    """An outage that is known to have been shorter counts as up."""
    covered: Floats | None = None
    """The start and end of each stretch of time that counts, in order, as one flat array. None: all does."""
    check: CheckTerms | None = None
    """An element that tries the whole service. While it alone is down, so is the service."""


@dataclass(frozen=True)
class Outage:
    start: float
    end: float
    planned: bool
    causes: tuple[int, ...]
    """Elements of the history that were part of a cut set, in the order in which they became so."""
    counted_seconds: float
    """Without the time in it that was unknown, or that the terms leave out."""
    unknown_seconds: float
    too_short: bool


class Gap(NamedTuple):
    """Time in which the service's state was unknown, with the unknown elements that left it so."""

    start: float
    end: float
    counted_seconds: float
    elements: tuple[int, ...]


class _Replay(NamedTuple):
    design: Design
    members: History
    times: Floats
    real: States
    counted: States
    unexplained: Bools
    missing_path: Bools


@dataclass(frozen=True, eq=False)
class Delivered:
    up_hours: float
    down_hours: float
    unknown_hours: float
    planned_hours: float
    availability: float | None
    coverage: float | None
    edges: Floats
    """The service was in `states[i]` from `edges[i]` to `edges[i + 1]`."""
    states: States
    """As the terms count them. SHUT stands for planned down time."""
    _replays: Sequence[_Replay] = field(repr=False)

    @property
    def outages(self) -> list[Outage]:
        """Those that count, in order of time."""
        return [outage for outage in self.all_outages if outage.counted_seconds]

    @cached_property
    def all_outages(self) -> list[Outage]:
        """With those that the terms leave out. Down, then unknown, then still down is one outage.

        Finding causes costs more than the figures do, so it waits until asked for.
        """
        real, seconds = self._real, np.diff(self.edges)
        causes = self._causes(real >= DOWN)
        known = np.flatnonzero(real != UNKNOWN)
        found = []
        for first, after in _runs(real[known]):
            if (state := real[known[first]]) >= DOWN:
                whole = slice(known[first], known[after - 1] + 1)
                found.append(
                    Outage(
                        float(self.edges[whole.start]),
                        float(self.edges[whole.stop]),
                        bool(state == SHUT),
                        _in_order(causes, known[first:after]),
                        float(seconds[whole] @ (self.states[whole] == state)),
                        float(seconds[whole] @ (real[whole] == UNKNOWN)),
                        bool((self.states[whole] == UP).any()),
                    )
                )
        return found

    @cached_property
    def gaps(self) -> list[Gap]:
        unknown, seconds = self.states == UNKNOWN, np.diff(self.edges)
        causes = self._causes(unknown)
        return [
            Gap(
                float(self.edges[first]),
                float(self.edges[after]),
                float(counted),
                _in_order(causes, np.arange(first, after)),
            )
            for first, after in _runs(self._real)
            if (counted := seconds[first:after] @ unknown[first:after])
        ]

    def hours_between(self, edges: Floats) -> Floats:
        """Hours in each state (columns) between consecutive `edges` (rows), such as the days of a month."""
        hours = np.diff(self.edges) / HOUR
        totals = [np.append(0, np.cumsum(hours * (self.states == state))) for state in range(OUTSIDE)]
        return np.column_stack([np.diff(np.interp(edges, self.edges, total)) for total in totals])

    @cached_property
    def unexplained(self) -> Bools:
        """The stretches that count as down only because the check failed."""
        return self._counted([replay.unexplained for replay in self._replays])

    @property
    def unexplained_hours(self) -> float:
        return float(np.diff(self.edges) @ self.unexplained) / HOUR

    @property
    def missing_path_hours(self) -> float:
        """The part of `down_hours` in which the check passed."""
        passed = self._counted([replay.missing_path for replay in self._replays])
        return float(np.diff(self.edges) @ passed) / HOUR

    def _counted(self, marked: list[Bools]) -> Bools:
        down: Bools = np.concatenate(marked) & (self.states == DOWN)
        return down

    @cached_property
    def _real(self) -> States:
        return np.concatenate([replay.real for replay in self._replays])

    def _causes(self, wanted: Bools) -> dict[int, list[int]]:
        """For each wanted stretch, the elements that put the service in its state."""
        causes: dict[int, list[int]] = {}
        offset = 0
        for design, members, times, real, _, unexplained, _ in self._replays:
            known: dict[bytes, Ints] = {}
            for first, block in state_blocks(members, times):
                these = wanted[offset + first : offset + first + block.shape[1]]
                for column in np.flatnonzero(these).tolist():
                    if design.check and unexplained[first + column]:
                        causes[offset + first + column] = [design.check.number]
                        continue
                    state, states = real[first + column], block[:, column]
                    down = np.flatnonzero(states != UP if state == UNKNOWN else states >= state)
                    if (key := down.tobytes()) not in known:
                        known[key] = causes_of(design.diagram, len(block), down)
                    rows = known[key][states[known[key]] == UNKNOWN] if state == UNKNOWN else known[key]
                    causes[offset + first + column] = design.indices[rows].tolist()
            offset += len(times)
        return causes


def delivered(designs: Sequence[Design], history: History, planned: Spans) -> Delivered:
    """For one or more designs, each of which starts where the one before it ends."""
    replays = [_replay(design, history, planned) for design in designs]
    edges = np.concatenate([*(replay.times for replay in replays), [designs[-1].end]])
    states = np.concatenate([replay.counted for replay in replays])
    unknown, up, down, shut, _ = (np.bincount(states, np.diff(edges), OUTSIDE + 1) / HOUR).tolist()
    known, period = up + down, up + down + unknown + shut
    return Delivered(
        up_hours=up,
        down_hours=down,
        unknown_hours=unknown,
        planned_hours=shut,
        availability=up / known if known else None,
        coverage=known / period if period else None,
        edges=edges,
        states=states,
        _replays=replays,
    )


def _replay(design: Design, history: History, planned: Spans) -> _Replay:
    # An outage that crosses either end is judged by its whole length.
    check = design.check
    margin = design.shortest_seconds + (3 * max(check.lag_seconds, check.confirm_seconds) if check else 0)
    start, end = design.start - margin, design.end + margin
    members = members_of(history, design.indices, design.assumed_up, planned, start, end)
    checker = check and members_of(history, np.array([check.number]), np.zeros(1, bool), planned, start, end)
    cuts = np.append([] if design.covered is None else design.covered, checker.time if checker else [])
    edges = np.unique(np.concatenate([members.time, cuts, (start, design.start, design.end, end)]))
    times = edges[:-1]
    real = _states(design.diagram, members, times)
    unexplained = missing_path = np.zeros(len(times), bool)
    if check and checker:
        seen = checker.states_at(np.zeros(len(times), np.intp), times)
        unexplained, missing_path = disagreements(real, seen, edges, check)
        real[unexplained] = DOWN
    counted = real.copy()
    if design.shortest_seconds:
        counted[(real == DOWN) & _is_brief(real, edges, design.shortest_seconds)] = UP
    if design.covered is not None:
        counted[np.searchsorted(design.covered, times, "right") % 2 == 0] = OUTSIDE
    inside = (times >= design.start) & (times < design.end)
    return _Replay(
        design,
        members,
        times[inside],
        real[inside],
        counted[inside],
        unexplained[inside],
        missing_path[inside],
    )


def _states(diagram: Stoppable, members: History, times: Floats) -> States:
    states = np.full(len(times), UP, np.int8)
    for first, block in state_blocks(members, times):
        # Each test is stricter than the last, so it needs only the stretches that passed that one.
        columns = np.flatnonzero(diagram.is_down(block != UP))
        states[first + columns] = UNKNOWN
        for state in (DOWN, SHUT):
            if len(columns):
                columns = columns[diagram.is_down(block[:, columns] >= state)]
                states[first + columns] = state
    return states


def _is_brief(states: States, edges: Floats, seconds: float) -> Bools:
    """Whether less than `seconds` passed between the service last being seen up, and next."""
    up = states == UP
    last_up = np.maximum.accumulate(np.where(up, edges[1:], -np.inf))
    next_up = np.minimum.accumulate(np.where(up, edges[:-1], np.inf)[::-1])[::-1]
    brief: Bools = (next_up - last_up).round(3) < seconds
    return brief


def _runs(states: States) -> Iterator[tuple[int, int]]:
    """The first position of each run of equal states, and the one after its last."""
    heads = np.flatnonzero(np.diff(states, prepend=-1) != 0).tolist()
    return zip(heads, [*heads[1:], len(states)], strict=False)


def _in_order(causes: dict[int, list[int]], columns: Ints) -> tuple[int, ...]:
    return tuple(dict.fromkeys(cause for column in columns.tolist() for cause in causes.get(column, ())))


def causes_of(diagram: Stoppable, count: int, down: Ints) -> Ints:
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
