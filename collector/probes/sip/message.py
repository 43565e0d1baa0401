"""Reading SIP messages (RFC 3261 section 7), as far as a client needs. No I/O.

Headers are found when they are asked for, by patterns whose cost is linear in the message's size.
"""

import re
from dataclasses import dataclass
from functools import cache

LARGEST_MESSAGE_BYTES = 65536

_START_LINE = re.compile(
    rb"SIP/2\.0[ \t]+([1-6][0-9][0-9])(?:[ \t]([^\r\n]*))?\r?\n|([\w.!%*+`'~-]++) \S++ SIP/2\.0\r?\n", re.I
)
_END_OF_HEAD = re.compile(rb"\n\r?\n")
_FOLD = re.compile(rb"\r?\n[ \t]+")
_QUOTED = re.compile(rb'"(?:[^"\\]|\\.)*+"?')
_BRANCH = re.compile(rb";[ \t]*+branch[ \t]*+=[ \t]*+([^;\s]+)", re.I)
_RPORT = re.compile(rb";[ \t]*+rport[ \t]*+(?=[;,]|$)", re.I)
_SENT_BY = re.compile(
    rb"[^/]*+/[^/]*+/[ \t]*+\w++[ \t]++(?:\[([^\]]*+)\]|([^\s:;,]++))(?:[ \t]*+:[ \t]*+([0-9]{1,5})\b)?"
)
_NEXT_MESSAGE = re.compile(rb"SIP/2\.0[ \t]++[1-6][0-9][0-9]\s|OPTIONS sips?:", re.I)
_TAG = re.compile(rb";[ \t]*+tag[ \t]*+=", re.I)
_USUAL_REPLY = re.compile(
    rb"SIP/2\.0 [2-6][0-9][0-9] [^\r\n]*+\r\n"
    rb"Via: SIP/2\.0/UDP [\w.:\[\]]++(?:;r(?:port|eceived)=[\w.:]++)*+;branch=(\w++)(?:;[^\n]*+|\r)\n"
    rb"(?:(?:From|To|Call-ID):[^\n]*+\n)*+"
    rb"CSeq: 1 OPTIONS\r\n[^ \t]"
)


@cache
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
    """The status code, or 0 for a request."""
    phrase: bytes
    method: bytes
    body: bytes = b""

    def values(self, *names: str) -> list[str]:
        """Each line of the header with these names. Bytes that are not UTF-8 survive `surrogateescape`."""
        return [
            value.strip().decode(errors="surrogateescape") for value in _header(*names).findall(self.head)
        ]

    def value(self, *names: str) -> str:
        return next(iter(self.values(*names)), "")

    def branch(self, method: bytes = b"OPTIONS") -> bytes:
        """The branch of the top Via, in lower case, if this message answers `method`. If not, it is empty."""
        via, cseq = _VIA.search(self.head), _CSEQ.search(self.head)
        if not via or not cseq or not cseq[1].rstrip().upper().endswith(method):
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
        digits = (length and length[1].strip()) or b"0"
        if not digits.isdigit() or len(digits) > 20:
            raise MalformedError("Content-Length is not a number")
        return int(digits)


def parse(data: bytes) -> Message:
    """Parses a datagram, or the head of a message from a stream."""
    data = data.lstrip(b"\r\n")
    start = _START_LINE.match(data)
    if not start:
        raise MalformedError("the first line is not SIP")
    body = b""
    if end := _END_OF_HEAD.search(data):
        data, body = data[: end.start() + 1], data[end.end() :]
    if b"\n " in data or b"\n\t" in data:
        data = _FOLD.sub(b" ", data)
    code, phrase, method = start.groups(b"")
    return Message(data, int(code or 0), phrase, method, body)


def usual_branch(data: bytes) -> bytes | None:
    """`parse(data).branch()` at a fifth of the cost, for a final reply that is laid out as most are."""
    return usual[1].lower() if (usual := _USUAL_REPLY.match(data)) else None


