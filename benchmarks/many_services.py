"""The estimator's and the commands' work for thousands of services, on a store that has aged.

Nothing is polled. Each figure is also measured on a tenth of the network, and should grow no more than that.
"""

import multiprocessing
import os
import random
import re
import statistics
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from pathlib import Path

from availd.config.load import load_config
from availd.runtime.versions import service_bodies
from availd.store.records import milliseconds
from availd.store.store import create_store
from availd.store.versions import record_versions
from availd.worker.kept import OLDEST_SECONDS, OLDEST_SIMULATED_SECONDS
from benchmarks.long_log import write_log
from benchmarks.network import Network, Peers
from benchmarks.refresh import PERIOD_SECONDS, TimedEstimator
from benchmarks.results import Figure, Scale
from tests.support.processes import ROOT

EVENTS_AN_ELEMENT = 6
EDITS = 130
MEAN_TERM = 0.75
"""On average, a figure is renewed after this share of its longest term."""
RELEASE = "7059611"
"""The commit of version 0.1.0."""
_RELEASE_LOG = f"""
from pathlib import Path
from availd import load_config
from benchmarks import long_log
long_log.EVENTS_AN_ELEMENT = {EVENTS_AN_ELEMENT}
long_log.write_log(Path("availd.db"), list(load_config("availd.yaml").elements))
"""
"""Has that version write the same log, since it cannot read today's format."""

Row = Callable[[Peers, Path, Scale], Iterator[Figure]]


def _with_growth(row: Row) -> Row:
    def both(peers: Peers, folder: Path, scale: Scale) -> Iterator[Figure]:
        tenth = list(row(peers, folder / "tenth", replace(scale, size=scale.size / 10)))
        for small, whole in zip(tenth, row(peers, folder / "whole", scale), strict=True):
            yield whole
            if small.value:
                yield Figure("  Its growth", whole.value, whole.unit, 10, ("at a tenth", small.value))

    both.__doc__ = row.__doc__
    return both


def _written(
    peers: Peers, folder: Path, scale: Scale, elements: int, services: int
) -> tuple[Path, list[str]]:
    """Each service is five redundant pairs in series, of elements that other services use too."""
    network, draws = Network(peers, PERIOD_SECONDS).add_sip(max(scale.count(elements), 10)), random.Random(0)
    names = list(network.elements)
    for number in range(scale.count(services)):
        own = draws.sample(names, 10)
        pairs = [{"parallel": own[at : at + 2]} for at in range(0, 10, 2)]
        network.services[f"service-{number}"] = {"model": {"series": pairs}, "period": "month"}
    return network.write(folder), names


def _without_interval(timed: TimedEstimator) -> int:
    assert timed.estimator.predicted
    return sum(not each.unavailability_interval for each in timed.estimator.predicted.services.values())


@_with_growth
def quiet(peers: Peers, folder: Path, scale: Scale) -> Iterator[Figure]:
    """The estimator while nothing happens, with 15,000 elements and 3,000 services"""
    timed = TimedEstimator(*_written(peers, folder, scale, 15_000, 3000), EVENTS_AN_ELEMENT)
    first = timed.refresh(PERIOD_SECONDS)
    start = first + timed.refresh_seconds(PERIOD_SECONDS, "up", ())
    yield Figure("The first refresh", first, "s")
    yield Figure("The start, with every interval", start, "s")
    # The terms of figures that were computed together begin to run out only after a while.
    timed.refresh_seconds(OLDEST_SECONDS / 2, "up", ())
    count = max(round(scale.seconds(MEAN_TERM * OLDEST_SECONDS / PERIOD_SECONDS)), 1)
    usual = statistics.mean(timed.refresh_seconds(PERIOD_SECONDS, "up", ()) for _ in range(count))
    cores = usual / PERIOD_SECONDS + start / (MEAN_TERM * OLDEST_SIMULATED_SECONDS)
    yield Figure("CPU, with the intervals' renewal", cores, "cores", 0.1)
    yield Figure("Services with no interval", _without_interval(timed), limit=0)


