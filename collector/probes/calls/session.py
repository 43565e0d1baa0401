"""What a call and a registration have in common: a verdict first, then leaving nothing behind."""

import asyncio
import contextlib
import time
from abc import ABC, abstractmethod
from typing import Generic, TypeVar

from collector.address import Address
from collector.net.faults import NoVerdictError
from collector.observation import Observation, State
from collector.probe import Trace
from collector.probes.calls.channels import SipChannel
from collector.probes.calls.digest import Pauses
from collector.probes.calls.login import Login
from collector.probes.calls.settings import Subscriber
from collector.probes.calls.user_agent import TRANSACTION_SECONDS, Request, Transaction, UserAgent
from collector.probes.sip.message import Message
from collector.probes.sip.options import answer_of

S = TypeVar("S", bound=Subscriber)

_LACKS = {
    code: what
    for what, codes in {
        "media other than G.711 over plain RTP": (488, 606),
        "another kind of body or URI": (406, 415, 416),
        "an extension of SIP": (417, 420, 421, 439),
        "a session timer": (422,),
        "a longer expiry": (423,),
        "a signed identity": (428,),
        "a security agreement": (494,),
        "preconditions": (580,),
    }.items()
    for code in codes
}
"""The replies that ask for something that this user agent lacks, and what that is."""
_RECONNECTIONS = 3


class AbandonedError(Exception):
    """The poll was cancelled, so nobody wants the verdict."""


class SipSession(ABC, Generic[S]):
    """One call or registration. `run` is its own task, which a reload or a stop ends with `abandon`."""

    def __init__(
        self, probe: S, channel: SipChannel, timeout: float, pauses: Pauses, trace: Trace | None
    ) -> None:
        self.probe, self.timeout, self._pauses = probe, timeout, pauses
        self.agent = UserAgent(probe, channel, probe.own_user(), self.caller(channel), trace)
        self.outcome: Observation | Exception = AbandonedError()
        self.over = asyncio.Event()
        """The event of the peer agreeing that the session is over, or of `timeout` passing without that."""
        self.left_nothing = False
        self.abandoned = False
        self.latest: Transaction | None = None
        """The last transaction of the request that the verdict rests on."""
        self._unanswered: Login | None = None

    @abstractmethod
    def caller(self, channel: SipChannel) -> str:
        """The From header."""

    @abstractmethod
    async def attempt(self) -> Observation: ...

    @abstractmethod
    async def clear(self) -> bool:
        """Undo what the attempt did at the peer, and say whether the peer agreed."""

    async def linger(self, stopping: asyncio.Event) -> None:
        """Go on listening for late messages, once the session is over."""

    async def run(self, stopping: asyncio.Event) -> None:
        try:
            try:
                self.outcome = await self.attempt()
            except Exception as error:
                self.outcome = error
            silent = isinstance(self.outcome, TimeoutError) and not self.abandoned
            patience = asyncio.get_running_loop().call_later(0 if silent else self.timeout, self.over.set)
            self.left_nothing = await self.clear()
            patience.cancel()
            self._note_late_refusal()
            self.over.set()
            await self.linger(stopping)
        finally:
            self.over.set()
            self.agent.close()

    def abandon(self) -> None:
        self.abandoned = True
        self.agent.notify()

    def stop_repeating(self) -> None:
        """Stops retransmitting, so that a recovered peer does not get this request beside the next one."""
        if self.latest:
            self.latest.stop_repeating()

    async def ask(self, request: Request) -> Message | None:
        """The final reply after any login, within `timeout`. None if only a provisional one came.

        Raises TimeoutError on silence, and the channel's error or NoVerdictError.
        """
        login, deadline, channel = (
            Login(self.probe, self._pauses),
            time.monotonic() + self.timeout,
            self.agent.channel,
        )
        while not self.abandoned:
            sent = self.latest = self.agent.begin(request)
            await self.agent.until(
                lambda: (self.latest and self.latest.final) or channel.error or self.abandoned,
                deadline - time.monotonic(),
            )
            if not sent.final:
                self._unanswered = login
                if sent.provisional and not channel.error:
                    return None
                raise channel.error or sent.error or TimeoutError()
            if not (retry := login.retry(sent)):
                return sent.final
            request = retry
        raise AbandonedError

    def _note_late_refusal(self) -> None:
        """Counts a refused password that came after the timeout. Servers delay those to hinder guessing."""
        if self._unanswered and self.latest and self.latest.final:
            with contextlib.suppress(NoVerdictError):
                self._unanswered.retry(self.latest)

    async def insist(self, request: Request, hop: Address | None = None) -> int:
        """The final code for a request that must arrive, through logins and lost connections. 0 for none."""
        login, reconnections = Login(self.probe, self._pauses, is_follow_up=True), 0
        with contextlib.suppress(NoVerdictError):
            while reconnections <= _RECONNECTIONS and await self.reconnect():
                sent = self.agent.begin(request, hop)
                await self.settled(sent)
                if sent.final:
                    if not (retry := login.retry(sent)):
                        return sent.final.code
                    request = retry
                elif self.agent.channel.error:
                    reconnections += 1
                else:
                    break
        return 0

    async def settled(self, sent: Transaction) -> None:
        await self.agent.until(lambda: sent.final or self.agent.channel.error, TRANSACTION_SECONDS)

    async def reconnect(self) -> bool:
        try:
            await self.agent.channel.open(self.agent.trace)
        except (OSError, NoVerdictError):
            return False
        return True

    def judge_refusal(self, reply: Message, seconds: float, of_identity: tuple[int, ...]) -> Observation:
        code, answered = reply.code, f"It answered {answer_of(self.probe, reply)}"
        if code in (self.probe.shut or ()):
            return Observation(State.SHUT, str(code), f"{answered}, which `shut` lists.", seconds)
        if code in of_identity:
            fix = "Check the account, and its access list against `source` and `from`."
            return Observation(State.UNKNOWN, "identity_refused", f"{answered}: it does not admit us. {fix}")
        if code in _LACKS:
            detail = f"{answered}: it wants {_LACKS[code]}, which availd lacks."
            return Observation(State.UNKNOWN, "request_refused", detail)
        if code < 400:
            fix = "availd follows no redirect, so set `uri` or `proxy` to where this one leads."
            return Observation(State.UNKNOWN, "redirected", f"{answered}. {fix}")
        return Observation(State.DOWN, str(code), f"{answered}.", seconds)
