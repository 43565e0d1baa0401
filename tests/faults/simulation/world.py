"""Hosts, a network and a database server, around the daemon's own recorder.

The recorder and all that it decides with are the product's: the life cycle, the journal, the spool, the rules
of succession, the standby's prober, the second opinion, confirmation, blindness, the clock, and the reader
of the log. Simulated are time, the probes' sockets and schedule, the advisory lock, and the tables' SQL.
"""

import asyncio
import contextvars
import math
from contextlib import contextmanager
from dataclasses import dataclass
from typing import ClassVar

from availd.runtime.assignment import comparable_assignment
from availd.runtime.machine import Machine
from availd.runtime.recorder import Recorder, Storage
from availd.store.database import StoreUnavailable
from availd.store.lease import LEASE_SECONDS
from availd.store.mirror import Mirror
from availd.store.records import Scope, milliseconds
from availd.store.spool import Spool
from availd.store.versions import clocks_ms, mend_versions, record_versions
from collector.observation import Observation, State
from collector.probe import Inventory, Probe, Target
from collector.runtime.clock import Clock
from collector.runtime.stats import Stats
from collector.runtime.watchdog import Watchdog
from collector.states.tracker import StateTracker
from tests.faults.simulation.loop import PROCESS, VirtualLoop
from tests.faults.simulation.tables import MemoryTables

EPOCH = 1_800_000_000.0
ELEMENTS = ("a", "b", "c")
WITNESS = "gateway"
INTERVAL, TIMEOUT, ROUND_TRIP = 1.0, 0.6, 0.01
_UP = Observation(State.UP)


class SimulatedProbe(Probe):
    kind: ClassVar[str] = "simulated"
    recheckable: ClassVar[bool] = True
    host: str

    def open(self, targets, context):
        return _Poller(self.host)


@dataclass
class _Poller:
    name: str

    async def poll(self):
        seconds, seen = PROCESS.get().place.probe(self.name)
        await asyncio.sleep(seconds)
        return [seen]

    def close(self):
        pass


def assignment(witness, edition):
    """Editions differ in a setting that changes nothing here."""
    names = (*ELEMENTS, WITNESS) if witness else ELEMENTS
    targets = {name: Target(name, SimulatedProbe(host=name), INTERVAL, TIMEOUT) for name in names}
    targets["a"] = Target("a", targets["a"].probe, INTERVAL, TIMEOUT + edition / 1000)
    inventory = Inventory(targets, witnesses=(WITNESS,) if witness else ())
    return comparable_assignment(inventory, frozenset(ELEMENTS), edition)


class SimulatedCollector:
    """The real tracker and watchdog, polled by a plain timer."""

    def __init__(self, process, emit, clock, on_blip, on_failure):
        self._host, self._loop, self._clock = process.place, process.world.loop, clock
        self._tracker = StateTracker(emit, on_blip, on_failure=on_failure)
        self._watchdog = Watchdog(clock, Stats(), self._tracker.record_gap, lambda: None)
        self._process, self._stopped = process, False

    def recall(self, losses):
        self._tracker.last_losses = losses

    async def apply(self, inventory):
        now = self._watchdog.check()
        for target in inventory.targets.values():
            self._tracker.put(target, now, target.name)
        if self._watchdog._timer:
            return
        self._tracker.set_witnesses(inventory.witnesses, now)
        # A timer is its sign of having started. Its own ticks, twenty a second, would be most of the cost.
        self._watchdog._timer = self._loop.call_later(math.inf, print)
        for number, element in enumerate(self._tracker.elements.values()):
            self._loop.call_later(number * INTERVAL / len(inventory.targets), self._send, element)

    def _send(self, element):
        if self._process.alive and not self._stopped:
            start = self._watchdog.check()
            self._host.world.readings.append((start, self._loop.now))
            self._tracker.tick(start)
            seconds, seen = self._host.probe(element.target.name)
            self._loop.call_later(seconds, self._receive, element, start, seen, self._watchdog.gaps)
            self._loop.call_later(INTERVAL, self._send, element)

    def _receive(self, element, start, seen, gaps):
        if self._process.alive and not self._stopped:
            end = self._watchdog.check()
            if gaps == self._watchdog.gaps:
                self._tracker.record(element, start, end, seen)
                if element._erratic:
                    self._host.world.erratic.add(element.target.name)

    async def stop(self):
        self._tracker.stop(self._watchdog.check())
        self._stopped = True

    def watched_until(self):
        return self._watchdog.watched_until

    def status(self, name):
        element = self._tracker.elements.get(name)
        return element and element.status(0.0)


