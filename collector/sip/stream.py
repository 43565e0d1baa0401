"""OPTIONS over TCP and TLS. Each element keeps a connection of its own, and replaces it every minute.

A kept connection goes on working when the server refuses all new ones, or its certificate has expired.
"""

import asyncio
import contextlib
import random
import socket
import ssl
import time
from dataclasses import replace

from collector.address import Address, family, spell
from collector.net.faults import from_os_error, timed_out
from collector.net.peer import PeerPoller
from collector.net.tls import Tls
from collector.observation import Observation, State
from collector.probe import Context, Target, Trace
from collector.sip.certificate import SipSession
from collector.sip.connection import Connection
from collector.sip.message import MalformedError
from collector.sip.options import Request, describe_reply, describe_request, judge, new_transaction
from collector.sip.probe import SipProbe
from collector.sip.uri import Uri, domain_of

RECONNECT_SECONDS = 60.0
RELEASE_SECONDS = 0.25
"""A server that admits one connection from us may need this long to see that the old one has closed."""
HANDSHAKE_TIMEOUTS = 2
"""A TLS handshake takes up to two round trips, and `timeout` allows for one."""


class StreamPoller(PeerPoller):
    def __init__(self, probe: SipProbe, uri: Uri, target: Target, context: Context) -> None:
        super().__init__((uri.host, uri.port), probe, target.timeout, context, uri.service)
        self._probe, self._uri = probe, uri
        self._tls = (probe.tls or Tls()) if uri.transport == "tls" else None
        # RFC 5922: the certificate must name the URI's domain, not the SRV target.
        self._name = ((probe.tls and probe.tls.server_name) or domain_of(probe.proxy or probe.uri)).rstrip(
            "."
        )
        self._reuse_seconds = (probe.reconnect or RECONNECT_SECONDS) - target.interval
        self._connections: dict[Address, Connection] = {}
        self._admitted = False

    async def ask(self, address: Address, seconds: float, trace: Trace | None) -> Observation:
        try:
            kept = self._connections.get(address)
            if kept and time.monotonic() >= kept.replace_at:
                self._connections.pop(address).transport.close()
                seen = await self._ask_afresh(address, seconds, trace)
                if seen.reason not in ("closed", "refused"):
                    return seen
                await asyncio.sleep(RELEASE_SECONDS)
            elif kept:
                # Peers close idle connections and firewalls forget them: only a new one proves a failure.
                with contextlib.suppress(OSError, MalformedError):
                    return await self._ask_on(kept, address, seconds, trace)
                self.forget(address)
            return await self._ask_afresh(address, seconds, trace)
        except BaseException:
            self.forget(address)
            raise

    def forget(self, address: Address) -> None:
        if connection := self._connections.pop(address, None):
            connection.transport.abort()

    async def _ask_afresh(self, address: Address, seconds: float, trace: Trace | None) -> Observation:
        peer, connection = spell(address), None
        if trace:
            trace(f"Connecting to {peer}" + (f", expecting the name {self._name}" if self._tls else ""))
        context = self._tls.context(SipSession) if self._tls else None
        try:
            sock = await self._open_socket(address, seconds)
        except TimeoutError as error:
            return self._unreached(timed_out(error, peer, seconds))
        except OSError as error:
            return self._unreached(from_os_error(error, peer))
        try:
            async with asyncio.timeout(HANDSHAKE_TIMEOUTS * seconds):
                connection = self._connections[address] = await self._set_up(sock, context, address, trace)
            seen = await self._ask_on(connection, address, seconds, trace)
        except TimeoutError as error:
            # The connection is open, so a peer that recovered at any time would have answered.
            waited = seconds if connection else HANDSHAKE_TIMEOUTS * seconds
            seen = replace(timed_out(error, peer, waited), retried_seconds=waited)
        except MalformedError as error:
            detail = f"{peer} sent something unusable: {error}. Check the port and the transport."
            seen = Observation(State.DOWN, "bad_reply", detail)
        except OSError as error:
            seen = await self._explain(from_os_error(error, peer), address, seconds, connection is not None)
        else:
            self._admitted = True
            return seen
        self.forget(address)
        return seen if connection and seen.reason == "timeout" else self._unreached(seen)

    async def _open_socket(self, address: Address, seconds: float) -> socket.socket:
        sock = socket.socket(family(address[0]), socket.SOCK_STREAM, socket.IPPROTO_TCP)
        try:
            sock.setblocking(False)
            if self._probe.source:
                sock.bind((self._probe.source, 0))
            async with asyncio.timeout(seconds):
                await asyncio.get_running_loop().sock_connect(sock, address)
        except BaseException:
            sock.close()
            raise
        return sock

    async def _set_up(
        self, sock: socket.socket, context: ssl.SSLContext | None, address: Address, trace: Trace | None
    ) -> Connection:
        try:
            local = sock.getsockname()[:2]
            request = Request(self._probe, self._uri.transport, local)
        except BaseException:
            sock.close()
            raise
        transport, connection = await asyncio.get_running_loop().create_connection(
            lambda: Connection(address, local, request),
            sock=sock,
            ssl=context,
            server_hostname=self._name if context else None,
        )
        # Connections that were made together must not all be replaced together.
        connection.replace_at = time.monotonic() + self._reuse_seconds * random.uniform(0.5, 1)
        if trace and (session := transport.get_extra_info("ssl_object")):
            trace(_describe_session(session))
        return connection

    async def _ask_on(
        self, connection: Connection, address: Address, seconds: float, trace: Trace | None
    ) -> Observation:
        token, branch = new_transaction()
        if trace:
            trace(describe_request(self._probe, self._uri.transport, connection.local, address, token))
        sent = time.monotonic()
        async with asyncio.timeout(seconds):
            reply = await connection.exchange(token, branch)
        round_trip = time.monotonic() - sent
        if trace:
            trace(describe_reply(self._probe, reply, round_trip))
        return judge(self._probe, reply, round_trip)

    async def _explain(
        self, seen: Observation, address: Address, seconds: float, agreed: bool
    ) -> Observation:
        """A refusal over TLS is the peer's failure only if no setting of ours would have avoided it.

        `agreed` says that the handshake got far enough to show a version and a cipher in common.
        """
        if not self._tls or seen.reason not in ("closed", "tls", "tls_mismatch"):
            return seen
        from collector.sip.handshake import learn_terms, mismatch, unwelcome

        terms = await learn_terms(
            lambda: self._open_socket(address, seconds), self._name, HANDSHAKE_TIMEOUTS * seconds
        )
        if not agreed and (found := mismatch(terms, self._tls, spell(address))):
            return found
        return unwelcome(terms, self._tls, spell(address), self._admitted) or seen

    def _unreached(self, seen: Observation) -> Observation:
        """A request that got no further than the outbound proxy says nothing of the element."""
        if self._probe.proxy and seen.state is State.DOWN:
            return Observation(State.UNKNOWN, "proxy_unreachable", f"The `proxy` failed. {seen.detail}")
        return seen


def _describe_session(session: ssl.SSLObject) -> str:
    certificate = session.getpeercert()
    if not certificate:
        return f"{session.version()}; the certificate was not verified"
    return f"{session.version()}; the certificate is valid until {certificate['notAfter']}"
