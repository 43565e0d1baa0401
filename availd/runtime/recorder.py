"""Polls while it holds the lease, and commits what the collector reports.

A change is exported only once it is committed. The one exception is while the store fails: polling goes on,
changes are exported at once, and they are committed later, in order.
"""

import asyncio
import dataclasses
import logging
import socket
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path

from availd.errors import StoreError, parameter
from availd.runtime.journal import Journal
from availd.runtime.lifecycle import Lifecycle, Phase, Trigger
from availd.runtime.scope import Share
from availd.store.database import Database, StoreUnavailable
from availd.store.lease import AdvisoryLease, FileLease, Lease
from availd.store.records import Event, Run, Scope, Tail, milliseconds
from availd.store.spool import Spool
from availd.store.store import Store
from availd.text import counted, format_time
from availd.threads import in_thread, woken
from collector.clock import Clock
from collector.engine import Collector
from collector.observation import Blip, Change

HEARTBEAT_SECONDS = 1.0
PATIENCE_SECONDS = 3.0
"""A store that takes longer than this counts as failing."""
GATHER_SECONDS = 0.02
MOST_EVENTS_A_COMMIT = 50_000

log = logging.getLogger("availd.store")


@dataclasses.dataclass(frozen=True)
class Watch:
    """One stretch of being the active collector."""

    collector: Collector
    clock: Clock
    journal: Journal

    def heartbeat(self) -> Run:
        return dataclasses.replace(self.journal.run, until_ms=milliseconds(self.collector.watched_until()))