class Server:
    """The database server: its tables, its one advisory lock, and a backup from every second."""

    def __init__(self, world, tables):
        self.world, self.tables = world, tables
        self.away_until = 0.0
        self.holder, self.heard = None, 0.0
        self.outages = []
        """Each `down` whose commit was confirmed to its process, as a `Committed`."""
        self._backups = []

    def back_up(self):
        self._backups.append((self.world.loop.now, self.tables.back_up(), len(self.outages)))
        self.world.loop.call_later(1, self.back_up)

    def crash(self, seconds):
        self.away_until, self.holder = max(self.away_until, self.world.loop.now + seconds), None

    def roll_back(self, lost_seconds, away_seconds):
        self.world.read(self.world.mirror)
        while len(self._backups) > 1 and self._backups[-1][0] > self.world.loop.now - lost_seconds:
            self._backups.pop()
        _, backup, kept = self._backups[-1]
        self.tables.restore(backup)
        for outage in self.outages[kept:]:
            outage.rolled_back = True
        self.crash(away_seconds)


@dataclass
class Committed:
    event: object
    process: object
    rolled_back: bool = False


class _Watched:
    """Rows that note the outages written to them."""

    def __init__(self, rows, written):
        self._rows, self._written = rows, written

    def write(self, run, batch):
        self._written += [event for event in batch if event.state == "down"]
        self._rows.write(run, batch)

    def __getattr__(self, name):
        return getattr(self._rows, name)


class Disk:
    """A host's spool, which outlives its processes."""

    def __init__(self):
        self.transaction = self.reading_back = MemoryTables(lambda: 0).transaction

    def count_set_aside(self):
        return 0

    def prepare(self):
        pass

    close = prepare


class Process(Machine):
    """One life of a daemon. It is also that daemon's connection to the server, and its lease."""

    def __init__(self, host):
        self.place, self.world, self._server = host, host.world, host.world.server
        self.alive, self.frozen_until, self.tasks = True, 0.0, []
        self.kept_events = self.world.kept_events
        self._written = self._remote = None
        self.context = contextvars.copy_context()
        self.context.run(PROCESS.set, self)
        storage = Storage(self, self, Spool(host.disk))
        mine = self.world.assignments[host.edition]
        self.recorder = Recorder(
            storage, Scope(), mine, lambda _: None, lambda: None, followed=False, machine=self
        )
        self.recorder.on_set_aside = self.mend_versions
        self._running = self.world.loop.create_task(self.recorder.run(), context=self.context.copy())

    def host(self):
        return self.place.name

    def wall(self):
        return EPOCH + self.world.loop.now + self.place.skew

    def clock(self, floor=0.0):
        return Clock(floor, self.wall, self.world.loop.time)

    def collector(self, *arguments):
        return SimulatedCollector(self, *arguments)

    async def call(self, blocking):
        """The request and the reply each take time, and either can be lost."""
        draw = self.world.draw
        await asyncio.sleep(draw.uniform(0.001, 0.1 if draw.random() < 0.1 else 0.01))
        self._written, self._remote = written, remote = [], []
        try:
            result = blocking()
            await asyncio.sleep(draw.uniform(0.001, 0.2 if draw.random() < 0.1 else 0.01))
            if remote:
                self._reach()
        except StoreUnavailable:
            # A server that is down refuses at once. A partition shows only as a timeout.
            await asyncio.sleep(0.01 if self.place.reaches_server() else draw.uniform(3, 5))
            raise
        self._server.outages += [Committed(event, self) for event in written]
        return result

    def _reach(self):
        self._remote.append(True)
        if not self.place.reaches_server() or self.world.loop.now < self._server.away_until:
            raise StoreUnavailable("out of reach")

    def prepare(self):
        pass

    close = prepare

    @contextmanager
    def transaction(self):
        self._reach()
        with self._server.tables.transaction() as rows:
            yield _Watched(rows, self._written)

    def hold(self):
        self._reach()
        server, now = self._server, self.world.loop.now
        if server.holder in (None, self) or now > server.heard + LEASE_SECONDS:
            server.holder, server.heard = self, now
        return server.holder is self

    def release(self):
        if self._server.holder is self and self.place.reaches_server():
            self._server.holder = None

    def reload(self):
        """Loads the configuration again. Real tables also get a new version of a service."""
        applying = self.recorder.apply(self.recorder.assignment)
        self.world.loop.create_task(applying, context=self.context.copy())
        if store := self._server.tables.real_store:
            self.mend_versions()
            with store.view() as view:
                clocks = clocks_ms(view, milliseconds(self.wall()))
            time_ms = milliseconds(self.recorder.log_time() or clocks[1] / 1000)
            record_versions(store, {"line": str(self.world.loop.now)}, time_ms)

    def mend_versions(self):
        if store := self._server.tables.real_store:
            mend_versions(store, milliseconds(self.wall()))

    def kill(self):
        self.alive = False
        self.release()
        for task in self.tasks:
            task.cancel()

    def stop(self):
        stopping = self.world.loop.create_task(self.recorder.stop(self._running), context=self.context.copy())
        stopping.add_done_callback(lambda _: self.kill())


