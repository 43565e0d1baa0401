"""All requests to one agent, one at a time, and what their silence means.

Most agents serve requests in order, so a repeated large request would only lengthen a slow agent's queue.
An overdue request is followed by a *ping* instead, which is a GET of sysUpTime alone.

| The request | The ping | Meaning |
|---|---|---|
| answered | | The agent is slow, and is asked for less |
| silent | answered | Lost or ignored. It is sent once more, and is then `Ignored` |
| silent | silent | `Busy`: the agent is dead, or still at work. It gets only pings until it answers one |

Only a ping that had nothing ahead of it can give `NoAnswer`, which means that the agent is down.
"""

import asyncio
import os
import struct
import time
from dataclasses import dataclass

from collector.address import spell
from collector.devices.agents import SNMP_PORT, Agent, SnmpSettings
from collector.devices.oid import SYS_UPTIME, as_text
from collector.net.agent_failures import Busy, Failure, Ignored, NoAnswer, failure_of
from collector.net.replies import keep_values
from collector.probe import Trace
from collector.probes.snmp.protocol import message, usm
from collector.probes.snmp.protocol.ber import MalformedError
from collector.probes.snmp.protocol.message import (
    GET,
    GETNEXT,
    REPORT,
    RESPONSE,
    VERBS,
    Decoder,
    Pdu,
    Request,
)
from collector.probes.snmp.protocol.security import DISCOVERY, Community, UserSecurity, failure_in
from collector.probes.snmp.requests.channel import Channel
from collector.probes.snmp.requests.limits import Limits

_PING_TRIES = 3
_ANY_VALUE = Request(GETNEXT, [SYS_UPTIME.removesuffix(".0")])
"""The last try of a ping. An agent that lacks sysUpTime may ignore a GET of it."""
_MOST_REPORTS = 4
"""The most tries of a request. Three reports may precede the response: of the engine, boots and time."""
_MOST_REMEMBERED = 16
_SHORTEST_WORK_TIMEOUTS, _LONGEST_WORK_SECONDS = 5, 60
"""How long an unanswered request may be keeping the agent busy."""

_UNAUTHENTIC = "unauthentic_reply", "the reply was not made with this user's passwords, or is an old one"
_GARBLED = "bad_reply", f"the reply is not SNMP, or is over {usm.LARGEST_MESSAGE_BYTES} bytes"
_UNASKED = "bad_reply", "the reply answers no request of ours: this is a fault of the agent or of a proxy"


_spare_ids: list[int] = []


def _new_id() -> int:
    """A random request ID. Replies are taken from any address, so an ID must not be guessable."""
    if not _spare_ids:
        _spare_ids.extend(struct.unpack("1024I", os.urandom(4096)))
    return _spare_ids.pop() >> 1


@dataclass(slots=True)
class _Exchange:
    """A request, and what has come of its tries."""

    request: Request
    timeout: float
    is_small: bool
    reply: Pdu | None = None
    renewed: bool = False
    """Whether the reply is a report that brought a new engine."""
    overtaken: bool = False
    error: OSError | None = None
    fault: tuple[str, str] | None = None
    abandoned: bool = False
    retried_seconds: float = 0.0


@dataclass(slots=True)
class _Sent:
    """An unanswered datagram."""

    exchange: _Exchange
    request: Request
    at: float
    is_try: bool
    """Whether this is a try of the request itself, and not a check that the agent lives."""
    queued: bool
    """Whether another request of ours may be ahead of it, in which case its delay says nothing."""


