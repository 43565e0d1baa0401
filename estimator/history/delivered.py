"""What a service delivered: its elements' recorded states, replayed through the design then in force.

The period is cut at every change of an element. The diagram is evaluated on blocks of those stretches, so
the cost is O(elements x changes) and memory is bounded.

A service with a loss is down, and that share of its time counts as down time. The rest counts as up.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple, Protocol

import numpy as np
from numpy.typing import ArrayLike, NDArray

from estimator.arrays import Bools, Floats, Ints
from estimator.history.checked import CheckTerms, disagreements
from estimator.history.maintenance import Maintenance
from estimator.history.replay import CELLS_PER_BLOCK, loss_blocks, members_of, state_blocks
from estimator.history.timeline import DOWN, SHUT, UNKNOWN, UP, History
from estimator.units import HOUR

MOST_DOWN_FOR_EXACT_CAUSES = 10
OUTSIDE = 4
"""A service's state outside the hours that its contract covers."""

States = NDArray[np.int8]


class Stoppable(Protocol):
    """All that a replay needs of a diagram."""

    def is_down(self, down: ArrayLike) -> Any:
        """For each column of a matrix with a row for each element: do those elements stop the service?"""

    def loss(self, losses: Floats) -> Floats:
        """For each column of a matrix with a row for each element: the service's loss, given theirs."""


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
    down_from: float | None = None
    """A loss of this much or more counts whole, and a smaller one as up. None: each counts pro rata."""


