"""One test call, from its INVITE until every dialog that it made has ended.

| When the call is to end | It is ended by |
|---|---|
| Nothing has been heard | Waiting: a CANCEL could overtake the INVITE (RFC 3261, 9.1) |
| A provisional reply has come | CANCEL |
| A 2xx comes, also after a CANCEL or from a second branch | ACK, then BYE |
"""

import asyncio
import contextlib
import math
import time
from dataclasses import dataclass, replace
from ipaddress import ip_address, ip_network

from collector.address import Address, as_ip, family, spell
from collector.net.faults import printable
from collector.observation import CallQuality, Observation, State
from collector.probe import Trace
from collector.probes.calls import sdp
from collector.probes.calls.channels import SipChannel
from collector.probes.calls.dialog import Dialog, tag_of
from collector.probes.calls.digest import Pauses
from collector.probes.calls.media import Media
from collector.probes.calls.session import SipSession
from collector.probes.calls.settings import CallSettings
from collector.probes.calls.user_agent import ALLOWED, TRANSACTION_SECONDS, Request, Transaction, new_branch
from collector.probes.sip.message import Message
from collector.probes.sip.options import answer_of, first_routes, own_address
from collector.probes.sip.uri import domain_of

MOST_DIALOGS = 16
LINGER_SECONDS = 2.0
"""How long to listen after a call, for a second branch's late 2xx or for a repeated refusal."""
_GONE = 481


@dataclass(slots=True)
class _Leg:
    dialog: Dialog
    ack: Request
    hops: list[Address]
    hung_up_on_us: bool = False
    hanging_up: asyncio.Task[bool] | None = None


