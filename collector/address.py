"""Hosts and addresses, as settings and as text."""

import ipaddress
import re
import socket
from typing import Annotated, TypeAlias

from pydantic import AfterValidator, Field

from collector.settings import Settings

Address: TypeAlias = tuple[str, int]

_NAME = re.compile(r"(?:[A-Za-z0-9_-]{1,63}\.)*(?![0-9]+\.?$)[A-Za-z0-9_-]{1,63}\.?")
_HOST_PORT = re.compile(r"(\[[^\]]*\]|[^:]*)(?::([0-9]{1,5}))?")


def family(address: str) -> socket.AddressFamily:
    return socket.AF_INET6 if ":" in address else socket.AF_INET


def as_ip(host: str) -> str | None:
    """`host` as an IP address in its usual spelling, or None if it is not an IP address."""
    try:
        return socket.inet_ntop(family(host), socket.inet_pton(family(host), host))
    except (OSError, ValueError):
        return None


def is_loopback(host: str) -> bool:
    return host in ("::1", "localhost") or (host.startswith("127.") and as_ip(host) is not None)


def without_prefix(text: str) -> str:
    """Returns the address in `192.0.2.1/24`, as inventories write it, and any other text unchanged.

    A whole network, such as `192.0.2.0/24`, is no address, and is unchanged too.
    """
    address, slash, _ = text.partition("/")
    if not (slash and as_ip(address)):
        return text
    try:
        interface = ipaddress.ip_interface(text)
    except ValueError:
        return text
    is_network = interface.ip == interface.network.network_address and interface.network.num_addresses > 2
    return text if is_network else address


def parse_host(text: str) -> str:
    host = as_ip(text[1:-1] if text.startswith("[") and text.endswith("]") else text)
    if host is None and (len(text) > 253 or not _NAME.fullmatch(text)):
        raise ValueError(f"{text[:80]!r} is not a host: write a name or an IP address, with no port")
    return host or text


def parse_host_port(text: str) -> tuple[str, int | None]:
    match = _HOST_PORT.fullmatch(text)
    if not match or (match[2] and not 0 < int(match[2]) < 65536):
        raise ValueError(
            f"{text[:80]!r} is not a host and port: write 192.0.2.1:5060, or [2001:db8::1]:5060 for IPv6"
        )
    return parse_host(match[1]), int(match[2]) if match[2] else None


def parse_nameserver(text: str) -> Address:
    host, port = (text, None) if as_ip(text) else parse_host_port(text)
    return _ip(host), port or 53


def spell(address: Address) -> str:
    host, port = address
    host = f"[{host}]" if ":" in host else host
    return f"{host}:{port}" if port else host


def local_address(peer: str) -> str:
    """The address from which this machine would send to `peer`. Nothing is sent."""
    # Every silent SIP poll asks this, and the bare socket type costs half as much.
    route = socket.SocketType(family(peer), socket.SOCK_DGRAM)
    try:
        route.connect((peer, 9))
        return str(route.getsockname()[0])
    finally:
        route.close()


def _ip(text: str) -> str:
    if address := as_ip(without_prefix(text)):
        return address
    raise ValueError(f"{text[:80]!r} is not an IP address: write one such as 192.0.2.1 or 2001:db8::1")


def _nameserver(text: str) -> str:
    return spell(parse_nameserver(text))


Host = Annotated[str, AfterValidator(without_prefix), AfterValidator(parse_host)]


class Routing(Settings):
    """How a probe finds its peer."""

    source: Annotated[str, AfterValidator(_ip)] | None = Field(None, description="The address to send from.")
    nameservers: tuple[Annotated[str, AfterValidator(_nameserver)], ...] = Field(
        (), description="DNS servers to use in place of the system's, as ADDRESS or ADDRESS:PORT."
    )
