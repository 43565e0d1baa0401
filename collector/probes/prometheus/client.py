"""Prometheus's query API, for the probe and for imports of history."""

import base64
import json
import urllib.request
from dataclasses import dataclass, field
from urllib.parse import urlsplit

import aiohttp

from collector.net.faults import NoVerdictError, from_os_error, printable
from collector.net.tls import Tls
from collector.observation import State


@dataclass(frozen=True, slots=True)
class TimeSeries:
    labels: dict[str, str]
    samples: list[tuple[float, float]]
    """The samples' times and values, oldest first. There is at least one sample."""


class QueryError(NoVerdictError):
    """A failed query. `cause` names no setting, so that a caller with other settings can show it."""

    def __init__(self, reason: str, cause: str, fix: str = "", detail: str = "") -> None:
        super().__init__(reason, detail or f"{cause[:1].upper()}{cause[1:]}. {fix}".strip())
        self.reason, self.cause = reason, cause


class TooLargeError(QueryError):
    """The server or this client will not handle so many samples at once."""


@dataclass(frozen=True)
class Endpoint:
    url: str
    """The server's address, without /api/v1 and without credentials."""
    most_bytes: int
    login: tuple[str, str] | None = field(default=None, repr=False)
    token: str | None = field(default=None, repr=False)
    tls: Tls | None = None
    direct: bool = True
    """Whether to POST straight to the server. If not: GET, the environment's proxy, and redirects."""

    def headers(self) -> dict[str, str]:
        if self.login:
            return {"Authorization": f"Basic {base64.b64encode(':'.join(self.login).encode()).decode()}"}
        if self.token and not self.token.isprintable():
            raise QueryError("no_secret", "the token cannot be sent, as it is not one line of text")
        return {"Authorization": f"Bearer {self.token}"} if self.token else {}

    def proxy(self) -> str | None:
        parts = urlsplit(self.url)
        if self.direct or urllib.request.proxy_bypass(parts.netloc):
            return None
        proxy = urllib.request.getproxies().get(parts.scheme)
        return f"http://{proxy}" if proxy and "://" not in proxy else proxy


class Client:
    """A client that keeps its connections open. Every failure is a NoVerdictError."""

    def __init__(self) -> None:
        # A query that waited for a pooled connection would spend its timeout here, and blame the server.
        connector = aiohttp.TCPConnector(limit=0)
        self._session = aiohttp.ClientSession(connector=connector, cookie_jar=aiohttp.DummyCookieJar())

    async def aclose(self) -> None:
        await self._session.close()

    async def instant(self, endpoint: Endpoint, query: str, seconds: float) -> list[TimeSeries]:
        """The present value of each series, within `seconds`."""
        timeout = aiohttp.ClientTimeout(total=seconds)
        return parse_reply(*await self._fetch(endpoint, {"query": query}, timeout))

    async def history(self, endpoint: Endpoint, query: str, at: float, seconds: float) -> list[TimeSeries]:
        """The samples of a range that ends `at`. `seconds` limits each pause in the reply, not the whole."""
        timeout = aiohttp.ClientTimeout(sock_connect=seconds, sock_read=seconds)
        status, body = await self._fetch(endpoint, {"query": query, "time": f"{at:.3f}"}, timeout)
        return parse_reply(status, body, ranged=True)

    async def _fetch(
        self, endpoint: Endpoint, form: dict[str, str], timeout: aiohttp.ClientTimeout
    ) -> tuple[int, bytes]:
        url, tls, body = endpoint.url, endpoint.tls or Tls(), bytearray()
        try:
            async with self._session.request(
                "POST" if endpoint.direct else "GET",
                f"{url}/api/v1/query",
                data=form if endpoint.direct else None,
                params=None if endpoint.direct else form,
                headers=endpoint.headers(),
                timeout=timeout,
                ssl=tls.context() if url.lower().startswith("https") else True,
                server_hostname=tls.server_name,
                allow_redirects=not endpoint.direct,
                proxy=endpoint.proxy(),
            ) as reply:
                async for chunk in reply.content.iter_chunked(1 << 16):
                    body += chunk
                    if len(body) > endpoint.most_bytes:
                        cause = f"the reply is over {endpoint.most_bytes >> 20} MiB"
                        raise TooLargeError("bad_reply", cause, "Narrow the query.")
                return reply.status, bytes(body)
        except TimeoutError as error:
            seconds = timeout.total or timeout.sock_read
            raise QueryError("server_silent", f"nothing came from {url} in {seconds:g} s") from error
        except (aiohttp.ClientError, OSError, ValueError) as error:
            raise _failure(error, url) from error


def _failure(error: Exception, url: str) -> QueryError:
    if isinstance(error, aiohttp.ClientConnectorDNSError):
        return QueryError("dns", f"DNS has no address for {url}", "Check the name.")
    cause = error.__cause__ or error
    if not isinstance(cause, OSError):
        return QueryError("server_silent", f"no HTTP reply came from {url} ({type(error).__name__})")
    seen = from_os_error(cause, url)
    reason = seen.reason if seen.state is State.UNKNOWN else "server_silent"
    return QueryError(reason, cause.strerror or type(cause).__name__, detail=seen.detail)


def parse_reply(status: int, body: bytes, ranged: bool = False) -> list[TimeSeries]:
    if status in (401, 403):
        fix = "Check `user` and `password`, or `token`."
        raise QueryError("authentication", f"the server answered {status}", fix)
    if status != 200 and b"too many samples" in body:
        raise TooLargeError("query_failed", "the query loads too many samples", "Narrow it.")
    try:
        reply = json.loads(body)
        if reply["status"] != "success":
            cause = printable(str(reply["error"])[:300])
            raise QueryError("query_failed", cause, detail=f"The query failed: {cause}")
        kind, result = reply["data"]["resultType"], reply["data"]["result"]
        if ranged:
            return [_series(row["metric"], row["values"]) for row in result if row["values"]]
        if kind == "scalar":
            return [_series({}, [result])]
        if kind != "vector":
            raise QueryError("query_failed", "the query must give an instant vector or a scalar")
        return [_series(row["metric"], [row["value"]]) for row in result]
    except (ValueError, LookupError, TypeError, AttributeError, RecursionError, OverflowError) as error:
        cause = f"the reply (HTTP {status}) is not from Prometheus's query API"
        raise QueryError("bad_reply", cause, "Check `url`.") from error


def _series(labels: dict[str, object], samples: list[tuple[float, str]]) -> TimeSeries:
    return TimeSeries(
        {name: str(value) for name, value in labels.items()},
        [(float(time), float(value)) for time, value in samples],
    )
