"""The settings of the `http` probe."""

from typing import Annotated, NamedTuple, Self
from urllib.parse import quote, urlsplit

from pydantic import AfterValidator, Field, model_validator

from collector.address import Routing, parse_host_port
from collector.net.headers import Codes, checked_headers, one_line
from collector.net.tls import Tls
from collector.probe import Inventory, Probe
from collector.settings import Secret, SecretText

_PORTS = {"http": 80, "https": 443}
_OWN_HEADERS = {"connection", "content-length", "transfer-encoding", "upgrade", "te", "accept-encoding"}


class Url(NamedTuple):
    scheme: str
    authority: str
    host: str
    port: int
    path: str
    """The path, with the query."""


def parse_url(text: str) -> Url:
    parts = urlsplit(one_line(text))
    if "@" in parts.netloc:
        raise ValueError("keep credentials out of the URL: put an Authorization header in `headers`")
    if parts.scheme not in _PORTS or not parts.netloc:
        raise ValueError("write a URL such as http://192.0.2.50/health or https://nrf.example.net:8443/")
    host, port = parse_host_port(parts.netloc)
    path = quote((parts.path or "/") + (parts.query and f"?{parts.query}"), safe="%/?:@!$&'()*+,;=[]")
    return Url(parts.scheme, parts.netloc, host, port or _PORTS[parts.scheme], path)


def _url(text: str) -> str:
    parse_url(text)
    return text


def _headers(headers: dict[str, SecretText]) -> dict[str, SecretText]:
    return checked_headers(headers, _OWN_HEADERS)


class HttpSettings(Routing, Probe):
    url: Annotated[str, AfterValidator(_url)] = Field(description="What to ask for.")
    http2: bool = Field(False, description="Speak only HTTP/2. Without TLS it is spoken at once, as in 5G.")
    accept: Codes | None = Field(None, description="The statuses that mean up. By default 2xx.")
    shut: Codes | None = Field(None, description="The statuses that mean out of service on purpose.")
    expect: str | None = Field(
        None, min_length=1, max_length=1024, description="Text that the body must hold."
    )
    headers: Annotated[dict[str, Secret], Field(max_length=32), AfterValidator(_headers)] | None = Field(
        None, description="More headers, by name. A value may be a secret."
    )
    tls: Tls | None = Field(None, description="For https.")

    @model_validator(mode="after")
    def _fits_url(self) -> Self:
        if self.tls and parse_url(self.url).scheme != "https":
            raise ValueError("`tls` is set but the URL does not use it: write https://")
        return self

    def peer_host(self, inventory: Inventory) -> str:
        return parse_url(self.url).host
