"""The messages of Diameter's base protocol (RFC 6733). No I/O; the cost is linear in their size."""

import struct
from collections.abc import Mapping
from dataclasses import dataclass

LARGEST_MESSAGE_BYTES = 65536
_HEADER = struct.Struct("!IIIII")

CAPABILITIES, WATCHDOG, DISCONNECT = 257, 280, 282
REQUEST, PROXIABLE, ERROR = 0x80, 0x40, 0x20

HOST_IP_ADDRESS, AUTH_APPLICATION_ID, SESSION_ID, ORIGIN_HOST, VENDOR_ID = 257, 258, 263, 264, 266
RESULT_CODE, PRODUCT_NAME, DISCONNECT_CAUSE, ORIGIN_STATE_ID = 268, 269, 273, 278
ERROR_MESSAGE, ORIGIN_REALM = 281, 296
_OF_A_VENDOR, _MANDATORY = 0x80, 0x40


class MalformedError(ValueError):
    """The bytes are not Diameter, or are over the limit."""


@dataclass(frozen=True, slots=True)
class Message:
    command: int
    flags: int
    avps: Mapping[int, bytes]
    """The first value of each AVP that belongs to no vendor. Groups are not opened."""
    hop_by_hop: int
    end_to_end: int
    application: int = 0

    def number(self, code: int) -> int | None:
        value = self.avps.get(code, b"")
        return int.from_bytes(value) if len(value) == 4 else None

    def text(self, code: int) -> str:
        return self.avps.get(code, b"")[:200].decode(errors="replace")

    def encode(self) -> bytes:
        body = b"".join(_avp(code, value) for code, value in self.avps.items())
        first, second = 1 << 24 | _HEADER.size + len(body), self.flags << 24 | self.command
        return _HEADER.pack(first, second, self.application, self.hop_by_hop, self.end_to_end) + body


def _avp(code: int, value: bytes) -> bytes:
    flags = 0 if code in (PRODUCT_NAME, ERROR_MESSAGE) else _MANDATORY
    return struct.pack("!II", code, flags << 24 | 8 + len(value)) + value + bytes(-len(value) % 4)


def _decode(data: bytes) -> Message:
    _, second, application, hop_by_hop, end_to_end = _HEADER.unpack_from(data)
    avps: dict[int, bytes] = {}
    at = _HEADER.size
    while at < len(data):
        length = int.from_bytes(data[at + 5 : at + 8])
        if not 8 <= length <= len(data) - at:
            raise MalformedError("an AVP does not fit its message")
        if not data[at + 4] & _OF_A_VENDOR:
            avps.setdefault(int.from_bytes(data[at : at + 4]), data[at + 8 : at + length])
        at += length + -length % 4
    return Message(second & 0xFFFFFF, second >> 24, avps, hop_by_hop, end_to_end, application)


class Framer:
    """Cuts a stream into messages. After a MalformedError the stream is useless."""

    def __init__(self) -> None:
        self._buffer = bytearray()

    def feed(self, data: bytes) -> list[Message]:
        messages, buffer = [], self._buffer
        buffer += data
        while len(buffer) >= 4:
            length = int.from_bytes(buffer[1:4])
            if buffer[0] != 1 or length < _HEADER.size:
                raise MalformedError("it is not Diameter")
            if length > LARGEST_MESSAGE_BYTES:
                raise MalformedError(f"a message is over {LARGEST_MESSAGE_BYTES} bytes")
            if len(buffer) < length:
                break
            messages.append(_decode(bytes(buffer[:length])))
            del buffer[:length]
        return messages
