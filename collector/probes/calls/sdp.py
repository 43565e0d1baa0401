"""Offers and answers of G.711 audio (RFC 3264, RFC 8866). No I/O."""

import re
from dataclasses import dataclass, replace
from enum import StrEnum
from typing import NamedTuple

from collector.address import Address, as_ip

PCMU, PCMA = 0, 8
_CODECS = {PCMU: "PCMU", PCMA: "PCMA"}
_ANSWERED_BY = {
    "sendrecv": "sendrecv",
    "sendonly": "recvonly",
    "recvonly": "sendonly",
    "inactive": "inactive",
}
"""For each direction of an offer, that of its answer."""


class Audio(NamedTuple):
    address: Address
    payload_type: int
    is_send_only: bool = False
    """Whether the peer will not listen, as for an announcement or a hold."""


class NoAudio(StrEnum):
    """Why the peer's description gives no audio to try."""

    MISSING = "its answer describes no audio"
    DECLINED = "it declined the audio"
    HELD = "it put the call on hold"
    UNSUPPORTED = "it wants media other than G.711 over plain RTP, which availd lacks"


@dataclass(slots=True)
class _Stream:
    """An `m=` line, with the address and the direction that apply to it."""

    kind: str = ""
    port: int = 0
    protocol: str = ""
    formats: tuple[str, ...] = ()
    host: str = ""
    direction: str = "sendrecv"

    def codec(self) -> int | None:
        """The first payload type that we can send, if this is an open stream of plain RTP audio."""
        if self.kind != "audio" or not self.port or self.protocol.upper() not in ("RTP/AVP", "RTP/AVPF"):
            return None
        return next((int(each) for each in self.formats if each in map(str, _CODECS)), None)


def _streams(body: bytes) -> list[_Stream]:
    """The streams of a description. A stream's own address and direction replace the session's."""
    session = current = _Stream()
    streams = []
    for line in body.decode("ascii", errors="replace").splitlines():
        key, _, value = line.strip().partition("=")
        words = value.split()
        if key == "m" and len(words) >= 3:
            digits = re.fullmatch(r"([0-9]{1,5})(/.*)?", words[1])
            port = int(digits[1]) if digits and int(digits[1]) < 65536 else 0
            current = replace(session, kind=words[0], port=port, protocol=words[2], formats=tuple(words[3:]))
            streams.append(current)
        elif key == "c" and len(words) == 3:
            current.host = words[2]
        elif key == "a" and value in _ANSWERED_BY:
            current.direction = value
    return streams


def _usable(streams: list[_Stream]) -> _Stream | None:
    return next((stream for stream in streams if stream.codec() is not None), None)


def read_audio(body: bytes) -> Audio | NoAudio:
    """Where and how the peer's offer or answer wants audio."""
    streams = _streams(body)
    if not (stream := _usable(streams)) or (codec := stream.codec()) is None:
        if any(each.port for each in streams):
            return NoAudio.UNSUPPORTED
        return NoAudio.DECLINED if streams else NoAudio.MISSING
    host = as_ip(stream.host) or stream.host[:80]
    if host in ("", "0.0.0.0", "::") or stream.direction in ("recvonly", "inactive"):
        return NoAudio.HELD
    return Audio((host, stream.port), codec, stream.direction == "sendonly")


@dataclass(slots=True)
class Author:
    """Writes our descriptions for one dialog. Each has the next version."""

    local: Address
    session_id: int
    version: int = 0

    def offer(self) -> bytes:
        return self._describe(self._audio("RTP/AVP", [PCMU, PCMA], "sendrecv"))

    def answer(self, offer: bytes) -> bytes:
        """Accepts the stream that `read_audio` reads, and declines each of the others in its place."""
        streams, lines = _streams(offer), []
        usable = _usable(streams)
        for stream in streams:
            if stream is usable and (codec := stream.codec()) is not None:
                lines += self._audio(stream.protocol, [codec], _ANSWERED_BY[stream.direction])
            else:
                lines.append(" ".join([f"m={stream.kind}", "0", stream.protocol, *stream.formats[:1]]))
        return self._describe(lines)

    def _audio(self, protocol: str, codecs: list[int], direction: str) -> list[str]:
        return [
            f"m=audio {self.local[1]} {protocol} {' '.join(map(str, codecs))}",
            *(f"a=rtpmap:{codec} {_CODECS[codec]}/8000" for codec in codecs),
            "a=ptime:20",
            f"a={direction}",
        ]

    def _describe(self, streams: list[str]) -> bytes:
        self.version += 1
        host = f"IN IP{6 if ':' in self.local[0] else 4} {self.local[0]}"
        origin = f"o=availd {self.session_id} {self.version} {host}"
        lines = ["v=0", origin, "s=availd test call", f"c={host}", "t=0 0", *streams]
        return "".join(f"{line}\r\n" for line in lines).encode()
