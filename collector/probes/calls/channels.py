"""The way to the peer for one call or registration: the shared UDP socket, or a connection of its own."""

import asyncio
import os
from abc import ABC, abstractmethod
from collections.abc import Callable

from collector.address import Address, local_address
from collector.net.dialer import Dialer
from collector.probe import Trace
from collector.probes.sip.connection import SipStream
from collector.probes.sip.message import Framer, Message
from collector.probes.sip.settings import SipPeer
from collector.probes.sip.udp_poller import SipSockets


class SipChannel(ABC):
    local: Address = ("", 0)

    def __init__(self, transport: str, peer: Address) -> None:
        self.transport, self.peer = transport, peer
        self.call_id = os.urandom(12).hex()
        self.on_message: Callable[[Message, Address], None] = lambda message, sender: None
        self.on_error: Callable[[], None] = lambda: None

    @property
    def error(self) -> Exception | None:
        """Why nothing can be sent until the channel is opened again."""
        return None

    async def open(self, trace: Trace | None = None) -> None:  # noqa: B027
        """Connect, unless connected."""

    @abstractmethod
    def send(self, data: bytes, address: Address) -> None:
        """Sends one message. Raises OSError if this machine cannot send a datagram."""

    @abstractmethod
    def close(self) -> None: ...


class UdpChannel(SipChannel):
    def __init__(self, probe: SipPeer, peer: Address, sockets: SipSockets) -> None:
        super().__init__("udp", peer)
        source = (probe.source or local_address(peer[0]), probe.source_port or 0)
        self._sockets, self.socket = sockets, sockets.acquire(source, peer[0])
        self.socket.sessions[self.call_id] = lambda message, sender: self.on_message(message, sender)
        self.local = self.socket.local

    def send(self, data: bytes, address: Address) -> None:
        self.socket.socket.sendto(data, address)

    def close(self) -> None:
        if self.socket.sessions.pop(self.call_id, None):
            self._sockets.release(self.socket, self.peer[0])


class _Stream(SipStream):
    def __init__(self, channel: SipChannel) -> None:
        super().__init__(Framer(with_bodies=True))
        self._channel = channel

    def take(self, message: Message) -> None:
        self._channel.on_message(message, self._channel.peer)

    def connection_lost(self, exc: Exception | None) -> None:
        super().connection_lost(exc)
        self._channel.on_error()


class StreamChannel(SipChannel):
    """A TCP or TLS connection. Every message goes to the signalling peer, whatever its address."""

    def __init__(self, transport: str, peer: Address, dialer: Dialer, seconds: float) -> None:
        super().__init__(transport, peer)
        self._dialer, self._seconds = dialer, seconds
        self._stream: _Stream | None = None
        self._opening = asyncio.Lock()

    @property
    def error(self) -> Exception | None:
        return self._stream.error if self._stream else None

    async def open(self, trace: Trace | None = None) -> None:
        async with self._opening:
            if not self._stream or self._stream.error:
                transport, self._stream = await self._dialer.connect(
                    self.peer, self._seconds, lambda: _Stream(self), trace
                )
                # A CANCEL on a second connection must still have its INVITE's Via.
                if not self.local[1]:
                    self.local = (transport.get_extra_info("sockname") or self.local)[:2]

    def send(self, data: bytes, address: Address) -> None:
        if self._stream:
            self._stream.send(data)

    def close(self) -> None:
        if self._stream:
            self._stream.transport.abort()
