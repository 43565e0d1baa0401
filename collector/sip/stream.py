"""OPTIONS over TCP and TLS. Each element keeps a connection of its own open."""

import asyncio
import contextlib
import errno
import ssl
import time
from typing import cast

from collector.address import Address, spell
from collector.net.peer import PeerPoller
from collector.net.tls import Tls
from collector.observation import Observation, State
from collector.probe import Context, Trace
from collector.sip.message import Framer, MalformedError, Message, answer_options
from collector.sip.options import Request, describe_reply, describe_request, judge, new_transaction
from collector.sip.probe import SipProbe
from collector.sip.uri import Uri

MOST_BYTES_A_POLL = 1 << 20
"""A peer that sends more between two requests is flooding us, and is cut off."""


class Connection(asyncio.Protocol):
    transport: asyncio.Transport
    request: Request
    local: Address

    def __init__(self, peer: Address) -> None:
        self._peer, self._framer = peer, Framer()
        self._branch = b""
        self._reply: asyncio.Future[Message] | None = None
        self._bytes_received = 0
        self.error: Exception | None = None

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        self.transport = cast(asyncio.Transport, transport)
        self.local = transport.get_extra_info("sockname")[:2]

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
            self.transport.write(self.request.render(token))
        return await self._reply


class StreamPoller(PeerPoller):
    def __init__(self, probe: SipProbe, uri: Uri, timeout: float, context: Context) -> None:
        super().__init__((uri.host, uri.port), probe, timeout, context, uri.service)
        self._probe, self._uri = probe, uri
        self._connections: dict[Address, Connection] = {}

    async def ask(self, address: Address, seconds: float, trace: Trace | None) -> Observation:
        try:
            if kept := self._connections.get(address):
                # Peers close idle connections and firewalls forget them: only a new one proves a failure.
                with contextlib.suppress(OSError, MalformedError):
                    async with asyncio.timeout(seconds):
                        return await self._ask_on(kept, address, trace)
                self.forget(address)
            async with asyncio.timeout(seconds):
                return await self._ask_on(await self._connect(address, trace), address, trace)
        except MalformedError as error:
            self.forget(address)
            detail = f"{spell(address)} sent something unusable: {error}. Check the port and the transport."
            return Observation(State.DOWN, "bad_reply", detail)
        except BaseException:
            self.forget(address)
            raise

    def forget(self, address: Address) -> None:
        if connection := self._connections.pop(address, None):
            connection.transport.abort()

    async def _ask_on(self, connection: Connection, address: Address, trace: Trace | None) -> Observation:
        token, branch = new_transaction()
        if trace:
            trace(describe_request(self._probe, self._uri.transport, connection.local, address, token))
        sent = time.monotonic()
        reply = await connection.exchange(token, branch)
        round_trip = time.monotonic() - sent
        if trace:
            trace(describe_reply(self._probe, reply, round_trip))
        return judge(self._probe, reply, round_trip)

    async def _connect(self, address: Address, trace: Trace | None) -> Connection:
        probe = self._probe
        tls = (probe.tls or Tls()) if self._uri.transport == "tls" else None
        # RFC 5922: the certificate must name the URI's domain, not the SRV target.
        name = (tls.server_name or self._uri.host).rstrip(".") if tls else None
        if trace:
            trace(f"Connecting to {spell(address)}" + (f", expecting the name {name}" if tls else ""))
        transport, connection = await asyncio.get_running_loop().create_connection(
            lambda: Connection(address),
            *address,
            local_addr=(probe.source, 0) if probe.source else None,
            ssl=tls.context() if tls else None,
            server_hostname=name,
        )
        self._connections[address] = connection
        connection.request = Request(probe, self._uri.transport, connection.local)
        if trace and (session := transport.get_extra_info("ssl_object")):
            trace(_describe_session(session))
        return connection


def _describe_session(session: ssl.SSLObject) -> str:
    certificate = session.getpeercert()
    if not certificate:
        return f"{session.version()}; the certificate was not verified"
    return f"{session.version()}; the certificate is valid until {certificate['notAfter']}"
