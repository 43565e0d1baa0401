"""Receives traps and informs. A datagram's address and rate are checked before it is decoded."""

from __future__ import annotations

import asyncio
import contextlib
import hashlib
import logging
import socket
import time
from collections.abc import Callable
from dataclasses import dataclass, field

from collector.address import family
from collector.devices.agents import Agent, TrapSettings, split_listen
from collector.net.agent_failures import Failure
from collector.probe import Context
from collector.probes.snmp.protocol.ber import MalformedError
from collector.probes.snmp.protocol.notifications import Sender, Trap
from collector.probes.snmp.protocol.replays import ClockFellBackError
from collector.probes.snmp.protocol.usm import LARGEST_MESSAGE_BYTES, Engine, UnauthenticError

__all__ = ["Subscription", "Trap"]

log = logging.getLogger(__name__)

ALL_PER_SECOND, ALL_BURST = 200, 2000
_BUFFER_BYTES = 4 << 20
_READ_AT_ONCE = 16
_RETRY_SECONDS = 5
_ENGINE_EPOCH = 1_700_000_000
"""The origin of our engine's time. It is not the start, so a restart needs no stored boot count."""
_DROPPED = Failure("traps_dropped", "traps came faster than snmp.traps allows")
_CLOCK_FELL_BACK = Failure(
    "clock_fell_back", "a trap's clock fell back: the device rebooted without counting it, or it is a replay"
)

Notify = Callable[[Trap | Failure], None]


@dataclass(slots=True)
class Allowance:
    """A token bucket."""

    spent: float = 0.0
    at: float = 0.0

    def take(self, now: float, per_second: float, burst: int) -> bool:
        self.spent, self.at = max(0.0, self.spent - (now - self.at) * per_second), now
        allowed = self.spent + 1 <= burst
        self.spent += allowed
        return allowed


@dataclass(slots=True)
class _Source:
    subscriptions: list[Subscription] = field(default_factory=list)
    allowance: Allowance = field(default_factory=Allowance)


class Subscription:
    """One poller's interest in an agent's traps. It is told a Failure when one was not taken."""

    @classmethod
    def open(cls, context: Context, agent: Agent, notify: Notify) -> Subscription | None:
        """A subscription, or None without trap settings. `availd probe` leaves the port to the daemon."""
        settings = context.inventory.snmp and context.inventory.snmp.traps
        if not settings or getattr(context, "one_off", False):
            return None
        return cls(context.shared(Receiver), settings, agent, notify)

    def __init__(self, receiver: Receiver, settings: TrapSettings, agent: Agent, notify: Notify) -> None:
        self.sender, self.notify = Sender(agent), notify
        self._receiver, self._agent, self._host = receiver, agent, ""
        self._addresses: set[str] = set()
        self.expect(agent.host)
        receiver.listen(settings)

    @property
    def problem(self) -> str:
        """Why no trap can arrive, if that is so."""
        return self._receiver.problem

    def expect(self, host: str) -> None:
        """Take traps from this address, which the agent's name now has."""
        if host != self._host:
            before, self._addresses, self._host = self._addresses, {host, *self._agent.trap_sources}, host
            self._receiver.move(self, before, self._addresses)

    def close(self) -> None:
        before, self._addresses = self._addresses, set()
        self._receiver.move(self, before, set())


class Receiver:
    """The collector's one trap socket. It is open while any poller subscribes."""

    def __init__(self, context: Context) -> None:
        self._context, self._loop = context, asyncio.get_running_loop()
        self._sources: dict[str, _Source] = {}
        self._allowance = Allowance()
        self._settings: TrapSettings | None = None
        self._socket: socket.socket | None = None
        self._retry: asyncio.TimerHandle | None = None
        self._closing: asyncio.TimerHandle | None = None
        self._engine_id = b""
        self.problem = ""

    def move(self, subscription: Subscription, before: set[str], after: set[str]) -> None:
        for address in after - before:
            self._sources.setdefault(address, _Source()).subscriptions.append(subscription)
        for address in before - after:
            self._sources[address].subscriptions.remove(subscription)
            if not self._sources[address].subscriptions:
                del self._sources[address]
        if not self._sources and not self._closing:
            # A reload closes pollers and then opens others. The socket must outlive that.
            self._closing = self._loop.call_later(0.5, self._close_if_unused)

    def _close_if_unused(self) -> None:
        self._closing = None
        if not self._sources:
            self._close()

    def listen(self, settings: TrapSettings) -> None:
        if settings == self._settings:
            return
        if not self._settings or settings.listen != self._settings.listen:
            self._close()
            self._bind(settings.listen)
        self._settings = settings
        default = b"\x80\0\0\0\5" + hashlib.sha256(socket.gethostname().encode()).digest()[:12]
        self._engine_id = bytes.fromhex(settings.engine_id) if settings.engine_id else default

    def _bind(self, listen: str) -> None:
        host, port = split_listen(listen)
        try:
            with contextlib.ExitStack() as on_failure:
                udp = on_failure.enter_context(socket.socket(family(host), socket.SOCK_DGRAM))
                udp.setblocking(False)
                with contextlib.suppress(OSError):
                    udp.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, _BUFFER_BYTES)
                udp.bind((host, port))
                on_failure.pop_all()
        except OSError as error:
            fix = "grant CAP_NET_BIND_SERVICE" if isinstance(error, PermissionError) else "free that address"
            problem = f"cannot receive traps on {listen}: {error.strerror}; {fix} or change snmp.traps.listen"
            if problem != self.problem:
                log.error("%s", problem)
            self.problem, self._retry = problem, self._loop.call_later(_RETRY_SECONDS, self._bind, listen)
            return
        self._socket, self.problem = udp, ""
        self._loop.add_reader(udp.fileno(), self._read, udp)

    def _read(self, udp: socket.socket) -> None:
        for _ in range(_READ_AT_ONCE):
            try:
                datagram, peer = udp.recvfrom(LARGEST_MESSAGE_BYTES)
            except OSError:
                return
            result, reply = self._receive(datagram, peer[0].removeprefix("::ffff:"))
            self._context.count("traps", result)
            if reply:
                with contextlib.suppress(OSError):
                    udp.sendto(reply, peer)

    def _receive(self, datagram: bytes, address: str) -> tuple[str, bytes | None]:
        source, settings, now = self._sources.get(address), self._settings, self._loop.time()
        if not source or not settings:
            return "unknown_source", None
        subscriptions = list(source.subscriptions)
        if not (
            source.allowance.take(now, settings.per_second, settings.burst)
            and self._allowance.take(now, ALL_PER_SECOND, max(ALL_BURST, settings.burst))
        ):
            for subscription in subscriptions:
                subscription.notify(_DROPPED)
            return "rate_limited", None
        ours = Engine(self._engine_id, 1, max(int(time.time()) - _ENGINE_EPOCH, 0))
        result, answer = "bad_credentials", None
        for subscription in subscriptions:
            try:
                trap, reply = subscription.sender.read(datagram, ours)
            except MalformedError:
                return "malformed", None
            except ClockFellBackError:
                subscription.notify(_CLOCK_FELL_BACK)
                continue
            except UnauthenticError:
                continue
            result, answer = "accepted" if trap else "handshake", reply
            if trap:
                subscription.notify(trap)
        return result, answer

    def _close(self) -> None:
        if self._retry:
            self._retry.cancel()
        if self._socket:
            self._loop.remove_reader(self._socket.fileno())
            self._socket.close()
        self._socket = self._settings = None

    async def aclose(self) -> None:
        if self._closing:
            self._closing.cancel()
        self._close()
