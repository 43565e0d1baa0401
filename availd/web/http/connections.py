"""Accepts connections, and ends those that are too slow or too many.

Accepting is done here, not by aiohttp, so that a connection counts from before its TLS handshake, and so that
each new one gets the certificate of the latest reload.
"""

import asyncio
import os
import socket
import ssl
from collections.abc import AsyncIterator, Callable, Iterator
from contextlib import ExitStack, asynccontextmanager, contextmanager, suppress

from availd.config.keys import Address
from availd.errors import InputError, parameter
from availd.web import limits


class HttpConnection(asyncio.Protocol):
    """Passes everything on to the HTTP handler, under a deadline that each request renews."""

    def __init__(self, handler: asyncio.Protocol, tls: ssl.SSLContext | None) -> None:
        self.tls = tls
        self.busy = False
        self._handler = handler
        self._loop = asyncio.get_running_loop()
        self.last_active = self._loop.time()
        self._transport: asyncio.Transport | None = None
        self._ended = asyncio.Event()
        self._deadline: asyncio.Timeout | None = None

    async def serve(self, sock: socket.socket) -> None:
        try:
            with suppress(OSError):  # a failed handshake, or the deadline
                async with asyncio.timeout(limits.FIRST_REQUEST_SECONDS) as self._deadline:
                    await self._loop.connect_accepted_socket(lambda: self, sock, ssl=self.tls)
                    await self._ended.wait()
        finally:
            self._deadline = None
            if self._transport:
                self._transport.abort()

    @contextmanager
    def answering(self) -> Iterator[None]:
        if self._deadline and not self._deadline.expired():
            self._deadline.reschedule(self._loop.time() + limits.EXCHANGE_SECONDS)
        self.busy = True
        try:
            yield
        finally:
            self.busy, self.last_active = False, self._loop.time()

    def connection_made(self, transport: asyncio.Transport) -> None:  # type: ignore[override]
        self._transport = transport
        self._handler.connection_made(transport)

    def data_received(self, data: bytes) -> None:
        self._handler.data_received(data)

    def pause_writing(self) -> None:
        self._handler.pause_writing()

    def resume_writing(self) -> None:
        self._handler.resume_writing()

    def connection_lost(self, exc: Exception | None) -> None:
        self._ended.set()
        if self._transport:
            self._transport = None
            self._handler.connection_lost(exc)


@asynccontextmanager
async def accepting(address: Address, connect: Callable[[], HttpConnection]) -> AsyncIterator[Address]:
    """Listens for as long as the block runs, and gives it the address that was bound."""
    serving: dict[asyncio.Task[None], HttpConnection] = {}

    async def accept(listener: socket.socket) -> None:
        while True:
            try:
                sock, _ = await asyncio.get_running_loop().sock_accept(listener)
            except OSError:  # no file descriptor to spare, or a client that has left already
                await asyncio.sleep(0.1)
                continue
            if len(serving) >= limits.MAX_CONNECTIONS:
                # Turning the newcomer away would let idle clients keep Prometheus out.
                idlest = min(serving, key=lambda task: (serving[task].busy, serving[task].last_active))
                idlest.cancel()
                del serving[idlest]
            connection = connect()
            task = asyncio.create_task(connection.serve(sock))
            serving[task] = connection
            task.add_done_callback(lambda done: serving.pop(done, None))
            await asyncio.sleep(0)

    with ExitStack() as stack:
        listeners = [stack.enter_context(listener) for listener in _listeners(address)]
        acceptors = [asyncio.create_task(accept(listener)) for listener in listeners]
        try:
            yield Address(*listeners[0].getsockname()[:2])
        finally:
            tasks = [*acceptors, *serving]
            for task in tasks:
                task.cancel()
            await asyncio.wait(tasks)


def _listeners(address: Address) -> Iterator[socket.socket]:
    try:
        found = socket.getaddrinfo(*address, type=socket.SOCK_STREAM)
        for family, place in dict.fromkeys((each[0], each[4]) for each in found):
            listener = socket.create_server(place, family=family, backlog=limits.MAX_CONNECTIONS)
            listener.setblocking(False)
            yield listener
    except (OSError, UnicodeError) as error:
        number = getattr(error, "errno", None) or 0
        cause = os.strerror(number) if number > 0 else "no such host"
        raise InputError(
            f"Cannot listen on {address}: {cause}. Give another {parameter('listen')}."
        ) from None
