"""The test of an answered call's audio, which follows the audio when the peer holds or moves it."""

from collections.abc import Callable
from dataclasses import dataclass, replace

from collector.address import spell
from collector.observation import CallQuality, Observation, State
from collector.probes.calls.media import Media
from collector.probes.calls.negotiation import Negotiation
from collector.probes.calls.rtp import MarkedAudio
from collector.probes.calls.sdp import Audio, NoAudio
from collector.probes.calls.settings import CallSettings
from collector.probes.calls.user_agent import UserAgent

LONGEST_WAIT_SECONDS = 5.0
"""How long to wait for a hold to end, or for sound to follow silence.

Gateways hold a call while they connect its two halves, and announcements may begin with a pause.
"""
MOST_MOVES = 3
"""How often the test starts again because the peer has moved the audio. It bounds the length of a call."""


@dataclass(slots=True)
class AudioCheck:
    probe: CallSettings
    agent: UserAgent
    media: Media
    negotiation: Negotiation
    has_ended: Callable[[], bool]
    setup_seconds: float

    async def run(self, timeout: float) -> Observation:
        """The verdict on the last path that could be tried in full."""
        negotiation, worked, wait_seconds = self.negotiation, None, min(timeout, LONGEST_WAIT_SECONDS)
        for moves in range(MOST_MOVES + 1):
            await self.agent.until(
                lambda: negotiation.audio is not NoAudio.HELD or self.has_ended(), wait_seconds
            )
            to = negotiation.audio
            if obstacle := negotiation.obstacle(to):
                return worked or self._verdict(obstacle.state, obstacle.reason, obstacle.detail)
            if isinstance(to, NoAudio):
                return worked or self._failed("no_audio", to)
            seen = self._judge(await self._listen(to, wait_seconds, follows_moves=moves < MOST_MOVES), to)
            if seen.state is State.UP:
                worked = seen
            if self.has_ended():
                break
            if negotiation.audio == to:
                return seen
        return worked or seen

    async def _listen(self, to: Audio, wait_seconds: float, follows_moves: bool) -> MarkedAudio:
        audio, takes_any = MarkedAudio(to.payload_type), self.probe.media == "any"

        def is_over() -> bool:
            return self.has_ended() or (follows_moves and self.negotiation.audio != to)

        def is_decided() -> bool:
            return is_over() or bool(audio.echoed) or (takes_any and audio.heard)

        await self.media.exchange(audio, to, self.probe.duration, is_over)
        if to.is_send_only or (takes_any and audio.received):
            await self.media.exchange(audio, to, wait_seconds, is_decided)
        return audio

    def _judge(self, audio: MarkedAudio, to: Audio) -> Observation:
        wants_echo = self.probe.media == "echo"
        if audio.echoed:
            detail = f"The call was answered and echoed, with {audio.loss_ratio:.0%} lost."
            seen = self._verdict(State.UP, "", detail)
        elif audio.heard and not wants_echo:
            seen = self._verdict(State.UP, "", "The call was answered, with audio.")
        elif self.has_ended():
            seen = self._failed("dropped", "the peer hung up before the audio came")
        elif audio.received and wants_echo:
            seen = self._failed("no_echo", "the audio that came is not ours. It may not be hearing us")
        elif audio.received:
            seen = self._failed("no_audio", f"only silence came back from {spell(to.address)}")
        else:
            seen = self._failed("no_audio", f"no audio came back from {spell(to.address)}")
        if wants_echo and seen.state is not State.UNKNOWN:
            return replace(seen, call=CallQuality(self.setup_seconds, audio.loss_ratio, audio.jitter_seconds))
        return seen

    def _failed(self, reason: str, why: str) -> Observation:
        """An outage, unless we refused an offer: a caller who took it might have had audio."""
        detail = f"The call was answered, but {why}."
        if refusal := self.negotiation.refusal:
            detail += f" availd had refused its new offer. {refusal.detail}"
            return self._verdict(State.UNKNOWN, refusal.reason, detail)
        return self._verdict(State.DOWN, reason, detail)

    def _verdict(self, state: State, reason: str, detail: str) -> Observation:
        return Observation(state, reason, detail, self.setup_seconds, call=CallQuality(self.setup_seconds))