class Session:
    def __init__(self, agent: Agent, host: str, settings: SnmpSettings | None, limits: Limits) -> None:
        self.limits, self.has_bulk = limits, agent.snmp_version != "1"
        self._security = UserSecurity(agent) if agent.snmp_version == "3" else Community(agent)
        self._decode: Decoder = message.decode_pdu
        if settings and settings.engine == "pysnmp":
            from collector.probes.snmp.protocol.pysnmp_decoder import decode_pdu

            self._decode = decode_pdu
        self._channel = Channel((host, agent.port or SNMP_PORT), self._received, self._refused)
        self._loop, self._turn = asyncio.get_running_loop(), asyncio.Lock()
        self._ping = Request(GET, [SYS_UPTIME])
        self._sent: dict[int, _Sent] = {}
        self._current: _Exchange | None = None
        self._waiter: asyncio.Future[None] | None = None
        self._timer: asyncio.TimerHandle | None = None
        self._wakes_if_overtaken, self._last_id = False, 0
        self._in_doubt, self._heard_late, self._busy_until = True, False, 0.0
        self.round_trip_seconds = 0.0
        """The round-trip time of the last reply."""

    def move(self, host: str) -> None:
        """Sends to `host` from now on, which is the address that the agent's name now has."""
        if host != self._channel.address[0]:
            self._channel.close()
            self._channel.address, self._in_doubt = (host, self._channel.address[1]), True

    def close(self) -> None:
        self._channel.close()
        self.limits.withdraw()

    async def ping(self, timeout: float, trace: Trace | None = None) -> Pdu:
        return await self.ask(self._ping, timeout, trace)

    async def ask(
        self, request: Request, timeout: float, trace: Trace | None, hurry: bool = False, subtree: str = ""
    ) -> Pdu:
        """The agent's response. With `hurry`, a request counts as ignored once it is unusually slow.

        A walk names its `subtree`. What follows that may be secret, and is left out of the trace.
        """
        await self._turn.acquire()
        try:
            if self._in_doubt and request is not self._ping:
                await self._exchange(self._ping, timeout, trace, False)
            return await self._exchange(request, timeout, trace, hurry, subtree)
        finally:
            self._turn.release()

    async def _exchange(
        self, request: Request, timeout: float, trace: Trace | None, hurry: bool, subtree: str = ""
    ) -> Pdu:
        security = self._security
        for _ in range(_MOST_REPORTS):
            asked = DISCOVERY if isinstance(security, UserSecurity) and not security.engine else request
            if trace and asked is request:
                heading = f"> {VERBS[request.verb]} to {spell(self._channel.address)}, {security.terms}"
                trace("\n  ".join([heading, *request.oids]))
            is_small = asked is self._ping or asked is DISCOVERY
            exchange = self._current = _Exchange(asked, timeout, is_small)
            try:
                await (self._try_small(exchange) if is_small else self._try_large(exchange, hurry))
            except OSError as error:
                exchange.error = error.with_traceback(None)
            except asyncio.CancelledError:
                self._wake()
                raise
            finally:
                self._current = None
            reply = exchange.reply
            if not reply:
                exchange.abandoned = True
                raise self._explain_silence(exchange)
            if trace:
                trace(self._describe(exchange, reply, subtree))
                if reply.kind == RESPONSE:
                    keep_values(trace, reply.bindings, subtree)
            if reply.kind == RESPONSE:
                if reply.error in (message.AUTHORIZATION_ERROR, message.NO_ACCESS):
                    raise Failure(
                        "access_denied", "the agent denies access: check the user's security level and view"
                    )
                return reply
            if not exchange.renewed:
                break
        assert reply
        raise failure_in(reply)

    async def _try_small(self, exchange: _Exchange) -> None:
        wait, began = self.limits.wait_seconds(exchange.timeout), time.monotonic()
        pause = max(wait / _PING_TRIES, 1.5 * self.limits.small_seconds)
        is_ping = exchange.request is self._ping
        for tries in range(1, _PING_TRIES + 1):
            left = wait - exchange.retried_seconds
            is_last = tries == _PING_TRIES or pause >= left
            self._send(exchange, _ANY_VALUE if is_ping and is_last and tries > 1 else exchange.request)
            if is_ping and tries > 1 and isinstance(self._security, UserSecurity):
                # Some agents drop a request that is meant for their former engine.
                self._send(exchange, DISCOVERY, is_try=False)
            # A try that leaves late, because we were busy, still has its share of the time.
            await self._sleep(max(left, wait / _PING_TRIES) if is_last else pause)
            if exchange.reply or exchange.error or is_last:
                return
            exchange.retried_seconds = time.monotonic() - began

    async def _try_large(self, exchange: _Exchange, hurry: bool) -> None:
        limits = self.limits
        wait = patience = limits.wait_seconds(exchange.timeout)
        if hurry and limits.large_seconds is not None:
            patience = min(max(wait / 8, 4 * limits.large_seconds), wait)
        pause = max(patience / 2, 1.25 * limits.small_seconds)
        self._send(exchange, exchange.request)
        await self._sleep(pause)
        if exchange.reply:
            return
        for ping in self._ping, _ANY_VALUE:
            if not (exchange.reply or exchange.error or exchange.overtaken):
                self._send(exchange, ping, is_try=False)
                await self._sleep((wait - patience / 2) / 2, until_overtaken=True)
        if exchange.reply or exchange.error:
            return
        if exchange.overtaken:
            self._send(exchange, exchange.request)
            await self._sleep(pause)
        else:
            work = min(
                2 * max(exchange.request.size * limits.small_seconds, limits.longest_seconds),
                _LONGEST_WORK_SECONDS,
            )
            self._busy_until = time.monotonic() - wait + max(work, _SHORTEST_WORK_TIMEOUTS * wait)

    def _send(self, exchange: _Exchange, request: Request, is_try: bool = True) -> None:
        now = time.monotonic()
        queued = not is_try or (now < self._busy_until if exchange.is_small else self._last_id in self._sent)
        if len(self._sent) == _MOST_REMEMBERED:
            del self._sent[next(iter(self._sent))]
        request_id = self._last_id = _new_id()
        self._sent[request_id] = _Sent(exchange, request, now, is_try, queued)
        self._channel.send(self._security.wrap(request, request_id))

    def _sleep(self, seconds: float, until_overtaken: bool = False) -> asyncio.Future[None]:
        """A future that ends when the current exchange has a reply or an error, or the time is up."""
        self._waiter, self._wakes_if_overtaken = self._loop.create_future(), until_overtaken
        self._timer = self._loop.call_later(seconds, self._time_is_up)
        return self._waiter

    def _time_is_up(self) -> None:
        self._channel.drain()
        self._wake()

    def _wake(self) -> None:
        if self._waiter and self._timer:
            self._timer.cancel()
            if not self._waiter.done():
                self._waiter.set_result(None)
            self._waiter = self._timer = None

    def _refused(self, error: OSError) -> None:
        if self._current:
            self._current.error = error.with_traceback(None)
            self._wake()

    def _received(self, datagram: bytes, is_from_agent: bool) -> None:
        """Takes a datagram. One that is not believed ends no wait, so a forgery cannot displace the reply."""
        security, sent, renewed = self._security, None, False
        try:
            if isinstance(security, Community):
                request_id, encoded = security.unwrap(datagram)
                if sent := self._sent.get(request_id):
                    reply = self._decode(encoded, sent.request.memo)
            else:
                envelope = usm.decode(datagram)
                request_id = envelope.message_id
                if sent := self._sent.get(request_id):
                    reply = self._decode(security.verify(envelope), sent.request.memo)
                    if reply.kind == REPORT and sent.exchange is self._current and not sent.exchange.reply:
                        renewed = security.renew(envelope.engine, reply)
            if sent and (reply.kind == REPORT or (reply.kind == RESPONSE and reply.request_id == request_id)):
                del self._sent[request_id]
                self._answered(sent, reply, renewed)
                return
            fault = _UNASKED
        except MalformedError:
            fault = _GARBLED
        except usm.UnauthenticError:
            fault = _UNAUTHENTIC
        if self._current and (sent or is_from_agent):
            self._current.fault = fault

    def _answered(self, sent: _Sent, reply: Pdu, renewed: bool) -> None:
        exchange = sent.exchange
        if exchange.reply:
            return
        seconds = time.monotonic() - sent.at
        self._heard_late, self._busy_until = exchange.abandoned, 0.0
        if not sent.is_try and not renewed:
            exchange.overtaken = True
            if exchange is self._current and self._wakes_if_overtaken:
                self._wake()
            return
        exchange.reply, exchange.renewed, slow = reply, renewed, False
        if exchange.is_small and not sent.queued:
            self.limits.answered_small(seconds, exchange.timeout)
        elif not sent.queued and reply.kind == RESPONSE and not reply.error:
            slow = self.limits.answered(sent.request.verb, sent.request.size, seconds, exchange.timeout)
        if exchange is self._current:
            # After a slow answer, a ping shows how much of that was the path's delay.
            self._in_doubt, self.round_trip_seconds = slow, seconds
            self._wake()

    def _explain_silence(self, exchange: _Exchange) -> Failure:
        peer = spell(self._channel.address)
        if exchange.overtaken and not exchange.is_small and not exchange.error:
            return Ignored(*exchange.fault or ("oid_hangs", "the agent answers other requests, but not this"))
        heard_late, self._heard_late, self._in_doubt = self._heard_late, False, True
        if exchange.error:
            self._busy_until = 0.0
            return failure_of(exchange.error, self._channel.address)
        if not exchange.is_small or time.monotonic() < self._busy_until:
            detail = f"no answer from {peer}, which may still be busy with a request of ours"
            return (Failure if exchange.is_small else Busy)("agent_silent", detail)
        if exchange.fault:
            return Failure(*exchange.fault)
        if heard_late:
            return Failure("agent_slow", f"{peer} answers, but too late: raise `timeout`")
        if exchange.overtaken:
            return Failure(
                "request_ignored",
                "the agent answers discovery but ignores the request: check privacy's password and protocol, "
                "the context, and that the user may read",
            )
        return NoAnswer(
            "timeout",
            f"no answer from {peer}{self._security.why_silent}",
            retried_seconds=exchange.retried_seconds,
        )

    def _describe(self, exchange: _Exchange, reply: Pdu, subtree: str) -> str:
        if (
            exchange.renewed
            and isinstance(self._security, UserSecurity)
            and (engine := self._security.engine)
        ):
            return f"< engine ID {engine.id.hex()}, boots {engine.boots}, time {engine.time}"
        heading = f"< {reply.error_name} at {reply.error_index}" if reply.error else "< response"
        prefix = f"{subtree}." if subtree and reply.kind == RESPONSE else ""
        lines = (
            f"{oid} = {'(none)' if value is None else as_text(value)[:200]}"
            for oid, value in reply.bindings
            if oid.startswith(prefix)
        )
        return "\n  ".join(["< report" if reply.kind == REPORT else heading, *lines])
