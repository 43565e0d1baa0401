"""The states of many elements over time, as parallel arrays.

Every operation is vectorised over elements and rows. Two histories are combined by a sorted merge, a slice
of elements at a time, so the cost is O(rows log rows) and temporary memory does not grow with the log.
"""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from enum import IntEnum
from functools import cached_property
from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike, NDArray

from estimator.arrays import Bools, Floats, Ints, ranges, sort_keys
from estimator.history.spans import Spans

ROWS_PER_SLICE = 100_000
"""A long log is worked on in slices of this many rows, so that temporary arrays stay small."""
_FEW_ELEMENTS = 32
"""Up to this many, as in most services, are quicker to search one by one than all in step."""


class StateCode(IntEnum):
    UNKNOWN = 0
    UP = 1
    DOWN = 2
    SHUT = 3


# Plain integers, because numpy widens an int8 array to compare it with an enum member.
UNKNOWN, UP, DOWN, SHUT = map(int, StateCode)


@dataclass(frozen=True, eq=False)
class Present:
    """Each element's state at one instant. With no row yet, `since` is NaN and `ref` is -1."""

    state: NDArray[np.int8]
    since: Floats
    ref: Ints
    last_known: NDArray[np.int8]
    loss: Floats
    """As in `History`, for the last known state."""


