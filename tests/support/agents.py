"""Polling agents on a clock that the test moves, and a relay for the faults that snmpd cannot make."""

import asyncio
import socket

from collector.agents import Agent, SnmpSettings
from collector.probe import Inventory, Target
from collector.profile import Profile
from collector.runtime.context import PollerContext
from collector.runtime.stats import Stats
from collector.snmp import message
from collector.snmp.probe import SnmpProbe
from collector.ss7.probe import Ss7Probe

SILENCE_SECONDS = 1.0
"""The timeout of a test that waits one out."""


def inventory_of(agent, elements=(), timeout=10.0, profiles=(), interval=5.0, **snmp):
    """Elements of the one agent `a`. Those that name a profile are ss7, and the others snmp."""
    targets = {
        name: Target(
            name, (Ss7Probe if "profile" in keys else SnmpProbe)(agent="a", **keys), interval, timeout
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

    async def until(self, *expected):
        async with asyncio.timeout(30):
            while await self.verdicts(0) != list(expected):
                await asyncio.sleep(0.05)

    def traps(self, result):
        return self.stats.counters["traps", result]


async def eventually(condition):
    async with asyncio.timeout(30):
        while not condition():
            await asyncio.sleep(0.01)


class Relay:
    """Stands before an agent. `intercept` gives a reply, b"" to drop the request, or None to pass it on."""

    def __init__(self, agent_port, intercept=lambda datagram: None, delay=0.0, alter=lambda reply: reply):
        self.agent_port, self.intercept, self.delay, self.alter = agent_port, intercept, delay, alter
        self.requests, self._tasks = [], set()

    async def __aenter__(self):
        self._socket = socket.socket(type=socket.SOCK_DGRAM)
        self._socket.bind(("127.0.0.1", 0))
        self.port = self._socket.getsockname()[1]
        asyncio.get_running_loop().add_reader(self._socket.fileno(), self._read)
        return self

    async def __aexit__(self, *_):
        asyncio.get_running_loop().remove_reader(self._socket.fileno())
        for task in self._tasks:
            task.cancel()
        await asyncio.gather(*self._tasks, return_exceptions=True)
        self._socket.close()

    def _read(self):
        datagram, peer = self._socket.recvfrom(65536)
        self.requests.append(datagram)
        reply = self.intercept(datagram)
        if reply is None:
            self._tasks.add(asyncio.create_task(self._pass_on(datagram, peer)))
        elif reply:
            self._socket.sendto(reply, peer)

    async def _pass_on(self, datagram, peer):
        with socket.socket(type=socket.SOCK_DGRAM) as udp:
            udp.setblocking(False)
            udp.connect(("127.0.0.1", self.agent_port))
            udp.send(datagram)
            reply = await asyncio.get_running_loop().sock_recv(udp, 65536)
        await asyncio.sleep(self.delay)
        self._socket.sendto(self.alter(reply), peer)


def request_in(datagram):
    return message.decode_community("2c", datagram)[1]


def response_to(request, error=0, index=0, bindings=None):
    """A v2c response. By default it repeats the request's bindings, as an error does."""
    pdu = message.acknowledgement(request)
    pdu["error-status"], pdu["error-index"] = error, index
    if bindings is not None:
        pdu["variable-bindings"] = message.acknowledgement(request)["variable-bindings"].clone()
        message.v2c.apiPDU.set_varbinds(pdu, bindings)
    return message.encode_community("2c", b"public", pdu)
