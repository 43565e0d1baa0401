"""Polls all the snmp and device elements of one agent together, in as few requests as it can serve."""

import asyncio
import time
from collections.abc import Sequence
from typing import cast

from collector.address import as_ip
from collector.devices.oid import SYS_UPTIME, Value
from collector.net.agent_failures import Failure, resolve
from collector.observation import Observation, State
from collector.probe import Context, Inventory, Probe, Target, Trace
from collector.probes.snmp.requests.pool import Sessions
from collector.probes.snmp.requests.reader import OUT_OF_TIME, AgentReader, SetAside
from collector.probes.snmp.requests.session import Session
from collector.probes.snmp.requests.walk import walk
from collector.probes.snmp.states.inference import Moment
from collector.probes.snmp.states.readings import NodeReading, Readable, Reading, SoughtReading
from collector.probes.snmp.states.row_search import RowSearch
from collector.probes.snmp.states.uptime import Uptime
from collector.probes.snmp.traps import Subscription, Trap

POLL_SECONDS, POLL_TIMEOUTS = 5.0, 5
"""A poll starts no usual request after POLL_SECONDS + POLL_TIMEOUTS x timeout, or it would seem hung."""

_TRAP_POLL_GAP_SECONDS = 1.0


def _reading(probe: Probe, inventory: Inventory) -> Reading:
    assert isinstance(probe, Readable)
    return probe.reading(inventory)


