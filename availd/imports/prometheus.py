"""History from a 0/1 series in Prometheus, such as `probe_success`.

Raw samples are read a page of time at a time, since a range query would carry each one on for five minutes
and hide the gaps. Only changes are kept, so memory depends on the page and not on the period.
"""

import asyncio
import re
from collections.abc import Callable, Iterator
from contextlib import aclosing
from dataclasses import dataclass, field
from urllib.parse import unquote, urlsplit

import numpy as np

from availd.errors import InputError, parameter
from availd.formats.text import format_time
from availd.imports.files import EventFile
from collector.probes.prometheus.client import Client, Endpoint, QueryError, TimeSeries, TooLargeError
from estimator.arrays import Floats
from estimator.history.timeline import DOWN, UNKNOWN, UP, History

FIRST_PAGE_SECONDS, SHORTEST_PAGE_SECONDS, LONGEST_PAGE_SECONDS = 600, 10, 7 * 86_400
SAMPLES_PER_PAGE = 250_000
MOST_REPLY_BYTES = 64 << 20
TIMEOUT_SECONDS = 150
GAP_INTERVALS = 1.9
"""Samples further apart than this many usual intervals have a missed scrape between them."""

_SELECTOR = re.compile(r"""\s*([a-zA-Z_:][\w:]*)?\s*(\{([^"'}]|"(\\.|[^"\\])*"|'(\\.|[^'\\])*')*\})?\s*""")


class _PageTooLarge(InputError):
    pass


class Server:
    """A Prometheus server. `name` is its address without the user and password."""

    def __init__(self, url: str, token: str | None = None) -> None:
        try:
            parts = urlsplit(url)
            usable = parts.scheme in ("http", "https") and parts.hostname and parts.port != 0
        except ValueError:
            usable = False
        if not usable:
            raise InputError(
                f"{parameter('prometheus')} needs the server's address, as in http://localhost:9090."
            )
        self.name = f"{parts.scheme}://{parts.netloc.rpartition('@')[2]}{parts.path.rstrip('/')}"
        login = (unquote(parts.username), unquote(parts.password or "")) if parts.username else None
        self._endpoint = Endpoint(self.name, MOST_REPLY_BYTES, login, token, direct=False)

    def query(self, expression: str, at: float) -> list[TimeSeries]:
        async def ask() -> list[TimeSeries]:
            async with aclosing(Client()) as client:
                return await client.history(self._endpoint, expression, at, TIMEOUT_SECONDS)

        try:
            return asyncio.run(ask())
        except TooLargeError:
            message = f"{self.name}: the query matches too many series. Import them in parts."
            raise _PageTooLarge(message) from None
        except QueryError as error:
            raise InputError(f"{self.name}: {_explain(error)}") from None


def _explain(error: QueryError) -> str:
    match error.reason:
        case "authentication":
            return f"refused access. Put user:password@ in the URL, or add {parameter('token_file')}."
        case "no_secret":
            return f"{error.cause}. Check {parameter('token_file')}."
        case "query_failed":
            return f"refused the query: {error.cause}. Check {parameter('query')}."
        case "bad_reply":
            return f"is not a Prometheus API: {error.cause}. Give its address without /graph or /api."
        case _:
            return f"no answer: {error.cause}. Check the address."


@dataclass
class _Series:
    """One element's changes so far, and its last sample."""

    time: list[float] = field(default_factory=list)
    state: list[int] = field(default_factory=list)
    last: float = -np.inf
    interval: float | None = None

    def extend(self, time: Floats, value: Floats, default_interval: float) -> None:
        new = time > self.last
        time, state = time[new], np.select([value[new] == 1, value[new] == 0], [UP, DOWN], UNKNOWN)
        if self.state:
            time, state = np.append(self.last, time), np.append(self.state[-1], state)
        steps = np.diff(time)
        if len(steps) >= 3:
            self.interval = float(np.quantile(steps, 0.5, method="lower"))
        interval = self.interval or default_interval
        gaps = np.flatnonzero(steps > GAP_INTERVALS * np.maximum(interval, _local_intervals(steps)))
        time, state = np.insert(time, gaps + 1, time[gaps] + interval), np.insert(state, gaps + 1, UNKNOWN)
        changed = np.diff(state, prepend=self.state[-1] if self.state else UNKNOWN) != 0
        self.time += time[changed].round(3).tolist()
        self.state += state[changed].tolist()
        self.last = float(time[-1]) if len(time) else self.last


