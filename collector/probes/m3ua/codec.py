"""M3UA messages (RFC 4666, 3.1). No I/O; linear in what is fed.

Any message can be read, but only a heartbeat, its acknowledgement and ASPUP can be made. ASPAC or a
registration would take traffic from the real peer, so no public function accepts a message's class or type.
"""

import struct
from dataclasses import dataclass

LARGEST_MESSAGE_BYTES = 8192
ERROR, BEAT, BEAT_ACK = (0, 0), (3, 3), (3, 6)
ASPUP, ASPUP_ACK, ASPDN_ACK = (3, 1), (3, 4), (3, 5)
HEARTBEAT_DATA, ERROR_CODE, ASP_IDENTIFIER = 0x09, 0x0C, 0x11

_HEADER = struct.Struct("!BxBBI")
_PARAMETER = struct.Struct("!HH")


class MalformedError(Exception):
    """The bytes are not M3UA."""


@dataclass(frozen=True, slots=True)
class Message:
    kind: tuple[int, int]
    """The message's class and type."""
    parameters: dict[int, bytes]


def heartbeat(data: bytes | None, *, acknowledge: bool = False) -> bytes:
    return _encode(BEAT_ACK if acknowledge else BEAT, HEARTBEAT_DATA, data)


def asp_up(identifier: int | None) -> bytes:
    """ASPUP, which makes our ASP inactive. An inactive ASP gets no traffic (RFC 4666, 4.3.1)."""
    return _encode(ASPUP, ASP_IDENTIFIER, None if identifier is None else identifier.to_bytes(4))


def _encode(kind: tuple[int, int], tag: int, value: bytes | None) -> bytes:
    body = b""
    if value is not None:
        body = _PARAMETER.pack(tag, _PARAMETER.size + len(value)) + value + bytes(-len(value) % 4)
    return _HEADER.pack(1, *kind, _HEADER.size + len(body)) + body


def _parameters(body: bytes) -> dict[int, bytes]:
    parameters, position = {}, 0
    while position + _PARAMETER.size <= len(body):
        tag, length = _PARAMETER.unpack_from(body, position)
        if length < _PARAMETER.size or position + length > len(body):
            raise MalformedError(f"parameter {tag} has the length {length}")
        parameters[tag] = body[position + _PARAMETER.size : position + length]
        position += length + -length % 4
    return parameters


class Parser:
    """Frames messages by their length, however they are split or joined."""

    def __init__(self) -> None:
        self._buffer = bytearray()

    def feed(self, data: bytes) -> list[Message]:
        buffer, messages = self._buffer, list[Message]()
        buffer += data
        while True:
            # A length may leave out the last padding, and no message starts with a zero.
            while buffer and not buffer[0]:
                del buffer[0]
            if len(buffer) < _HEADER.size:
                return messages
            version, message_class, message_type, length = _HEADER.unpack_from(buffer)
            if version != 1 or not _HEADER.size <= length <= LARGEST_MESSAGE_BYTES:
                raise MalformedError(f"a message has the version {version} and the length {length}")
            if len(buffer) < length:
                return messages
            messages.append(
                Message((message_class, message_type), _parameters(bytes(buffer[_HEADER.size : length])))
            )
            del buffer[:length]
