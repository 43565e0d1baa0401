"""The settings of the `call` and `register` probes."""

import re
from ipaddress import ip_network
from typing import Annotated, Literal, Self
from urllib.parse import unquote

from pydantic import AfterValidator, Field, model_validator

from collector.net.headers import one_line
from collector.probes.sip.settings import SipPeer
from collector.probes.sip.uri import split_user
from collector.settings import Duration, NormalRatio, Port, Secret

LONGEST_CALL_SECONDS = 10.0
_OWN_HEADERS = {"authorization", "proxy-authorization", "content-type", "c", "expires"}


def _network(text: str) -> str:
    try:
        return str(ip_network(text, strict=False))
    except ValueError:
        raise ValueError(f"{text[:80]!r} is not a network: write one such as 192.0.2.0/24") from None


def _bounded(seconds: float) -> float:
    if not 0.02 <= seconds <= LONGEST_CALL_SECONDS:
        raise ValueError(f"a test call lasts from 20ms to {LONGEST_CALL_SECONDS:g}s")
    return seconds


class Subscriber(SipPeer):
    """A SIP probe that may log in."""

    user: Annotated[str, AfterValidator(one_line)] | None = Field(
        None,
        min_length=1,
        description="The name to log in with. By default the user in `from`, or for a registration in `uri`.",
    )
    password: Secret | None = Field(None, description="The password for digest authentication.")

    @model_validator(mode="after")
    def _can_log_in(self) -> Self:
        if self.user and not self.password:
            raise ValueError("`user` needs its `password`")
        for name in self.headers or ():
            if name.lower() in _OWN_HEADERS:
                raise ValueError(f"availd writes the {name} header itself: remove it")
        return self

    def own_user(self) -> str:
        """The user part of our own URI."""
        if self.from_ and (named := re.search(r"<sips?:([^@<>]+)@[^<>]*>", self.from_, re.I)):
            return named[1]
        return re.sub(r"[^\w.+-]", "_", (self.user or "availd").partition("@")[0], flags=re.A)

    def login(self) -> str:
        return self.user or unquote(self.own_user())


class CallSettings(Subscriber):
    media: Literal["none", "echo", "any"] = Field("none", description="The audio that must come back.")
    duration: Annotated[Duration, AfterValidator(_bounded)] = Field(
        1.0, description="For how long audio is sent, at most 10s."
    )
    networks: tuple[Annotated[str, AfterValidator(_network)], ...] = Field(
        (), description="Where media and requests may go besides the signalling peer, such as 192.0.2.0/24."
    )
    media_port: Port | None = Field(None, description="The UDP port for RTP. By default any free even one.")
    normal: NormalRatio = Field(1.0, description="The share of calls that succeed while all is well.")

    def normal_ratio(self) -> float:
        return self.normal

    def descriptors(self) -> int:
        return super().descriptors() + 1


class RegisterSettings(Subscriber):
    @model_validator(mode="after")
    def _names_an_account(self) -> Self:
        if not split_user(self.uri)[0]:
            raise ValueError("the URI must name the account: write one such as sip:probe@ims.example.net")
        return self

    def own_user(self) -> str:
        return split_user(self.uri)[0]
