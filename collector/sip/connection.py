"""One TCP or TLS connection to a SIP peer, with one request of ours under way at a time."""

import asyncio
import errno
from typing import cast

from collector.address import Address
from collector.sip.message import Framer, MalformedError, Message, answer_options
from collector.sip.options import Request

MOST_BYTES_A_POLL = 1 << 20
"""A peer that sends more between two requests is flooding us, and is cut off."""


class Connection(asyncio.Protocol):
    transport: asyncio.Transport

    def __init__(self, peer: Address, local: Address, request: Request) -> None:
        self.local, self._request = local, request
        self._peer, self._framer = peer, Framer()
        self._branch = b""
        self._reply: asyncio.Future[Message] | None = None
        self._bytes_received = 0
        self.error: Exception | None = None
        self.replace_at = 0.0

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
            if message.code >= 200:
                if self._reply and not self._reply.done() and message.branch() == self._branch:
                    self._reply.set_result(message)
            elif not self.transport.is_closing() and (reply := answer_options(message, self._peer)):
                self.transport.write(reply)

    def connection_lost(self, exc: Exception | None) -> None:
        self.error = self.error or exc or OSError(errno.ECONNRESET, "closed")
        if self._reply and not self._reply.done():
            self._reply.set_exception(self.error)

    async def exchange(self, token: bytes, branch: bytes) -> Message:
        if self.error:
            raise self.error
        self._branch, self._bytes_received = branch, 0
        self._reply = asyncio.get_running_loop().create_future()
        if not self.transport.is_closing():
            self.transport.write(self._request.render(token))
        return await self._reply
