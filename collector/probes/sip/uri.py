"""SIP URIs (RFC 3261 section 19.1), and where they lead (RFC 3263)."""

import re
from typing import NamedTuple

from collector.address import parse_host, parse_host_port

_URI = re.compile(
    r"(sips?):(?:([\w.!~*'()&=+$,;?/%-]+)@)?([\w.:\[\]-]+)((?:;[\w.!~*'()\[\]/:&+$%=-]+)*)", re.I | re.A
)
_PASSWORD = re.compile(r"[^:]*:[^:@]*:[^@]*@")
_SERVICES = {"udp": "_sip._udp", "tcp": "_sip._tcp", "tls": "_sips._tcp"}


class Uri(NamedTuple):
    host: str
    """Where to send: `maddr`, or else the domain."""
    port: int
    transport: str
    service: str | None
    """The SRV prefix, if the URI leaves the port to DNS."""


def parse_uri(text: str) -> Uri:
    if _PASSWORD.match(text):
        raise ValueError("a SIP URI here may not hold a password: remove it")
    match = _URI.fullmatch(text)
    if not match:
        raise ValueError(
            f"{text[:80]!r} is not a SIP URI: write one such as sip:192.0.2.10:5060, "
            "sip:ping@sbc.example.net;transport=tcp or sips:[2001:db8::1]"
        )
    domain, port = parse_host_port(match[3])
    parameters = dict(parameter.partition("=")[::2] for parameter in match[4].lower().split(";"))
    secure = match[1].lower() == "sips"
    transport = parameters.get("transport", "tls" if secure else "udp")
    if transport not in _SERVICES or (secure and transport == "udp"):
        raise ValueError(f"transport={transport} cannot be used: write udp, tcp or tls (sips: is always tls)")
    transport = "tls" if secure else transport
    default_port = 5061 if transport == "tls" else 5060
    host = parse_host(parameters["maddr"]) if "maddr" in parameters else domain
    return Uri(host, port or default_port, transport, None if port else _SERVICES[transport])


def split_user(text: str) -> tuple[str, str]:
    """The user of a valid URI, and the URI with neither user nor parameters."""
    match = _URI.fullmatch(text)
    assert match
    return match[2] or "", f"{match[1]}:{match[3]}"


def domain_of(text: str) -> str:
    """The host as the URI names it, whatever its `maddr`."""
    match = _URI.fullmatch(text)
    return parse_host_port(match[3] if match else text)[0]
