"""50,000 elements: in quiet times, through a reload, when all of them fail, and against 5,000."""

import signal
import statistics
import time
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path

from availd.store.records import BLIP, Event
from availd.store.store import find_store
from benchmarks import released
from benchmarks.network import Network, Peers, mixed_network, silent
from benchmarks.results import Figure, Scale
from benchmarks.watched import PATIENCE_SECONDS, Stretch, Watched, watching
from collector.settings import SecretText

PUNCTUAL_SECONDS = 0.25
_RELOADED = "availd_config_last_reload_success_timestamp_seconds"


def steady(peers: Peers, folder: Path, scale: Scale) -> Iterator[Figure]:
    """50,000 elements and 500 services, polled every 10 s for 10 minutes and scraped every 15 s"""
    network = mixed_network(peers, scale)
    with watching(network, folder, scale) as watched:
        stretch = watched.watch(scale.seconds(600))
        yield Figure("Start, until ready", watched.start_seconds, "s")
        yield Figure("Series", len(stretch.last))
        yield Figure("CPU", stretch.cores, "cores", 1)
        yield Figure("Peak memory", watched.peak_mib(), "MiB", 1024)
        yield _lateness(stretch)
        yield Figure("Median scrape", statistics.median(stretch.scrape_seconds), "s")
        yield Figure("Slowest scrape", max(stretch.scrape_seconds), "s", 1)
    yield Figure("False outages and gaps", _disturbed(folder), "elements", 0)


def reload(peers: Peers, folder: Path, scale: Scale) -> Iterator[Figure]:
    """A reload of 50,000 elements, which adds 1,000 more"""

    def reloaded(watched: Watched, network: Network) -> tuple[float, Stretch]:
        network.add_agents(scale.count(100), "v2c", whole=True).write(watched.config.parent)
        asked = time.time()
        watched.process.send_signal(signal.SIGHUP)
        stretch = watched.watch(PATIENCE_SECONDS, lambda scrape: scrape.total(_RELOADED) > asked)
        return stretch.last.total(_RELOADED) - asked, stretch

    network = mixed_network(peers, scale)
    with watching(network, folder / released.NAME, scale, released.AVAILD) as watched:
        before = released.NAME, reloaded(watched, network)[0]
    network = mixed_network(peers, scale)
    with watching(network, folder, scale) as watched:
        seconds, stretch = reloaded(watched, network)
        yield Figure("Until it is in force", seconds, "s", 10)
        yield Figure("The same", seconds, "s", peer=before)
        yield _lateness(stretch)
        yield Figure("Stalls", stretch.increase("availd_stalls_total"), limit=0)
        watched.watch_until_up(len(network.elements))
        yield Figure("Peak memory", watched.peak_mib(), "MiB", 1024)
    yield Figure("False outages and gaps", _disturbed(folder), "elements", 0)


def outage(peers: Peers, folder: Path, scale: Scale) -> Iterator[Figure]:
    """All 50,000 elements fall silent at once, then recover. Interfaces of a silent agent are unknown"""
    yield from _outage(mixed_network(peers, scale), folder, scale)


def sip_outage(peers: Peers, folder: Path, scale: Scale) -> Iterator[Figure]:
    """The same with 50,000 SIP elements, so that every one is an outage and has its own requests"""
    network = Network(peers, scale.seconds(10)).add_sip(scale.count(50_000))
    yield from _outage(network.add_services(scale.count(500)), folder, scale)


def growth(peers: Peers, folder: Path, scale: Scale) -> Iterator[Figure]:
    """Growth from 5,000 to 50,000 elements, with agents and services in proportion"""
    figures: defaultdict[tuple[str, str], list[float]] = defaultdict(list)
    for count in (5000, 50_000):
        with watching(mixed_network(peers, scale, count), folder / str(count), scale) as watched:
            stretch = watched.watch(scale.seconds(30))
            figures["Start, until ready", "s"].append(watched.start_seconds)
            figures["CPU", "cores"].append(stretch.cores)
            figures["Peak memory", "MiB"].append(watched.peak_mib())
            figures["Quickest scrape", "s"].append(min(stretch.scrape_seconds))
    for (what, unit), (small, large) in figures.items():
        yield Figure(what, large, unit, 10, ("at 5,000", small))


def _outage(network: Network, folder: Path, scale: Scale) -> Iterator[Figure]:
    with watching(network, folder, scale) as watched:
        with silent(network.peers.sip, network.peers.snmp):
            failed = time.time()
            silence = watched.watch_until_up(0)
        recovered = time.time()
        recovery = watched.watch_until_up(len(network.elements))
        yield Figure("CPU while they fail", silence.cores, "cores")
        yield Figure("Probes over 250 ms late then", silence.percent_later_than(PUNCTUAL_SECONDS), "%")
        yield Figure("Slowest scrape", max(silence.scrape_seconds + recovery.scrape_seconds), "s")
        yield Figure("Peak memory", watched.peak_mib(), "MiB")
    log, miscounted, mistimed = _log(folder), 0, 0
    for name, element in network.elements.items():
        lost = "unknown" if element["type"] == "port" else "down"
        if [event.state for event in log[name]] != ["up", lost, "up"]:
            miscounted += 1
            continue
        # A change is dated from the start of the first probe to see it, which may have been under way.
        errors = (log[name][1].time_ms / 1000 - failed, log[name][2].time_ms / 1000 - recovered)
        earliest, latest = -network.timeout_seconds, network.interval_seconds
        mistimed += not all(
            earliest - PUNCTUAL_SECONDS <= each <= latest + PUNCTUAL_SECONDS for each in errors
        )
    yield Figure("Not logged exactly once", miscounted, "elements", 0)
    yield Figure("Not dated from the first probe to see it", mistimed, "elements", 0)


def _lateness(stretch: Stretch) -> Figure:
    return Figure("Probes over 250 ms late", stretch.percent_later_than(PUNCTUAL_SECONDS), "%", 1)


def _log(folder: Path) -> dict[str, list[Event]]:
    log = defaultdict(list)
    with find_store(SecretText(str(folder / "availd.db"))) as store, store.view() as view:
        for run in view.runs:
            for batch in view.events(run):
                for event in map(Event._make, batch):
                    if event.state != BLIP:
                        log[event.element].append(event)
    return log


def _disturbed(folder: Path) -> int:
    """How many elements were ever anything but up."""
    return sum(any(event.state != "up" for event in events) for events in _log(folder).values())
