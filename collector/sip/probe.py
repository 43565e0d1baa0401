"""The settings of a SIP OPTIONS probe."""

import re
from collections.abc import Sequence
from typing import Annotated, ClassVar, Self

from pydantic import AfterValidator, ConfigDict, Field, model_validator

from collector.address import Routing, as_ip, family
from collector.net.tls import Tls
from collector.probe import Context, Inventory, Poller, Probe, Target
from collector.settings import Port, Secret, SecretText
from collector.sip.uri import parse_uri

_TOKEN = re.compile(r"[\w.!%*+`'~-]{1,100}", re.A)
_NAME_ADDRESS = re.compile(r'(?:(?:"[^"\\]*"|[\w .!%*+`\'~-]*) *<([^<>]+)>((?:;[\w.+="<>:-]+)*))|([^<>]+)')
_OWN_HEADERS = {"via", "v", "to", "t", "call-id", "i", "cseq", "content-length", "l"}
_HEADER_KEYS = {"from": "from", "f": "from", "contact": "contact", "m": "contact"}
LONGEST_VALUE = 1024


def _one_line(text: str) -> str:
    if not text.isprintable() or len(text) > LONGEST_VALUE:
        raise ValueError(f"write one line of at most {LONGEST_VALUE} characters, with no control character")
    return text


def _uri(text: str) -> str:
    parse_uri(_one_line(text))
    return text


def _name_address(text: str) -> str:
    match = _NAME_ADDRESS.fullmatch(_one_line(text))
    if not match or ";tag=" in (match[2] or "").lower():
        raise ValueError("write sip:noc@example.net or NOC <sip:noc@example.net>, with no tag")
    parse_uri(match[1] or match[3])
    return text if match[1] else f"<{text}>"


def _headers(headers: dict[str, SecretText]) -> dict[str, SecretText]:
    for name, value in headers.items():
        if not _TOKEN.fullmatch(name):
            raise ValueError(
                f"{name[:80]!r} is not a header's name: write one such as X-Trunk, with no colon"
            )
        if name.lower() in _OWN_HEADERS:
            raise ValueError(f"availd writes the {name} header itself: remove it")
        if key := _HEADER_KEYS.get(name.lower()):
            raise ValueError(f"set the {name} header with the key `{key}`, beside `uri`")
        if not value.problem:
            _one_line(value.reveal())
    return headers


NameAddress = Annotated[str, AfterValidator(_name_address)]


class SipProbe(Routing, Probe):
    """Sends SIP OPTIONS."""

    model_config = ConfigDict(populate_by_name=True)
    kind: ClassVar[str] = "sip"

    uri: Annotated[str, AfterValidator(_uri)] = Field(
        description="Whom to ask, such as sip:192.0.2.10:5060, sip:HOST;transport=tcp or sips:HOST."
    )
    accept: Annotated[frozenset[Annotated[int, Field(ge=200, le=699)]], Field(min_length=1)] | None = Field(
        None, description="The reply codes that mean up. By default 200 to 499, except 408."
    )
    from_: NameAddress | None = Field(None, alias="from", description="The From header.")
    contact: NameAddress | None = Field(None, description="The Contact header.")
    headers: Annotated[dict[str, Secret], Field(max_length=32), AfterValidator(_headers)] | None = Field(
        None, description="More headers, by name. A value may be a secret."
    )
    source_port: Port | None = Field(None, description="The UDP port to send from.")
    tls: Tls | None = Field(None, description="For sips: and transport=tls.")

    @model_validator(mode="after")
    def _fits_uri(self) -> Self:
        if self.tls or self.source or self.source_port:
            uri = parse_uri(self.uri)
            if self.tls and uri.transport != "tls":
                raise ValueError("`tls` is set but the URI does not use it: write sips: or ;transport=tls")
            if self.source_port and uri.transport != "udp":
                raise ValueError("`source_port` is for UDP only: remove it")
            if self.source and as_ip(uri.host) and family(self.source) != family(uri.host):
                raise ValueError("`source` and the URI must both be IPv4 or both be IPv6")
        return self

    def depends_on(self, inventory: Inventory) -> object:
        return self.tls and self.tls.file_versions()

    def descriptors(self) -> int:
        uri = self.uri.lower()
        return int(uri.startswith("sips:") or ";transport=t" in uri)

    def open(self, targets: Sequence[Target], context: Context) -> Poller:
        from collector.sip.stream import StreamPoller
        from collector.sip.udp import UdpPoller

        uri = parse_uri(self.uri)
        return (UdpPoller if uri.transport == "udp" else StreamPoller)(self, uri, targets[0].timeout, context)
