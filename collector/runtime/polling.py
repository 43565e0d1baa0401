"""Running polls, and keeping the collector's own faults out of their results."""

import asyncio
import logging
import time
from bisect import bisect_left
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

from collector.net.faults import from_os_error
from collector.observation import DOWN, Observation, State
from collector.probe import Context, DirectPoller, Poller, Target
from collector.runtime.stats import LATENESS_BOUNDS_SECONDS, Stats
from collector.runtime.watchdog import STALL_SECONDS, Watchdog
from collector.states.tracker import StateTracker, TrackedElement

log = logging.getLogger(__name__)

HUNG_TIMEOUTS = 10
HUNG_SECONDS = 10.0
"""A poll is hung after HUNG_SECONDS + HUNG_TIMEOUTS x its timeout. A walk takes many requests."""

_OVERLOAD = Observation(State.UNKNOWN, "overload", "availd was too busy to tell. Give it more CPU.")
_HUNG = Observation(State.UNKNOWN, "probe_hung", "The probe never finished.", conclusive=True)


@dataclass(eq=False, slots=True)
class Batch:
    """The elements that one poller asks about."""

    targets: Sequence[Target]
    depends_on: object
    elements: Sequence[TrackedElement]
    kinds: Sequence[str]
    """The kind of each target's probe, which is too slow to look up at every poll."""
    poller: Poller | None = None
    direct: DirectPoller | None = None
    """The same poller, if it can do without a task."""
    started: float = 0.0
    last_slot: float = 0.0
    again: bool = False
    failing: bool = False
    closed: bool = False


def poller_failure(error: BaseException) -> Observation:
    """The verdict after a poller's exception. It is always unknown, since the fault is ours."""
    if isinstance(error, OSError) and (seen := from_os_error(error, "the peer")).state is State.UNKNOWN:
        return seen
    return Observation(State.UNKNOWN, "probe_error", f"The probe failed with {type(error).__name__}.")


def _may_hurry(batch: Batch, now: float) -> bool:
    """Whether a poll out of turn keeps the kind's shortest interval, from the last poll and to the next."""
    target = batch.targets[0]
    if target.probe.pace.costly:
        return False
    shortest = target.probe.pace.shortest_interval
    return not shortest or batch.started + shortest <= now <= batch.last_slot + target.interval - shortest


