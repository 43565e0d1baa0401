"""Polls while it holds the lease, and commits what the collector reports.

A change is exported only once it is committed. The one exception is while the store fails: polling goes on,
changes are exported at once, and they are committed later, in order.

This file only does things in order. `lifecycle.py` says when to poll, `fitness.py` when to let a peer do it,
and `store/succession.py` whose record counts.
"""

import asyncio
import logging
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path

from availd.errors import StoreError, parameter
from availd.formats.text import counted, format_time
from availd.process.threads import woken
from availd.runtime.assignment import Assignment
from availd.runtime.journal import Journal
from availd.runtime.lifecycle import Lifecycle, Phase, Trigger
from availd.runtime.machine import Machine
from availd.runtime.outbox import Outbox
from availd.runtime.peers import Meeting, Peers
from availd.runtime.watch import Watch
from availd.store import succession
from availd.store.database import Database, StoreUnavailable
from availd.store.last_losses import last_losses
from availd.store.lease import AdvisoryLease, FileLease, Lease
from availd.store.ledger import Ledger, Rows
from availd.store.misdating import FAR_MS, doubtful_ms
from availd.store.records import Event, Run, Scope, Tail, milliseconds
from availd.store.spool import Spool
from availd.store.spool_file import SqliteSpoolFile
from availd.store.sql_ledger import SqlLedger
from availd.store.succession import Held, Receipt

HEARTBEAT_SECONDS = 1.0
STANDBY_SECONDS = 0.5
HURRIED_SECONDS = 0.2
"""The time between contacts with the store, while an outage waits for the standby's opinion."""
PATIENCE_SECONDS = 3.0
"""A store that takes longer than this counts as failing."""
GATHER_SECONDS = 0.1
"""The shortest time between commits, each of which costs as much as a hundred polls."""
MOST_EVENTS_A_COMMIT = 50_000

log = logging.getLogger("availd.store")


@dataclass(frozen=True)
class Storage:
    ledger: Ledger
    lease: Lease
    spool: Spool | None
    """The file that holds events while PostgreSQL is away. None for a SQLite store."""

    @classmethod
    def of(cls, database: Database, scope: Scope, spool: Path) -> "Storage":
        if database.path:
            lease, database.has_file_lease = FileLease(database.path), True
            return cls(SqlLedger(database), lease, None)
        return cls(SqlLedger(database), AdvisoryLease(database, scope), Spool(SqliteSpoolFile(spool)))


@dataclass(frozen=True)
class _Outcome:
    settled: list[Receipt]
    current: Receipt | None = None
    begun: Run | None = None
    meeting: Meeting | None = None
    doubtful_ms: int | None = None
    """How much of the log a wrong clock has dated ahead. The run that is `begun` sets that aside."""
    losses: dict[str, float] = field(default_factory=dict)
    """What the runs before `begun` left as down, among the elements whose probes count attempts."""


