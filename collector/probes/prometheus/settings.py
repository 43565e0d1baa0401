"""The settings of the `prometheus` probe."""

import re
from collections.abc import Hashable
from typing import Annotated, Self
from urllib.parse import urlsplit

from pydantic import AfterValidator, Field, model_validator

from collector.net.counters import check_counters
from collector.net.tls import Tls
from collector.probe import Inventory, Probe
from collector.settings import NormalRatio, Secret


def _url(text: str) -> str:
    if "@" in text:
        raise ValueError("keep credentials out of the URL: use `user` and `password`, or `token`")
    parts = urlsplit(text)
    usable = parts.scheme in ("http", "https") and parts.hostname and parts.port != 0
    if not usable or parts.query or parts.fragment or not text.isprintable():
        raise ValueError("write the server's address, such as http://prometheus.example.net:9090")
    return text.rstrip("/")


def _total(query: str) -> str:
    if found := re.search(r"\b(i?rate|increase|i?delta)\s*\(", query):
        raise ValueError(
            f"give the counter itself, without {found[1]}(), such as sum(calls_total). "
            "availd takes the differences, so that it counts each attempt once"
        )
    return query


_Total = Annotated[str, Field(min_length=1), AfterValidator(_total)]


class PrometheusSettings(Probe):
    url: Annotated[str, AfterValidator(_url)] = Field(description="The server, without /api/v1.")
    query: str | None = Field(
        None, min_length=1, description="An instant query that gives one series for this element."
    )
    attempts: _Total | None = Field(None, description="In place of `query`: one for a counter of attempts.")
    successes: _Total | None = Field(None, description="A query for the counter of those that succeeded.")
    normal: NormalRatio | None = Field(None, description="The share that succeed while all is well.")
    match: dict[str, str] | None = Field(
        None, description="Labels that pick this element's series, so that many elements share one query."
    )
    user: str | None = Field(None, pattern="^[^:]+$", description="For basic authentication.")
    password: Secret | None = Field(None, description="For basic authentication.")
    token: Secret | None = Field(None, description="A bearer token.")
    tls: Tls | None = Field(None, description="For https.")

    @model_validator(mode="after")
    def _fits_together(self) -> Self:
        check_counters(self.attempts, self.successes, self.normal)
        if bool(self.query) == bool(self.attempts):
            raise ValueError("give either `query`, or `attempts`, `successes` and `normal`")
        if (self.user is None) != (self.password is None) or (self.user and self.token):
            raise ValueError("give both `user` and `password`, or `token` alone")
        if self.tls and urlsplit(self.url).scheme != "https":
            raise ValueError("`tls` is set but the URL does not use it: write https://")
        return self

    def queries(self) -> tuple[str, ...]:
        return tuple(filter(None, (self.query, self.attempts, self.successes)))

    def normal_ratio(self) -> float | None:
        return self.normal

    def batch(self, inventory: Inventory) -> Hashable:
        return self.kind, self.url, self.queries(), self.user, self.password, self.token, self.tls

    def peer_host(self, inventory: Inventory) -> str:
        return urlsplit(self.url).hostname or ""