class Polling:
    def __init__(self, tracker: StateTracker, watchdog: Watchdog, stats: Stats, context: Context) -> None:
        self._tracker, self._watchdog, self._stats, self._context = tracker, watchdog, stats, context
        self._by_poller: dict[int, Batch] = {}
        self._by_element: dict[TrackedElement, Batch] = {}
        self._running: dict[Batch, asyncio.Task[None] | None] = {}
        self._cancelled: set[asyncio.Task[None]] = set()
        self._next_hung_check = 0.0

    def open(self, batch: Batch) -> None:
        self._by_element.update(dict.fromkeys(batch.elements, batch))
        try:
            self._open_poller(batch)
        except Exception as error:
            self._log_failure(batch, error)

    def close(self, batch: Batch) -> None:
        batch.closed = True
        for element in batch.elements:
            del self._by_element[element]
        self._close_poller(batch)

    async def wait_closed(self) -> None:
        if self._cancelled:
            await asyncio.wait(self._cancelled, timeout=STALL_SECONDS)

    def fire(self, batches: list[Batch], due: float) -> None:
        """Polls the batches of one slot of the schedule."""
        gaps = self._watchdog.gaps
        now = self._watchdog.check()
        if gaps != self._watchdog.gaps:
            return
        too_late = time.monotonic() - due > STALL_SECONDS
        running, lag, begun = self._running, self._watchdog.lag_seconds, 0
        for batch in batches:
            if batch in running:
                self._stats.overrun_polls += 1
            elif too_late:
                self._stats.skipped_polls += 1
                for element in batch.elements:
                    self._tracker.record(element, now, now, _OVERLOAD)
            else:
                batch.started = batch.last_slot = now
                try:
                    direct = batch.direct and batch.direct.begin(partial(self._finish, batch, now, gaps, lag))
                except Exception as error:
                    self._log_failure(batch, error)
                    direct = False
                if direct:
                    running[batch] = None
                    begun += len(batch.elements)
                else:
                    running[batch] = asyncio.create_task(self._poll(batch, due))
        self._count_lateness(due, begun)

    def poll_now(self, poller: Poller) -> None:
        if batch := self._by_poller.get(id(poller)):
            self._poll_out_of_turn(batch)

    def ask(self, element: TrackedElement) -> None:
        """Polls an element now, unless it is being polled."""
        batch = self._by_element.get(element)
        if batch and batch not in self._running and _may_hurry(batch, self._watchdog.check()):
            self._poll_out_of_turn(batch)

    def end_hung_polls(self, now: float) -> None:
        if now < self._next_hung_check:
            return
        self._next_hung_check = now + 1
        for batch in [batch for batch in self._running if now - batch.started > HUNG_SECONDS]:
            if now - batch.started > HUNG_SECONDS + HUNG_TIMEOUTS * batch.targets[0].timeout:
                log.error("The probe of %r hung, and is opened again.", batch.targets[0].name)
                self._close_poller(batch)
                results = [_HUNG] * len(batch.elements)
                self._record(batch, batch.started, now, results, self._watchdog.lag_seconds)

    def extend_deadlines(self, now: float) -> None:
        """Restarts the deadlines of the polls under way, which had no time to finish during a gap."""
        for batch in self._running:
            batch.started = now

    def _open_poller(self, batch: Batch) -> Poller:
        poller = batch.poller = batch.targets[0].probe.open(batch.targets, self._context)
        batch.direct = poller if isinstance(poller, DirectPoller) else None
        self._by_poller[id(poller)] = batch
        return poller

    def _close_poller(self, batch: Batch) -> None:
        if task := self._running.pop(batch, None):
            task.cancel()
            self._cancelled.add(task)
            task.add_done_callback(self._cancelled.discard)
        poller, batch.poller, batch.direct = batch.poller, None, None
        if poller is not None:
            del self._by_poller[id(poller)]
            try:
                poller.close()
            except Exception as error:
                self._log_failure(batch, error)

    def _poll_out_of_turn(self, batch: Batch) -> None:
        if batch in self._running:
            batch.again = True
        elif not batch.closed:
            batch.started = self._watchdog.check()
            self._running[batch] = asyncio.create_task(self._poll(batch, None))

    async def _poll(self, batch: Batch, due: float | None) -> None:
        watchdog, task = self._watchdog, self._running[batch]
        assert task
        start, gaps, lag = watchdog.check(), watchdog.gaps, watchdog.lag_seconds
        if due is not None:
            self._count_lateness(due, len(batch.elements))
        try:
            results = await (batch.poller or self._open_poller(batch)).poll()
            if len(results) != len(batch.elements):
                raise ValueError(f"{len(results)} observations for {len(batch.elements)} targets")
            batch.failing = False
        except (Exception, asyncio.CancelledError) as error:
            if task.cancelling() and isinstance(error, asyncio.CancelledError):
                raise
            self._log_failure(batch, error)
            results = [poller_failure(error)] * len(batch.elements)
        if self._running.get(batch) is task:
            self._finish(batch, start, gaps, lag, results)

    def _count_lateness(self, due: float, probes: int) -> None:
        late = time.monotonic() - due
        self._stats.lateness_counts[bisect_left(LATENESS_BOUNDS_SECONDS, late)] += probes
        self._stats.lateness_sum_seconds += late * probes

    def _finish(
        self, batch: Batch, start: float, gaps: int, lag: float, results: Sequence[Observation]
    ) -> None:
        """Records a poll's results. `gaps` and `lag` are the watchdog's, as they were at the poll's start."""
        del self._running[batch]
        end = self._watchdog.check_unless_fresh()
        if gaps == self._watchdog.gaps:
            self._record(batch, start, end, results, lag)
        if batch.again:
            batch.again = False
            self._poll_out_of_turn(batch)

    def _record(
        self, batch: Batch, start: float, end: float, results: Sequence[Observation], lag_before: float
    ) -> None:
        for number, element in enumerate(batch.elements):
            seen = results[number]
            if seen.state is DOWN:
                # The answer may have come in time, and lain unread.
                silent = seen.reason == "timeout" and not seen.read_to_end
                if silent and self._watchdog.lag_now() - lag_before > element.target.timeout / 2:
                    seen = _OVERLOAD
                elif element.target.behind:
                    self._hurry_parents(element, end)
            self._stats.probes[batch.kinds[number], seen.state] += 1
            self._tracker.record(element, start, end, seen)

    def _hurry_parents(self, element: TrackedElement, now: float) -> None:
        """Polls the parents of a failing element as often as the element itself."""
        interval = element.target.interval
        for parent in self._tracker.parents(element):
            batch = self._by_element.get(parent)
            slower = parent.target.interval > interval
            if batch and slower and now - batch.started >= interval * 0.9 and _may_hurry(batch, now):
                self._poll_out_of_turn(batch)

    @staticmethod
    def _log_failure(batch: Batch, error: BaseException) -> None:
        if not batch.failing:
            batch.failing = True
            log.error("The probe of %r failed.", batch.targets[0].name, exc_info=error)
