"""Watchdogs on one kept Diameter connection, and what their answers mean."""

import asyncio
import contextlib
import socket
import time
from collections.abc import Awaitable, Callable

from collector.address import Address, spell
from collector.net.cleanup import Cleanup
from collector.net.dialer import Dialer
from collector.net.faults import printable, unusable
from collector.net.peer import PeerPoller
from collector.net.restart_counter import RestartCounter
from collector.net.sctp import SCTP
from collector.net.tls import Tls
from collector.observation import Observation, State
from collector.probe import Context, Trace
from collector.probes.diameter import codec
from collector.probes.diameter.codec import MalformedError, Message
from collector.probes.diameter.connection import DISCONNECT_SECONDS, Connection
from collector.probes.diameter.settings import DiameterSettings

PORT, TLS_PORT = 3868, 5868
NO_COMMON_APPLICATION = 5010
"""The result from a node that knows us and works, but keeps only peers that it can send traffic to."""
MOST_RESTARTS_IN_A_ROW = 3
"""An Origin-State-Id that is new in more polls in a row than this is taken for a clock."""
_NO_WATCHDOG = (
    "This up rests on the capabilities exchange alone. The node wants an application, and availd offers "
    "none, so as to draw no traffic. It may log each probe as a refused connection."
)
_ADMIT_US = "Add `origin_host` to its peers, with this machine's address."
_TAKEN = (
    "It may already have a connection from this `origin_host`, as it does while availd runs. "
    "Give each collector a name of its own."
)
_IDENTITY_REFUSALS = {
    3003: "It does not serve `origin_realm`.",
    3010: f"It does not know us. {_ADMIT_US}",
    4001: f"It could not authenticate us. {_ADMIT_US}",
    4003: _TAKEN,
    5003: _ADMIT_US,
    5012: _TAKEN,
    5017: "It wants TLS. Set transport: tls.",
}
_FAULTS_OF_OURS = {3001, 3007, 3008, 3009, *range(5000, 6000)}
"""The results that blame our request: its command, application or bits, or any permanent failure."""


