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
import secrets
import time
from dataclasses import dataclass, replace
from ipaddress import ip_address, ip_network

from collector.address import Address, as_ip, family
from collector.net.faults import printable
from collector.observation import CallQuality, Observation, State
from collector.probe import Trace
from collector.probes.calls import sdp
from collector.probes.calls.audio_check import AudioCheck
from collector.probes.calls.channels import SipChannel
from collector.probes.calls.dialog import Dialog, tag_of
from collector.probes.calls.digest import Pauses
from collector.probes.calls.media import Media
from collector.probes.calls.negotiation import Negotiation
from collector.probes.calls.session import SipSession
from collector.probes.calls.settings import CallSettings
from collector.probes.calls.user_agent import (
    ALLOWED,
    NO_SUCH_CALL,
    OK,
    TRANSACTION_SECONDS,
    Request,
    Response,
    Transaction,
    new_branch,
)
from collector.probes.sip.message import Message
from collector.probes.sip.options import answer_of, first_routes, own_address
from collector.probes.sip.uri import domain_of

MOST_DIALOGS = 16
LINGER_SECONDS = 2.0
"""How long to listen after a call, for a second branch's late 2xx or for a repeated refusal."""
_EXTENSION_REQUIRED, _GONE = 421, 481
_RELIABLE = "100rel"
"""The extension by which a provisional reply asks for a PRACK (RFC 3262)."""


@dataclass(slots=True)
class _Leg:
    dialog: Dialog
    ack: Request
    hung_up_on_us: bool = False
    hanging_up: asyncio.Task[bool] | None = None


def _required(reply: Message) -> set[str]:
    return set(" ".join(reply.values("require")).replace(",", " ").lower().split())


