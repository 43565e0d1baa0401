"""Agents, which are asked about elements over SNMP, a console or AMI, and the settings of SNMP as a whole."""

import difflib
import ipaddress
import re
from collections.abc import Iterable, Mapping
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from collector.address import Host
from collector.settings import Port, Secret, SecretText, Settings

SNMP_PORT = 161
TRAP_PORT = 162
SHORTEST_PASSWORD = 8
MOST_VALUES = 128
"""The most values that one SNMP request asks for."""

AuthProtocol = Literal["md5", "sha", "sha1", "sha224", "sha256", "sha384", "sha512"]
PrivacyProtocol = Literal["des", "3des", "aes", "aes128", "aes192", "aes256", "aes192c", "aes256c"]


def choices(word: str, known: Iterable[str]) -> str:
    """The end of an error about an unknown name: the nearest name, or else the first few."""
    names = list(known)
    by_lower = {name.lower(): name for name in names}
    if near := difflib.get_close_matches(word.lower()[:200], by_lower, n=1):
        return f"did you mean {by_lower[near[0]]!r}?"
    if not names:
        return "there are none"
    return f"there are {', '.join(names[:12])}{' and more' if len(names) > 12 else ''}"


def split_listen(text: str) -> tuple[str, int]:
    """The address and port in `0.0.0.0:162`, `[::]:162` or a bare address."""
    match = re.fullmatch(r"(?:\[(.+)\]|([^:]+))(?::(\d{1,5}))?", text)
    host, port = (match[1] or match[2], int(match[3] or TRAP_PORT)) if match else (text, TRAP_PORT)
    try:
        if 0 < port < 65536:
            return str(ipaddress.ip_address(host)), port
    except ValueError:
        pass
    raise ValueError(f"{text[:80]!r} is not an IP address and a port: write 0.0.0.0:162 or '[::]:162'")


def _listen(text: str) -> str:
    split_listen(text)
    return text


def _long_enough(password: SecretText) -> SecretText:
    if not password.problem and len(password.reveal().encode()) < SHORTEST_PASSWORD:
        raise ValueError(f"an SNMPv3 password has at least {SHORTEST_PASSWORD} characters")
    return password


IpAddress = Annotated[str, AfterValidator(lambda text: str(ipaddress.ip_address(text)))]
Password = Annotated[Secret, AfterValidator(_long_enough)]


class Auth(Settings):
    """SNMPv3 authentication."""

    protocol: AuthProtocol = Field(description="The hash; sha is SHA-1")
    password: Password = Field(description="The authentication password")


class Privacy(Settings):
    """SNMPv3 encryption."""

    protocol: PrivacyProtocol = Field(
        description="The cipher; aes is AES-128, and aes192c and aes256c extend the key as Cisco does"
    )
    password: Password = Field(description="The privacy password")


class Agent(Settings):
    """A device that is asked over SNMP, a console or AMI."""

    host: Host = Field(description="An IP address or a host name")
    port: Port | None = Field(None, description="By default 161, or the profile's port")
    version: Literal["1", "2c", "3"] | None = Field(
        None, description="By default 3 with a user, and otherwise 2c."
    )
    community: Secret | None = Field(None, description="The community of SNMP v1 and v2c; public if absent")
    user: str | None = Field(None, min_length=1, max_length=32, description="The SNMPv3 or AMI user")
    auth: Auth | None = Field(None, description="SNMPv3 authentication")
    privacy: Privacy | None = Field(None, description="SNMPv3 encryption")
    context: str = Field("", max_length=32, description="The SNMPv3 context")
    password: Secret | None = Field(None, description="The console's password, or the AMI user's secret")
    trap_community: Secret | None = Field(
        None, description="The community of its v1 and v2c traps, if that differs or the agent uses v3"
    )
    trap_sources: tuple[IpAddress, ...] = Field((), description="Other addresses from which it sends traps")
    max_oids: int | None = Field(
        None, ge=1, le=MOST_VALUES, description="The most OIDs in a request; learnt if absent"
    )
    max_repetitions: int | None = Field(
        None, ge=0, le=MOST_VALUES, description="The rows in a GETBULK, or 0 for GETNEXT; learnt if absent"
    )
    infer_outages: bool | None = Field(None, description="Overrides snmp.infer_outages for this agent")

    @property
    def snmp_version(self) -> str:
        return self.version or ("3" if self.user else "2c")

    @model_validator(mode="after")
    def _credentials_fit_the_version(self) -> Self:
        if self.privacy and not self.auth:
            raise ValueError("privacy needs auth too: SNMPv3 encrypts only authenticated messages")
        if not self.user and (self.auth or self.context or self.version == "3"):
            raise ValueError("SNMPv3 needs a user: add `user`")
        if self.snmp_version == "3" and self.community:
            raise ValueError("SNMPv3 has no community: remove `community`, or remove `user` to use v2c")
        if self.snmp_version != "3" and (self.auth or self.context):
            raise ValueError(f"auth and context belong to SNMPv3: remove `version: {self.version}`")
        return self


def find_agent(agents: Mapping[str, Agent], name: str) -> Agent:
    if name not in agents:
        raise ValueError(f"there is no agent {name!r} under `agents`: {choices(name, agents)}")
    return agents[name]


class TrapSettings(Settings):
    """Where traps and informs are received."""

    listen: Annotated[str, AfterValidator(_listen)] = Field(
        description="Such as 0.0.0.0:162, or '[::]:162' for both IPv6 and IPv4"
    )
    engine_id: str | None = Field(
        None,
        pattern=r"^([0-9a-fA-F]{2}){5,32}$",
        description="Our engine ID in hexadecimal, for a device that sends v3 informs and must be told it. "
        "By default it is made from the host's name",
    )
    per_second: float = Field(
        10, gt=0, le=200, description="How many traps a second are taken from one address, after the burst"
    )
    burst: int = Field(200, ge=1, le=10000, description="How many are taken from one address at once")


class SnmpSettings(Settings):
    """How SNMP is spoken."""

    engine: Literal["builtin", "gufo", "pysnmp"] = Field(
        "builtin", description="What decodes replies; pysnmp is stricter and slower, and gufo means builtin"
    )
    infer_outages: bool = Field(True, description="Log outages that agents' clocks and counters reveal")
    traps: TrapSettings | None = Field(None, description="Receive traps and informs")