@dataclass(frozen=True)
class Outage:
    start: float
    end: float
    planned: bool
    causes: tuple[int, ...]
    """Elements of the history that were part of a cut set, in the order in which they became so."""
    counted_seconds: float
    """Without the time in it that was unknown, or that the terms leave out, and weighted by its loss."""
    unknown_seconds: float
    too_short: bool
    too_small: bool
    """Whether its loss was under `down_from` for some of the time."""
    loss: float
    """The mean over the time in which it was seen."""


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
    loss: Floats
    too_small: Bools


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
    weights: Floats
    """The share of each stretch that counts as in its state. It is under 1 only in a partial outage."""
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
        causes, loss = self._causes(real >= DOWN), self._loss
        counted, too_small = (
            seconds * self.weights,
            np.concatenate([each.too_small for each in self._replays]),
        )
        known = np.flatnonzero(real != UNKNOWN)
        found = []
        for first, after in _runs(real[known]):
            if (state := real[known[first]]) >= DOWN:
                whole, seen = slice(known[first], known[after - 1] + 1), known[first:after]
                found.append(
                    Outage(
                        float(self.edges[whole.start]),
                        float(self.edges[whole.stop]),
                        bool(state == SHUT),
                        _in_order(causes, seen),
                        float(counted[whole] @ (self.states[whole] == state)),
                        float(seconds[whole] @ (real[whole] == UNKNOWN)),
                        bool(((self.states[whole] == UP) & ~too_small[whole]).any()),
                        bool(too_small[whole].any()),
                        round(float(seconds[seen] @ loss[seen] / seconds[seen].sum()), 9),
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
        shares = [self.weights * (self.states == state) for state in range(OUTSIDE)]
        shares[UP] += 1 - self.weights
        return np.column_stack([self._between(edges, share) for share in shares])

    def partial_hours_between(self, edges: Floats) -> Floats:
        """The part of the hours down between consecutive `edges` in which the loss was under 1."""
        return self._between(edges, self._partial)

    def _between(self, edges: Floats, share: Floats) -> Floats:
        total = np.append(0, np.cumsum(np.diff(self.edges) / HOUR * share))
        hours: Floats = np.diff(np.interp(edges, self.edges, total))
        return hours

    @property
    def partial_hours(self) -> float:
        """The part of `down_hours` in which the loss was under 1."""
        return float(np.diff(self.edges) @ self._partial) / HOUR

    @property
    def _partial(self) -> Floats:
        shares: Floats = self.weights * ((self.states == DOWN) & (self._loss < 1))
        return shares

    @cached_property
    def _loss(self) -> Floats:
        return np.concatenate([replay.loss for replay in self._replays])

    @cached_property
    def unexplained(self) -> Bools:
        """The stretches that count as down only because the check failed."""
        return self._counted([replay.unexplained for replay in self._replays])

    @property
    def unexplained_hours(self) -> float:
        return float(np.diff(self.edges) @ (self.weights * self.unexplained)) / HOUR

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
        if not wanted.any():
            return {}
        causes: dict[int, list[int]] = {}
        offset = 0
        for design, members, times, real, _, unexplained, *_ in self._replays:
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


def delivered(designs: Sequence[Design], history: History, planned: Maintenance) -> Delivered:
    """For one or more designs, each of which starts where the one before it ends."""
    replays = [_replay(design, history, planned) for design in designs]
    edges = np.concatenate([*(replay.times for replay in replays), [designs[-1].end]])
    states = np.concatenate([replay.counted for replay in replays])
    pro_rata = [np.where(each.design.down_from is None, each.loss, 1.0) for each in replays]
    seconds, weights = np.diff(edges), np.where(states == DOWN, np.concatenate(pro_rata), 1.0)
    unknown, up, down, shut, _ = (np.bincount(states, seconds * weights, OUTSIDE + 1) / HOUR).tolist()
    up += float(seconds @ (1 - weights)) / HOUR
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
        weights=weights,
        _replays=replays,
    )


def _replay(design: Design, history: History, planned: Maintenance) -> _Replay:
    # An outage that crosses either end is judged by its whole length.
    check = design.check
    margin = design.shortest_seconds + (3 * max(check.lag_seconds, check.confirm_seconds) if check else 0)
    start, end = design.start - margin, design.end + margin
    members = members_of(history, design.indices, design.assumed_up, planned, start, end)
    checker = check and members_of(history, np.array([check.number]), np.zeros(1, bool), planned, start, end)
    cuts = np.append([] if design.covered is None else design.covered, checker.time if checker else [])
    edges = np.unique(np.concatenate([members.time, cuts, (start, design.start, design.end, end)]))
    times = edges[:-1]
    real, loss = _states(design.diagram, members, times), np.ones(len(times))
    if members.loss is not None:
        _weigh_partial_outages(design.diagram, members, times, real, loss)
    unexplained = missing_path = np.zeros(len(times), bool)
    if check and checker:
        seen = checker.states_at(np.zeros(len(times), np.intp), times)
        [seen_loss] = np.hstack([np.ones((1, 0)), *loss_blocks(checker, times)])
        partial = (real == DOWN) & (loss < 1)
        # A partial outage does not explain a check that fails wholly, and a check may well pass in one.
        claimed = np.where(partial & (seen == DOWN) & (seen_loss == 1), UP, real)
        unexplained, missing_path = disagreements(claimed, seen, edges, check)
        real[unexplained], loss[unexplained] = DOWN, seen_loss[unexplained]
        missing_path &= ~partial
    counted, too_small = real.copy(), (real == DOWN) & (loss < (design.down_from or 0))
    counted[too_small] = UP
    if design.shortest_seconds:
        counted[(counted == DOWN) & _is_brief(counted, edges, design.shortest_seconds)] = UP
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
        loss[inside],
        too_small[inside],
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


def _weigh_partial_outages(
    diagram: Stoppable, members: History, times: Floats, states: States, loss: Floats
) -> None:
    """Corrects `states`, which took every outage as whole, and `loss`, wherever a member is partly down.

    The service's outage is planned if the members that are shut account for all of its loss.
    """
    for (first, block), losses in zip(state_blocks(members, times), loss_blocks(members, times), strict=True):
        columns = np.flatnonzero((losses < 1).any(axis=0) & (states[first:][: block.shape[1]] != UP))
        block, losses = block[:, columns], losses[:, columns]
        planned, known, worst = (
            diagram.loss(losses * failed) for failed in (block == SHUT, block >= DOWN, block != UP)
        )
        states[first + columns] = np.select(
            [worst == 0, known == 0, planned < known], [UP, UNKNOWN, DOWN], SHUT
        )
        loss[first + columns] = np.where(known > 0, known, 1.0)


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
