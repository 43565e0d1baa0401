"""The `icmp` probe: up if an echo request is answered (RFC 792, RFC 4443)."""

import os
import socket
import struct
from collections.abc import Sequence
from typing import ClassVar

from pydantic import Field

from collector.address import Address, Host, Routing, family
from collector.net.datagram import DatagramSocket
from collector.net.faults import NoVerdictError
from collector.net.peer import PeerPoller
from collector.observation import Observation, State
from collector.probe import Context, Poller, Probe, Target, Trace

_ECHO = {socket.AF_INET: (8, 0), socket.AF_INET6: (128, 129)}
"""The ICMP types of the echo request and of its reply, by IP version."""
_HEADER_BYTES = 8
_TOKEN_BYTES = 16


class IcmpProbe(Routing, Probe):
    """Sends an ICMP echo request."""

    kind: ClassVar[str] = "icmp"
    recheckable: ClassVar[bool] = True

    host: Host = Field(description="A name or an IP address.")

    def descriptors(self) -> int:
        return 0

    def open(self, targets: Sequence[Target], context: Context) -> Poller:
        return IcmpPoller((self.host, 0), self, targets[0].timeout, context)


def echo_request(request_type: int, token: bytes) -> bytes:
    """An echo request. The token's first four bytes also serve as its identifier and sequence number."""
    rest = token[:4] + token
    # The ones' complement sum of 16-bit words is the whole number modulo 0xFFFF (RFC 1071).
    checksum = -int.from_bytes(bytes([request_type, 0]) + rest) % 0xFFFF
    return struct.pack("!BBH", request_type, 0, checksum) + rest


class EchoSocket(DatagramSocket[None]):
    def __init__(self, source: str) -> None:
        version = family(source)
        protocol = socket.IPPROTO_ICMP if version == socket.AF_INET else socket.IPPROTO_ICMPV6
        try:
            sock = socket.socket(version, socket.SOCK_DGRAM, protocol)
        except PermissionError:
            sock = socket.socket(version, socket.SOCK_RAW, protocol)
        super().__init__(sock, (source, 0))
        self.request_type, self._reply_type = _ECHO[version]

    def received(self, data: bytes, sender: Address) -> None:
        # Some kinds of socket put the IP header first, so count from the end.
        message = data[-_HEADER_BYTES - _TOKEN_BYTES :]
        if message and message[0] == self._reply_type:
            self.answer(message[_HEADER_BYTES:], None)


class EchoSockets:
    """One socket for each source address."""

    def __init__(self, context: Context) -> None:
        self._sockets: dict[str, EchoSocket] = {}

    def get(self, source: str) -> EchoSocket:
        if source not in self._sockets:
            try:
                self._sockets[source] = EchoSocket(source)
            except PermissionError as error:
                fix = "Add availd's group to the sysctl net.ipv4.ping_group_range, or grant CAP_NET_RAW."
                raise NoVerdictError("not_permitted", f"This user may not send ICMP. {fix}") from error
        return self._sockets[source]

    async def aclose(self) -> None:
        for sock in self._sockets.values():
            sock.close()


class IcmpPoller(PeerPoller):
    async def ask(self, address: Address, seconds: float, trace: Trace | None) -> Observation:
        source = self.routing.source or ("::" if ":" in address[0] else "0.0.0.0")
        sock = self.context.shared(EchoSockets).get(source)
        token = os.urandom(_TOKEN_BYTES)
        if trace:
            trace(f"Sending an echo request to {address[0]}")
        _, round_trip = await sock.exchange(token, echo_request(sock.request_type, token), address, seconds)
        return Observation(State.UP, "", "It answered the echo request.", round_trip)
