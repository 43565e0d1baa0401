"""Merges the events of many runs into one history: which run counts for each element, and until when.

It works on a slice of the elements at a time, so that it needs little memory beyond its result.
"""

from collections.abc import Iterator, Mapping
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from availd.store.event_arrays import UNWATCHED, EventArrays
from estimator.arrays import Bools, Ints, ranges
from estimator.history.timeline import DOWN, UNKNOWN, History, StateCode, slice_edges

FOREVER = 2**62
_REMOVED = ("unknown", "removed", *UNWATCHED[2:])


class RunLimits(NamedTuple):
    """What counts of one run."""

    void_ms: int
    """The time from which the run's events are void."""
    end_ms: int
    """The time at which the run's states end."""
    layer: int
    """The run's rank: 0 for a watch, which always counts. Elsewhere a higher layer hides a lower one."""
    position: int
    """The run's place in the store. Of two watches with events at the same instant, the later one counts."""


class _Rows(NamedTuple):
    element: NDArray[np.int32]
    time_ms: NDArray[np.int64]
    saying: Ints
    run: Ints

    def at(self, rows: Ints | Bools) -> "_Rows":
        return _Rows(self.element[rows], self.time_ms[rows], self.saying[rows], self.run[rows])


def merge_runs(
    events: EventArrays, element_of: Ints, count: int, renames: Mapping[str, str], limits: list[RunLimits]
) -> tuple[History, set[int], History]:
    """The history of `count` elements, with sayings as refs, the sayings that no watch made, and the tickets.

    `element_of` has a number for each of the events' names, and `limits` an entry for each of their tokens.
    """
    states = np.array([StateCode[state.upper()] for state, *_ in events.sayings], np.int8)
    void_ms, end_ms, layers, positions = np.array(limits, np.int64).reshape(-1, 4).T
    watched_until_ms = np.where(layers > 0, -FOREVER, void_ms)
    removed, unwatched = events.sayings.get(_REMOVED, -1), events.sayings[UNWATCHED]
    from_imports = np.zeros(len(states), bool)
    has_ticket = np.array([any(saying[4:]) for saying in events.sayings])
    tickets: list[History] = []

    def history(size: int, rows: _Rows) -> History:
        return History.from_changes(size, rows.element, rows.time_ms / 1000, states[rows.saying], rows.saying)

    def parts() -> Iterator[History]:
        for size, rows in _slices(events, element_of, count, renames):
            under = History.empty(size)
            if not (counts := rows.time_ms < watched_until_ms[rows.run]).all():
                runs = np.flatnonzero(np.bincount(rows.run, minlength=len(layers)) * layers)
                for run in runs[np.argsort(layers[runs])]:
                    under = history(size, rows.at(rows.run == run)).overlay(under)
                from_imports[under.ref[under.ref >= 0]] = True
                rows = rows.at(counts)
            tickets.append(_only_tickets(under, has_ticket))
            rows = _without_late_handovers(_in_order(rows, positions), removed, end_ms)
            yield history(size, _ended_with_runs(rows, states, unwatched, end_ms)).overlay(under)

    # Each change makes one row at most, and the end of its run another.
    whole = History.joined(parts(), 2 * events.change_count, len(states))
    losses = np.array([saying[3] for saying in events.sayings])
    if (losses < 1).any():
        whole = whole.with_loss(losses[whole.ref])
    imported = set(np.flatnonzero(from_imports).tolist())
    return whole, imported, History.joined(iter(tickets), sum(map(len, tickets)), len(states))


def _only_tickets(history: History, has_ticket: Bools) -> History:
    """Unknown, except in the outages that have a ticket's number or category. `has_ticket` is by ref."""
    if not (kept := (history.state >= DOWN) & has_ticket[history.ref]).any():
        return History.empty(history.count)
    state, ref = np.where(kept, history.state, UNKNOWN), np.where(kept, history.ref, 0)
    return History.from_changes(history.count, history.element, history.time, state, ref)


def _slices(
    events: EventArrays, element_of: Ints, count: int, renames: Mapping[str, str]
) -> Iterator[tuple[int, _Rows]]:
    """How many elements each slice has, and their rows, with the elements numbered from 0."""
    changes = events.changes()
    # At the instant of a renaming, the present name has the last word.
    precedence = np.full(len(element_of), len(renames))
    for place, previous in enumerate(renames):
        if previous in events.names:
            precedence[events.names[previous]] = place
    names = np.lexsort((precedence, element_of))
    elements, starts, lengths = element_of[names], changes.offsets[names], np.diff(changes.offsets)[names]
    first_name = np.searchsorted(elements, np.arange(count + 1))
    for first, after in pairwise(slice_edges(np.append(0, lengths.cumsum())[first_name])):
        these = slice(first_name[first], first_name[after])
        rows = ranges(starts[these], lengths[these])
        element = np.repeat((elements[these] - first).astype(np.int32), lengths[these])
        saying, run = changes.saying[rows].astype(np.intp), changes.run[rows].astype(np.intp)
        yield after - first, _Rows(element, changes.time_ms[rows], saying, run)


def _in_order(rows: _Rows, positions: Ints) -> _Rows:
    """Sorts rows by element, time and run. They nearly always are, so a stable sort is close to linear."""
    same = rows.element[1:] == rows.element[:-1]
    if (same & (rows.time_ms[1:] < rows.time_ms[:-1])).any():
        key = (rows.element.astype(np.int64) << 43) + np.clip(rows.time_ms, -(2**42), 2**42 - 1)
        rows = rows.at(np.argsort(key, kind="stable"))
    ties = np.flatnonzero(same & (rows.time_ms[1:] == rows.time_ms[:-1]))
    if (positions[rows.run[ties + 1]] < positions[rows.run[ties]]).any():
        rows = rows.at(np.lexsort((positions[rows.run], rows.time_ms, rows.element)))
    return rows


def _without_late_handovers(rows: _Rows, removed: int, end_ms: Ints) -> _Rows:
    """A collector that hands an element over may say so after its new one has reported.

    The new one's last word then stands.
    """
    element, time_ms, saying, run = rows
    if not len(late := np.flatnonzero(saying == removed)):
        return rows
    turns = np.flatnonzero((run[1:] != run[:-1]) | (element[1:] != element[:-1]))
    other = np.append(0, turns)[np.searchsorted(turns, late)]
    taken = (element[other] == element[late]) & (run[other] != run[late]) & (saying[other] != removed)
    taken &= end_ms[run[other]] > time_ms[late]
    late, other = late[taken], other[taken]
    run[late], saying[late] = run[other], saying[other]
    return rows.at(np.delete(np.arange(len(run)), late[late == other + 1]))


def _ended_with_runs(rows: _Rows, states: NDArray[np.int8], unwatched: int, end_ms: Ints) -> _Rows:
    """An element's last state in a run ends with that run, unless another has taken over by then."""
    element, time_ms, saying, run = rows
    final = np.append(element[1:] != element[:-1], True)[: len(run)]
    last = np.flatnonzero(final | np.append(run[1:] != run[:-1], True)[: len(run)])
    ends = end_ms[run[last]]
    following = np.where(final[last], FOREVER, time_ms.take(last + 1, mode="clip"))
    ended = (ends < following) & (states[saying[last]] != UNKNOWN)
    if not len(last := last[ended]):
        return rows
    return _Rows(
        np.insert(element, last + 1, element[last]),
        np.insert(time_ms, last + 1, np.maximum(ends[ended], time_ms[last] + 1)),
        np.insert(saying, last + 1, unwatched),
        np.insert(run, last + 1, run[last]),
    )
