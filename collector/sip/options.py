"""The OPTIONS request, and what its reply means. No I/O."""

import os
import re
from collections.abc import Container

from collector.address import Address, spell
from collector.headers import without_secrets
from collector.net.faults import NoVerdictError, printable
from collector.observation import Observation, State
from collector.sip.message import Message
from collector.sip.probe import SipProbe

ALIVE = frozenset(range(200, 500)) - {408}

_COOKIE = b"z9hG4bK"
_MARK = "\0"
"""Where each request has a token of its own. No setting can hold this character."""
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

    __slots__ = ("_template",)

    def __init__(self, probe: SipProbe, transport: str, local: Address, hide_values: bool = False) -> None:
        scheme = "sips" if probe.uri.lower().startswith("sips:") else "sip"
        parameter = "" if transport == "udp" or scheme == "sips" else f";transport={transport}"
        try:
            extra = {name: value.reveal() for name, value in (probe.headers or {}).items()}
        except ValueError as error:
            raise NoVerdictError("no_secret", f"A header cannot be sent: {error}.") from error
        usual = {"Max-Forwards": "70", "User-Agent": "availd", "Accept": "application/sdp"}
        replaced = {name.lower() for name in extra}
        lines = [
            f"OPTIONS {probe.uri} SIP/2.0",
            f"Via: SIP/2.0/{transport.upper()} {spell(local)};branch={_COOKIE.decode()}{_MARK};rport",
            *([f"Route: <{_loose_route(probe.proxy)}>"] if probe.proxy else []),
            f"From: {probe.from_ or f'<{scheme}:availd@{spell((local[0], 0))}>'};tag={_MARK}",
            f"To: <{probe.uri}>",
            f"Call-ID: {_MARK}",
            "CSeq: 1 OPTIONS",
            f"Contact: {probe.contact or f'<{scheme}:availd@{spell(local)}{parameter}>'}",
            *(f"{name}: {value}" for name, value in usual.items() if name.lower() not in replaced),
            *(f"{name}: {'<hidden>' if hide_values else value}" for name, value in extra.items()),
            "Content-Length: 0\r\n\r\n",
        ]
        self._template = "\r\n".join(lines).encode().replace(b"%", b"%%").replace(_MARK.encode(), b"%b")

    def render(self, token: bytes) -> bytes:
        return self._template % (token, token, token)


def _loose_route(proxy: str) -> str:
    return proxy if re.search(r";lr([;=]|$)", proxy, re.I) else f"{proxy};lr"


def new_transaction() -> tuple[bytes, bytes]:
    """A token that no other peer can guess, and the branch that `Message.branch` finds in its replies."""
    token = os.urandom(12).hex().encode()
    return token, b"z9hg4bk" + token


def describe_request(probe: SipProbe, transport: str, local: Address, peer: Address, token: bytes) -> str:
    request = Request(probe, transport, local, hide_values=True).render(token)
    return _quote(f"Sent to {spell(peer)} over {transport.upper()}:", "> ", request.decode())


def describe_reply(probe: SipProbe, reply: Message, seconds: float) -> str:
    text = without_secrets(probe.headers, reply.head.decode(errors="replace"))
    return _quote(f"Received after {seconds * 1000:.1f} ms:", "< ", text)


def judge(probe: SipProbe, reply: Message, seconds: float) -> Observation:
    code = reply.code
    alive: Container[int] = probe.accept or ALIVE
    shut = probe.shut and code in probe.shut
    if code == 200 and code in alive and not shut:
        return Observation(State.UP, "", "It answered 200.", seconds)
    answer = f"{code} {printable(without_secrets(probe.headers, reply.explanation()))}".strip()
    detail = f"It answered {answer}. {_ADVICE.get(code, '')}".strip()
    if shut:
        return Observation(State.SHUT, str(code), f"It answered {answer}, which `shut` lists.", seconds)
    if code in alive:
        detail += " This code counts as up: `accept` changes that."
        return Observation(State.UP, "", detail, seconds, warning=_FORBIDDEN if code == 403 else "")
    return Observation(
        State.DOWN, str(code), f"{detail} If this code means up, list it in `accept`.", seconds
    )


def _quote(title: str, prefix: str, text: str) -> str:
    return "\n".join([title, *(prefix + line for line in text.strip().splitlines())])