def answer_options(request: Message, sender: tuple[str, int]) -> bytes | None:
    """The 200 for a peer's own OPTIONS. None for any other request, or one that lacks a header."""
    return respond(request, sender, "200 OK", ["Allow: OPTIONS"]) if request.method == b"OPTIONS" else None


def respond(
    request: Message, sender: tuple[str, int], status: str, headers: list[str], body: bytes = b""
) -> bytes | None:
    """The response to a request, or None if the request lacks a header."""
    vias = _VIA.findall(request.head)
    found = [match[1] for header in (_FROM, _TO, _CALL_ID, _CSEQ) if (match := header.search(request.head))]
    if not vias or len(found) < 4:
        return None
    caller, callee, call_id, cseq = found
    top, comma, others = vias[0].partition(b",")
    received = f";received={sender[0]}".encode()
    top, has_rport = _RPORT.subn(b";rport=%d%b" % (sender[1], received), top, count=1)
    sent_by = _SENT_BY.match(top)
    if not has_rport and sent_by and (sent_by[1] or sent_by[2]) != sender[0].encode():
        top = top.rstrip() + received
    vias[0] = top + comma + others
    lines = [
        b"SIP/2.0 " + status.encode(),
        *(b"Via: " + via for via in vias),
        b"From: " + caller,
        b"To: " + callee + (b"" if _TAG.search(callee) else b";tag=availd"),
        b"Call-ID: " + call_id,
        b"CSeq: " + cseq,
        *map(str.encode, headers),
        b"Content-Length: %d" % len(body),
    ]
    return b"\r\n".join(lines) + b"\r\n\r\n" + body


def reply_port(request: Message, source_port: int) -> int:
    """Where a request over UDP wants its answer: the port in its Via, unless it asks by rport (RFC 3581)."""
    via = _VIA.search(request.head)
    top = via[1].partition(b",")[0] if via else b""
    sent_by = _SENT_BY.match(top)
    if not sent_by or _RPORT.search(top):
        return source_port
    port = int(sent_by[3] or 5060)
    return port if 0 < port < 65536 else source_port


class Framer:
    """Cuts a TCP stream into messages by Content-Length, at a cost that is linear in its length.

    Some peers give a length that is short, or none. So once a stream has shown that it is SIP, whatever lies
    between one message and the start of the next is passed over.
    """

    def __init__(self, with_bodies: bool = False) -> None:
        """Without `with_bodies`, a message is given once its head is whole, whatever length it claims."""
        self._with_bodies = with_bodies
        self._awaiting_body: Message | None = None
        self._buffer = bytearray()
        self._searched = self._body_left = 0
        self._is_sip = False

    def feed(self, data: bytes) -> list[Message]:
        """The messages that these bytes complete. After a MalformedError the stream is useless."""
        messages: list[Message] = []
        buffer = self._buffer
        buffer += data
        while True:
            if self._awaiting_body:
                if len(buffer) < self._body_left:
                    return messages
                self._awaiting_body.body = bytes(buffer[: self._body_left])
                messages.append(self._awaiting_body)
                self._awaiting_body = None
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
            if self._is_sip and not _START_LINE.match(buffer):
                start = _NEXT_MESSAGE.search(buffer, 1, size)
                if not start or not _START_LINE.match(buffer, start.start()):
                    del buffer[:size]
                    self._searched = 0
                    continue
                del buffer[: start.start()]
                size -= start.start()
            message, self._is_sip = parse(bytes(buffer[:size])), True
            self._searched, self._body_left = 0, message.body_bytes()
            if size + self._body_left > LARGEST_MESSAGE_BYTES:
                raise MalformedError(f"the message is over {LARGEST_MESSAGE_BYTES} bytes")
            del buffer[:size]
            if self._with_bodies:
                self._awaiting_body = message
            else:
                messages.append(message)
