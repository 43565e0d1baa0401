"""The event log in memory, kept current by reading only what is new, and the history that follows from it."""

import dataclasses
from collections.abc import Container, Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from availd.store.designs import StoredDesign, with_versions
from availd.store.event_arrays import EventArrays, Numbers
from availd.store.lock_file import is_abandoned
from availd.store.merge_runs import FOREVER, RunLimits, merge_runs
from availd.store.records import Correction, Run, Tail, milliseconds
from estimator.arrays import Ints
from estimator.history.spans import Spans
from estimator.history.timeline import History

# What needs SQLAlchemy is imported late, because figures that need no store should not wait for it.
if TYPE_CHECKING:
    from availd.store.store import Store, View

SILENCE_MS = 10_000
"""A run that has not been heard from for this long ended at its last heartbeat."""
CACHE_AFTER_EVENTS = 100_000
"""The cache is written when it lacks this many events, or a fiftieth of the log if that is more."""

_DAY_MS = 86_400_000


class Remark(NamedTuple):
    reason: str = ""
    flags: tuple[str, ...] = ()
    ticket: str = ""
    category: str = ""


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
    """The elements' blips. None unless availd itself recorded some of this history."""
    versions: Sequence[StoredDesign] = ()
    imported: Container[int] = ()
    """The remarks that people wrote in tickets, as against a probe's."""
    tickets: History | None = None
    """The imported outages that have a ticket, also where `history` has what availd saw in their place."""


class Mirror:
    """The log in memory. With `only`, it holds just the elements that have these names in the log.

    The names must include previous ones. For another set, make another mirror. It then reads no
    `versions`, which are for the caller to choose and set.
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
        self.versions: tuple[StoredDesign, ...] = ()
        self._last_version = 0
        self._readings += 1
        self._next: dict[str, int] = {}
        self._events = EventArrays()
        self._in_cache = 0
        self._built: tuple[object, Record, Ints] | None = None

    def read(self, store: "Store", now: float) -> None:
        """Takes in what the store has gained. `now` is by the clock that the other methods are given."""
        with store.view() as view:
            if view.generation != self._generation or self._is_ahead_of(view.runs):
                self._forget(view.generation)
            self._read_events(store, view)
            if self.only is None and (last := view.last_version) > self._last_version:
                self.versions = with_versions(self.versions, view.versions(self._last_version))
                self._last_version = last
            if view.corrections_in_force() != {(each.number, each.entered_ms) for each in self.corrections}:
                self.corrections = view.corrections(withdrawn=False)
        abandoned = store.database.path and is_abandoned(store.database.path)
        self.runs = {
            run.token: dataclasses.replace(run, closed=True) if abandoned else run for run in view.runs
        }
        self._heard_at_ms = {
            run.token: milliseconds(now) - abs(view.now_ms - run.heard_ms) for run in view.runs
        }

    def _read_events(self, store: "Store", view: "View") -> None:
        from availd.store.event_cache import Cache

        stored = {run.token: run.next_sequence for run in view.runs}
        total = sum(stored.values())
        if not self._next and total >= CACHE_AFTER_EVENTS:
            self._events, self._next = Cache(store.database, self.only).load(view) or (EventArrays(), {})
            self._in_cache = sum(self._next.values())
        for run in view.runs:
            for batch in view.events(run, self._next.get(run.token, 0), self.only):
                self._add(run, batch)
            self._next[run.token] = max(run.next_sequence, self._next.get(run.token, 0))
        # Not while it holds some of the daemon's own events that the store has yet to take.
        if total - self._in_cache >= max(CACHE_AFTER_EVENTS, total // 50) and self._next == stored:
            Cache(store.database, self.only).save(view, self._events, stored)
            self._in_cache = total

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
        return self._next.get(tail.run.token, 0)

    def _add(self, run: Run, batch: Sequence[Sequence[Any]]) -> None:
        wanted = batch if self.only is None else [row for row in batch if row[2] in self.only]
        self._events.add(run.token, wanted)
        self._next[run.token] = batch[-1][0] + 1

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
        key = (names, renames, limits, self._events.change_count, len(self._events.names))
        if not self._built or self._built[0] != key:
            self._built = None
            self._built = key, *self._build(names, renames, limits)
        _, record, element_of = self._built
        blips = self._blip_spans(element_of, limits)
        return dataclasses.replace(record, corrections=self.corrections, versions=self.versions, blips=blips)

    def _build(
        self, names: Sequence[str], renames: Mapping[str, str], limits: list[RunLimits]
    ) -> tuple[Record, Ints]:
        """The record, and the element's number for each name in the log."""
        logged = [renames.get(name, name) for name in self._events.names]
        numbers = Numbers([*names, *sorted(set(logged).difference(names))])
        element_of = numbers.of(logged, len(logged))
        history, imported, tickets = merge_runs(self._events, element_of, len(numbers), renames, limits)
        remarks = [Remark(each[1], tuple(each[2].split()), *each[4:]) for each in self._events.sayings]
        record = Record(list(numbers), history, [*remarks, Remark()], imported=imported, tickets=tickets)
        return record, element_of

    def _blip_spans(self, element_of: Ints, limits: list[RunLimits]) -> Spans | None:
        """The blips as spans.

        They are kept apart from the changes, so a blip does not rebuild the history.
        """
        if not len(rows := self._events.blips()):
            watched = self._own or any(run.kind == "watch" for run in self.runs.values())
            return Spans.none() if watched else None
        void_ms = np.array([each.void_ms for each in limits])
        _, name, start_ms, length_ms = rows[rows[:, 2] < void_ms[rows[:, 0]]].T
        return Spans(element_of[name], start_ms / 1000, (start_ms + length_ms) / 1000)

    def stamp(self, now: float) -> object:
        """A value that stays equal for as long as `record` would give the same history for the same names."""
        changes = self._events.change_count
        return self._readings, changes, self._all_limits(now), self.corrections, self.versions

    def _all_limits(self, now: float) -> list[RunLimits]:
        runs = dict(self.runs)
        if self._own:
            runs.setdefault(self._own.token, self._own)
        positions = Numbers(runs)
        return [self._limits(runs.get(token), positions[token], now) for token in self._events.tokens]

    def _limits(self, run: Run | None, position: int, now: float) -> RunLimits:
        if run is None or (run.kind == "import" and run.superseded_ms is not None):
            return RunLimits(-FOREVER, FOREVER, 0, position)
        if run.kind != "watch":
            above_imports = len(self.runs) if run.kind == "fill" else 0
            return RunLimits(FOREVER, FOREVER, 1 + above_imports + position, position)
        void_ms = FOREVER if run.superseded_ms is None else run.superseded_ms
        return RunLimits(void_ms, FOREVER if self.is_live(run, now) else run.end_ms, 0, position)