class Recorder:
    def __init__(
        self,
        database: Database,
        scope: Scope,
        share: Share,
        spool: Path,
        publish: Callable[[Sequence[Event]], None],
        on_retire: Callable[[], None],
        *,
        followed: bool,
        trust_clock: bool,
    ) -> None:
        self.share = share
        self.watch: Watch | None = None
        self.errors = 0
        self._life = Lifecycle()
        self._scope, self._followed, self._trust_clock = scope, followed, trust_clock
        self._publish, self._on_retire = publish, on_retire
        self._store = Store(database)
        self._lease: Lease = FileLease(database.path) if database.path else AdvisoryLease(database, scope)
        self._spool = None if database.path else Spool(spool)
        self._opened = False
        self._wake = asyncio.Event()
        self._turn = asyncio.Lock()
        self._step_began: float | None = None

    @property
    def started(self) -> bool:
        """Whether it is known if this collector is active or standing by."""
        return self._life.phase is not Phase.STARTING

    @property
    def failing(self) -> bool:
        return self._life.phase.store_failing

    def _open(self) -> None:
        if not self._opened:
            self._store.database.verify()
            self._opened = self._store.database.open(create=True)

    def now(self) -> float:
        return self.watch.clock.now() if self.watch else time.time()

    def tail(self) -> Tail | None:
        """The events that have been exported, and that the estimator has not seen."""
        if not self.watch:
            return None
        journal = self.watch.journal
        return Tail(journal.run, journal.between(journal.seen, journal.published))

    def acknowledge(self, tail: Tail, needed: int) -> None:
        """The estimator has seen that run's events before number `needed`."""
        if self.watch and self.watch.journal.run is tail.run:
            self.watch.journal.seen = needed

    async def apply(self, share: Share) -> None:
        async with self._turn:
            leaving, self.share = self.share.own - share.own, share
            if watch := self.watch:
                watch.journal.hand_over(leaving, watch.clock.now())
                await watch.collector.apply(share.inventory)

    async def run(self) -> None:
        """Until `stop`. Raises StoreError at the start, for a store that no retry can mend."""
        with suppress(StoreUnavailable):
            await in_thread(self._open)
        async with asyncio.TaskGroup() as group:
            guard = group.create_task(self._guard())
            while self._life.phase is not Phase.STOPPED:
                self._step_began = time.monotonic()
                try:
                    await self._step()
                except StoreError as error:
                    await self._advance(Trigger.STORE_FAILED, str(error))
                self._step_began = None
                await asyncio.sleep(GATHER_SECONDS)
                await woken(self._wake, HEARTBEAT_SECONDS)
            guard.cancel()

    async def _step(self) -> None:
        if not self._life.may_claim(time.monotonic()):
            return
        held, floor = await in_thread(self._contact), 0.0
        if watch := self.watch:
            stored = await self._commit(watch, watch.heartbeat(), register=held)
            held = held and stored is not None and stored.superseded_ms is None
        elif held:
            floor = await in_thread(self._last_heartbeat)
        await self._advance(Trigger.LEASE_HELD if held else Trigger.LEASE_ELSEWHERE, floor=floor)

    async def _advance(self, trigger: Trigger, cause: str = "", floor: float = 0.0) -> None:
        """Moves to the next phase, and starts or stops polling to match it."""
        before, after = self._life.advance(trigger, time.monotonic()), self._life.phase
        self.errors += bool(cause)
        if after is before or after is Phase.STOPPED:
            return
        if after.store_failing and not before.store_failing:
            log.error("The store is failing; events are held until it works again: %s", cause)
        elif before.store_failing and not after.store_failing:
            log.info("The store works again")
        if after.polls and not before.polls:
            await self._take_over(floor)
        elif before.polls and not after.polls:
            log.warning("Another collector has taken over %s", self._scope)
            await self._retire()
        elif before is Phase.STARTING:
            log.info("Standing by: another collector is active for %s", self._scope)

    def _contact(self) -> bool:
        self._open()
        held = self._lease.hold()
        current = self.watch.journal.run if self.watch else None
        if self._spool and self._spool.tokens - {current.token if current else ""}:
            self._spool.deliver_ended(self._store, current, may_register=held)
        return held

    def _last_heartbeat(self) -> float:
        """Where the new run must start. An earlier start would supersede what the last one recorded."""
        if self._trust_clock:
            return 0.0
        with self._store.view() as view:
            ends_ms = [
                run.end_ms for run in view.runs if run.kind == "watch" and run.scope.overlaps(self._scope)
            ]
        last = max(ends_ms, default=0) / 1000
        if last > time.time() + 86400:
            log.error(
                "The log ends at %s, over a day ahead of this machine's clock. Set the clock or, if it is "
                "right, start once with %s",
                format_time(last),
                parameter("trust_clock"),
            )
        return last

    async def _take_over(self, floor: float) -> None:
        clock = Clock(floor)
        now_ms = milliseconds(clock.now())
        journal = Journal(
            Run("watch", socket.gethostname(), now_ms, now_ms, self._scope), followed=self._followed
        )

        def record(change: Change) -> None:
            if change.element in self.share.own:
                journal.add(change)
                if not self.failing:
                    self._wake.set()

        def record_blip(blip: Blip) -> None:
            if blip.element in self.share.own:
                journal.add_blip(blip)

        async with self._turn:
            self.watch = Watch(Collector(record, clock, record_blip), clock, journal)
            await self.watch.collector.apply(self.share.inventory)
        self._wake.set()
        log.info("Polling %s (%s)", counted(len(self.share.own), "element"), self._scope)

    async def _commit(self, watch: Watch, heartbeat: Run, *, register: bool) -> Run | None:
        journal, count = watch.journal, watch.journal.count
        while True:
            batch = journal.between(journal.committed, min(count, journal.committed + MOST_EVENTS_A_COMMIT))
            after = journal.committed + len(batch)
            run = heartbeat if after == count else journal.run
            stored = await in_thread(self._store.append, run, batch, register=register)
            journal.committed = after
            self._publish(journal.publish(after))
            if after == count:
                break
        if self._spool and heartbeat.token in self._spool.tokens:
            await in_thread(self._spool.discard, heartbeat)
        return stored

    async def _guard(self) -> None:
        """Exports and spools while the store fails, even if a call to it never returns."""
        spool_works = True
        while True:
            await asyncio.sleep(HEARTBEAT_SECONDS / 2)
            if (
                not self.failing
                and self._step_began
                and time.monotonic() - self._step_began > PATIENCE_SECONDS
            ):
                # Unless it was this process that stood still, and the answer is about to arrive.
                began = self._step_began
                await asyncio.sleep(HEARTBEAT_SECONDS / 2)
                if self._step_began == began:
                    await self._advance(Trigger.STORE_SLOW, f"no answer in {PATIENCE_SECONDS:g} s")
            if self.failing and (watch := self.watch):
                count = watch.journal.count
                try:
                    await self._keep(watch, watch.heartbeat())
                    spool_works = True
                except StoreError as error:
                    if spool_works:
                        log.error("The spool is failing too; events are held in memory only: %s", error)
                    spool_works = False
                if watch is self.watch:
                    self._publish(watch.journal.publish(count))

    async def _keep(self, watch: Watch, heartbeat: Run) -> None:
        if self._spool:
            journal, count = watch.journal, watch.journal.count
            await in_thread(
                self._spool.keep, heartbeat, journal.between(max(journal.spooled, journal.committed), count)
            )
            journal.spooled = count

    async def _retire(self) -> None:
        async with self._turn:
            watch, self.watch = self.watch, None
            if not watch:
                return
            await watch.collector.stop()
        last = dataclasses.replace(watch.heartbeat(), closed=True)
        try:
            async with asyncio.timeout(PATIENCE_SECONDS):
                await self._commit(watch, last, register=await in_thread(self._lease.hold))
        except (StoreError, TimeoutError):
            try:
                await self._keep(watch, last)
            except StoreError as error:
                log.error("The spool is failing: %s", error)
            if lost := watch.journal.count - max(watch.journal.committed, watch.journal.spooled):
                log.error("%d events could not be written and are lost. Their time will be unknown", lost)
        self._on_retire()

    async def stop(self, running: "asyncio.Task[None]") -> None:
        self._life.advance(Trigger.STOP, time.monotonic())
        self._wake.set()
        await asyncio.wait([running], timeout=PATIENCE_SECONDS)
        hung = running.cancel()
        await self._retire()
        if self._spool:
            self._spool.close()
        if not hung:
            self._lease.release()
            self._store.database.close()
