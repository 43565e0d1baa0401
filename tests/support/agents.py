"""Polling agents on a clock that the test moves, and a relay for the faults that snmpd cannot make."""

import asyncio
import socket

from collector.devices.agents import Agent, SnmpSettings
from collector.devices.profile import Profile
from collector.probe import Inventory, Target
from collector.probes.device.probe import DeviceProbe
from collector.probes.snmp.probe import SnmpProbe
from collector.probes.snmp.protocol import message
from collector.runtime.context import PollerContext
from collector.runtime.stats import Stats

SILENCE_SECONDS = 1.0
"""The timeout of a test that waits one out."""


def inventory_of(agent, elements=(), timeout=10.0, profiles=(), interval=5.0, **snmp):
    """Elements of the one agent `a`. Those that name a profile are device, and the others snmp."""
    targets = {
        name: Target(
            name, (DeviceProbe if "profile" in keys else SnmpProbe)(agent="a", **keys), interval, timeout
        )
        for name, keys in dict(elements).items()
    }
    inventory = Inventory(
        targets,
        {"a": Agent(**{"host": "127.0.0.1"} | agent)},
        {name: Profile.model_validate(profile) for name, profile in dict(profiles).items()},
        SnmpSettings(**snmp),
    )
    for target in targets.values():
        target.probe.check(inventory)
    return inventory


class Rig:
    """One poller, of the elements that are given in order."""

    def __init__(self, agent, *elements, **settings):
        self.time, self.hurried, self.stats = 1000.0, 0, Stats()
        inventory = inventory_of(agent, {str(n): keys for n, keys in enumerate(elements)}, **settings)
        self.context = PollerContext(inventory, self, self.stats, self._poll_now)

    def now(self):
        return self.time

    def _poll_now(self, poller):
        self.hurried += 1

    def open(self):
        targets = list(self.context.inventory.targets.values())
        self.poller = targets[0].probe.open(targets, self.context)

    async def __aenter__(self):
        self.open()
        return self

    async def __aexit__(self, *_):
        self.poller.close()
        await self.context.aclose()

    async def poll(self, after=10, trace=None):
        self.time += after
        return await self.poller.poll(trace)

    async def verdicts(self, after=10):
        """Such as `up` or `down refused`."""
        return [f"{seen.state} {seen.reason}".strip() for seen in await self.poll(after)]

    async def until(self, *expected, after=0):
        """The verdicts of each poll on the way."""
        polls = []
        async with asyncio.timeout(60):
            while list(expected) not in polls:
                await asyncio.sleep(0.05 if polls else 0)
                polls.append(await self.verdicts(after))
        return polls

    def learnt(self, figure):
        return self.stats.gauges.get((f"snmp_{figure}", "a"))

    def traps(self, result):
        return self.stats.counters["traps", result]


async def eventually(condition):
    async with asyncio.timeout(30):
        while not condition():
            await asyncio.sleep(0.01)


class Relay:
    """Stands before an agent. `intercept` gives a reply, b"" to drop the request, or None to pass it on.

    `work` gives the seconds for which a request keeps the agent from all others. `delay` is that of the path.
    Replies leave from `source`.
    """

    def __init__(
        self,
        agent_port,
        intercept=lambda datagram: None,
        delay=0.0,
        alter=lambda reply: reply,
        work=None,
        source=None,
    ):
        self.agent_port, self.intercept, self.delay, self.alter = agent_port, intercept, delay, alter
        self.work, self._source = work, source
        self.requests, self._tasks, self._queue = [], set(), asyncio.Lock()

    async def __aenter__(self):
        self._socket = self._outlet = socket.socket(type=socket.SOCK_DGRAM)
        self._socket.bind(("127.0.0.1", 0))
        self.port = self._socket.getsockname()[1]
        if self._source:
            self._outlet = socket.socket(type=socket.SOCK_DGRAM)
            self._outlet.bind((self._source, 0))
        asyncio.get_running_loop().add_reader(self._socket.fileno(), self._read)
        return self

    async def __aexit__(self, *_):
        asyncio.get_running_loop().remove_reader(self._socket.fileno())
        for task in self._tasks:
            task.cancel()
        await asyncio.gather(*self._tasks, return_exceptions=True)
        self._socket.close()
        self._outlet.close()

    def _read(self):
        datagram, peer = self._socket.recvfrom(65536)
        self.requests.append(datagram)
        reply = self.intercept(datagram)
        if reply is None:
            self._tasks.add(asyncio.create_task(self._pass_on(datagram, peer)))
        elif reply:
            self._outlet.sendto(reply, peer)

    async def _pass_on(self, datagram, peer):
        if self.work:
            async with self._queue:
                await asyncio.sleep(self.work(datagram))
        with socket.socket(type=socket.SOCK_DGRAM) as udp:
            udp.setblocking(False)
            udp.connect(("127.0.0.1", self.agent_port))
            udp.send(datagram)
            reply = await asyncio.get_running_loop().sock_recv(udp, 65536)
        await asyncio.sleep(self.delay)
        self._outlet.sendto(self.alter(reply), peer)


def request_in(datagram):
    return message.decode_pdu(message.decode_community(datagram)[1], [])


def oids_in(datagram):
    return [oid for oid, _ in request_in(datagram).bindings]


def response_to(request, error=0, index=0, bindings=None):
    """A v2c response, of encoded values. By default it repeats the request's bindings, as an error does."""
    if bindings is None:
        bindings = [(oid, b"\5\0") for oid, _ in request.bindings]
    pdu = message.encode_pdu(message.RESPONSE, request.request_id, bindings, error, index)
    return message.encode_community("2c", b"public", pdu)
