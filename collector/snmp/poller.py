"""Polls all the snmp and ss7 elements of one agent together, in one request where they fit."""

import asyncio
import time
from collections.abc import Sequence

from collector.observation import Observation, State
from collector.oid import SYS_UPTIME, Value
from collector.probe import Context, Inventory, Probe, Target, Trace
from collector.snmp.client import Client, split
from collector.snmp.failure import Failure, resolve
from collector.snmp.readings import (
    Moment,
    NodeReading,
    Readable,
    Reading,
    SoughtReading,
    was_reset,
)
from collector.snmp.search import Search
from collector.snmp.traps import Subscription, Trap

_TRAP_POLL_GAP_SECONDS = 1.0


def _reading(probe: Probe, inventory: Inventory) -> Reading:
    assert isinstance(probe, Readable)
    return probe.reading(inventory)


class SnmpPoller:
    """When the agent is silent its own element is down, and those read through it are unknown."""

    def __init__(self, agent: str, targets: Sequence[Target], context: Context) -> None:
        inventory = context.inventory
        self._context, self._agent, self._timeout = context, inventory.agents[agent], targets[0].timeout
        self._settings = inventory.snmp
        self._readings = [_reading(target.probe, inventory) for target in targets]
        sought = [reading for reading in self._readings if isinstance(reading, SoughtReading)]
        self._search = Search(sought) if sought else None
        self._client: Client | None = None
        self._requests: list[list[str]] = []
        self._planned_from: list[list[str]] = []
        self._last: tuple[float, Value | None] | None = None
        self._traps = Subscription.open(context, self._agent, self._on_trap)
        self._trap_gap: asyncio.TimerHandle | None = None
        self._trapped_in_gap = False

    async def poll(self, trace: Trace | None = None) -> list[Observation]:
        last, self._last = self._last, None
        values: dict[str, Value] = {}
        moment = None
        try:
            host = await resolve(self._context, self._agent.host)
            if self._traps:
                self._traps.expect(host)
            client = self._client if self._client and self._client.host == host else self._connect(host)
            first, *others = self._plan()
            began = time.monotonic()
            values = await client.get(first, trace)
            moment = Moment(self._context.now(), None, time.monotonic() - began)
            # Counters and change times start again with the agent, so nothing is inferred across a restart.
            if last and not was_reset(last[1], values.get(SYS_UPTIME), moment.now - last[0]):
                moment.previous = last[0]
            elif self._search:
                self._search.hurry()
            self._last = moment.now, values.get(SYS_UPTIME)
            for request in others:
                values |= await client.get(request, trace)
            if self._search:
                await self._follow_rows(self._search, client, values, moment, trace)
        except Failure as failure:
            self._last = None
            return [self._despite(failure, reading, values, moment) for reading in self._readings]
        return [reading.judge(values, moment) for reading in self._readings]

    @staticmethod
    def _despite(
        failure: Failure, reading: Reading, values: dict[str, Value], moment: Moment | None
    ) -> Observation:
        if not isinstance(reading, NodeReading):
            return failure.of_element()
        if moment:
            return reading.judge(values, moment)
        return Observation(State.UP) if failure.reason == "agent_error" else failure.of_node()

    def _connect(self, host: str) -> Client:
        if self._client:
            self._client.close()
        self._client = self._new_client(host)
        return self._client

    def _new_client(self, host: str) -> Client:
        return Client(self._agent, host, self._timeout, self._settings)

    def _plan(self) -> list[list[str]]:
        """The requests. The uptimes go first, so that the node is judged on the first answer."""
        wanted = [reading.oids for reading in self._readings]
        if wanted != self._planned_from:
            ordered = sorted(wanted, key=lambda oids: oids[:1] != [SYS_UPTIME])
            self._requests = split(
                list(dict.fromkeys([SYS_UPTIME, *(oid for oids in ordered for oid in oids)]))
            )
            self._planned_from = wanted
        return self._requests

    async def _follow_rows(
        self, search: Search, client: Client, values: dict[str, Value], moment: Moment, trace: Trace | None
    ) -> None:
        wait = None if trace else self._timeout / 2
        before = self._planned_from
        if await search.update(values, moment.now, lambda: self._new_client(client.host), wait, trace):
            moved = [now for now, then in zip(self._readings, before, strict=True) if now.oids is not then]
            oids = list(dict.fromkeys(oid for reading in moved for oid in reading.oids))
            for request in split(oids):
                values |= await client.get(request, trace)

    def _on_trap(self, trap: Trap | None) -> None:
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
            self._on_trap(None)

    def close(self) -> None:
        for part in self._client, self._search, self._traps:
            if part:
                part.close()
        if self._trap_gap:
            self._trap_gap.cancel()
