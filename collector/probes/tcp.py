"""The `tcp` probe: up if a connection is accepted."""

import time
from collections.abc import Sequence
from typing import ClassVar

from pydantic import Field

from collector.address import Address, Host, Routing
from collector.net.dialer import Dialer
from collector.net.peer import PeerPoller
from collector.observation import Observation, State
from collector.probe import Context, Poller, Probe, Target, Trace
from collector.settings import Port


class TcpProbe(Routing, Probe):
    """Opens a TCP connection and closes it."""

    kind: ClassVar[str] = "tcp"
    recheckable: ClassVar[bool] = True

    host: Host = Field(description="A name or an IP address.")
    port: Port = Field(description="The TCP port.")

    def open(self, targets: Sequence[Target], context: Context) -> Poller:
        return TcpPoller((self.host, self.port), self, targets[0].timeout, context)


class TcpPoller(PeerPoller):
    async def ask(self, address: Address, seconds: float, trace: Trace | None) -> Observation:
        started = time.monotonic()
        with await Dialer(address[0], self.routing.source).open_socket(address, seconds, trace):
            return Observation(State.UP, "", "It accepted the connection.", time.monotonic() - started)
