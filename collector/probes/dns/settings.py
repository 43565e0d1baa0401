"""The settings of the `dns` probe."""

from typing import Annotated, Literal

from pydantic import AfterValidator, Field

from collector.address import Host, Routing
from collector.probe import Inventory, Probe
from collector.settings import Port


def _name(text: str) -> str:
    import dns.exception
    import dns.name

    if text.startswith("+") and text[1:].isdigit():
        raise ValueError(f"write the number as ENUM does: {'.'.join(text[:0:-1])}.e164.arpa")
    try:
        if text.isprintable() and " " not in text and dns.name.from_text(text):
            return text
    except (dns.exception.DNSException, ValueError):
        pass
    raise ValueError(f"{text[:80]!r} is not a domain name: write one such as ims.example.net")


def _type(text: str) -> str:
    import dns.exception
    import dns.rdatatype

    try:
        if not dns.rdatatype.is_metatype(number := dns.rdatatype.from_text(text)) and number:
            return dns.rdatatype.to_text(number)
    except (dns.exception.DNSException, ValueError):
        pass
    raise ValueError(f"{text[:40]!r} is not a type of record: write one such as A, SRV, NAPTR or TYPE65")


class DnsSettings(Routing, Probe):
    server: Host = Field(description="The server's name or IP address.")
    port: Port = Field(53, description="Its port.")
    name: Annotated[str, AfterValidator(_name)] = Field(min_length=1, description="The name to ask for.")
    type: Annotated[str, AfterValidator(_type)] = Field(
        "A", description="The type of record, such as SRV or TYPE65."
    )
    expect: str | None = Field(
        None, min_length=1, description="Whole words that one record must hold, in any letter case."
    )
    transport: Literal["udp", "tcp"] = Field("udp", description="A truncated reply is fetched over TCP.")

    def peer_host(self, inventory: Inventory) -> str:
        return self.server

    def descriptors(self) -> int:
        return int(self.transport == "tcp")