def _local_intervals(steps: Floats) -> Floats:
    """The longest step that three in a row share, near each step: where scraping slowed, that is no gap."""
    padded = np.pad(steps, 2)
    shortest = np.minimum(np.minimum(padded[:-2], padded[1:-1]), padded[2:])
    longest: Floats = np.maximum(np.maximum(shortest[:-2], shortest[1:-1]), shortest[2:])
    return longest


def read_prometheus(
    server: Server,
    query: str,
    label: str,
    start: float,
    end: float,
    step_seconds: float,
    progress: Callable[[float], None] = lambda seconds: None,
) -> EventFile:
    """Reads a history for each value of `label`. Any query but a plain selector is sampled each step."""
    elements: dict[str, _Series] = {}
    for page in _pages(server, query, start, end, step_seconds, progress):
        latest: dict[str, float] = {}
        for row in sorted(page, key=lambda row: row.samples[0][0]):
            time, value = np.array(row.samples).T
            if not (name := row.labels.get(label)):
                have = ", ".join(sorted(row.labels.keys() - {"__name__"})) or "none"
                raise InputError(
                    f"A series has no label {label!r}. "
                    f"Name one with {parameter('label')}; its labels are: {have}."
                )
            if time[0] <= latest.get(name, -np.inf):
                raise InputError(
                    f"Two series have {label}={name!r} at {format_time(time[0])}. "
                    f"Narrow the query, choose another {parameter('label')}, "
                    f"or join them: {parameter('query')} 'max by ({label}) ({query})'."
                )
            if len(odd := np.flatnonzero((value != 0) & (value != 1) & ~np.isnan(value))):
                raise InputError(
                    f"{name!r} has the value {value[odd[0]]:g} at {format_time(time[odd[0]])}, "
                    f"where 1 (up) or 0 (down) is needed. "
                    f"Compare it: {parameter('query')} '({query}) == bool 1'."
                )
            latest[name] = time[-1]
            elements.setdefault(name, _Series()).extend(time, value, step_seconds)
    if not elements:
        raise InputError(
            f"{server.name}: {query!r} has no samples from {format_time(start)} to {format_time(end)}. "
            f"Check {parameter('query')}, {parameter('from')} and the server's retention."
        )
    rows = []
    for number, series in enumerate(elements.values()):
        rows += [(number, *change) for change in zip(series.time, series.state, strict=True)]
        if (stale := round(series.last + (series.interval or step_seconds), 3)) < end:
            rows.append((number, stale, UNKNOWN))
    history = History.from_changes(len(elements), *np.array(rows).reshape(-1, 3).T)
    return EventFile(list(elements), history, [""], [()], start, end, [])


def _pages(
    server: Server,
    query: str,
    start: float,
    end: float,
    step_seconds: float,
    progress: Callable[[float], None],
) -> Iterator[list[TimeSeries]]:
    """Yields the answer in pages of about SAMPLES_PER_PAGE samples. Neighbouring pages share one sample."""
    seconds: float = FIRST_PAGE_SECONDS
    while end - start >= 0.001:
        until = min(start + seconds, end)
        # Prometheus 3 leaves out the first instant of a range, so the range reaches 1 ms further back.
        span = f"{round((until - start) * 1000) + 1}ms"
        plain = _SELECTOR.fullmatch(query)
        try:
            page = server.query(
                f"{query}[{span}]" if plain else f"({query})[{span}:{round(step_seconds * 1000)}ms]", until
            )
        except _PageTooLarge:
            if seconds <= SHORTEST_PAGE_SECONDS:
                raise
            seconds = max(seconds / 8, SHORTEST_PAGE_SECONDS)
            continue
        yield page
        progress(until - start)
        samples = sum(len(row.samples) for row in page)
        seconds *= min(SAMPLES_PER_PAGE / max(samples, 1), 2)
        start, seconds = until, min(max(seconds, SHORTEST_PAGE_SECONDS), LONGEST_PAGE_SECONDS)