class Recorder:
    def __init__(
        self,
        storage: Storage,
        scope: Scope,
        assignment: Assignment,
        publish: Callable[[Sequence[Event]], None],
        on_retire: Callable[[], None],
        *,
        followed: bool,
        trust_clock: bool = False,
        machine: Machine | None = None,
    ) -> None:
        self.assignment = assignment
        self.watch: Watch | None = None
        self.started = asyncio.Event()
        """Set once the store has been tried, and it is known whether this collector polls or stands by."""
        self.errors = 0
        self.rollbacks = 0
        """How often the store was found to have lost what it had committed."""
        self.on_rollback: Callable[[], None] = lambda: None
        self.on_set_aside: Callable[[], None] = lambda: None
        """Called once what was dated in the future has been set aside."""
        self._scope, self._followed, self._trust_clock = scope, followed, trust_clock
        self._publish, self._on_retire = publish, on_retire
        self._machine = machine or Machine()
        self._ledger, self._lease = storage.ledger, storage.lease
        self.spool = storage.spool
        self._outbox = Outbox(self._machine, storage.spool)
        self._life = Lifecycle()
        self._wake = asyncio.Event()
        self._turn = asyncio.Lock()
        self._step_began: float | None = None
        self._clock_judged: tuple[Watch, int] | None = None
        self._stepped_back = False
        """Whether the latest run is far ahead after a step of the clock, and not just since it began."""
        self.peers = Peers(self._machine, scope, self._hurry) if storage.spool else None

    @property
    def failing(self) -> bool:
        return self._life.phase.store_failing

    def now(self) -> float:
        return self.log_time() or self._machine.wall()

    def log_time(self) -> float | None:
        """The time on the log's clock, while this process polls. Any thread may call this."""
        return watch.clock.now() if (watch := self.watch) else None

    def tail(self) -> Tail | None:
        """The exported events that the estimator has not seen and will not read from the store."""
        if not self.watch:
            return None
        journal = self.watch.journal
        return Tail(journal.run, journal.unseen())

    def acknowledge(self, tail: Tail, needed: int) -> None:
        """Notes that the estimator has seen the events of the tail's run before number `needed`."""
        if self.watch and self.watch.journal.run is tail.run:
            self.watch.journal.seen = needed

    async def apply(self, assignment: Assignment) -> None:
        async with self._turn:
            self.assignment = assignment
            if self.watch:
                await self.watch.apply(assignment)
            elif self.peers:
                await self.peers.stop_probing()

    async def run(self) -> None:
        """Records until `stop`. Raises StoreError at the start, for a store that no retry can mend."""
        with suppress(StoreUnavailable):
            await self._machine.call(self._ledger.prepare)
        async with asyncio.TaskGroup() as group:
            guard = group.create_task(self._guard())
            while self._life.phase is not Phase.STOPPED:
                self._step_began = _now()
                try:
                    await self._step()
                except StoreError as error:
                    self._step_began = None
                    await self._advance(Trigger.STORE_FAILED, str(error))
                self._step_began = None
                if self.peers and self._life.phase in (Phase.STANDBY, Phase.STRANDED):
                    self.peers.probe_as_standby(self.assignment)
                await asyncio.sleep(GATHER_SECONDS)
                await woken(self._wake, self._pause() - GATHER_SECONDS)
            guard.cancel()

    def _pause(self) -> float:
        if self._life.phase is Phase.STANDBY:
            return STANDBY_SECONDS
        hurried = self.watch and not self.failing and self.watch.opinion.undecided
        return HURRIED_SECONDS if hurried else HEARTBEAT_SECONDS

    def _hurry(self) -> None:
        if not self.failing:
            self._wake.set()

    async def _step(self) -> None:
        """One contact with the store."""
        watch, assignment, peers = self.watch, self.assignment, self.peers
        # Taken before the lease is checked, so that nothing seen after losing it is committed under it.
        held, ended = watch.held() if watch else None, self._outbox.ended()
        # The log is searched once after each step of the clock that leaves it far ahead.
        is_ahead = held and held.run.until_ms > milliseconds(self._machine.wall()) + FAR_MS
        ahead = (watch, watch.clock.steps) if watch and is_ahead else None
        if watch:
            self._stepped_back = bool(is_ahead and watch.clock.steps)
        claim = not peers or (self._life.may_claim(_now()) and bool(watch or not peers.fitness.outranked))
        leased = await self._machine.call(partial(self._hold_lease, claim))
        meet = peers.prepare(assignment, watch) if peers else None
        judge = ahead not in (None, self._clock_judged)
        transact = partial(self._transact, ended, held, meet, leased=leased, judge_clock=judge)
        outcome = await self._machine.call(transact)
        self._step_began = None
        if outcome.current and outcome.current.done and outcome.doubtful_ms is None:
            self._clock_judged = ahead

        self._note_losses([*outcome.settled, *filter(None, [outcome.current])])
        if watch and outcome.current and outcome.current.done:
            journal = watch.journal
            journal.stored = outcome.current.committed
            self._publish(journal.publish(journal.committed))
            if self._life.phase is Phase.UNLEASED:
                watch.opinion.prove(watch.clock.now())
            if journal.committed < journal.count:
                self._wake.set()
            if journal.committed >= journal.spooled:
                await self._outbox.unspool(journal.run, journal)
        await self._outbox.acknowledge(ended, outcome.settled)
        if peers and outcome.meeting:
            peers.conclude(outcome.meeting, self.assignment, self.watch)

        if outcome.begun:
            self._trust_clock = False
        if outcome.begun and outcome.doubtful_ms is not None:
            log.error(
                "A wrong clock had dated %.0f s of the log in the future. They are set aside, and that time "
                "is unknown. Recording goes on at the right time",
                outcome.doubtful_ms / 1000,
            )
            self.on_set_aside()

        if not leased:
            contested = watch and peers and any(peer.active for peer in peers.fitness.peers)
            await self._advance(Trigger.LEASE_ELSEWHERE if claim or contested else Trigger.STORE_ANSWERED)
        elif outcome.current and (not outcome.current.done or outcome.doubtful_ms is not None):
            await self._advance(Trigger.RUN_ENDED)
        elif watch and peers and outcome.meeting and peers.fitness.should_yield(outcome.meeting.now):
            await self._advance(Trigger.OUTRANKED)
        else:
            await self._advance(Trigger.LEASE_HELD, begun=outcome.begun, losses=outcome.losses)

    def _hold_lease(self, wanted: bool) -> bool:
        self._ledger.prepare()
        if not wanted:
            self._lease.release()
        return wanted and self._lease.hold()

    def _transact(
        self,
        ended: list[Held],
        held: Held | None,
        meet: Callable[[Rows], Meeting] | None,
        *,
        leased: bool,
        judge_clock: bool,
    ) -> _Outcome:
        current = begun = doubtful = None
        losses = {}
        with self._ledger.transaction() as rows:
            settled = [succession.settle(rows, each, leased=leased) for each in ended]
            wall_ms, stepped = milliseconds(self._machine.wall()), self._stepped_back
            if leased and held:
                current = succession.commit(rows, held, MOST_EVENTS_A_COMMIT)
                if judge_clock:
                    doubtful = doubtful_ms(rows, self._scope, wall_ms, stepped=stepped)
            elif leased and self._life.phase is not Phase.STOPPED:
                doubtful = doubtful_ms(rows, self._scope, wall_ms, stepped=stepped)
                trusted = self._trust_clock or doubtful is not None
                end_ms = self._log_end_ms(settled)
                # A collector may still remember an end that has since been set aside.
                is_stale = end_ms > max(wall_ms, rows.now_ms()) + FAR_MS
                start_ms = wall_ms if trusted or is_stale else max(wall_ms, end_ms)
                begun = succession.begin(
                    rows, self._machine.host(), self._scope, start_ms, trust_clock=trusted
                )
                targets = self.assignment.inventory.targets.items()
                losses = last_losses(
                    rows, begun, [name for name, each in targets if each.probe.normal_ratio()]
                )
            return _Outcome(settled, current, begun, meet(rows) if meet else None, doubtful, losses)

    def _log_end_ms(self, settled: list[Receipt]) -> int:
        """Where the log ended. After a rollback, only the collectors know."""
        ends_ms = [each.committed.end_ms for each in settled if each.committed]
        return max([milliseconds(self.peers.fitness.log_end) if self.peers else 0, *ends_ms])

    def _note_losses(self, receipts: list[Receipt]) -> None:
        if lost := [each.lost_ms for each in receipts if each.lost_ms is not None]:
            self.rollbacks += 1
            self.on_rollback()
            log.error(
                "The store has lost %.1f s that it had committed, as after a restore or a failover to a "
                "replica that lagged. What this collector still held has been written again, and the rest is "
                "unknown. Corrections and imports of that time must be entered again",
                sum(lost) / 1000,
            )

    async def _advance(
        self,
        trigger: Trigger,
        cause: str = "",
        begun: Run | None = None,
        losses: dict[str, float] | None = None,
    ) -> None:
        """Moves to the next phase, and starts or stops polling to match it."""
        before, after = self._life.advance(trigger, _now()), self._life.phase
        self.errors += bool(cause)
        if after is not Phase.STARTING:
            self.started.set()
        if after is before or after is Phase.STOPPED:
            return
        if after.store_failing and not before.store_failing:
            log.error("The store is failing; events are held until it works again: %s", cause)
        elif before.store_failing and not after.store_failing:
            log.info("The store works again")
        if after.polls and not before.polls:
            await self._take_over(begun, losses or {})
        elif before.polls and not after.polls:
            log.warning(_WHY_RETIRED[trigger], self._scope)
            await self._retire(leased=trigger is not Trigger.LEASE_ELSEWHERE)
            self._wake.set()
        elif before is Phase.STARTING:
            log.info("Standing by: another collector is active for %s", self._scope)

    async def _take_over(self, begun: Run | None, losses: dict[str, float]) -> None:
        """Starts polling. With no run from the store, it begins one that the store may later adopt."""
        now_ms = milliseconds(self._machine.wall())
        start_ms = max([now_ms, *(each.run.until_ms for each in self._outbox.ended())])
        run = begun or Run("watch", self._machine.host(), start_ms, start_ms, self._scope)
        if run.started_ms > now_ms + 86_400_000:
            log.error(
                "The log ends at %s, over a day ahead of this machine's clock. Set the clock or, if it is "
                "right, start once with %s",
                format_time(run.started_ms / 1000),
                parameter("trust_clock"),
            )
        journal = Journal(run, begun, followed=self._followed, kept=self._machine.kept_events)
        fitness = self.peers.fitness if self.peers else None
        doubted = fitness.doubted if fitness else set()
        proven = not fitness or (bool(begun) and not fitness.cut_off and not fitness.unanswered)
        async with self._turn:
            self.watch = Watch(self._machine, journal, self._hurry, proven=proven, out_of_reach=doubted)
            self.watch.collector.recall(losses)
            await self.watch.apply(self.assignment)
            if self.peers:
                await self.peers.stop_probing()
        self._wake.set()
        log.info("Polling %s (%s)", counted(len(self.assignment.own), "element"), self._scope)

    async def _guard(self) -> None:
        """Exports and spools while the store fails, even if a call to it never returns."""
        overdue = None
        while True:
            await asyncio.sleep(HEARTBEAT_SECONDS / 2)
            began = self._step_began
            # Twice in a row: it may be this process that stood still, with the answer about to arrive.
            if began is not None and began == overdue and not self.failing:
                await self._advance(Trigger.STORE_SLOW, f"no answer in {PATIENCE_SECONDS:g} s")
            overdue = began if began is not None and _now() - began > PATIENCE_SECONDS else None
            if watch := self.watch:
                watch.opinion.tick(watch.clock.now())
                if self.failing:
                    held = watch.held()
                    await self._outbox.spool(watch.journal, held)
                    if watch is self.watch:
                        self._publish(watch.journal.publish(held.run.next_sequence))

    async def _retire(self, *, leased: bool) -> None:
        """Ends the run, and delivers it or leaves it in the spool. `leased`: the lease may still be ours."""
        async with self._turn:
            watch, self.watch = self.watch, None
            if not watch:
                return
            await watch.stop()
        journal, held = watch.journal, watch.held()
        self._outbox.add(held)
        if leased:
            with suppress(StoreError, TimeoutError):
                async with asyncio.timeout(PATIENCE_SECONDS):
                    await self._deliver_ended()
                self._publish(journal.publish(0 if self._outbox.is_waiting(held.run) else journal.count))
        if self._outbox.is_waiting(held.run):
            await self._outbox.spool(journal, held)
            lost = journal.count - max(journal.committed, journal.spooled)
            if lost and self._life.phase is Phase.STOPPED:
                log.error("%d events could not be written and are lost. Their time will be unknown", lost)
        self._on_retire()

    async def _deliver_ended(self) -> None:
        ended = self._outbox.ended()
        leased = await self._machine.call(partial(self._hold_lease, True))

        def deliver() -> list[Receipt]:
            with self._ledger.transaction() as rows:
                return [succession.settle(rows, each, leased=leased) for each in ended]

        receipts = await self._machine.call(deliver)
        self._note_losses(receipts)
        await self._outbox.acknowledge(ended, receipts)

    async def stop(self, running: "asyncio.Task[None]") -> None:
        self._life.advance(Trigger.STOP, _now())
        self._wake.set()
        await asyncio.wait([running], timeout=PATIENCE_SECONDS)
        hung = running.cancel()
        await self._retire(leased=True)
        if self.peers:
            await self.peers.stop_probing()
        self._outbox.close()
        if not hung:
            self._lease.release()
            self._ledger.close()


_WHY_RETIRED = {
    Trigger.LEASE_ELSEWHERE: "Another collector has taken over %s",
    Trigger.RUN_ENDED: "The record of %s cannot go on in this run, so a new one begins",
    Trigger.OUTRANKED: "Yielding %s to a collector that is fitter",
}


def _now() -> float:
    return asyncio.get_running_loop().time()
