"""The settings of a SIP OPTIONS probe, and those that it shares with calls and registrations."""

import re
from typing import Annotated, Self

from pydantic import AfterValidator, ConfigDict, Field, model_validator

from collector.address import Routing, as_ip, family
from collector.net.headers import Codes, checked_headers, one_line
from collector.net.tls import Tls
from collector.probe import Inventory, Probe
from collector.probes.sip.uri import Uri, parse_uri
from collector.settings import Duration, Port, Secret, SecretText

_NAME_ADDRESS = re.compile(r'(?:(?:"[^"\\]*"|[\w .!%*+`\'~-]*) *<([^<>]+)>((?:;[\w.+="<>:-]+)*))|([^<>]+)')
_OWN_HEADERS = {"via", "v", "to", "t", "call-id", "i", "cseq", "content-length", "l"}
_HEADER_KEYS = {"from": "from", "f": "from", "contact": "contact", "m": "contact"}


def _uri(text: str) -> str:
    parse_uri(one_line(text))
    return text


def _name_address(text: str) -> str:
    match = _NAME_ADDRESS.fullmatch(one_line(text))
    if not match or ";tag=" in (match[2] or "").lower():
        raise ValueError("write sip:noc@example.net or NOC <sip:noc@example.net>, with no tag")
    parse_uri(match[1] or match[3])
    return text if match[1] else f"<{text}>"


def _headers(headers: dict[str, SecretText]) -> dict[str, SecretText]:
    for name in headers:
        if key := _HEADER_KEYS.get(name.lower()):
            raise ValueError(f"set the {name} header with the key `{key}`, beside `uri`")
    return checked_headers(headers, _OWN_HEADERS)


NameAddress = Annotated[str, AfterValidator(_name_address)]


class SipPeer(Routing, Probe):
    """What every kind of SIP probe has: whom to ask, as whom, and by which way."""

    model_config = ConfigDict(populate_by_name=True)

    uri: Annotated[str, AfterValidator(_uri)] = Field(
        description="Whom to ask, such as sip:192.0.2.10:5060, sip:HOST;transport=tcp or sips:HOST."
    )
    proxy: Annotated[str, AfterValidator(_uri)] | None = Field(
        None, description="The URI of an outbound proxy, which then decides the transport."
    )
    shut: Codes | None = Field(None, description="The reply codes that mean out of service on purpose.")
    from_: NameAddress | None = Field(
        None, alias="from", description="The From header. By default, availd at our address."
    )
    contact: NameAddress | None = Field(None, description="The Contact header.")
    headers: Annotated[dict[str, Secret], Field(max_length=32), AfterValidator(_headers)] | None = Field(
        None, description="More headers, by name. A value may be a secret."
    )
    source_port: Port | None = Field(None, description="The UDP port to send from.")
    tls: Tls | None = Field(None, description="For sips: and transport=tls.")

    @model_validator(mode="after")
    def _fits_uri(self) -> Self:
        if self.tls or self.source or self.source_port or self.proxy:
            hop, name = self.next_hop(), "the proxy's URI" if self.proxy else "the URI"
            if self.tls and hop.transport != "tls":
                raise ValueError(f"`tls` is set but {name} does not use it: write sips: or ;transport=tls")
            if self.uri.lower().startswith("sips:") and hop.transport != "tls":
                raise ValueError("a sips: URI must travel over TLS: write `proxy` with sips: too")
            if self.source_port and hop.transport != "udp":
                raise ValueError("`source_port` is for UDP only: remove it")
            if self.source and as_ip(hop.host) and family(self.source) != family(hop.host):
                raise ValueError(f"`source` and {name} must both be IPv4 or both be IPv6")
        return self

    def next_hop(self) -> Uri:
        return parse_uri(self.proxy or self.uri)

    def peer_host(self, inventory: Inventory) -> str:
        return self.next_hop().host

    def depends_on(self, inventory: Inventory) -> object:
        return self.tls and self.tls.file_versions()

    def descriptors(self) -> int:
        uri = (self.proxy or self.uri).lower()
        return int(uri.startswith("sips:") or ";transport=t" in uri)


class SipSettings(SipPeer):
    accept: Codes | None = Field(
        None,
        description="The reply codes that mean up, as 404, 200-299 or 4xx. By default 200-499, except 408.",
    )
    reconnect: Duration | None = Field(
        None, description="The longest time for which a TCP or TLS connection is reused. By default 1m."
    )

    @model_validator(mode="after")
    def _has_a_connection(self) -> Self:
        if self.reconnect and self.next_hop().transport == "udp":
            raise ValueError("`reconnect` is for TCP and TLS only: remove it")
        return self