@dataclass(frozen=True, eq=False)
class History:
    """Rows sorted by element, then time. Element `i` has rows `offsets[i]` to `offsets[i + 1]`.

    A state holds until the element's next row, and is unknown before its first. `ref` is the caller's own
    id of a row, or -1 for a row that an operation made up.
    """

    count: int
    time: Floats
    state: NDArray[np.int8]
    ref: Ints
    offsets: Ints
    loss: Floats | None = None
    """The share of the element's work that fails in each row of an outage, and 1 in all other rows.

    None stands for 1 in every row, so that a history with no partial outage pays nothing for them.
    """

    def __len__(self) -> int:
        return len(self.time)

    @property
    def losses(self) -> Floats:
        """`loss`, as an array even where that is None."""
        return np.broadcast_to(1.0, len(self)) if self.loss is None else self.loss

    def with_loss(self, loss: ArrayLike | None) -> "History":
        """With this loss, or one for each row, wherever it is down."""
        return replace(self, loss=None if loss is None else _partial(np.where(self.state == DOWN, loss, 1.0)))

    def weighted(self, seconds: Floats) -> Floats:
        """Each row's seconds, of which a partial outage keeps only the share that was lost."""
        return seconds if self.loss is None else seconds * self.loss

    @cached_property
    def element(self) -> NDArray[np.int32]:
        """Each row's. For a long log it takes much memory, so work on slices of that, or use `has`."""
        return np.repeat(np.arange(self.count, dtype=np.int32), self.offsets[1:] - self.offsets[:-1])

    def has(self, rows: Bools) -> Bools:
        """Which elements have any of these rows."""
        return np.diff(np.searchsorted(np.flatnonzero(rows), self.offsets)) > 0

    @classmethod
    def of_sorted(
        cls,
        count: int,
        element: ArrayLike,
        time: ArrayLike,
        state: ArrayLike,
        ref: ArrayLike,
        loss: Floats | None = None,
    ) -> "History":
        """From rows already in order, no two of one element at one time. Arrays are not copied."""
        elements = np.asarray(element, np.int32)
        offsets = np.searchsorted(elements, np.arange(count + 1, dtype=np.int32))
        times, states = np.asarray(time, np.float64), np.asarray(state, np.int8)
        return cls(count, times, states, np.asarray(ref, np.int32), offsets, _partial(loss))

    @classmethod
    def empty(cls, count: int) -> "History":
        return cls.of_sorted(count, [], [], [], [])

    @classmethod
    def joined(cls, parts: Iterable["History"], most_rows: int, refs: int = 2**31) -> "History":
        """The elements of one part after those of another, with only one part in memory at a time.

        Every ref is below `refs`.
        """
        # Room that is never written to takes no memory.
        time, state = np.empty(most_rows), np.empty(most_rows, np.int8)
        ref = np.empty(most_rows, np.min_scalar_type(-max(refs, 1)))
        offsets: list[Ints] = [np.zeros(1, np.intp)]
        count = rows = 0
        partial = []
        for part in parts:
            these = slice(rows, rows + len(part))
            time[these], state[these], ref[these] = part.time, part.state, part.ref
            offsets.append(part.offsets[1:] + rows)
            if part.loss is not None:
                partial.append((these, part.loss))
            count, rows = count + part.count, these.stop
        loss = np.ones(rows if partial else 0)
        for these, own in partial:
            loss[these] = own
        return cls(count, time[:rows], state[:rows], ref[:rows], np.concatenate(offsets), _partial(loss))

    @classmethod
    def from_changes(
        cls,
        count: int,
        element: ArrayLike,
        time: ArrayLike,
        state: ArrayLike,
        ref: ArrayLike | None = None,
        loss: Floats | None = None,
    ) -> "History":
        """From rows in any order. Of an element's rows at one time, the last given wins."""
        elements, times = np.asarray(element, np.int32), np.asarray(time, np.float64)
        refs = np.full(len(times), -1) if ref is None else np.asarray(ref)
        rows: slice | Ints = slice(None)
        same = elements[1:] == elements[:-1]
        if not np.all((elements[1:] > elements[:-1]) | (same & (times[1:] > times[:-1]))):
            keys = sort_keys(elements, times)
            order = np.argsort(keys, kind="stable")
            keys = keys[order]
            rows = order[np.append(keys[1:] != keys[:-1], True)]
        history = cls.of_sorted(count, elements[rows], times[rows], np.asarray(state)[rows], refs[rows])
        return history if loss is None else history.with_loss(loss[rows])

    @classmethod
    def from_spans(cls, count: int, spans: Spans, state: int, ref: ArrayLike | None = None) -> "History":
        """`state` inside the spans and unknown elsewhere. Spans that overlap or touch become one."""
        merged, first = spans.merged()
        time = merged.edges
        states, refs = np.full(len(time), UNKNOWN, np.int8), np.full(len(time), -1, np.int32)
        states[::2] = state
        if ref is not None:
            refs[::2] = np.asarray(ref)[first]
        rows = time < np.inf
        return cls.of_sorted(count, merged.element.repeat(2)[rows], time[rows], states[rows], refs[rows])

    @classmethod
    def from_losses(cls, count: int, spans: Spans, loss: Floats, ref: Ints) -> "History":
        """Down inside the spans, each with its loss. Where they overlap, the largest loss holds."""
        if len(levels := np.unique(loss)) > 1:
            large = loss >= levels[len(levels) // 2]
            top, under = (
                cls.from_losses(count, spans.where(own), loss[own], ref[own]) for own in (large, ~large)
            )
            return top.overlay(under)
        return cls.from_spans(count, spans, DOWN, ref).with_loss(loss.min(initial=1))

    @classmethod
    def from_outages(
        cls,
        count: int,
        spans: Spans,
        watched: ArrayLike,
        start: float,
        end: float,
        ref: ArrayLike | None = None,
    ) -> "History":
        """Up from `start` on, except in the outages, with no row after `end`.

        `watched` (indices, or a mask) adds elements that have no outage. `ref` has an id for each span.
        """
        known = np.zeros(count, bool)
        known[spans.element] = True
        if np.size(watched):
            known[np.asarray(watched)] = True
        elements = np.flatnonzero(known)
        ones = np.ones(len(elements), np.int8)
        up = cls.of_sorted(count, elements, ones * np.float64(start), ones * UP, -ones)
        return cls.from_spans(count, spans, DOWN, ref).overlay(up).window(elements=None, start=start, end=end)

    def overlay(self, under: "History") -> "History":
        """This history wherever it is not unknown, and `under` elsewhere."""
        if not len(self) or not len(under):
            return self if len(self) else under
        return _by_slices(self, under, _overlay)

    def without_outages(self, spans: Spans) -> "History":
        """Down time inside the spans becomes up."""
        if not len(self) or not len(spans):
            return self
        return _by_slices(self, History.from_spans(self.count, spans, UP), _without_outages)

    def select(self, indices: ArrayLike) -> "History":
        """The given elements, numbered from 0 in that order."""
        chosen = np.asarray(indices, np.intp)
        return self._gather(self.offsets[chosen], self.offsets[chosen + 1])

    def starting_at(self, times: Floats | None, end: float = np.inf) -> "History":
        """Each element is unknown before its own time, unless that lies after `end`."""
        if times is None or not (late := (times > -np.inf) & (times <= end)).any():
            return self
        times = np.where(late, times, -np.inf)
        first = np.maximum(self._rows_until(np.arange(self.count), times) - 1, self.offsets[:-1])
        part = self._gather(first, self.offsets[1:])
        np.maximum(part.time, times[part.element], out=part.time)
        return part

    def window(self, elements: ArrayLike | None, start: float, end: float) -> "History":
        """Like `select` (None: all), with only the rows that bear on a period and none before `start`."""
        chosen = np.arange(self.count) if elements is None else np.asarray(elements, np.intp)
        first = np.maximum(self._rows_until(chosen, start) - 1, self.offsets[chosen])
        part = self._gather(first, np.maximum(self._rows_until(chosen, end), first))
        np.maximum(part.time, start, out=part.time)
        return part

    def latest(self, rows: int, end: float) -> "History":
        """At most this many rows of each element: its last ones up to `end`."""
        after = self._rows_until(np.arange(self.count), end)
        return self._gather(np.maximum(after - rows, self.offsets[:-1]), after)

    def present(self, at: float) -> Present:
        if not len(self):
            unknown = np.zeros(self.count, np.int8)
            since, ref = np.full(self.count, np.nan), np.full(self.count, -1, np.int32)
            return Present(unknown, since, ref, unknown, np.ones(self.count))
        first = self.offsets[:-1]
        row = self._rows_until(np.arange(self.count), at) - 1
        exists = row >= first
        began = np.where(exists, np.maximum(self._state_began(row), first), 0)
        state = self.state[row] * exists
        known = np.where((state == UNKNOWN) & (began > first), began - 1, row)
        last_known, loss = self.state[known] * exists, np.where(exists, self.losses[known], 1.0)
        since = np.where(exists, self.time[began], np.nan)
        return Present(state, since, np.where(exists, self.ref[row], -1), last_known, loss)

    def _state_began(self, rows: Ints) -> Ints:
        """For each of these rows, the last change of state at or before it, which may be another element's.

        Nearly every row is a change, so listing the repeats takes far less memory. The nth change comes
        after n - 1 changes, and after each repeat that has fewer than n changes before it.
        """
        repeats = np.flatnonzero(self.state[1:] == self.state[:-1]) + 1
        changes_before_repeat = repeats - np.arange(len(repeats))
        nth = rows + 1 - np.searchsorted(repeats, rows, "right")
        return nth - 1 + np.searchsorted(changes_before_repeat, nth)

    def states_at(self, elements: Ints, times: Floats) -> NDArray[np.int8]:
        """The state of each of these elements at its own time."""
        after = self._rows_until(elements, times)
        return np.append(np.int8(UNKNOWN), self.state)[after * (after > self.offsets[elements])]

    def ends(self, end: float) -> Floats:
        """When each row's state ends: at the element's next row, or at `end`."""
        ends = np.empty(len(self))
        if len(self):
            ends[:-1] = self.time[1:]
            ends[self.offsets[1:] - 1] = end
        return ends

    def _rows_until(self, elements: Ints, at: float | Floats) -> Ints:
        """For each element, the position after its last row at or before `at`, by bisection."""
        low, high = self.offsets[elements], self.offsets[elements + 1]
        if len(elements) <= _FEW_ELEMENTS and isinstance(at, float):
            bounds = zip(low.tolist(), high.tolist(), strict=True)
            return np.array([a + self.time[a:b].searchsorted(at, "right") for a, b in bounds], low.dtype)
        for _ in range(int((high - low).max(initial=0)).bit_length()):
            middle = (low + high) >> 1
            passed = (self.time.take(middle, mode="clip") <= at) & (low < high)
            low, high = np.where(passed, middle + 1, low), np.where(passed, high, middle)
        return low

    def _gather(self, first: Ints, after: Ints) -> "History":
        lengths = after - first
        offsets = np.append(0, np.cumsum(lengths))
        rows = ranges(first, lengths)
        return self._of_rows(rows, offsets)

    def _slice(self, first: int, after: int) -> "History":
        rows = slice(self.offsets[first], self.offsets[after])
        offsets = self.offsets[first : after + 1] - rows.start
        return self._of_rows(rows, offsets)

    def _of_rows(self, rows: Ints | slice, offsets: Ints) -> "History":
        loss = None if self.loss is None else _partial(self.loss[rows])
        return History(len(offsets) - 1, self.time[rows], self.state[rows], self.ref[rows], offsets, loss)


def _partial(loss: Floats | None) -> Floats | None:
    """The losses, or None if none of them is partial."""
    return loss if loss is not None and (loss < 1).any() else None


def slices(a: History, b: History) -> Iterator[tuple[int, History, History]]:
    """Both histories in runs of elements small enough for the CPU's cache, with each run's first element."""
    for first, after in pairwise(slice_edges(a.offsets + b.offsets)):
        yield first, a._slice(first, after), b._slice(first, after)


def slice_edges(offsets: Ints) -> list[int]:
    """The first element of each slice, and then the number of elements."""
    cuts = np.searchsorted(offsets, np.arange(ROWS_PER_SLICE, offsets[-1], ROWS_PER_SLICE))
    return sorted({0, *cuts.tolist(), len(offsets) - 1})


@dataclass(frozen=True, eq=False)
class Side:
    """One history at each instant of a merge: its state and ref there, and whether it has a row there."""

    state: NDArray[np.int8]
    ref: Ints
    has_row: Bools
    loss: Floats | None

    @property
    def losses(self) -> Floats:
        return np.broadcast_to(1.0, len(self.state)) if self.loss is None else self.loss


def merge(a: History, b: History) -> tuple[NDArray[np.int32], Floats, Side, Side]:
    """The element and time of every row of either history, in order, and what each history says there."""
    if len(b) > len(a):
        element, time, side_b, side_a = merge(b, a)
        return element, time, side_a, side_b
    keys_a, keys_b = sort_keys(a.element, a.time), sort_keys(b.element, b.time)
    before = np.searchsorted(keys_a, keys_b)
    new = keys_a.take(before, mode="clip") != keys_b
    places_b = before + np.cumsum(new) - new
    in_a, in_b = np.ones(len(a) + new.sum(), bool), np.zeros(len(a) + new.sum(), bool)
    in_a[places_b[new]], in_b[places_b] = False, True
    element, time = np.empty(len(in_a), np.int32), np.empty(len(in_a))
    element[in_a], time[in_a] = a.element, a.time
    element[places_b], time[places_b] = b.element, b.time

    def side(history: History, has_row: Bools) -> Side:
        rows = np.cumsum(has_row)
        rows *= rows > history.offsets[element]
        state, ref = np.append(np.int8(0), history.state)[rows], np.append(np.int32(-1), history.ref)[rows]
        return Side(state, ref, has_row, None if history.loss is None else np.append(1.0, history.loss)[rows])

    return element, time, side(a, in_a), side(b, in_b)


def _by_slices(a: History, b: History, combine: Callable[[History, History], History]) -> History:
    return History.joined((combine(x, y) if len(y) else x for _, x, y in slices(a, b)), len(a) + len(b))


def _overlay(top: History, under: History) -> History:
    element, time, a, b = merge(top, under)
    hidden = a.state != UNKNOWN
    keep = a.has_row | ~hidden
    from_top = hidden | (a.has_row & (b.state == UNKNOWN))
    state, ref = np.where(from_top, a.state, b.state), np.where(from_top, a.ref, b.ref)
    loss = None if a.loss is None and b.loss is None else np.where(from_top, a.losses, b.losses)[keep]
    return History.of_sorted(top.count, element[keep], time[keep], state[keep], ref[keep], loss)


def _without_outages(history: History, false: History) -> History:
    element, time, a, b = merge(history, false)
    keep = a.has_row | (a.state == DOWN)
    cleared = (a.state == DOWN) & (b.state != UNKNOWN)
    state, ref = np.where(cleared, UP, a.state), np.where(cleared, -1, a.ref)
    kept = History.of_sorted(history.count, element[keep], time[keep], state[keep], ref[keep])
    return kept if a.loss is None else kept.with_loss(a.loss[keep])
