"""One instant query for a batch of elements. A fault of the server is never an element's outage."""

import json
import math
from collections import defaultdict
from collections.abc import Sequence
from typing import cast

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
        if trace:
            trace(f"Asking {self._probe.url}/api/v1/query for {self._probe.query}")
        try:
            client = self._context.shared(_shared_client)
            series = await client.instant(self._endpoint(), self._probe.query, self._timeout)
        except NoVerdictError as error:
            return [error.observation] * len(self._matches)
        if trace:
            trace(f"Received {len(series)} series")
            for each in series[:SERIES_TRACED]:
                trace(f"< {json.dumps(each.labels)} {each.samples[0][1]:g}")
        return judge(series, self._matches)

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


def judge(series: list[TimeSeries], matches: list[dict[str, str]]) -> list[Observation]:
    """A verdict for each match. The series are indexed once for each set of label names, not each element."""
    indexes: dict[tuple[str, ...], defaultdict[tuple[str, ...], list[float]]] = {}
    for names in {tuple(match) for match in matches}:
        index = indexes[names] = defaultdict(list)
        for each in series:
            index[tuple(each.labels.get(name, "") for name in names)].append(each.samples[0][1])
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
