"""An offer of G.711 audio, and the answer to it (RFC 3264, RFC 8866). No I/O."""

import secrets
from typing import NamedTuple

from collector.address import Address, as_ip

PCMU, PCMA = 0, 8


class Audio(NamedTuple):
    address: Address
    payload_type: int


class NoAudioError(ValueError):
    """The answer agrees to no audio that we can send. The message says why."""


def offer(local: Address) -> bytes:
    host = f"IN IP{6 if ':' in local[0] else 4} {local[0]}"
    lines = [
        "v=0",
        f"o=availd {secrets.randbits(31)} 1 {host}",
        "s=availd test call",
        f"c={host}",
        "t=0 0",
        f"m=audio {local[1]} RTP/AVP {PCMU} {PCMA}",
        f"a=rtpmap:{PCMU} PCMU/8000",
        f"a=rtpmap:{PCMA} PCMA/8000",
        "a=ptime:20",
        "a=sendrecv",
    ]
    return "".join(f"{line}\r\n" for line in lines).encode()


def read_answer(body: bytes) -> Audio:
    """Where and how to send audio. The stream's own address and direction replace the session's."""
    host, direction, media = "", "sendrecv", None
    applies = True
    for line in body.decode("ascii", errors="replace").splitlines():
        key, _, value = line.strip().partition("=")
        words = value.split()
        if key == "m":
            applies = media is None and words[:1] == ["audio"]
            media = words if applies else media
        elif applies and key == "c" and len(words) == 3:
            host = words[2]
        elif applies and key == "a" and value in ("sendrecv", "sendonly", "recvonly", "inactive"):
            direction = value
    if not media or len(media) < 4:
        raise NoAudioError("its answer describes no audio")
    port = media[1].partition("/")[0]
    if not (port.isdigit() and len(port) <= 5 and 0 < int(port) < 65536):
        raise NoAudioError("it declined the audio")
    if not host or direction in ("recvonly", "inactive") or as_ip(host) in ("0.0.0.0", "::"):
        raise NoAudioError("it put the call on hold")
    if not (codecs := [int(each) for each in media[3:] if each in (str(PCMU), str(PCMA))]):
        raise NoAudioError("it chose a codec that we did not offer")
    return Audio((as_ip(host) or host[:80], int(port)), codecs[0])
