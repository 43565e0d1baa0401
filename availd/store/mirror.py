"""The event log in memory, kept current by reading only what is new, and the history that follows from it.

Rows are kept sorted by element and time. New rows disturb that order little, so the stable sort that restores
it is close to linear.
"""

import dataclasses
from collections.abc import Container, Hashable, Iterable, Mapping, Sequence
from typing import Any, NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from availd.store.lease import is_abandoned
from availd.store.records import BLIP, NOT_WATCHED, Correction, Run, Tail, VersionRow, milliseconds
from availd.store.store import Store
from estimator.history.timeline import UNKNOWN, History, Spans, StateCode

SILENCE_MS = 10_000
"""A run that has not been heard from for this long ended at its last heartbeat."""

K = TypeVar("K", bound=Hashable)
_FOREVER = 2**62
_DAY_MS = 86_400_000


class Remark(NamedTuple):
    reason: str = ""
    flags: tuple[str, ...] = ()


@dataclasses.dataclass(frozen=True, eq=False)
class Record:
    """The log before corrections. A row's `ref` is a position in `remarks`; -1 finds an empty one."""

    names: Sequence[str]
    history: History
    remarks: Sequence[Remark]
    corrections: Sequence[Correction] = ()
    without_entered: History | None = None
    """If operators have entered outages into `history`: what it was before."""
    blips: Spans | None = None
    """None unless availd itself recorded some of this history."""
    versions: Sequence[VersionRow] = ()
    imported: Container[int] = ()
    """The remarks that people wrote in tickets, as against a probe's."""


class _Numbers(dict[K, int]):
    """Numbers each key as it is first seen."""

    def __missing__(self, key: K) -> int:
        self[key] = len(self)
        return len(self) - 1

    def of(self, keys: Iterable[K], count: int) -> NDArray[np.int32]:
        return np.fromiter(map(self.__getitem__, keys), np.int32, count)


