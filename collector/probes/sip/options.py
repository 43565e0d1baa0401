"""The OPTIONS request, and what its reply means. No I/O."""

import os
import re
from collections.abc import Container
from functools import lru_cache

from collector.address import Address, spell
from collector.net.faults import printable, revealed
from collector.net.headers import without_secrets
from collector.observation import UP, Observation, State
from collector.probes.sip.message import Message
from collector.probes.sip.settings import SipPeer, SipSettings

ALIVE = frozenset(range(200, 500)) - {408}

_COOKIE = b"z9hG4bK"
_MARK = "\0"
"""The placeholder for a request's URI or token. No setting can hold this character."""
_TOKEN_BYTES = 12
_spare_tokens: list[bytes] = []
_CREDENTIALS = "It wants credentials, which availd does not send. Admit this machine, or `accept` this code."
_FORBIDDEN = (
    "This up rests on a 403, which an access list may send even when the service behind it has failed. "
    "Admit this machine, then set accept: [200]."
)
_ADVICE = {
    401: _CREDENTIALS,
    403: "It does not admit us. Check its access list against `source`, `from` and `contact`.",
    404: "Check the user and the domain in `uri`.",
    407: _CREDENTIALS,
    408: "It could not reach the next hop in time.",
    483: "It tried to forward the request. Ask for a URI that it answers itself.",
    503: "It is out of service or overloaded.",
}


class Request:
    """One element's OPTIONS from one local address, laid out once."""

    __slots__ = ("_template", "_uri")

    def __init__(self, probe: SipPeer, transport: str, local: Address, hide_values: bool = False) -> None:
        lines = [
            f"OPTIONS {_MARK} SIP/2.0",
            f"Via: SIP/2.0/{transport.upper()} {spell(local)};branch={_COOKIE.decode()}{_MARK};rport",
            *(f"Route: {route}" for route in first_routes(probe)),
            f"From: {probe.from_ or own_address(probe, '', (local[0], 0))};tag={_MARK}",
            f"To: <{_MARK}>",
            f"Call-ID: {_MARK}",
            "CSeq: 1 OPTIONS",
            f"Contact: {probe.contact or own_address(probe, transport, local)}",
            *usual_headers(probe, hide_values),
            "Content-Length: 0\r\n\r\n",
        ]
        self._template, self._uri = _template("\r\n".join(lines)), probe.uri.encode()

    def render(self, token: bytes) -> bytes:
        return self._template % (self._uri, token, token, self._uri, token)


@lru_cache(256)
def _template(text: str) -> bytes:
    """A request as a format string. Elements that differ only in their URIs share one."""
    return text.encode().replace(b"%", b"%%").replace(_MARK.encode(), b"%b")


def first_routes(probe: SipPeer) -> tuple[str, ...]:
    if not (proxy := probe.proxy):
        return ()
    return (f"<{proxy}>" if re.search(r";lr([;=]|$)", proxy, re.I) else f"<{proxy};lr>",)


def own_address(probe: SipPeer, transport: str, local: Address, user: str = "availd") -> str:
    scheme = "sips" if probe.uri.lower().startswith("sips:") else "sip"
    parameter = "" if transport in ("", "udp") or scheme == "sips" else f";transport={transport}"
    return f"<{scheme}:{user}@{spell(local)}{parameter}>"


def usual_headers(probe: SipPeer, hide_values: bool = False) -> list[str]:
    """The headers that every request has, and the user's own, which may replace them."""
    extra = revealed(probe.headers)
    usual = {"Max-Forwards": "70", "User-Agent": "availd", "Accept": "application/sdp"}
    replaced = {name.lower() for name in extra}
    return [
        *(f"{name}: {value}" for name, value in usual.items() if name.lower() not in replaced),
        *(f"{name}: {'<hidden>' if hide_values else value}" for name, value in extra.items()),
    ]


def new_transaction() -> tuple[bytes, bytes]:
    """A token that no other peer can guess, and the branch that `Message.branch` finds in its replies."""
    if not _spare_tokens:
        _spare_tokens.extend(os.urandom(_TOKEN_BYTES * 256).hex(" ", _TOKEN_BYTES).encode().split())
    token = _spare_tokens.pop()
    return token, b"z9hg4bk" + token


def describe_request(probe: SipSettings, transport: str, local: Address, peer: Address, token: bytes) -> str:
    request = Request(probe, transport, local, hide_values=True).render(token)
    return quote(f"Sent to {spell(peer)} over {transport.upper()}:", "> ", request.decode())


def describe_reply(probe: SipPeer, reply: Message, seconds: float) -> str:
    text = without_secrets(probe.headers, reply.head.decode(errors="replace"))
    return quote(f"Received after {seconds * 1000:.1f} ms:", "< ", text)


def answer_of(probe: SipPeer, reply: Message) -> str:
    return f"{reply.code} {printable(without_secrets(probe.headers, reply.explanation()))}".strip()


def takes_200(probe: SipSettings) -> bool:
    return 200 in (probe.accept or ALIVE) and 200 not in (probe.shut or ())


def answered_200(seconds: float) -> Observation:
    return Observation(UP, "", "It answered 200.", seconds)


def judge(probe: SipSettings, reply: Message, seconds: float) -> Observation:
    code = reply.code
    if code == 200 and takes_200(probe):
        return answered_200(seconds)
    alive: Container[int] = probe.accept or ALIVE
    shut = probe.shut and code in probe.shut
    answer = answer_of(probe, reply)
    detail = f"It answered {answer}. {_ADVICE.get(code, '')}".strip()
    if shut:
        return Observation(State.SHUT, str(code), f"It answered {answer}, which `shut` lists.", seconds)
    if code in alive:
        detail += " This code counts as up: `accept` changes that."
        return Observation(State.UP, "", detail, seconds, warning=_FORBIDDEN if code == 403 else "")
    return Observation(
        State.DOWN, str(code), f"{detail} If this code means up, list it in `accept`.", seconds
    )


def quote(title: str, prefix: str, text: str) -> str:
    return "\n".join([title, *(prefix + line for line in text.strip().splitlines())])
