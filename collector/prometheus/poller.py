"""One instant query for a batch of elements. A fault of the server is never an element's outage."""

import base64
import json
import math
from collections import defaultdict
from collections.abc import Sequence
from typing import TypeAlias, cast

import aiohttp

from collector.net.faults import NoVerdictError, from_os_error, printable
from collector.net.tls import Tls
from collector.observation import Observation, State
from collector.probe import Context, Target, Trace
from collector.prometheus.probe import PrometheusProbe

Series: TypeAlias = tuple[dict[str, str], float]

LARGEST_REPLY_BYTES = 16 << 20
SERIES_TRACED = 20


class HttpClient:
    def __init__(self, context: Context) -> None:
        self.session = aiohttp.ClientSession(cookie_jar=aiohttp.DummyCookieJar())

    async def aclose(self) -> None:
        await self.session.close()


class QueryPoller:
    def __init__(self, probe: PrometheusProbe, targets: Sequence[Target], context: Context) -> None:
        self._probe, self._timeout, self._context = probe, targets[0].timeout, context
        self._matches = [cast(PrometheusProbe, target.probe).match or {} for target in targets]

    async def poll(self, trace: Trace | None = None) -> Sequence[Observation]:
        if trace:
            trace(f"Asking {self._probe.url}/api/v1/query for {self._probe.query}")
        try:
            series = parse_reply(*await self._fetch())
        except NoVerdictError as error:
            return [error.observation] * len(self._matches)
        if trace:
            trace(f"Received {len(series)} series")
            for labels, value in series[:SERIES_TRACED]:
                trace(f"< {json.dumps(labels)} {value:g}")
        return judge(series, self._matches)

    def close(self) -> None:
        """The connections belong to the shared client."""

    async def _fetch(self) -> tuple[int, bytes]:
        probe, body = self._probe, bytearray()
        tls = probe.tls or Tls()
        try:
            async with self._context.shared(HttpClient).session.post(
                f"{probe.url}/api/v1/query",
                data={"query": probe.query},
                headers=self._authorization(),
                timeout=aiohttp.ClientTimeout(total=self._timeout),
                ssl=tls.context() if probe.url.lower().startswith("https") else True,
                server_hostname=tls.server_name,
                allow_redirects=False,
            ) as reply:
                async for chunk in reply.content.iter_chunked(1 << 16):
                    body += chunk
                    if len(body) > LARGEST_REPLY_BYTES:
                        raise NoVerdictError("bad_reply", "The reply is over 16 MiB. Narrow the query.")
                return reply.status, bytes(body)
        except TimeoutError as error:
            detail = f"No answer from {probe.url} in {self._timeout:g} s."
            raise NoVerdictError("server_silent", detail) from error
        except (aiohttp.ClientError, OSError) as error:
            raise _failure(error, probe.url) from error

    def _authorization(self) -> dict[str, str]:
        probe = self._probe
        try:
            if probe.password:
                pair = f"{probe.user}:{probe.password.reveal()}"
                return {"Authorization": f"Basic {base64.b64encode(pair.encode()).decode()}"}
            if probe.token and not probe.token.reveal().isprintable():
                raise ValueError("the token is not one line of text")
            return {"Authorization": f"Bearer {probe.token.reveal()}"} if probe.token else {}
        except ValueError as error:
            raise NoVerdictError("no_secret", f"The credentials cannot be sent: {error}.") from error


def _failure(error: Exception, url: str) -> NoVerdictError:
    if isinstance(error, aiohttp.ClientConnectorDNSError):
        return NoVerdictError("dns", f"DNS has no address for {url}. Check the name.")
    cause = error.__cause__ or error
    if not isinstance(cause, OSError):
        return NoVerdictError("server_silent", f"{url} gave no HTTP reply ({type(error).__name__}).")
    seen = from_os_error(cause, url)
    return NoVerdictError(seen.reason if seen.state is State.UNKNOWN else "server_silent", seen.detail)


def parse_reply(status: int, body: bytes) -> list[Series]:
    if status in (401, 403):
        detail = f"The server answered {status}. Check `user` and `password`, or `token`."
        raise NoVerdictError("authentication", detail)
    try:
        reply = json.loads(body)
        if reply["status"] != "success":
            raise NoVerdictError("query_failed", f"The query failed: {printable(str(reply['error'])[:300])}")
        kind, result = reply["data"]["resultType"], reply["data"]["result"]
        if kind == "scalar":
            return [({}, float(result[1]))]
        if kind != "vector":
            raise NoVerdictError("query_failed", "The query must give an instant vector or a scalar.")
        return [
            ({name: str(value) for name, value in series["metric"].items()}, float(series["value"][1]))
            for series in result
        ]
    except (ValueError, LookupError, TypeError, AttributeError, RecursionError, OverflowError) as error:
        detail = f"The reply (HTTP {status}) is not from Prometheus's query API. Check `url`."
        raise NoVerdictError("bad_reply", detail) from error


def judge(series: list[Series], matches: list[dict[str, str]]) -> list[Observation]:
    """The series are indexed once for each set of label names, so the cost is not series x elements."""
    indexes: dict[tuple[str, ...], defaultdict[tuple[str, ...], list[float]]] = {}
    for names in {tuple(match) for match in matches}:
        index = indexes[names] = defaultdict(list)
        for labels, value in series:
            index[tuple(labels.get(name, "") for name in names)].append(value)
    return [_verdict(indexes[tuple(match)][tuple(match.values())]) for match in matches]


def _verdict(values: list[float]) -> Observation:
    if len(values) > 1:
        detail = (
            f"{len(values)} series fit. Narrow the query or `match`, or combine them with min() or max()."
        )
        return Observation(State.UNKNOWN, "ambiguous", detail)
    if not values or math.isnan(values[0]):
        detail = "The query gave no value. A comparison needs `bool` to give 0, as in `x > bool 5`."
        return Observation(State.UNKNOWN, "no_data", detail)
    if values[0] == 0:
        return Observation(State.DOWN, "zero", "The query gave 0.")
    return Observation(State.UP, "", f"The query gave {values[0]:g}.")
