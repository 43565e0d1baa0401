"""One connection to a Diameter peer: our requests, one at a time, and the answers to its own."""

import asyncio
import contextlib
import errno
import secrets
import socket
from collections.abc import Callable
from typing import cast

from collector.address import family
from collector.probes.diameter import codec
from collector.probes.diameter.codec import MalformedError, Message
from collector.probes.diameter.settings import DiameterSettings

MOST_BYTES_A_POLL = 1 << 20
"""The most bytes between two requests. A peer that sends more is flooding us, and is cut off."""
SUCCESS, UNABLE_TO_DELIVER = 2001, 3002
BASE_APPLICATION = 0
"""The application that we offer. Nothing is routed to it, while a real one would draw traffic to us."""
_DO_NOT_WANT_TO_TALK_TO_YOU = 2
"""The one cause of a disconnection after which a peer does not try to connect to us."""
DISCONNECT_SECONDS = 1.0


class Connection(asyncio.Protocol):
    transport: asyncio.Transport

    def __init__(self, probe: DiameterSettings, now: Callable[[], float]) -> None:
        self._origin = {
            codec.ORIGIN_HOST: probe.origin_host.encode(),
            codec.ORIGIN_REALM: probe.origin_realm.encode(),
        }
        self._now, self._framer = now, codec.Framer()
        self._request: Message | None = None
        self._answer: asyncio.Future[Message] | None = None
        self._bytes_received = 0
        self.error: Exception | None = None
        self.alive_at = 0.0
        """When the peer last sent something, or closed the connection in good order."""

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        self.transport = cast(asyncio.Transport, transport)

    def data_received(self, data: bytes) -> None:
        self._bytes_received += len(data)
        self.alive_at = self._now()
        try:
            if self._bytes_received + self.transport.get_write_buffer_size() > MOST_BYTES_A_POLL:
                raise MalformedError(f"it sent over {MOST_BYTES_A_POLL} bytes for one request")
            for message in self._framer.feed(data):
                self._take(message)
        except MalformedError as error:
            self.connection_lost(error)
            self.transport.abort()

    def eof_received(self) -> None:
        self.alive_at = self._now()

    def connection_lost(self, exc: Exception | None) -> None:
        self.error = self.error or exc or OSError(errno.ECONNRESET, "closed")
        if self._answer and not self._answer.done():
            self._answer.set_exception(self.error)

    async def capabilities(self) -> Message:
        """Exchanges capabilities. We send no Origin-State-Id, so our restarts make the peer clear nothing."""
        if self.error:
            raise self.error
        local = self.transport.get_extra_info("sockname")[0].partition("%")[0]
        address = (2 if ":" in local else 1).to_bytes(2) + socket.inet_pton(family(local), local)
        avps = {
            codec.HOST_IP_ADDRESS: address,
            codec.VENDOR_ID: bytes(4),
            codec.PRODUCT_NAME: b"availd",
            codec.AUTH_APPLICATION_ID: BASE_APPLICATION.to_bytes(4),
        }
        return await self._exchange(codec.CAPABILITIES, avps)

    async def watchdog(self) -> Message:
        return await self._exchange(codec.WATCHDOG, {})

    async def disconnect(self) -> None:
        """Sends a Disconnect-Peer-Request. Without one, the peer takes us for failed and raises an alarm."""
        try:
            with contextlib.suppress(OSError, MalformedError):
                async with asyncio.timeout(DISCONNECT_SECONDS):
                    cause = _DO_NOT_WANT_TO_TALK_TO_YOU.to_bytes(4)
                    await self._exchange(codec.DISCONNECT, {codec.DISCONNECT_CAUSE: cause})
        finally:
            self.transport.abort()

    async def _exchange(self, command: int, avps: dict[int, bytes]) -> Message:
        if self.error:
            raise self.error
        identifiers = secrets.randbits(32), secrets.randbits(32)
        self._request = Message(command, codec.REQUEST, self._origin | avps, *identifiers)
        self._answer, self._bytes_received = asyncio.get_running_loop().create_future(), 0
        self._send(self._request)
        return await self._answer

    def _take(self, message: Message) -> None:
        if message.flags & codec.REQUEST:
            self._reply_to(message)
        elif (
            (request := self._request)
            and (message.command, message.hop_by_hop) == (request.command, request.hop_by_hop)
            and self._answer
            and not self._answer.done()
        ):
            self._answer.set_result(message)

    def _reply_to(self, request: Message) -> None:
        """Answers watchdogs and disconnections, and refuses other requests so that they are rerouted."""
        served = request.command in (codec.WATCHDOG, codec.DISCONNECT)
        session = {code: value for code, value in request.avps.items() if code == codec.SESSION_ID}
        result = {codec.RESULT_CODE: (SUCCESS if served else UNABLE_TO_DELIVER).to_bytes(4)}
        flags = request.flags & codec.PROXIABLE | (0 if served else codec.ERROR)
        identifiers = request.hop_by_hop, request.end_to_end, request.application
        self._send(Message(request.command, flags, session | result | self._origin, *identifiers))
        if request.command == codec.DISCONNECT:
            self.connection_lost(None)
            self.transport.close()

    def _send(self, message: Message) -> None:
        if not self.transport.is_closing():
            self.transport.write(message.encode())
