"""A long log: how soon figures come from it, and what keeping them fresh costs."""

import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from availd.store.records import Event, Run, milliseconds
from availd.store.store import BATCH_ROWS, create_store
from availd.text import YEAR
from benchmarks.network import Peers, mixed_network, silent
from benchmarks.results import Figure, Scale
from benchmarks.watched import watching
from collector.settings import SecretText
from tests.support.daemon import availd

EVENTS_AN_ELEMENT = 100
YEARS = 5

SAYINGS = (("down", "timeout"), ("up", ""))


def history(peers: Peers, folder: Path, scale: Scale) -> Iterator[Figure]:
    """Estimates from 5 million events, over the 50,000 elements and 500 services"""
    network = mixed_network(peers, scale)
    config = network.write(folder)
    write_log(folder / "availd.db", list(network.elements))
    began = time.monotonic()
    availd("estimate", config, "--json")
    yield Figure("availd estimate", time.monotonic() - began, "s", 30)
    with watching(network, folder, scale) as watched:
        yield Figure("The daemon's start, until ready", watched.start_seconds, "s", 30)
        [estimator] = watched.process.children()
        at_start = estimator.io_counters().read_chars
        # Only a change makes a refresh rebuild the history, so two fifths of the elements change.
        with silent(peers.snmp):
            stretch = watched.watch(scale.seconds(60))
        read_mib = (estimator.io_counters().read_chars - at_start) / 2**20
        log_mib = (folder / "availd.db").stat().st_size / 2**20
        yield Figure("Read in a minute of refreshes", read_mib, "MiB", 0.1, ("the log", log_mib))
        yield Figure("The last refresh", stretch.last.total("availd_estimator_refresh_duration_seconds"), "s")
        yield Figure("CPU", stretch.cores, "cores")
        yield Figure("Peak memory", watched.peak_mib(), "MiB")


def write_log(file: Path, names: list[str]) -> None:
    run, batches = long_log(names, time.time())
    with create_store(SecretText(str(file))) as store:
        for batch in batches:
            store.append(run, batch)


def long_log(names: list[str], now: float) -> tuple[Run, Iterator[list[Event]]]:
    """As a collector would have written it: in order of time, with outages of 1 to 60 minutes."""
    random = np.random.default_rng(0)
    outages = EVENTS_AN_ELEMENT // 2
    gap = YEARS * YEAR / outages
    downs = now - YEARS * YEAR + (np.arange(outages) + random.uniform(0, 0.9, (len(names), outages))) * gap
    times_ms = (np.stack([downs, downs + random.uniform(60, 3600, downs.shape)], -1).ravel() * 1000).astype(
        int
    )
    order = np.argsort(times_ms)

    def batch(first: int) -> list[Event]:
        rows = order[first : first + BATCH_ROWS]
        return [
            Event(number, time_ms, names[row // EVENTS_AN_ELEMENT], *SAYINGS[row % 2])
            for number, (row, time_ms) in enumerate(
                zip(rows.tolist(), times_ms[rows].tolist(), strict=True), first
            )
        ]

    run = Run("watch", "benchmark", int(times_ms.min()), milliseconds(now), closed=True)
    return run, map(batch, range(0, len(order), BATCH_ROWS))
