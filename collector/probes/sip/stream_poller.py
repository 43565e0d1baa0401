"""OPTIONS over TCP and TLS. Each element keeps a connection of its own, and replaces it every minute.

A kept connection goes on working when the server refuses all new ones, or its certificate has expired.
"""

import asyncio
import contextlib
import random
import socket
import time
from dataclasses import replace

from collector.address import Address, spell
from collector.net.dialer import HANDSHAKE_TIMEOUTS, Dialer
from collector.net.faults import from_os_error, timed_out, unusable
from collector.net.peer import PeerPoller
from collector.net.tls import Tls
from collector.observation import Observation, State
from collector.probe import Context, Target, Trace
from collector.probes.sip.certificate import SipSession
from collector.probes.sip.connection import Connection
from collector.probes.sip.message import MalformedError
from collector.probes.sip.options import Request, describe_reply, describe_request, judge, new_transaction
from collector.probes.sip.settings import SipPeer, SipSettings
from collector.probes.sip.uri import Uri, domain_of

RECONNECT_SECONDS = 60.0
RELEASE_SECONDS = 0.25
"""The pause before a second try, for a server that admits one connection and has yet to see ours close."""


def dialer_for(probe: SipPeer) -> Dialer:
    tls = (probe.tls or Tls()) if probe.next_hop().transport == "tls" else None
    # RFC 5922: the certificate must name the URI's domain, not the SRV target.
    return Dialer(domain_of(probe.proxy or probe.uri), probe.source, tls, session=SipSession)


class StreamPoller(PeerPoller):
    def __init__(self, probe: SipSettings, uri: Uri, target: Target, context: Context) -> None:
        super().__init__((uri.host, uri.port), probe, target.timeout, context, uri.service)
        self._probe, self._uri = probe, uri
        self._dialer = dialer_for(probe)
        self._reuse_seconds = (probe.reconnect or RECONNECT_SECONDS) - target.interval
        self._connections: dict[Address, Connection] = {}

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
        try:
            sock = await self._dialer.open_socket(address, seconds, trace)
        except TimeoutError as error:
            return unreached(self._probe, timed_out(error, peer, seconds))
        except OSError as error:
            return unreached(self._probe, from_os_error(error, peer))
        try:
            async with asyncio.timeout(HANDSHAKE_TIMEOUTS * seconds):
                connection = self._connections[address] = await self._set_up(sock, address, trace)
            seen = await self._ask_on(connection, address, seconds, trace)
        except TimeoutError as error:
            # The connection is open, so a peer that recovered at any time would have answered.
            waited = seconds if connection else HANDSHAKE_TIMEOUTS * seconds
            seen = replace(timed_out(error, peer, waited), retried_seconds=waited)
        except MalformedError as error:
            seen = unusable(error, peer)
        except OSError as error:
            seen = await self._dialer.explain(error, address, seconds, connection is not None)
        else:
            self._dialer.admitted = True
            return seen
        self.forget(address)
        return seen if connection and seen.reason == "timeout" else unreached(self._probe, seen)

    async def _set_up(self, sock: socket.socket, address: Address, trace: Trace | None) -> Connection:
        try:
            local = sock.getsockname()[:2]
            request = Request(self._probe, self._uri.transport, local)
        except BaseException:
            sock.close()
            raise
        _, connection = await self._dialer.set_up(sock, lambda: Connection(address, local, request), trace)
        # Connections that were made together must not all be replaced together.
        connection.replace_at = time.monotonic() + self._reuse_seconds * random.uniform(0.5, 1)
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


def unreached(probe: SipPeer, seen: Observation) -> Observation:
    """Turns a failure to reach the outbound proxy into unknown, since it says nothing of the element."""
    if probe.proxy and seen.state is State.DOWN:
        return Observation(State.UNKNOWN, "proxy_unreachable", f"The `proxy` failed. {seen.detail}")
    return seen
