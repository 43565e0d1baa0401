"""RTP packets (RFC 3550) whose audio can be recognised when it comes back. No I/O.

An echo service rewrites headers, and may change the law, the level or the packets' length. All of these keep
each sample's sign, which is its top bit in both laws of G.711. So the signs of a packet's first samples spell
the call's random mark and the packet's number.
"""

import secrets
import struct
from itertools import pairwise

from collector.probes.calls.sdp import PCMA, PCMU

PACKET_SECONDS = 0.02
_SAMPLES, _MARK_BITS, _NUMBER_BITS = 160, 40, 16
_HEADER = struct.Struct("!BBHII")
_LEVELS = {PCMU: bytes.maketrans(b"01", b"\x40\xc0"), PCMA: bytes.maketrans(b"01", b"\x6a\xea")}
"""For each codec, the samples that stand for the bits 0 and 1, at about -24 dB of full scale."""
_SIGNS = bytes(b"01"[value >> 7] for value in range(256))
_RTCP_TYPES = range(72, 77)
_LEAST_SWING = 512
"""The range that 16-bit samples must span to be sound. It is -42 dB of full scale, above comfort noise."""


def _linear(payload_type: int, code: int) -> int:
    """The 16-bit value of a G.711 sample."""
    segment, step = divmod((code ^ (0x7F if payload_type == PCMU else 0x55)) & 0x7F, 16)
    if payload_type == PCMU:
        size = ((8 * step + 132) << segment) - 132
    else:
        size = (8 * step + 132) << segment if segment else 16 * step + 8
    return size if code & 0x80 else -size


def has_sound(payload_type: int, payload: bytes) -> bool:
    samples = [_linear(payload_type, code) for code in set(payload)]
    return max(samples) - min(samples) >= _LEAST_SWING


def payload_of(packet: bytes) -> bytes | None:
    """The payload of an RTP packet, or None if the packet is not RTP."""
    if len(packet) < _HEADER.size or packet[0] >> 6 != 2 or packet[1] & 0x7F in _RTCP_TYPES:
        return None
    start = _HEADER.size + 4 * (packet[0] & 0x0F)
    if packet[0] & 0x10:
        start += 4 + 4 * int.from_bytes(packet[start + 2 : start + 4])
    end = len(packet) - (packet[-1] if packet[0] & 0x20 else 0)
    return packet[start:end] if start <= end else None


class MarkedAudio:
    def __init__(self, payload_type: int) -> None:
        self._payload_type = payload_type
        self._mark = f"{secrets.randbits(_MARK_BITS):0{_MARK_BITS}b}".encode()
        self._source, self._first = secrets.randbits(32), secrets.randbits(15)
        self._sent_at: list[float] = []
        self._round_trips: dict[int, float] = {}
        self._tail = b""
        self.received = False
        """Whether any G.711 came, even silence."""
        self.heard = False
        """Whether any of it held sound."""

    def packet(self, now: float) -> bytes:
        number = len(self._sent_at)
        self._sent_at.append(now)
        signs = (self._mark + f"{number:0{_NUMBER_BITS}b}".encode()).ljust(_SAMPLES, b"x")
        signs = signs.replace(b"xx", b"01")
        second = self._payload_type | (0 if number else 0x80)
        sequence = self._first + number
        header = _HEADER.pack(0x80, second, sequence, sequence * _SAMPLES, self._source)
        return header + signs.translate(_LEVELS[self._payload_type])

    def receive(self, packet: bytes, now: float, may_be_ringback: bool = False) -> None:
        """Takes a packet. One that may be ringback counts only as an echo."""
        if not (payload := payload_of(packet)) or packet[1] & 0x7F not in _LEVELS:
            return
        if not may_be_ringback and not self.heard:
            self.received, self.heard = True, has_sound(packet[1] & 0x7F, payload)
        signs = self._tail + payload.translate(_SIGNS)
        self._tail = signs[1 - _MARK_BITS - _NUMBER_BITS :]
        for after in signs.split(self._mark)[1:]:
            if len(after) >= _NUMBER_BITS and (number := int(after[:_NUMBER_BITS], 2)) < len(self._sent_at):
                self._round_trips.setdefault(number, now - self._sent_at[number])

    @property
    def echoed(self) -> int:
        return len(self._round_trips)

    @property
    def loss_ratio(self) -> float:
        return 1 - self.echoed / max(len(self._sent_at), 1)

    @property
    def jitter_seconds(self) -> float | None:
        """The mean change of the round-trip time. RFC 3550's filter is too slow for a short call."""
        changes = [abs(after - before) for before, after in pairwise(self._round_trips.values())]
        return sum(changes) / len(changes) if changes else None
