"""The `tcp` probe: up if a connection is accepted."""

import asyncio
import socket
import time
from collections.abc import Sequence
from typing import ClassVar

from pydantic import Field

from collector.address import Address, Host, Routing, family, spell
from collector.net.peer import PeerPoller
from collector.observation import Observation, State
from collector.probe import Context, Poller, Probe, Target, Trace
from collector.settings import Port


class TcpProbe(Routing, Probe):
    """Opens a TCP connection and closes it."""

    kind: ClassVar[str] = "tcp"

    host: Host = Field(description="A name or an IP address.")
    port: Port = Field(description="The TCP port.")

    def open(self, targets: Sequence[Target], context: Context) -> Poller:
        return TcpPoller((self.host, self.port), self, targets[0].timeout, context)


class TcpPoller(PeerPoller):
    async def ask(self, address: Address, seconds: float, trace: Trace | None) -> Observation:
        if trace:
            trace(f"Connecting to {spell(address)}")
        with socket.socket(family(address[0])) as sock:
            sock.setblocking(False)
            if self.routing.source:
                sock.bind((self.routing.source, 0))
            started = time.monotonic()
            async with asyncio.timeout(seconds):
                await asyncio.get_running_loop().sock_connect(sock, address)
            return Observation(State.UP, "", "It accepted the connection.", time.monotonic() - started)
