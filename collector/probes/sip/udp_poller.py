"""SIP over UDP. All elements that send from one local address share a socket."""

import contextlib
import socket
import sys
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass

from collector.address import Address, family, local_address, spell
from collector.net.datagram import DatagramSocket
from collector.net.faults import NoVerdictError
from collector.net.peer import PeerPoller, failure_at
from collector.observation import Observation, State
from collector.probe import Context, DirectPoller, Finish, Trace
from collector.probes.sip.message import (
    MalformedError,
    Message,
    answer_options,
    parse,
    reply_port,
    usual_branch,
)
from collector.probes.sip.options import (
    Request,
    answered_200,
    describe_reply,
    describe_request,
    judge,
    new_transaction,
    takes_200,
)
from collector.probes.sip.settings import SipPeer, SipSettings
from collector.probes.sip.uri import Uri
from collector.settings import SecretText


class SipSocket(DatagramSocket[bytes]):
    def __init__(self, source: Address, context: Context) -> None:
        super().__init__(socket.socket(family(source[0]), socket.SOCK_DGRAM), source)
        self.source, self._context = source, context
        self.local: Address = self.socket.getsockname()[:2]
        self.peers: Counter[str] = Counter()
        self.sessions: dict[str, Callable[[Message, Address], None]] = {}
        """The receiver of each call's or registration's messages, by Call-ID."""

    def received(self, data: bytes, sender: Address) -> None:
        if not self.sessions and (branch := usual_branch(data)):
            self.answer(branch, data)
            return
        try:
            message = parse(data)
        except MalformedError:
            self._context.count("sip_messages", "malformed")
            return
        if self.sessions and (session := self.sessions.get(message.value("call-id", "i"))):
            session(message, sender[:2])
        elif message.code >= 200:
            self.answer(message.branch(), data)
        # Answering strangers would let anyone bounce datagrams off this machine.
        elif sender[0] in self.peers and (reply := answer_options(message, sender)):
            self._context.count("sip_messages", "answered")
            with contextlib.suppress(OSError):
                self.socket.sendto(reply, (sender[0], reply_port(message, sender[1]), *sender[2:]))


class SipSockets:
    """The SIP sockets, by local address. Each is open for as long as some element uses it."""

    def __init__(self, context: Context) -> None:
        self._context = context
        self._sockets: dict[Address, SipSocket] = {}

    def acquire(self, source: Address, peer: str) -> SipSocket:
        if source not in self._sockets:
            self._sockets[source] = SipSocket(source, self._context)
        self._sockets[source].peers[peer] += 1
        return self._sockets[source]

    def release(self, sock: SipSocket, peer: str) -> None:
        sock.peers[peer] -= 1
        if not sock.peers[peer]:
            del sock.peers[peer]
        if not sock.peers:
            self._sockets.pop(sock.source).close()

    async def aclose(self) -> None:
        for sock in list(self._sockets.values()):
            sock.close()


class ProxyCheck:
    """Tells a silent outbound proxy from a silent element behind it."""

    def __init__(self, probe: SipPeer) -> None:
        self._probe = probe
        self._shows_itself: dict[Address, bool] = {}
        """Whether a proxy answered for itself while it was passing requests on."""

    async def after_reply(
        self, sock: SipSocket, address: Address, seconds: float, trace: Trace | None
    ) -> None:
        if address not in self._shows_itself:
            self._shows_itself[address] = await self._answers(sock, address, seconds, trace)

    async def after_silence(
        self, sock: SipSocket, address: Address, seconds: float, trace: Trace | None
    ) -> Observation | None:
        """The verdict if the proxy itself is silent, or else None."""
        if not self._shows_itself.get(address, True) or await self._answers(sock, address, seconds, trace):
            return None
        detail = f"The `proxy` at {spell(address)} does not answer. Check it, and that it admits us."
        return Observation(State.UNKNOWN, "proxy_unreachable", detail)

    async def _answers(self, sock: SipSocket, address: Address, seconds: float, trace: Trace | None) -> bool:
        """Whether the proxy answers an OPTIONS to its own URI. With no hops left, no element can answer."""
        headers = {k: v for k, v in (self._probe.headers or {}).items() if k.lower() != "max-forwards"}
        headers["Max-Forwards"] = SecretText("0")
        probe = self._probe.model_copy(update={"uri": self._probe.proxy, "proxy": None, "headers": headers})
        token, branch = new_transaction()
        if trace:
            trace("Asking the proxy itself, with Max-Forwards: 0")
        try:
            await sock.exchange(branch, Request(probe, "udp", sock.local).render(token), address, seconds)
        except TimeoutError:
            return False
        return True


