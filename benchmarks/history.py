"""A long log: how soon figures come from it, and what keeping them fresh costs.

The last release writes the log, and each version gets a copy. A start lasts from the launch until a scrape
holds every service's predicted unavailability, with the polls running. The first start after the upgrade
reads the whole log and leaves the cache, which later starts and `availd estimate` then use. Memory is the
sum of both processes' peaks.
"""

import json
import shutil
import subprocess
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import psutil

from benchmarks import long_log, released
from benchmarks.network import Network, Peers, mixed_network, silent
from benchmarks.results import TURNS, Figure, Scale, middle_first
from benchmarks.watched import Watched
from tests.support.daemon import AVAILD, Daemon

MOST_MIB = 700
_LONGEST_START_SECONDS = 300
_PREDICTED = "availd_service_predicted_unavailability_ratio{"


def history(peers: Peers, folder: Path, scale: Scale) -> Iterator[Figure]:
    """Estimates from 5 million events, over the 50,000 elements and 500 services"""
    network = mixed_network(peers, scale)
    ours, theirs = network.write(folder / "ours"), network.write(folder / "released")
    log, names = theirs.with_suffix(".db"), json.dumps(list(network.elements))
    write = [released.PYTHON, long_log.__file__, "write", str(log)]
    subprocess.run(write, input=names, text=True, cwd=folder, check=True)
    shutil.copy(log, ours.parent)

    with _started(network, theirs, scale, released.AVAILD) as watched:
        their_start, their_mib = (released.NAME, watched.start_seconds), (released.NAME, watched.peak_mib())
    with _started(network, ours, scale, AVAILD) as watched:
        yield Figure("A start with no cache, until its figures", watched.start_seconds, "s", peer=their_start)
        yield Figure("Peak memory until then", watched.peak_mib(), "MiB", peer=their_mib)

    def start_seconds(config: Path, program: str) -> float:
        with _started(network, config, scale, program) as watched:
            return watched.start_seconds

    turns = [
        (start_seconds(ours, AVAILD), start_seconds(theirs, released.AVAILD))
        for _ in range(scale.count(TURNS))
    ]
    yield from middle_first("A start with the cache, until its figures", "s", 1 / 3, released.NAME, turns)
    with _started(network, ours, scale, AVAILD) as watched:
        yield Figure("Peak memory in such a start", watched.peak_mib(), "MiB", MOST_MIB)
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
        yield Figure("Peak memory by its end", watched.peak_mib(), "MiB", MOST_MIB)
    their_estimate = released.NAME, _estimate_seconds(released.AVAILD, theirs)
    yield Figure("availd estimate", _estimate_seconds(AVAILD, ours), "s", peer=their_estimate)


@contextmanager
def _started(network: Network, config: Path, scale: Scale, program: str) -> Iterator[Watched]:
    """The daemon, once it has figures. Being ready does not mean that in every version."""
    began = time.monotonic()
    daemon = Daemon(config.parent, "run", config, program=[program])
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


def _estimate_seconds(program: str, config: Path) -> float:
    began = time.monotonic()
    subprocess.run([program, "estimate", config, "--json"], stdout=subprocess.DEVNULL, check=True)
    return time.monotonic() - began
