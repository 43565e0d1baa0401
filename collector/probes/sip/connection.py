"""One TCP or TLS connection to a SIP peer."""

import asyncio
import errno
from abc import ABC, abstractmethod
from typing import cast

from collector.address import Address
from collector.probes.sip.message import Framer, MalformedError, Message, answer_options
from collector.probes.sip.options import Request

MOST_BYTES_A_POLL = 1 << 20
"""The most bytes between two requests. A peer that sends more is flooding us, and is cut off."""


class SipStream(asyncio.Protocol, ABC):
    transport: asyncio.Transport

    def __init__(self, framer: Framer) -> None:
        self._framer, self._bytes_received = framer, 0
        self.error: Exception | None = None

    @abstractmethod
    def take(self, message: Message) -> None: ...

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        self.transport = cast(asyncio.Transport, transport)

    def data_received(self, data: bytes) -> None:
        self._bytes_received += len(data)
        try:
            if self._bytes_received + self.transport.get_write_buffer_size() > MOST_BYTES_A_POLL:
                raise MalformedError(f"it sent over {MOST_BYTES_A_POLL} bytes for one request")
            messages = self._framer.feed(data)
        except MalformedError as error:
            self.connection_lost(error)
            self.transport.abort()
            return
        for message in messages:
            self.take(message)

    def connection_lost(self, exc: Exception | None) -> None:
        self.error = self.error or exc or OSError(errno.ECONNRESET, "closed")

    def send(self, data: bytes) -> None:
        if not self.transport.is_closing():
            self.transport.write(data)


class Connection(SipStream):
    """A connection for OPTIONS, with one request of ours under way at a time."""

    def __init__(self, peer: Address, local: Address, request: Request) -> None:
        super().__init__(Framer())
        self.local, self._peer, self._request = local, peer, request
        self._branch = b""
        self._reply: asyncio.Future[Message] | None = None
        self.replace_at = 0.0

    def take(self, message: Message) -> None:
        if message.code >= 200:
            if self._reply and not self._reply.done() and message.branch() == self._branch:
                self._reply.set_result(message)
        elif reply := answer_options(message, self._peer):
            self.send(reply)

    def connection_lost(self, exc: Exception | None) -> None:
        super().connection_lost(exc)
        if self.error and self._reply and not self._reply.done():
            self._reply.set_exception(self.error)

    async def exchange(self, token: bytes, branch: bytes) -> Message:
        if self.error:
            raise self.error
        self._branch, self._bytes_received = branch, 0
        self._reply = asyncio.get_running_loop().create_future()
        self.send(self._request.render(token))
        return await self._reply
