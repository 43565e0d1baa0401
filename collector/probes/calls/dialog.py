"""The dialog that a reply to an INVITE makes (RFC 3261 section 12). No I/O."""

import contextlib
import re
from dataclasses import dataclass, replace

from collector.address import Address, as_ip
from collector.probes.calls.user_agent import Request
from collector.probes.sip.message import Message
from collector.probes.sip.uri import parse_uri

_QUOTED = re.compile(r'"(?:[^"\\]|\\.)*+"?')
_BRACKETED = re.compile(r"<([^<>\s]++)>")
_TAG = re.compile(r";\s*+tag\s*+=\s*+([^;\s]++)", re.I)
_LOOSE = re.compile(r";lr([;=]|$)", re.I)


def tag_of(header: str) -> str:
    tag = _TAG.search(_QUOTED.sub("", header).rpartition(">")[2])
    return tag[1] if tag else ""


def _uris(header: str) -> list[str]:
    header = _QUOTED.sub("", header)
    return _BRACKETED.findall(header) or re.findall(r"^\s*+(sips?:[^\s;,<>]++)", header, re.I)


@dataclass(frozen=True, slots=True)
class Dialog:
    to: str
    target: str
    routes: tuple[str, ...]

    @classmethod
    def from_answer(cls, invite: Request, answer: Message) -> "Dialog":
        routes = [uri for header in answer.values("record-route") for uri in _uris(header)]
        dialog = cls(answer.value("to", "t") or invite.to, invite.uri, tuple(reversed(routes)))
        return dialog.refreshed(answer)

    def refreshed(self, message: Message) -> "Dialog":
        """This dialog with the target that the peer's message gives, if it gives one."""
        return replace(self, target=next(iter(_uris(message.value("contact", "m"))), self.target))

    def request(self, method: str) -> Request:
        uri, routes = self.target, self.routes
        if routes and not _LOOSE.search(routes[0]):
            # A proxy from before RFC 3261 wants its own URI in the request line.
            uri, routes = routes[0], (*routes[1:], self.target)
        return Request(method, uri, self.to, tuple(f"<{route}>" for route in routes))

    def next_hop(self) -> Address | None:
        """Where the dialog's requests should go, if that is an IP address over UDP."""
        with contextlib.suppress(ValueError):
            hop = parse_uri(self.routes[0] if self.routes else self.target)
            if hop.transport == "udp" and as_ip(hop.host):
                return hop.host, hop.port
        return None