class DiameterPoller(PeerPoller):
    def __init__(self, probe: DiameterSettings, timeout: float, context: Context) -> None:
        port = probe.port or (TLS_PORT if probe.secure else PORT)
        super().__init__((probe.host, port), probe, timeout, context)
        tls = (probe.tls or Tls()) if probe.secure else None
        protocol = SCTP if probe.transport == "sctp" else socket.IPPROTO_TCP
        self._probe, self._dialer = probe, Dialer(probe.host, probe.source, tls, protocol=protocol)
        self._connections: dict[Address, Connection] = {}
        self._restarts = RestartCounter()
        self._state_id: int | None = None
        self._changes_believed = 0
        self._cleanup = context.shared(Cleanup)

    async def ask(self, address: Address, seconds: float, trace: Trace | None) -> Observation:
        if kept := self._connections.get(address):
            # Peers close connections and firewalls forget them: only a new one proves a failure.
            with contextlib.suppress(OSError, MalformedError):
                answer, took = await _timed("DWR", kept.watchdog, seconds, trace)
                return self._judge(answer, took, address)
            self._restarts.alive(kept.alive_at)
            kept.transport.abort()
            self._connections.pop(address, None)
        return await self._ask_afresh(address, seconds, trace)

    def forget(self, address: Address) -> None:
        if connection := self._connections.pop(address, None):
            self._cleanup.start((address, self._probe.origin_host), connection.disconnect())

    async def _ask_afresh(self, address: Address, seconds: float, trace: Trace | None) -> Observation:
        # After a reload the peer must see the old connection go, or it refuses our name as taken.
        await self._cleanup.wait((address, self._probe.origin_host), DISCONNECT_SECONDS)
        connection = None
        try:
            _, connection = await self._dialer.connect(
                address, seconds, lambda: Connection(self._probe, self.context.now), trace
            )
            if trace:
                trace(f"We are {self._probe.origin_host} in {self._probe.origin_realm}")
            answer, took = await _timed("CER", connection.capabilities, seconds, trace)
            self._dialer.admitted = True
            if _succeeded(answer):
                self._connections[address] = connection
                if trace:
                    await _timed("DWR", connection.watchdog, seconds, trace)
            return self._judge(answer, took, address)
        except TimeoutError:
            raise
        except MalformedError as error:
            return unusable(error, spell(address))
        except OSError as error:
            seen = await self._dialer.explain(error, address, seconds, connection is not None)
            if connection and seen.reason == "closed" and not self._dialer.admitted:
                detail = f"{seen.detail} A node may do that to a stranger. {_ADMIT_US} Check `transport` too."
                return Observation(State.UNKNOWN, "identity_refused", detail)
            return seen
        finally:
            if connection and address not in self._connections:
                connection.transport.abort()

    def _judge(self, answer: Message, seconds: float, address: Address) -> Observation:
        code = answer.number(codec.RESULT_CODE)
        if code is None or not 1000 <= code <= 5999:
            return Observation(State.DOWN, "bad_reply", "Its answer has no Result-Code.", seconds)
        answered = f"It answered {code} {printable(answer.text(codec.ERROR_MESSAGE))}".strip() + "."
        if _succeeded(answer) or code == NO_COMMON_APPLICATION:
            seen = Observation(
                State.UP, "", answered, seconds, warning="" if _succeeded(answer) else _NO_WATCHDOG
            )
            return self._with_any_restart(seen, answer, address)
        if answer.command == codec.CAPABILITIES:
            if code in _IDENTITY_REFUSALS:
                return Observation(
                    State.UNKNOWN, "identity_refused", f"{answered} {_IDENTITY_REFUSALS[code]}"
                )
            if code in _FAULTS_OF_OURS:
                return Observation(
                    State.UNKNOWN, "request_refused", f"{answered} It finds fault with our CER."
                )
        return Observation(State.DOWN, str(code), answered, seconds)

    def _with_any_restart(self, seen: Observation, answer: Message, address: Address) -> Observation:
        """`seen`, with the restart that a new Origin-State-Id shows.

        A restart breaks the connection, so only a capabilities exchange can show one. Some nodes send the
        time of day as the ID, so it must also have held still lately. Before it has had the chance, one
        change is believed of a node that keeps a connection.
        """
        # An Origin-State-Id of 0 asks that no restart be inferred (RFC 6733, 8.16).
        state_id, before = answer.number(codec.ORIGIN_STATE_ID) or None, self._state_id
        self._state_id = state_id or before
        restarted = self._restarts.read(seen, address, state_id, self.context.now())
        if before is None:
            self._changes_believed = 1 if _succeeded(answer) else 0
        elif self._state_id == before:
            self._changes_believed = MOST_RESTARTS_IN_A_ROW
        elif answer.command == codec.CAPABILITIES and self._changes_believed:
            self._changes_believed -= 1
            return restarted
        else:
            self._changes_believed = 0
        return seen


def _succeeded(answer: Message) -> bool:
    return (answer.number(codec.RESULT_CODE) or 0) // 1000 == 2


async def _timed(
    name: str, request: Callable[[], Awaitable[Message]], seconds: float, trace: Trace | None
) -> tuple[Message, float]:
    if trace:
        trace(f"> {name}")
    sent = time.monotonic()
    async with asyncio.timeout(seconds):
        answer = await request()
    if trace:
        state_id = answer.number(codec.ORIGIN_STATE_ID)
        trace(
            f"< {name[:2]}A {answer.number(codec.RESULT_CODE)} from {answer.text(codec.ORIGIN_HOST)}"
            + (f", Origin-State-Id {state_id}" if state_id else "")
        )
    return answer, time.monotonic() - sent
