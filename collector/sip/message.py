"""Reading SIP messages (RFC 3261 section 7), as far as an OPTIONS client needs. No I/O.

Headers are found when they are asked for, by patterns whose cost is linear in the message's size.
"""

import re
from dataclasses import dataclass

LARGEST_MESSAGE_BYTES = 65536

_START_LINE = re.compile(
    rb"SIP/2\.0[ \t]+([1-6][0-9][0-9])(?:[ \t]([^\r\n]*))?\r?\n|([\w.!%*+`'~-]++) \S++ SIP/2\.0\r?\n", re.I
)
_END_OF_HEAD = re.compile(rb"\n\r?\n")
_FOLD = re.compile(rb"\r?\n[ \t]+")
_QUOTED = re.compile(rb'"(?:[^"\\]|\\.)*+"?')
_BRANCH = re.compile(rb";[ \t]*+branch[ \t]*+=[ \t]*+([^;\s]+)", re.I)
_RPORT = re.compile(rb";[ \t]*+rport[ \t]*+(?=[;,]|$)", re.I)
_TAG = re.compile(rb";[ \t]*+tag[ \t]*+=", re.I)


def _header(*names: str) -> re.Pattern[bytes]:
    return re.compile(rf"\n(?:{'|'.join(names)})[ \t]*+:[ \t]*+([^\r\n]*)".encode(), re.I)


_VIA, _FROM, _TO = _header("via", "v"), _header("from", "f"), _header("to", "t")
_CALL_ID, _CSEQ, _LENGTH = _header("call-id", "i"), _header("cseq"), _header("content-length", "l")
_EXPLANATION = _header("warning", "reason")


class MalformedError(ValueError):
    """The bytes are not SIP, or are over a limit."""


@dataclass(slots=True)
class Message:
    head: bytes
    """The start line and the headers, unfolded."""
    code: int
    """0 for a request."""
    phrase: bytes
    method: bytes

    def branch(self) -> bytes:
        """The transaction, if this answers an OPTIONS, in lower case. Otherwise empty."""
        via, cseq = _VIA.search(self.head), _CSEQ.search(self.head)
        if not via or not cseq or not cseq[1].rstrip().upper().endswith(b"OPTIONS"):
            return b""
        value = _QUOTED.sub(b"", via[1]) if b'"' in via[1] else via[1]
        branch = _BRANCH.search(value.partition(b",")[0])
        return branch[1].lower() if branch else b""

    def explanation(self) -> str:
        """The reason phrase, with any Warning and Reason headers."""
        parts = [self.phrase.strip(), *_EXPLANATION.findall(self.head)]
        return b"; ".join(part for part in parts if part)[:200].decode(errors="replace")

    def body_bytes(self) -> int:
        length = _LENGTH.search(self.head)
        digits = length[1].strip() if length else b"0"
        if not digits.isdigit() or len(digits) > 20:
            raise MalformedError("Content-Length is not a number")
        return int(digits)


def parse(data: bytes) -> Message:
    """A datagram, or the head of a message from a stream. Any body is dropped."""
    data = data.lstrip(b"\r\n")
    start = _START_LINE.match(data)
    if not start:
        raise MalformedError("the first line is not SIP")
    if end := _END_OF_HEAD.search(data):
        data = data[: end.start() + 1]
    if b"\n " in data or b"\n\t" in data:
        data = _FOLD.sub(b" ", data)
    code, phrase, method = start.groups(b"")
    return Message(data, int(code or 0), phrase, method)


def answer_options(request: Message, sender: tuple[str, int]) -> bytes | None:
    """The 200 for a peer's own OPTIONS. None for any other request, or one that lacks a header."""
    vias = _VIA.findall(request.head)
    found = [match[1] for header in (_FROM, _TO, _CALL_ID, _CSEQ) if (match := header.search(request.head))]
    if request.method != b"OPTIONS" or not vias or len(found) < 4:
        return None
    caller, callee, call_id, cseq = found
    vias[0] = _RPORT.sub(f";rport={sender[1]};received={sender[0]}".encode(), vias[0], count=1)
    lines = [
        b"SIP/2.0 200 OK",
        *(b"Via: " + via for via in vias),
        b"From: " + caller,
        b"To: " + callee + (b"" if _TAG.search(callee) else b";tag=availd"),
        b"Call-ID: " + call_id,
        b"CSeq: " + cseq,
        b"Allow: OPTIONS",
        b"Content-Length: 0",
    ]
    return b"\r\n".join(lines) + b"\r\n\r\n"


class Framer:
    """Cuts a TCP stream into messages by Content-Length. Each byte is searched once."""

    def __init__(self) -> None:
        self._buffer = bytearray()
        self._searched = self._body_left = 0

    def feed(self, data: bytes) -> list[Message]:
        """The messages whose heads these bytes complete. After a MalformedError the stream is useless."""
        messages: list[Message] = []
        buffer = self._buffer
        buffer += data
        while True:
            body = min(self._body_left, len(buffer))
            del buffer[:body]
            self._body_left -= body
            if buffer.startswith((b"\r", b"\n")):
                text = re.search(rb"[^\r\n]", buffer)
                del buffer[: text.start() if text else len(buffer)]
            end = _END_OF_HEAD.search(buffer, max(self._searched - 2, 0))
            size = end.end() if end else len(buffer)
            if size > LARGEST_MESSAGE_BYTES:
                raise MalformedError(f"the headers are over {LARGEST_MESSAGE_BYTES} bytes")
            if not end:
                self._searched = size
                return messages
            message = parse(bytes(buffer[:size]))
            self._searched, self._body_left = 0, message.body_bytes()
            if size + self._body_left > LARGEST_MESSAGE_BYTES:
                raise MalformedError(f"the message is over {LARGEST_MESSAGE_BYTES} bytes")
            del buffer[:size]
            messages.append(message)