class Host:
    def __init__(self, world, name):
        self.world, self.name = world, name
        self.disk, self.process = Disk(), None
        self.skew, self.edition = 0.0, 1
        self._server_cut_until, self._paths_cut_until = 0.0, {}

    def start(self):
        self.kill()
        self.process = Process(self)
        self.world.processes.append(self.process)

    def kill(self):
        if self.process and self.process.alive:
            self.process.kill()

    def stop(self):
        if self.process and self.process.alive:
            self.process.stop()

    def reload(self):
        if self.process and self.process.alive:
            self.process.reload()

    def freeze(self, seconds):
        if self.process:
            self.process.frozen_until = max(self.process.frozen_until, self.world.loop.now + seconds)

    def step_clock(self, seconds):
        self.skew += seconds

    def use_old_configuration(self):
        self.edition = 0

    def lose_server(self, seconds):
        self._server_cut_until = max(self._server_cut_until, self.world.loop.now + seconds)

    def lose_paths(self, seconds, names=(*ELEMENTS, WITNESS)):
        for name in names:
            self._paths_cut_until[name] = max(
                self._paths_cut_until.get(name, 0), self.world.loop.now + seconds
            )

    def lose_network(self, seconds):
        self.lose_server(seconds)
        self.lose_paths(seconds)

    def reaches_server(self):
        return self.world.loop.now >= self._server_cut_until

    def probe(self, name):
        """How long it takes, and what it finds."""
        now = self.world.loop.now
        reason = next((why for start, end, why in self.world.truth.get(name, ()) if start <= now < end), None)
        if reason == "timeout" or now < self._paths_cut_until.get(name, 0):
            return TIMEOUT, Observation(State.DOWN, "timeout")
        return ROUND_TRIP, Observation(State.DOWN, reason) if reason else _UP


ASSIGNMENTS = {witness: [assignment(witness, edition) for edition in (0, 1)] for witness in (False, True)}


class World:
    def __init__(self, schedule, draw, tables=MemoryTables):
        self.loop, self.draw = VirtualLoop(), draw
        self.truth, self.assignments, self.kept_events = (
            schedule.truth,
            ASSIGNMENTS[schedule.witness],
            schedule.kept_events,
        )
        self.server = Server(self, tables(lambda: milliseconds(EPOCH + self.loop.now)))
        self.hosts = {name: Host(self, name) for name in "ABC"}
        self.processes = []
        self.readings = []
        """Pairs of a polling collector's time and the true time."""
        self.erratic = set()
        """Elements that were taken as down for failing most of their probes, which joins the failures."""
        self.mirror = Mirror()
        """A reader that lives through all the faults."""
        self.server.back_up()
        for at, where, action, *arguments in schedule.faults:
            self.loop.call_at(at, getattr(self.hosts.get(where, self.server), action), *arguments)

    def read(self, mirror):
        """The log, as each element's (time, state) rows."""
        now = EPOCH + self.loop.now
        mirror.read(self.server.tables.store(), now)
        history = mirror.record(list(ELEMENTS), {}, now).history
        rows = {name: [] for name in ELEMENTS}
        for element, time, state in zip(
            history.element.tolist(), history.time.tolist(), history.state.tolist(), strict=True
        ):
            rows[ELEMENTS[element]].append((time, state))
        return rows

    def end(self):
        """Raises whatever a process crashed with."""
        for process in self.processes:
            process.kill()
        self.loop.run_until(self.loop.now)
        for task in (task for process in self.processes for task in process.tasks):
            if task.done() and not task.cancelled():
                task.result()