class SnmpPoller:
    """Polls one agent. If it is silent, its own element is down and those read through it are unknown.

    If the agent is an element, every poll of it starts with a ping, and that alone judges it.
    """

    def __init__(self, agent: str, targets: Sequence[Target], context: Context) -> None:
        inventory = context.inventory
        self._context, self._name, self._timeout = context, agent, targets[0].timeout
        self._agent = inventory.agents[agent]
        self._fixed_host = as_ip(self._agent.host)
        self._infers = self._agent.infer_outages
        if self._infers is None:
            self._infers = not inventory.snmp or inventory.snmp.infer_outages
        self._readings = [_reading(target.probe, inventory) for target in targets]
        self._following = [reading for reading in self._readings if reading.follows]
        self._nodes = [at for at, each in enumerate(self._readings) if isinstance(each, NodeReading)]
        sought = [reading for reading in self._readings if isinstance(reading, SoughtReading)]
        self._search = RowSearch(sought) if sought else None
        self._sessions = context.shared(Sessions)
        self._sessions.count_node(agent, bool(self._nodes))
        self._link: tuple[Session, AgentReader] | None = None
        self._uptime, self._was_silent = Uptime(), False
        self._pings: bool | None = None
        self._first = 0
        """The index of the reading that is asked for first. It moves on when a poll runs out of time."""
        self._traps = Subscription.open(context, self._agent, self._on_trap)
        self._trap_gap: asyncio.TimerHandle | None = None
        self._trapped_in_gap = False

    async def poll(self, trace: Trace | None = None) -> list[Observation]:
        began, started = self._context.now(), time.monotonic()
        deadline, restarts = started + POLL_SECONDS + POLL_TIMEOUTS * self._timeout, self._uptime.restarts
        pings, round_trip = self._name in self._sessions.watched_nodes, 0.0
        try:
            session, reader = self._link if self._link and self._fixed_host else await self._connect()
            if pings:
                reply = await session.ping(self._timeout, trace)
                round_trip = session.round_trip_seconds
                self._uptime.read(dict(reply.bindings).get(SYS_UPTIME), began, time.monotonic() - started)
        except Failure as failure:
            return self._fail(failure)
        session.limits.relax(began)
        if pings is not self._pings:
            self._pings = pings
            self._plan(reader)
        values, unread = await reader.read(deadline, trace)
        if not pings:
            if not values and (cause := unread.get(SYS_UPTIME)) and not isinstance(cause, SetAside):
                return self._fail(cause)
            self._uptime.read(values.get(SYS_UPTIME), began, time.monotonic() - started)
        if self._search:
            if self._was_silent or restarts != self._uptime.restarts:
                self._search.hurry()
            if self._search.is_needed(values):
                await self._seek_rows(self._search, session, reader, values, unread, deadline, trace)
        if self._following:
            before = [reading.oids for reading in self._readings]
            for reading in self._following:
                reading.follow(values, self._uptime)
            await self._read_moved(before, reader, values, unread, deadline, trace)
        moment = Moment(began, began + time.monotonic() - started, self._uptime, round_trip, self._was_silent)
        self._was_silent = False
        if unread or not self._infers:
            self._resume_later(reader, unread)
            return [self._judge(reading, values, unread, moment) for reading in self._readings]
        seen = [reading.judge(values, moment) for reading in self._readings]
        for at in self._nodes:
            seen[at].inferred = cast(NodeReading, self._readings[at]).reboot(values, moment)
        return seen

    def _fail(self, failure: Failure) -> list[Observation]:
        self._was_silent = True
        return [
            failure.of_node() if isinstance(reading, NodeReading) else failure.of_element()
            for reading in self._readings
        ]

    def _judge(
        self, reading: Reading, values: dict[str, Value], unread: dict[str, Failure], moment: Moment
    ) -> Observation:
        seen = reading.judge(values, moment)
        causes = [unread[oid] for oid in reading.oids if oid in unread] if unread else []
        if isinstance(reading, NodeReading):
            if all(isinstance(cause, SetAside) for cause in causes):
                seen.inferred = reading.reboot(values, moment)
        elif causes and seen.state in (State.DOWN, State.UNKNOWN):
            # A value that was not read is not known to be missing, and might have said `shut`.
            needed = (oid for oid in reading.oids if oid in unread and oid not in reading.optional)
            if oid := next(needed, None):
                return unread[oid].of_element()
        if not self._infers:
            seen.inferred = None
        return seen

    async def _connect(self) -> tuple[Session, AgentReader]:
        host = await resolve(self._context, self._agent.host)
        if self._traps:
            self._traps.expect(host)
        if not self._link:
            session = self._sessions.take(self._name, host)
            self._link = session, AgentReader(session, self._timeout, self._context.now)
        self._link[0].move(host)
        return self._link

    def _plan(self, reader: AgentReader) -> None:
        readings = self._readings[self._first :] + self._readings[: self._first]
        oids = [*([] if self._pings else [SYS_UPTIME]), *(oid for each in readings for oid in each.oids)]
        reader.want(list(dict.fromkeys(oids)))

    def _resume_later(self, reader: AgentReader, unread: dict[str, Failure]) -> None:
        if oid := next((oid for oid, cause in unread.items() if cause is OUT_OF_TIME), None):
            self._first = next((n for n, each in enumerate(self._readings) if oid in each.oids), 0)
            self._plan(reader)

    async def _seek_rows(
        self,
        search: RowSearch,
        session: Session,
        reader: AgentReader,
        values: dict[str, Value],
        unread: dict[str, Failure],
        deadline: float,
        trace: Trace | None,
    ) -> None:
        before, wait = [reading.oids for reading in self._readings], None if trace else self._timeout / 2
        if await search.update(
            values,
            unread,
            self._context.now(),
            lambda column: walk(session, column, self._timeout, trace),
            wait,
        ):
            await self._read_moved(before, reader, values, unread, deadline, trace)

    async def _read_moved(
        self,
        before: list[list[str]],
        reader: AgentReader,
        values: dict[str, Value],
        unread: dict[str, Failure],
        deadline: float,
        trace: Trace | None,
    ) -> None:
        """Read anew for the readings whose OIDs are no longer those of `before`."""
        moved = [now.oids for now, then in zip(self._readings, before, strict=True) if now.oids is not then]
        if moved:
            self._plan(reader)
            oids = list(dict.fromkeys(oid for each in moved for oid in each))
            found, failed = await reader.read(deadline, trace, oids)
            for oid in oids:
                values.pop(oid, None)
                unread.pop(oid, None)
            values |= found
            unread |= failed

    def _on_trap(self, trap: Trap | Failure | None = None) -> None:
        """Poll at once, but after that only once a second, however many traps follow."""
        if self._trap_gap:
            self._trapped_in_gap = True
            return
        if self._search:
            self._search.hurry()
        self._context.poll_now(self)
        self._trap_gap = asyncio.get_running_loop().call_later(_TRAP_POLL_GAP_SECONDS, self._end_trap_gap)

    def _end_trap_gap(self) -> None:
        trapped, self._trapped_in_gap, self._trap_gap = self._trapped_in_gap, False, None
        if trapped:
            self._on_trap()

    def close(self) -> None:
        for part in self._search, self._traps:
            if part:
                part.close()
        self._sessions.count_node(self._name, -bool(self._nodes))
        if self._link:
            self._link[1].want([])
            self._sessions.give_back(self._name)
        self._link, self._nodes = None, []
        if self._trap_gap:
            self._trap_gap.cancel()
