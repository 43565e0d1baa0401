"""The text of a telnet console and of Asterisk's manager interface. No I/O; linear in what is fed."""

import re
from dataclasses import dataclass, field

from collector.net.agent_failures import Failure

LONGEST_OUTPUT_BYTES = 1 << 20
LONGEST_LINE = 1000

_IAC, _SB, _SE, _OPTION_VERBS = 255, 250, 240, range(251, 255)
_UNPRINTABLE = re.compile(r"\x1b\[[0-9;?]{0,20}[A-Za-z]|[\x00-\x08\x0a-\x1f\x7f-\x9f]")
_END_OF_COMMAND = "--END COMMAND--"


def _clean(line: bytes) -> str:
    return _UNPRINTABLE.sub("", line[:LONGEST_LINE].decode(errors="replace"))


class Lines:
    """Cuts bytes into lines that are safe to print. A line is cut short at LONGEST_LINE bytes."""

    def __init__(self) -> None:
        self._partial = b""
        self._bytes = 0

    @property
    def unfinished(self) -> str:
        return _clean(self._partial)

    def expect_more(self) -> None:
        """Begin the count of bytes again, for the answer to a new command."""
        self._bytes = 0

    def feed(self, data: bytes) -> list[str]:
        self._bytes += len(data)
        if self._bytes > LONGEST_OUTPUT_BYTES:
            raise Failure("bad_reply", f"the answer is longer than {LONGEST_OUTPUT_BYTES} bytes")
        *lines, partial = (self._partial + self._text(data)).split(b"\n")
        self._partial = partial[:LONGEST_LINE]
        return list(map(_clean, lines))

    def _text(self, data: bytes) -> bytes:
        return data


class TelnetLines(Lines):
    """Lines without telnet's commands (RFC 854), which may be split between reads."""

    def __init__(self) -> None:
        super().__init__()
        self._after_iac = self._before_option = self._in_subnegotiation = False

    def _text(self, data: bytes) -> bytes:
        if not (_IAC in data or self._after_iac or self._before_option or self._in_subnegotiation):
            return data
        text = bytearray()
        for byte in data:
            if self._before_option:
                self._before_option = False
            elif self._after_iac:
                self._after_iac, self._before_option = False, byte in _OPTION_VERBS
                if byte in (_SB, _SE):
                    self._in_subnegotiation = byte == _SB
            elif byte == _IAC:
                self._after_iac = True
            elif not self._in_subnegotiation:
                text.append(byte)
        return bytes(text)


@dataclass
class AmiMessage:
    """A response or an event. Header names are in lower case."""

    headers: dict[str, str] = field(default_factory=dict)
    output: list[str] = field(default_factory=list)


class AmiMessages:
    """Frames AMI. Before version 14, Asterisk sent a command's output bare, up to an end marker."""

    def __init__(self) -> None:
        self._message = AmiMessage()
        self._bare = False

    def add(self, line: str) -> AmiMessage | None:
        """The message that this line completes."""
        message = self._message
        name, colon, value = line.partition(":")
        name, value = name.lower(), value.removeprefix(" ")
        if self._bare and (message.output or name not in ("privilege", "actionid")):
            self._bare = not line.endswith(_END_OF_COMMAND)
            message.output.append(line.removesuffix(_END_OF_COMMAND))
        elif not line:
            self._message = AmiMessage()
            return message
        elif name == "output":
            message.output.append(value)
        elif colon:
            message.headers[name] = value
            self._bare = self._bare or (name, value) == ("response", "Follows")
        return None
