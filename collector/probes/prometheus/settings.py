"""The settings of the `prometheus` probe."""

from collections.abc import Hashable
from typing import Annotated, Self
from urllib.parse import urlsplit

from pydantic import AfterValidator, Field, model_validator

from collector.net.tls import Tls
from collector.probe import Inventory, Probe
from collector.settings import Secret


def _url(text: str) -> str:
    if "@" in text:
        raise ValueError("keep credentials out of the URL: use `user` and `password`, or `token`")
    parts = urlsplit(text)
    usable = parts.scheme in ("http", "https") and parts.hostname and parts.port != 0
    if not usable or parts.query or parts.fragment or not text.isprintable():
        raise ValueError("write the server's address, such as http://prometheus.example.net:9090")
    return text.rstrip("/")


class PrometheusSettings(Probe):
    url: Annotated[str, AfterValidator(_url)] = Field(description="The server, without /api/v1.")
    query: str = Field(min_length=1, description="An instant query that gives one series for this element.")
    match: dict[str, str] | None = Field(
        None, description="Labels that pick this element's series, so that many elements share one query."
    )
    user: str | None = Field(None, pattern="^[^:]+$", description="For basic authentication.")
    password: Secret | None = Field(None, description="For basic authentication.")
    token: Secret | None = Field(None, description="A bearer token.")
    tls: Tls | None = Field(None, description="For https.")

    @model_validator(mode="after")
    def _fits_together(self) -> Self:
        if (self.user is None) != (self.password is None) or (self.user and self.token):
            raise ValueError("give both `user` and `password`, or `token` alone")
        if self.tls and urlsplit(self.url).scheme != "https":
            raise ValueError("`tls` is set but the URL does not use it: write https://")
        return self

    def batch(self, inventory: Inventory) -> Hashable:
        return self.kind, self.url, self.query, self.user, self.password, self.token, self.tls

    def peer_host(self, inventory: Inventory) -> str:
        return urlsplit(self.url).hostname or ""
