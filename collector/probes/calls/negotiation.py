"""The audio that one dialog has agreed on, through re-INVITE and UPDATE (RFC 3261 14.2, RFC 3311). No I/O."""

from collections.abc import Callable

from collector.address import spell
from collector.net.faults import printable
from collector.observation import Observation, State
from collector.probes.calls.sdp import Audio, Author, NoAudio, read_audio
from collector.probes.calls.user_agent import OK, Response
from collector.probes.sip.message import Message


class Negotiation:
    def __init__(self, author: Author, is_allowed: Callable[[str], bool]) -> None:
        """`author` has written the INVITE's offer. `is_allowed` says where media may go."""
        self._author, self._is_allowed = author, is_allowed
        self.audio: Audio | NoAudio = NoAudio.MISSING
        self.refusal: Observation | None = None
        """Why we refused the peer's last offer, if we did."""
        self._first_answer: Audio | NoAudio = NoAudio.MISSING
        self._responses: dict[str, Response] = {}
        """Our responses by CSeq, since a repeated request must get the same one."""
        self._awaits_answer = False

    def take_reply(self, reply: Message) -> None:
        """Takes any answer in a reply to our INVITE. One that is only repeated undoes no later offer."""
        if (audio := read_audio(reply.body)) not in (NoAudio.MISSING, self._first_answer):
            self.audio = self._first_answer = audio

    def take_ack(self, ack: Message) -> None:
        """Takes the answer to the offer that we made because a re-INVITE had none."""
        if self._awaits_answer and (audio := read_audio(ack.body)) is not NoAudio.MISSING:
            self.audio, self._awaits_answer = audio, False

    def respond(self, request: Message) -> Response:
        """The response to a re-INVITE or an UPDATE. A refusal leaves the audio as it was."""
        sequence = request.value("cseq")
        if sequence not in self._responses:
            self._responses[sequence] = self._decide(request)
        return self._responses[sequence]

    def obstacle(self, audio: Audio | NoAudio) -> Observation | None:
        """The verdict on audio that availd may not or cannot try, or else None."""
        if audio is NoAudio.UNSUPPORTED:
            return Observation(State.UNKNOWN, "request_refused", f"{audio[0].upper()}{audio[1:]}.")
        if isinstance(audio, Audio) and not self._is_allowed(audio.address[0]):
            wish = f"It wants media at {printable(spell(audio.address))}, which is not the signalling peer."
            return Observation(State.UNKNOWN, "media_not_allowed", f"{wish} To allow it, set `networks`.")
        return None

    def _decide(self, request: Message) -> Response:
        if (audio := read_audio(request.body)) is NoAudio.MISSING:
            if request.method == b"UPDATE":
                return OK
            self._awaits_answer = True
            return OK._replace(sdp=self._author.offer())
        self.refusal = self.obstacle(audio)
        if self.refusal:
            return Response("488 Not Acceptable Here")
        self.audio = audio
        return OK._replace(sdp=self._author.answer(request.body))