@_with_growth
def failures(peers: Peers, folder: Path, scale: Scale) -> Iterator[Figure]:
    """One failure and then thousands, with 30,000 elements and 10,000 services"""
    config, names = _written(peers, folder, scale, 30_000, 10_000)
    timed = TimedEstimator(config, names, EVENTS_AN_ELEMENT)
    yield Figure("The start, with every interval", timed.refresh_seconds(PERIOD_SECONDS, "up", ()), "s")
    one = statistics.median(timed.refresh(PERIOD_SECONDS, "down", [name]) for name in names[:5])
    yield Figure("The refresh after one failure", one, "s", PERIOD_SECONDS)
    for percent in (1, 40):
        seconds = timed.refresh(PERIOD_SECONDS, "down", names[: len(names) * percent // 100])
        yield Figure(f"The refresh as {percent}% of the elements fail", seconds, "s")
    yield Figure("Services that have lost their interval", _without_interval(timed), limit=0)


def _alone(config: Path, names: list[str]) -> tuple[float, float, float]:
    """An estimator's peak memory in MiB, and the CPU times of its usual refresh and of its start."""
    timed = TimedEstimator(config, names, EVENTS_AN_ELEMENT)
    start = timed.refresh_seconds(PERIOD_SECONDS, "up", ())
    usual = statistics.median(timed.refresh(PERIOD_SECONDS) for _ in range(7))
    return int(re.findall(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())[0]) / 1024, usual, start


def _against(config: Path, names: list[str], change: Callable[[], None], without: str) -> Iterator[Figure]:
    """An estimator in a process of its own, before a change and after it."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn"), max_tasks_per_child=1) as pool:
        before = pool.submit(_alone, config, names).result()
        change()
        after = pool.submit(_alone, config, names).result()
    yield Figure("Memory", after[0], "MiB", 1.5, (without, before[0]))
    yield Figure("A refresh", after[1], "s", 1.5, (without, before[1]))
    yield Figure("The start, with every interval", after[2], "s", peer=(without, before[2]))


@_with_growth
def window(peers: Peers, folder: Path, scale: Scale) -> Iterator[Figure]:
    """One daily window on 3,000 elements, with five years of history"""
    config, names = _written(peers, folder, scale, 3000, 300)
    rule = 'maintenance: [{types: [sbc], every: day, at: "02:00", duration: 1h}]\n'
    yield from _against(config, names, lambda: _edit(config, "\ntypes:", f"\n{rule}types:"), "without it")


@_with_growth
def edits(peers: Peers, folder: Path, scale: Scale) -> Iterator[Figure]:
    """130 edits of a type's MTTR, with 400 services"""
    config, names = _written(peers, folder, scale, 1000, 400)

    def load(number: int) -> None:
        _edit(config, r'"mttr": "\w+"', f'"mttr": "{100 + number}m"')
        loaded = load_config(config)
        assert loaded.storage
        with create_store(loaded.storage) as store:
            record_versions(
                store, service_bodies(loaded), milliseconds(time.time()) - 1000 * (EDITS - number)
            )

    def load_all() -> None:
        for number in range(1, 1 + round(scale.seconds(EDITS))):
            load(number)

    load(0)
    yield from _against(config, names, load_all, "before them")


def _edit(config: Path, pattern: str, text: str) -> None:
    config.write_text(re.sub(pattern, text, config.read_text()))


def _seconds(source: Path, *arguments: object) -> float:
    """The CPU time of Python, with the availd of this folder."""
    before = os.times()
    subprocess.run([sys.executable, *map(str, arguments)], cwd=source, check=True, stdout=subprocess.DEVNULL)
    return sum(os.times()[2:4]) - sum(before[2:4])


def _with_log(peers: Peers, folder: Path, scale: Scale, elements: int, services: int) -> Path:
    config, names = _written(peers, folder, scale, elements, services)
    write_log(folder / "availd.db", names, EVENTS_AN_ELEMENT)
    return config


@_with_growth
def backtest(peers: Peers, folder: Path, scale: Scale) -> Iterator[Figure]:
    """A back-test by year, of 30,000 elements and 300 services"""
    config = _with_log(peers, folder, scale, 30_000, 300)
    yield Figure(
        "availd backtest", _seconds(ROOT, "-m", "availd", "backtest", config, "--period", "year"), "s"
    )


@_with_growth
def predict_and_report(peers: Peers, folder: Path, scale: Scale) -> Iterator[Figure]:
    """The CPU time of commands, for 30,000 elements and 4,000 services, beside version 0.1.0"""
    config, release = _with_log(peers, folder, scale, 30_000, 4000), folder / "release"
    its_config, _ = _written(peers, release, scale, 30_000, 4000)
    archive = subprocess.check_output(["git", "archive", RELEASE], cwd=ROOT)
    subprocess.run(["tar", "-x"], input=archive, cwd=release, check=True)
    _seconds(release, "-c", _RELEASE_LOG)
    for command in ["predict"], ["report", "--month", "last"]:
        ours = _seconds(ROOT, "-m", "availd", *command, config)
        theirs = _seconds(release, "-m", "availd", *command, its_config)
        yield Figure(f"availd {command[0]}", ours, "s", 1 / 3, ("version 0.1.0", theirs))