class Mirror:
    """With `only`, it holds the events of just the elements that have these names in the log.

    The names must include previous ones. For another set, make another mirror.
    """

    def __init__(self, only: Iterable[str] | None = None) -> None:
        self.only = None if only is None else frozenset(only)
        self.runs: dict[str, Run] = {}
        self.corrections: Sequence[Correction] = ()
        self._heard_at_ms: dict[str, int] = {}
        self._own: Run | None = None
        self._readings = 0
        self._forget(generation=0)

    def _forget(self, generation: int) -> None:
        self._generation = generation
        self.versions: tuple[VersionRow, ...] = ()
        self._readings += 1
        self._next: dict[str, int] = {}
        self._tokens: _Numbers[str] = _Numbers()
        self._names: _Numbers[str] = _Numbers()
        self._sayings: _Numbers[tuple[str, str, str]] = _Numbers()
        self._not_watched = self._sayings["unknown", NOT_WATCHED, ""]
        self._columns: dict[str, list[NDArray[Any]]] = {
            "run": [np.empty(0, np.int32)],
            "name": [np.empty(0, np.int32)],
            "saying": [np.empty(0, np.int32)],
            "time_ms": [np.empty(0, np.int64)],
        }
        self._changes = 0
        # Rows of run, name, start and length in milliseconds.
        self._blips = [np.empty((0, 4), np.int64)]
        self._cached: tuple[object, Record] | None = None

    def read(self, store: Store, now: float) -> None:
        """Takes in what the store has gained. `now` is by the clock that the other methods are given."""
        with store.view() as view:
            if view.generation != self._generation or self._is_ahead_of(view.runs):
                self._forget(view.generation)
            for run in view.runs:
                for batch in view.events(run, self._next.get(run.token, 0), self.only):
                    self._add(run, batch)
                    self._next[run.token] = batch[-1][0] + 1
                self._next[run.token] = max(run.next_sequence, self._next.get(run.token, 0))
            self.versions += tuple(view.versions(self.versions[-1].number if self.versions else 0))
            if view.corrections_in_force() != {(each.number, each.entered_ms) for each in self.corrections}:
                self.corrections = view.corrections(withdrawn=False)
        abandoned = store.database.path and is_abandoned(store.database.path)
        self.runs = {
            run.token: dataclasses.replace(run, closed=True) if abandoned else run for run in view.runs
        }
        self._heard_at_ms = {
            run.token: milliseconds(now) - abs(view.now_ms - run.heard_ms) for run in view.runs
        }

    def _is_ahead_of(self, runs: Sequence[Run]) -> bool:
        """Whether the store has lost what was read, or never took the events of a run that has ended."""
        stored = {run.token: run.next_sequence for run in runs}
        if any(run.until_ms < self.runs.get(run.token, run).until_ms for run in runs):
            return True
        own = self._own.token if self._own else None
        return any(count > stored.get(token, 0) for token, count in self._next.items() if token != own)

    def follow(self, tail: Tail | None) -> int:
        """Takes in the daemon's own events, and returns the number of the first that is still needed."""
        self._own = tail.run if tail else None
        if not tail:
            return 0
        first = self._next.get(tail.run.token, 0)
        fresh = [event for event in tail.events if event.sequence >= first]
        if fresh and fresh[0].sequence == first:
            self._add(tail.run, fresh)
            self._next[tail.run.token] = fresh[-1].sequence + 1
        return self._next.get(tail.run.token, 0)

    def _add(self, run: Run, batch: Sequence[Sequence[Any]]) -> None:
        if self.only is not None and not (batch := [row for row in batch if row[2] in self.only]):
            return
        _, times, elements, *saying = zip(*batch, strict=True)
        if BLIP in saying[0]:
            number = self._tokens[run.token]
            blips = [(number, self._names[row[2]], row[1], int(row[5])) for row in batch if row[3] == BLIP]
            self._blips.append(np.array(blips, np.int64))
            if changes := [row for row in batch if row[3] != BLIP]:
                self._add(run, changes)
            return
        self._changes += len(batch)
        self._columns["run"].append(np.full(len(batch), self._tokens[run.token], np.int32))
        self._columns["name"].append(self._names.of(elements, len(batch)))
        self._columns["saying"].append(self._sayings.of(zip(*saying, strict=True), len(batch)))
        self._columns["time_ms"].append(np.array(times, np.int64))

    def is_live(self, run: Run, now: float) -> bool:
        if run.superseded_ms is not None:
            return False
        if self._own and self._own.token == run.token:
            return True
        return not run.closed and milliseconds(now) - self._heard_at_ms[run.token] <= SILENCE_MS

    def latest(self, now: float) -> float:
        """`now`, or a little later where a collector's clock runs ahead of this one."""
        times = (run.end_ms / 1000 for run in self.runs.values() if run.kind == "watch")
        return max([now, *(time for time in times if time < now + _DAY_MS / 1000)])

    def record(self, names: Sequence[str], renames: Mapping[str, str], now: float) -> Record:
        """The history of `names`, followed by that of any other elements in the log."""
        limits = self._all_limits(now)
        key = (names, renames, limits, self._changes, len(self._names))
        if not self._cached or self._cached[0] != key:
            self._cached = None
            self._cached = key, self._build(names, renames, np.array(limits, np.int64).reshape(-1, 3))
        record = self._cached[1]
        blips = self._blip_spans(record.names, renames, limits)
        return dataclasses.replace(record, corrections=self.corrections, versions=self.versions, blips=blips)

    def _blip_spans(
        self, names: Sequence[str], renames: Mapping[str, str], limits: list[tuple[int, int, int]]
    ) -> Spans | None:
        """They are kept apart from the changes, so that a blip does not make the history be built again."""
        self._blips[:] = [np.concatenate(self._blips)] if len(self._blips) > 1 else self._blips
        if not len(rows := self._blips[0]):
            watched = self._own or any(run.kind == "watch" for run in self.runs.values())
            return Spans.none() if watched else None
        numbers = {name: number for number, name in enumerate(names)}
        element_of = np.array([numbers[renames.get(name, name)] for name in self._names], np.int32)
        _, name, start_ms, length_ms = rows[rows[:, 2] < np.array(limits)[rows[:, 0], 0]].T
        return Spans(element_of[name], start_ms / 1000, (start_ms + length_ms) / 1000)

    def stamp(self, now: float) -> object:
        """Stays equal for as long as `record` would give the same history for the same names."""
        return self._readings, self._changes, self._all_limits(now), self.corrections, len(self.versions)

    def _all_limits(self, now: float) -> list[tuple[int, int, int]]:
        runs = {self._own.token: self._own, **self.runs} if self._own else self.runs
        return [self._limits(runs.get(token), now) for token in self._tokens]

    def _limits(self, run: Run | None, now: float) -> tuple[int, int, int]:
        """From when its events are void, when its states end, and its rank as an underlay (0: a watch)."""
        if run is None or (run.kind == "import" and run.superseded_ms is not None):
            return -_FOREVER, _FOREVER, 0
        if run.kind != "watch":
            above_imports = len(self.runs) if run.kind == "fill" else 0
            return _FOREVER, _FOREVER, 1 + above_imports + list(self.runs).index(run.token)
        void = _FOREVER if run.superseded_ms is None else run.superseded_ms
        return void, _FOREVER if self.is_live(run, now) else run.end_ms, 0

    def _build(self, names: Sequence[str], renames: Mapping[str, str], limits: NDArray[np.int64]) -> Record:
        numbers: _Numbers[str] = _Numbers({name: number for number, name in enumerate(names)})
        element_of = numbers.of((renames.get(name, name) for name in self._names), len(self._names))
        self._sort(element_of)
        run, name, saying, time_ms = (parts[0] for parts in self._columns.values())
        states = np.array([StateCode[state.upper()] for state, _, _ in self._sayings], np.int8)
        void_ms, end_ms, ranks = limits.T

        def history(element: NDArray[Any], time_ms: NDArray[Any], saying: NDArray[Any]) -> History:
            return History.from_changes(len(numbers), element, time_ms / 1000, states[saying], saying)

        imported = History.empty(len(numbers))
        for number in sorted(np.flatnonzero(ranks), key=lambda number: ranks[number]):
            rows = np.flatnonzero(run == number)
            imported = history(element_of[name[rows]], time_ms[rows], saying[rows]).overlay(imported)

        from_tickets = set(np.flatnonzero(np.bincount(imported.ref + 1)[1:]).tolist())
        element = element_of[name]
        counts = time_ms < np.where(ranks > 0, -_FOREVER, void_ms)[run]
        if not counts.all():
            run, element, saying, time_ms = run[counts], element[counts], saying[counts], time_ms[counts]
        # A collector that hands an element over may say so after its new one has reported. That one's last
        # word then stands.
        removed = self._sayings.get(("unknown", "removed", ""), -1)
        late = np.flatnonzero(saying == removed)
        if len(late):
            turns = np.flatnonzero((run[1:] != run[:-1]) | (element[1:] != element[:-1]))
            other = np.append(0, turns)[np.searchsorted(turns, late)]
            taken = (element[other] == element[late]) & (run[other] != run[late]) & (saying[other] != removed)
            taken &= end_ms[run[other]] > time_ms[late]
            late, other = late[taken], other[taken]
        if len(late):
            run, saying = run.copy(), saying.copy()
            run[late], saying[late] = run[other], saying[other]
            run, element, saying, time_ms = (
                np.delete(each, late[late == other + 1]) for each in (run, element, saying, time_ms)
            )

        # An element's last state in a run ends with that run, unless another has taken over by then.
        final = np.append(element[1:] != element[:-1], True)[: len(run)]
        last = np.flatnonzero(final | np.append(run[1:] != run[:-1], True)[: len(run)])
        ends = end_ms[run[last]]
        following = np.where(final[last], _FOREVER, time_ms.take(last + 1, mode="clip"))
        ended = (ends < following) & (states[saying[last]] != UNKNOWN)
        last, ends = last[ended], ends[ended]
        observed = history(
            np.insert(element, last + 1, element[last]),
            np.insert(time_ms, last + 1, np.maximum(ends, time_ms[last] + 1)),
            np.insert(saying, last + 1, self._not_watched),
        )
        remarks = [Remark(reason, tuple(flags.split())) for _, reason, flags in self._sayings]
        return Record(list(numbers), observed.overlay(imported), [*remarks, Remark()], imported=from_tickets)

    def _sort(self, element_of: NDArray[np.int32]) -> None:
        for parts in self._columns.values():
            parts[:] = [np.concatenate(parts)] if len(parts) > 1 else parts
        key = element_of.astype(np.int64)[self._columns["name"][0]]
        key <<= 43
        key += np.clip(self._columns["time_ms"][0], -(2**42), 2**42 - 1)
        if (key[1:] < key[:-1]).any():
            order = np.argsort(key, kind="stable")
            for parts in self._columns.values():
                parts[0] = parts[0][order]
