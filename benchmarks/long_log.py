"""A log of five years, by default with 50 outages of each element."""

import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from availd.store.records import Event, Run, milliseconds
from availd.store.store import create_store
from collector.settings import SecretText

EVENTS_AN_ELEMENT = 100
SPAN_SECONDS = 5 * 365 * 86_400
REASONS = {"down": "timeout", "up": ""}
_BATCH_ROWS = 20_000


def long_log(
    names: list[str], now: float, events: int = EVENTS_AN_ELEMENT
) -> tuple[Run, Iterator[list[Event]]]:
    """As a collector would have written it: in order of time, with outages of 1 to 60 minutes."""
    random = np.random.default_rng(0)
    outages, sayings = events // 2, list(REASONS.items())
    gap = SPAN_SECONDS / outages
    downs = now - SPAN_SECONDS + (np.arange(outages) + random.uniform(0, 0.9, (len(names), outages))) * gap
    ups = downs + random.uniform(60, 3600, downs.shape)
    times_ms = (np.stack([downs, ups], -1).ravel() * 1000).astype(int)
    order = np.argsort(times_ms)

    def batch(first: int) -> list[Event]:
        rows = order[first : first + _BATCH_ROWS]
        numbered = enumerate(zip(rows.tolist(), times_ms[rows].tolist(), strict=True), first)
        return [
            Event(number, time_ms, names[row // events], *sayings[row % 2])
            for number, (row, time_ms) in numbered
        ]

    run = Run("watch", "benchmark", int(times_ms.min()), milliseconds(now), closed=True)
    return run, map(batch, range(0, len(order), _BATCH_ROWS))


def write_log(file: Path, names: list[str], events: int = EVENTS_AN_ELEMENT) -> None:
    run, batches = long_log(names, time.time(), events)
    with create_store(SecretText(str(file))) as store:
        for batch in batches:
            store.append(run, batch)
