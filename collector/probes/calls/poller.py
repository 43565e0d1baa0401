"""Polling with calls or registrations, one at a time."""

import asyncio
import contextlib
from collections.abc import Callable
from dataclasses import replace
from typing import Generic

from collector.address import Address, spell
from collector.net.cleanup import Cleanup
from collector.net.datagram import last_retransmit_seconds
from collector.net.faults import revealed, timed_out, unusable
from collector.net.peer import PeerPoller
from collector.observation import Observation, State
from collector.probe import Context, Target, Trace
from collector.probes.calls.channels import SipChannel, StreamChannel, UdpChannel
from collector.probes.calls.digest import Pauses
from collector.probes.calls.session import S, SipSession
from collector.probes.sip.message import MalformedError
from collector.probes.sip.stream_poller import dialer_for, unreached
from collector.probes.sip.udp_poller import ProxyCheck, SipSockets

_LEFT_OPEN = (
    "The peer did not acknowledge our hanging up or unregistering in time, so it may still hold the session."
)


class SipSessions(Cleanup):
    """The state that outlasts a reload: sessions that are still ending, and passwords that were refused."""

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self.sockets, self.pauses = context.shared(SipSockets), Pauses()
        self.latest: dict[str, tuple[asyncio.Event, Callable[[], None]]] = {}
        """For each element, its last session's `over` and `stop_repeating`."""


class SessionPoller(PeerPoller, Generic[S]):
    one_at_a_time = True

    def __init__(
        self,
        probe: S,
        new_session: Callable[[S, SipChannel, float, Pauses, Trace | None], SipSession[S]],
        target: Target,
        context: Context,
    ) -> None:
        hop = probe.next_hop()
        super().__init__((hop.host, hop.port), probe, target.timeout, context, hop.service)
        self._probe, self._new_session, self._name = probe, new_session, target.name
        self._transport, self._dialer = hop.transport, dialer_for(probe)
        self._sessions, self._proxy = context.shared(SipSessions), ProxyCheck(probe)

    async def ask(self, address: Address, seconds: float, trace: Trace | None) -> Observation:
        probe = self._probe
        revealed({**(probe.headers or {}), **({"": probe.password} if probe.password else {})})
        if before := self._sessions.latest.get(self._name):
            over, stop_repeating = before
            await over.wait()
            stop_repeating()
        if self._transport == "udp":
            channel: SipChannel = UdpChannel(probe, address, self._sessions.sockets)
        else:
            channel = StreamChannel(self._transport, address, self._dialer, seconds)
        try:
            await channel.open(trace)
        except TimeoutError as error:
            return unreached(probe, timed_out(error, spell(address), seconds))
        except OSError as error:
            return unreached(probe, await self._dialer.explain(error, address, seconds, False))
        session = self._start(channel, trace)
        try:
            await session.over.wait()
        finally:
            session.abandon()
        seen = await self._verdict(session, address, seconds)
        if probe.proxy and self._transport == "udp":
            # The session closes its own channel, and may have done so by now.
            with contextlib.closing(UdpChannel(probe, address, self._sessions.sockets)) as spare:
                if isinstance(session.outcome, TimeoutError):
                    return await self._proxy.after_silence(spare.socket, address, seconds, trace) or seen
                if isinstance(session.outcome, Observation):
                    await self._proxy.after_reply(spare.socket, address, seconds, trace)
        return seen

    def _start(self, channel: SipChannel, trace: Trace | None) -> SipSession[S]:
        sessions, name = self._sessions, self._name
        session = self._new_session(self._probe, channel, self.timeout, sessions.pauses, trace)
        entry = sessions.latest[name] = session.over, session.stop_repeating

        def forget(_: object) -> None:
            if sessions.latest.get(name) is entry:
                del sessions.latest[name]

        sessions.start(name, session.run(sessions.stopping)).add_done_callback(forget)
        return session

    async def _verdict(self, session: SipSession[S], address: Address, seconds: float) -> Observation:
        outcome = session.outcome
        if isinstance(outcome, Observation):
            self._dialer.admitted = True
            if outcome.state is State.UP and not session.left_nothing:
                return replace(outcome, warning=_LEFT_OPEN)
            return outcome
        if isinstance(outcome, TimeoutError):
            retried = last_retransmit_seconds(seconds) if self._transport == "udp" else seconds
            return replace(timed_out(outcome, spell(address), seconds), retried_seconds=retried)
        if isinstance(outcome, MalformedError):
            return unusable(outcome, spell(address))
        if isinstance(outcome, OSError):
            return await self._dialer.explain(outcome, address, seconds, True)
        raise outcome
