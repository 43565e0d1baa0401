"""A long log: how soon figures come from it, and what keeping them fresh costs.

A start lasts from the launch until a scrape holds every service's predicted unavailability, with the polls
running. The first start reads the whole log and leaves the cache, which later starts and `availd estimate`
then use. Memory is the sum of both processes' peaks.
"""

import statistics
import subprocess
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import psutil

from benchmarks.long_log import write_log
from benchmarks.network import Network, Peers, mixed_network, silent
from benchmarks.results import TURNS, Figure, Scale
from benchmarks.watched import Watched
from tests.support.daemon import AVAILD, Daemon

_LONGEST_START_SECONDS = 300
_PREDICTED = "availd_service_predicted_unavailability_ratio{"


def history(peers: Peers, folder: Path, scale: Scale) -> Iterator[Figure]:
    """Estimates from 5 million events, over the 50,000 elements and 500 services"""
    network = mixed_network(peers, scale)
    config = network.write(folder)
    write_log(log := config.with_suffix(".db"), list(network.elements))

    with _started(network, config, scale) as watched:
        yield Figure("A start with no cache, until its figures", watched.start_seconds, "s")
        yield Figure("Peak memory until then", watched.peak_mib(), "MiB")
    starts = []
    for _ in range(scale.count(TURNS)):
        with _started(network, config, scale) as watched:
            starts.append(watched.start_seconds)
    yield Figure("A start with the cache, until its figures", statistics.median(starts), "s")
    with _started(network, config, scale) as watched:
        yield Figure("Peak memory in such a start", watched.peak_mib(), "MiB")
        watched.watch_until_up(len(network.elements))
        [estimator] = watched.process.children()
        at_start = _read_bytes(estimator)
        # Only a change makes a refresh rebuild the history, so two fifths of the elements change.
        with silent(peers.snmp):
            stretch = watched.watch(scale.seconds(45))
        read_mib = (_read_bytes(estimator) - at_start) / 2**20
        log_mib = log.stat().st_size / 2**20
        yield Figure("Read in 45 s in which two fifths fail", read_mib, "MiB", 0.1, ("the log", log_mib))
        yield Figure("CPU in that time", stretch.cores, "cores")
        yield Figure("Peak memory by its end", watched.peak_mib(), "MiB")
    yield Figure("availd estimate", _estimate_seconds(config), "s")


@contextmanager
def _started(network: Network, config: Path, scale: Scale) -> Iterator[Watched]:
    """The daemon, once it has every service's prediction."""
    began = time.monotonic()
    daemon = Daemon(config.parent, "run", config)
    daemon.patience_seconds = _LONGEST_START_SECONDS
    with daemon:
        watched = Watched(daemon, config, 0, scale)
        while watched.scrape()[0].count(_PREDICTED) < len(network.services):
            if time.monotonic() - began > _LONGEST_START_SECONDS:
                raise SystemExit(f"The figures never came:\n{daemon.output()[-2000:]}")
            time.sleep(0.25)
        watched.start_seconds = time.monotonic() - began
        yield watched
        daemon.stop()


def _read_bytes(process: psutil.Process) -> int:
    """Less what it wrote, because a new cache is read back for its checksum."""
    counted = process.io_counters()
    return int(counted.read_chars - counted.write_chars)


def _estimate_seconds(config: Path) -> float:
    began = time.monotonic()
    subprocess.run([AVAILD, "estimate", config, "--json"], stdout=subprocess.DEVNULL, check=True)
    return time.monotonic() - began