class Call(SipSession[CallSettings]):
    def __init__(
        self, probe: CallSettings, channel: SipChannel, timeout: float, pauses: Pauses, trace: Trace | None
    ) -> None:
        super().__init__(probe, channel, timeout, pauses, trace)
        self.agent.on_reply, self.agent.on_bye = self._take_reply, self._take_bye
        self._networks = [ip_network(each) for each in (channel.peer[0], *probe.networks)]
        self._legs: dict[str, _Leg] = {}
        self._early_answer = b""
        self._ending = False

    def caller(self, channel: SipChannel) -> str:
        """The From header. With a login it has the called domain, from which a server finds the realm."""
        probe = self.probe
        host = domain_of(probe.uri) if probe.password else channel.local[0]
        return probe.from_ or own_address(probe, "", (host, 0), probe.own_user())

    async def attempt(self) -> Observation:
        probe = self.probe
        with contextlib.closing(Media(self.agent.channel.local[0], probe.media_port)) as media:
            headers = (
                f"Contact: {self.agent.contact}",
                # With this the peer stops ringing even if availd is killed.
                f"Expires: {math.ceil(self.timeout) + 1}",
                f"Allow: {ALLOWED}",
                "Content-Type: application/sdp",
            )
            invite = Request(
                "INVITE", probe.uri, f"<{probe.uri}>", first_routes(probe), headers, sdp.offer(media.local)
            )
            began = time.monotonic()
            reply = await self.ask(invite)
            seconds = time.monotonic() - began
            if not reply:
                assert self.latest
                assert self.latest.provisional
                heard = answer_of(probe, self.latest.provisional)
                return Observation(
                    State.DOWN, "no_answer", f"It got no further than {heard} in {self.timeout:g} s."
                )
            if reply.code >= 300:
                return self.judge_refusal(reply, seconds, of_identity=(403,))
            answered = Observation(State.UP, "", "The call was answered.", seconds, call=CallQuality(seconds))
            if probe.media == "none":
                return answered
            return await self._try_audio(media, reply.body or self._early_answer, answered, seconds)

    async def _try_audio(self, media: Media, answer: bytes, seen: Observation, setup: float) -> Observation:
        def failed(reason: str, why: str) -> Observation:
            return replace(seen, state=State.DOWN, reason=reason, detail=f"The call was answered, but {why}.")

        try:
            to = sdp.read_answer(answer)
        except sdp.NoAudioError as error:
            return failed("no_audio", str(error))
        where = printable(spell(to.address))
        if not self._is_allowed(to.address[0]):
            detail = (
                f"It wants media at {where}, which is not the signalling peer. To allow it, set `networks`."
            )
            return replace(seen, state=State.UNKNOWN, reason="media_not_allowed", detail=detail)
        leg, wants_echo = next(iter(self._legs.values())), self.probe.media == "echo"
        audio = await media.exchange(
            to, self.probe.duration, self._is_allowed, lambda: self.abandoned or leg.hung_up_on_us
        )
        if wants_echo:
            seen = replace(seen, call=CallQuality(setup, audio.loss_ratio, audio.jitter_seconds))
        if audio.echoed:
            return replace(
                seen, detail=f"The call was answered and echoed, with {audio.loss_ratio:.0%} lost."
            )
        if audio.heard and not wants_echo:
            return replace(seen, detail="The call was answered, with audio.")
        if leg.hung_up_on_us:
            return failed("dropped", "the peer hung up before the audio came")
        if audio.heard:
            return failed("no_echo", "the audio that came is not ours. It may not be hearing us")
        return failed("no_audio", f"no audio came back from {where}")

    async def clear(self) -> bool:
        self._ending = True
        self._hang_up_spare_legs()
        if (invite := self.latest) and not invite.final:
            await self._cancel(invite)
        return await self._hung_up() and bool(invite and invite.final)

    async def linger(self, stopping: asyncio.Event) -> None:
        with contextlib.suppress(TimeoutError):
            await asyncio.wait_for(stopping.wait(), LINGER_SECONDS)
        await self._hung_up()

    async def _cancel(self, invite: Transaction) -> None:
        agent = self.agent
        await agent.until(
            lambda: invite.provisional or invite.final or agent.channel.error, TRANSACTION_SECONDS
        )
        # A second try is for a connection that is lost meanwhile.
        for _ in range(2):
            if invite.final or not (invite.provisional or agent.channel.error) or not await self.reconnect():
                return
            cancel = agent.begin(
                replace(invite.request, method="CANCEL", headers=(), body=b"", credentials=())
            )
            await self.settled(invite)
            cancel.stop_repeating()
            if not agent.channel.error:
                return

    async def _hung_up(self) -> bool:
        while pending := [
            leg.hanging_up for leg in self._legs.values() if leg.hanging_up and not leg.hanging_up.done()
        ]:
            await asyncio.gather(*pending)
        return all(leg.hanging_up and leg.hanging_up.result() for leg in self._legs.values())

    def _take_reply(self, transaction: Transaction, reply: Message) -> None:
        invite = transaction.request
        if invite.method != "INVITE":
            return
        if reply.code < 200:
            self._early_answer = reply.body or self._early_answer
        elif reply.code >= 300:
            to = reply.value("to", "t") or invite.to
            ack = replace(invite, method="ACK", to=to, headers=(), body=b"", credentials=())
            self.agent.send(ack, transaction.hop)
        else:
            tag = tag_of(reply.value("to", "t"))
            if tag not in self._legs and len(self._legs) < MOST_DIALOGS:
                self._legs[tag] = self._new_leg(invite, reply)
            if leg := self._legs.get(tag):
                self._acknowledge(leg)
            self._hang_up_spare_legs()

    def _new_leg(self, invite: Request, answer: Message) -> _Leg:
        """The leg that a 2xx makes. Its first hop is the signalling peer, as the next may be behind NAT."""
        dialog, channel = Dialog.from_answer(invite, answer), self.agent.channel
        ack = replace(
            dialog.request("ACK"),
            sequence=invite.sequence,
            branch=new_branch(),
            credentials=invite.credentials,
        )
        hop = dialog.next_hop() if channel.transport == "udp" else None
        direct = [hop] if hop and hop != channel.peer and self._is_allowed(hop[0]) else []
        return _Leg(dialog, ack, [channel.peer, *direct])

    def _acknowledge(self, leg: _Leg) -> None:
        for hop in leg.hops:
            self.agent.send(leg.ack, hop)

    def _take_bye(self, request: Message) -> None:
        if leg := self._legs.get(tag_of(request.value("from", "f"))):
            leg.hung_up_on_us = True

    def _hang_up_spare_legs(self) -> None:
        """Hangs up every leg but the first to answer, and that one too once the call is ending."""
        for leg in list(self._legs.values())[0 if self._ending else 1 :]:
            leg.hanging_up = leg.hanging_up or asyncio.create_task(self._hang_up(leg))

    async def _hang_up(self, leg: _Leg) -> bool:
        code = 0
        for hop in leg.hops:
            if leg.hung_up_on_us or (code := await self.insist(leg.dialog.request("BYE"), hop)) // 100 == 2:
                return True
        return code == _GONE

    def _is_allowed(self, host: str) -> bool:
        if not as_ip(host) or family(host) != family(self.agent.channel.peer[0]):
            return False
        return any(ip_address(host) in network for network in self._networks)
