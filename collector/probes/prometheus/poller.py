"""One instant query, or two, for a batch of elements. A fault of the server is never an element's outage."""

import asyncio
import json
import math
from collections import defaultdict
from collections.abc import Sequence
from typing import cast

from collector.net.counters import AttemptCounters, not_a_counter
from collector.net.faults import NoVerdictError
from collector.observation import Observation, State
from collector.probe import Context, Target, Trace
from collector.probes.prometheus.client import Client, Endpoint, TimeSeries
from collector.probes.prometheus.settings import PrometheusSettings

LARGEST_REPLY_BYTES = 16 << 20
SERIES_TRACED = 20


def _shared_client(context: Context) -> Client:
    return Client()


class QueryPoller:
    def __init__(self, probe: PrometheusSettings, targets: Sequence[Target], context: Context) -> None:
        self._probe, self._timeout, self._context = probe, targets[0].timeout, context
        self._matches = [cast(PrometheusSettings, target.probe).match or {} for target in targets]

    async def poll(self, trace: Trace | None = None) -> Sequence[Observation]:
        asking = (self._ask(query, trace) for query in self._probe.queries())
        replies = []
        for reply in await asyncio.gather(*asking, return_exceptions=True):
            if isinstance(reply, NoVerdictError):
                return [reply.observation] * len(self._matches)
            if isinstance(reply, BaseException):
                raise reply
            replies.append(reply)
        return self._judge(replies)

    def _judge(self, replies: list[list[TimeSeries]]) -> list[Observation]:
        return judge(replies[0], self._matches)

    async def _ask(self, query: str, trace: Trace | None) -> list[TimeSeries]:
        if trace:
            trace(f"Asking {self._probe.url}/api/v1/query for {query}")
        series = await self._context.shared(_shared_client).instant(self._endpoint(), query, self._timeout)
        if trace:
            trace(f"Received {len(series)} series for {query}")
            for each in series[:SERIES_TRACED]:
                trace(f"< {json.dumps(each.labels)} {each.samples[0][1]:.15g}")
        return series

    def close(self) -> None:
        """Closes nothing, since the connections belong to the shared client."""

    def _endpoint(self) -> Endpoint:
        probe = self._probe
        try:
            login = (probe.user, probe.password.reveal()) if probe.user and probe.password else None
            token = probe.token.reveal() if probe.token else None
        except ValueError as error:
            raise NoVerdictError("no_secret", f"The credentials cannot be sent: {error}.") from error
        return Endpoint(probe.url, LARGEST_REPLY_BYTES, login, token, probe.tls)


class CounterPoller(QueryPoller):
    """Asks for the totals of attempts and of successes."""

    def __init__(self, probe: PrometheusSettings, targets: Sequence[Target], context: Context) -> None:
        super().__init__(probe, targets, context)
        self._counters = [AttemptCounters(cast(float, target.probe.normal_ratio())) for target in targets]

    def _judge(self, replies: list[list[TimeSeries]]) -> list[Observation]:
        attempts, successes = (_pick(series, self._matches) for series in replies)
        return list(map(self._count, self._counters, attempts, successes))

    def _count(self, counters: AttemptCounters, attempts: list[float], successes: list[float]) -> Observation:
        for key, values in ("attempts", attempts), ("successes", successes):
            if len(values) > 1:
                detail = f"{len(values)} series fit `{key}`. Narrow the query or `match`, or use sum()."
                return Observation(State.UNKNOWN, "ambiguous", detail)
            if not values or math.isnan(values[0]):
                detail = f"`{key}` gave no value. If its series is absent while it is 0, add `or vector(0)`."
                return Observation(State.UNKNOWN, "no_data", detail)
            if not values[0].is_integer():
                return not_a_counter(f"The value {values[0]:g} of `{key}`", "give a counter, not its rate.")
        return counters.read([int(attempts[0])], [int(successes[0])], self._context.now())


def _pick(series: list[TimeSeries], matches: list[dict[str, str]]) -> list[list[float]]:
    """The values that fit each match. The series are indexed once for each set of label names."""
    indexes: dict[tuple[str, ...], defaultdict[tuple[str, ...], list[float]]] = {}
    for names in {tuple(match) for match in matches}:
        index = indexes[names] = defaultdict(list)
        for each in series:
            index[tuple(each.labels.get(name, "") for name in names)].append(each.samples[0][1])
    return [indexes[tuple(match)][tuple(match.values())] for match in matches]


def judge(series: list[TimeSeries], matches: list[dict[str, str]]) -> list[Observation]:
    return list(map(_verdict, _pick(series, matches)))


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