@dataclass(frozen=True, slots=True)
class _Route:
    address: Address
    sock: SipSocket
    request: Request


class UdpPoller(PeerPoller, DirectPoller):
    """Sends OPTIONS over UDP. An element with an IP address and no proxy is polled with no task."""

    __slots__ = ("_branch", "_finish", "_probe", "_proxy", "_routes", "_takes_200")

    def __init__(self, probe: SipSettings, uri: Uri, timeout: float, context: Context) -> None:
        super().__init__((sys.intern(uri.host), uri.port), probe, timeout, context, uri.service)
        self._probe, self._takes_200 = probe, takes_200(probe)
        self._routes: tuple[_Route, ...] = ()
        self._proxy = ProxyCheck(probe) if probe.proxy else None
        self._branch = b""
        self._finish: Finish | None = None

    def begin(self, finish: Finish) -> bool:
        if self._proxy or not self._is_address:
            return False
        try:
            route = self._routes[0] if self._routes else self._open_route(self._peer)
        except (OSError, NoVerdictError):
            return False
        token, self._branch = new_transaction()
        self._finish = finish
        route.sock.begin(self._branch, route.request.render(token), self._peer, self.timeout, self._end)
        return True

    def _end(self, reply: bytes | OSError, round_trip: float) -> None:
        finish, self._finish, self._branch = self._finish, None, b""
        assert finish
        if isinstance(reply, bytes):
            finish((self._judge(reply, round_trip),))
            return
        try:
            self._check_route(self._peer, reply)
        except OSError as error:
            reply = error.with_traceback(None)
        finish((failure_at(self._peer, reply, self.timeout),))

    async def ask(self, address: Address, seconds: float, trace: Trace | None) -> Observation:
        route = self._route(address) or self._open_route(address)
        sock, request = route.sock, route.request
        token, branch = new_transaction()
        if trace:
            trace(describe_request(self._probe, "udp", sock.local, address, token))
        try:
            reply, round_trip = await sock.exchange(branch, request.render(token), address, seconds)
        except OSError as error:
            proxy_failure = None
            if self._proxy and isinstance(error, TimeoutError):
                proxy_failure = await self._proxy.after_silence(sock, address, seconds, trace)
            self._check_route(address, error)
            if proxy_failure:
                return proxy_failure
            raise
        if trace:
            trace(describe_reply(self._probe, parse(reply), round_trip))
        if self._proxy:
            await self._proxy.after_reply(sock, address, seconds, trace)
        return self._judge(reply, round_trip)

    def _judge(self, reply: bytes, round_trip: float) -> Observation:
        if self._takes_200 and reply.startswith(b"SIP/2.0 200 "):
            return answered_200(round_trip)
        return judge(self._probe, parse(reply), round_trip)

    def _check_route(self, address: Address, error: OSError) -> None:
        """Drops the socket after a local error or a change of routes: replies may no longer reach it."""
        route = self._route(address)
        if not isinstance(error, TimeoutError) or (
            route and not self._probe.source and local_address(address[0]) != route.sock.source[0]
        ):
            self.forget(address)

    def forget(self, address: Address) -> None:
        if route := self._route(address):
            self._routes = tuple(each for each in self._routes if each is not route)
            route.sock.abandon(self._branch)
            self.context.shared(SipSockets).release(route.sock, address[0])

    def _route(self, address: Address) -> _Route | None:
        for route in self._routes:
            if route.address == address:
                return route
        return None

    def _open_route(self, address: Address) -> _Route:
        source = (self._probe.source or local_address(address[0]), self._probe.source_port or 0)
        sockets = self.context.shared(SipSockets)
        sock = sockets.acquire(source, address[0])
        try:
            route = _Route(address, sock, Request(self._probe, "udp", sock.local))
        except Exception:
            sockets.release(sock, address[0])
            raise
        self._routes += (route,)
        return route