class Call(SipSession[CallSettings]):
    _media: Media
    _author: sdp.Author

    def __init__(
        self, probe: CallSettings, channel: SipChannel, timeout: float, pauses: Pauses, trace: Trace | None
    ) -> None:
        super().__init__(probe, channel, timeout, pauses, trace)
        self.agent.on_reply, self.agent.on_request = self._take_reply, self._take_request
        self._networks = [ip_network(each) for each in (channel.peer[0], *probe.networks)]
        self._negotiations: dict[str, Negotiation] = {}
        """The audio of each dialog, early or answered, by the peer's tag."""
        self._legs: dict[str, _Leg] = {}
        """The dialogs that were answered, by the peer's tag. The first is the call."""
        self._early_audio: list[sdp.Audio] = []
        self._pracks: dict[tuple[str, str], asyncio.Task[None]] = {}
        self._unmet = ""
        """What a provisional reply needed and did not get. A failure after that may be our doing."""
        self._ending = False

    def caller(self, channel: SipChannel) -> str:
        """The From header. With a login it has the called domain, from which a server finds the realm."""
        probe = self.probe
        host = domain_of(probe.uri) if probe.password else channel.local[0]
        return probe.from_ or own_address(probe, "", (host, 0), probe.own_user())

    async def attempt(self) -> Observation:
        self._media = Media(self.agent.channel.local[0], self.probe.media_port, self._is_allowed)
        with contextlib.closing(self._media):
            began = time.monotonic()
            reply = await self._invite()
            seconds = time.monotonic() - began
            if not reply or reply.code >= 300:
                return self._unless_our_doing(self._judge_unanswered(reply, seconds))
            if self.probe.media == "none":
                return Observation(State.UP, "", "The call was answered.", seconds, call=CallQuality(seconds))
            tag, leg = next(iter(self._legs.items()))
            check = AudioCheck(
                self.probe,
                self.agent,
                self._media,
                self._negotiations[tag],
                lambda: self.abandoned or leg.hung_up_on_us,
                seconds,
            )
            return await check.run(self.timeout)

    async def _invite(self) -> Message | None:
        probe, self._author = self.probe, sdp.Author(self._media.local, secrets.randbits(31))
        headers = (
            f"Contact: {self.agent.contact}",
            # With this the peer stops ringing even if availd is killed.
            f"Expires: {math.ceil(self.timeout) + 1}",
            f"Allow: {ALLOWED}",
            "Content-Type: application/sdp",
        )
        invite = Request(
            "INVITE", probe.uri, f"<{probe.uri}>", first_routes(probe), headers, self._author.offer()
        )
        reply = await self.ask(invite)
        # PRACK is offered only on demand, as it may have to go to a host that `networks` does not allow.
        if reply and reply.code == _EXTENSION_REQUIRED and _required(reply) == {_RELIABLE}:
            return await self.ask(replace(invite, headers=(*headers, f"Supported: {_RELIABLE}")))
        return reply

    def _judge_unanswered(self, reply: Message | None, seconds: float) -> Observation:
        assert self.latest
        if reply:
            of_identity = () if self.latest.admitted else (403,)
            return self.judge_refusal(reply, seconds, of_identity)
        assert self.latest.provisional
        heard = answer_of(self.probe, self.latest.provisional)
        return Observation(State.DOWN, "no_answer", f"It got no further than {heard} in {self.timeout:g} s.")

    def _unless_our_doing(self, seen: Observation) -> Observation:
        """An unanswered call is unknown if availd had denied the peer something that it needed to go on."""
        causes = [each.refusal for each in self._negotiations.values() if each.refusal]
        if self._unmet:
            causes.append(Observation(State.UNKNOWN, "request_refused", self._unmet))
        if seen.state is State.DOWN and causes:
            return replace(causes[0], detail=f"{seen.detail} {causes[0].detail}")
        return seen

    async def clear(self) -> bool:
        self._ending = True
        for prack in self._pracks.values():
            prack.cancel()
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
        if reply.code >= 300:
            to = reply.value("to", "t") or invite.to
            ack = replace(invite, method="ACK", to=to, headers=(), body=b"", credentials=())
            self.agent.send(ack, transaction.hop)
            return
        tag = tag_of(reply.value("to", "t"))
        if tag not in self._negotiations:
            self._negotiations[tag] = Negotiation(replace(self._author), self._is_allowed)
        if tag not in self._legs:
            self._negotiations[tag].take_reply(reply)
        if reply.code >= 200:
            self._take_answer(tag, transaction, reply)
        elif not transaction.final and not self._ending:
            self._take_progress(tag, invite, reply)

    def _take_progress(self, tag: str, invite: Request, reply: Message) -> None:
        if isinstance(audio := self._negotiations[tag].audio, sdp.Audio):
            self._early_audio.append(audio)
        required, number = _required(reply), reply.value("rseq")
        if "precondition" in required:
            self._unmet = "It requires preconditions (RFC 3312), which availd lacks."
        receipt = f"RAck: {number} {invite.sequence} INVITE"
        if _RELIABLE in required and number.isdecimal() and (tag, receipt) not in self._pracks:
            dialog = Dialog.from_answer(invite, reply)
            self._pracks[tag, receipt] = asyncio.create_task(self._prack(dialog, receipt))

    async def _prack(self, dialog: Dialog, receipt: str) -> None:
        for hop in self._hops(dialog):
            code = await self.insist(replace(dialog.request("PRACK"), headers=(receipt,)), hop)
            if code // 100 != 4:
                return
        # A branch of a forked call that has ended meanwhile is not what held the call up.
        if code != _GONE:
            self._unmet = (
                f"It asked for a PRACK, which got {code}. "
                f"If that must go straight to {printable(dialog.target[:80])}, add its address to `networks`."
            )

    def _take_answer(self, tag: str, transaction: Transaction, reply: Message) -> None:
        if not self._legs:
            self._media.discard_early(self._early_audio, rang=transaction.rang)
            negotiation = self._negotiations[tag]
            # Some peers give their only answer in a provisional reply with another tag.
            if negotiation.audio is sdp.NoAudio.MISSING and self._early_audio:
                negotiation.audio = self._early_audio[-1]
        if tag not in self._legs and len(self._legs) < MOST_DIALOGS:
            invite = transaction.request
            dialog = Dialog.from_answer(invite, reply)
            ack = replace(
                dialog.request("ACK"),
                sequence=invite.sequence,
                branch=new_branch(),
                credentials=invite.credentials,
            )
            self._legs[tag] = _Leg(dialog, ack)
        if leg := self._legs.get(tag):
            for hop in self._hops(leg.dialog):
                self.agent.send(leg.ack, hop)
        self._hang_up_spare_legs()

    def _hops(self, dialog: Dialog) -> list[Address]:
        """Where a dialog's requests go. The signalling peer is first, as the next hop may be behind NAT."""
        channel = self.agent.channel
        hop = dialog.next_hop() if channel.transport == "udp" else None
        direct = [hop] if hop and hop != channel.peer and self._is_allowed(hop[0]) else []
        return [channel.peer, *direct]

    def _take_request(self, request: Message) -> Response:
        tag = tag_of(request.value("from", "f"))
        leg, negotiation = self._legs.get(tag), self._negotiations.get(tag)
        if request.method == b"BYE":
            if leg:
                leg.hung_up_on_us = True
            return OK
        if not negotiation or self._ending or (leg and leg.hanging_up):
            return NO_SUCH_CALL
        if request.method == b"ACK":
            negotiation.take_ack(request)
            return OK
        if request.method == b"INVITE" and not leg:
            return Response("491 Request Pending")
        response = negotiation.respond(request)
        if leg and response.status == OK.status:
            leg.dialog = leg.dialog.refreshed(request)
        return response

    def _hang_up_spare_legs(self) -> None:
        """Hangs up every leg but the first to answer, and that one too once the call is ending."""
        for leg in list(self._legs.values())[0 if self._ending else 1 :]:
            leg.hanging_up = leg.hanging_up or asyncio.create_task(self._hang_up(leg))

    async def _hang_up(self, leg: _Leg) -> bool:
        code = 0
        for hop in self._hops(leg.dialog):
            if leg.hung_up_on_us or (code := await self.insist(leg.dialog.request("BYE"), hop)) // 100 == 2:
                return True
        return code == _GONE

    def _is_allowed(self, host: str) -> bool:
        if not as_ip(host) or family(host) != family(self.agent.channel.peer[0]):
            return False
        return any(ip_address(host) in network for network in self._networks)
