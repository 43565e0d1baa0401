"""50,000 elements: in quiet times, through a reload, and against 5,000 and 100,000."""

import signal
import statistics
import time
from collections import defaultdict
from collections.abc import Iterator
from itertools import dropwhile
from pathlib import Path

import psutil

from availd.store.records import BLIP, Event
from availd.store.store import find_store
from benchmarks.network import Peers, mixed_network
from benchmarks.results import Figure, Scale
from benchmarks.watched import PATIENCE_SECONDS, Stretch, cpu_seconds, watching
from collector.settings import SecretText

PUNCTUAL_SECONDS = 0.25
_RELOADED = "availd_config_last_reload_success_timestamp_seconds"


def steady(peers: Peers, folder: Path, scale: Scale) -> Iterator[Figure]:
    """50,000 elements and 500 services, polled every 10 s for a minute and scraped every 15 s"""
    network = mixed_network(peers, scale)
    with watching(network, folder, scale) as watched:
        stretch = watched.watch(scale.seconds(60))
        yield Figure("Start, until ready", watched.start_seconds, "s")
        yield Figure("Series", len(stretch.last))
        yield Figure("CPU", stretch.cores, "cores", 1)
        yield Figure("Peak memory", watched.peak_mib(), "MiB", 1024)
        yield lateness(stretch)
        yield Figure("Median scrape", statistics.median(stretch.scrape_seconds), "s")
        yield Figure("Slowest scrape", max(stretch.scrape_seconds), "s", 1)
    yield from _disturbed(folder)


def reload(peers: Peers, folder: Path, scale: Scale) -> Iterator[Figure]:
    """A reload of 50,000 elements, which adds 1,000 more"""
    network = mixed_network(peers, scale)
    with watching(network, folder, scale) as watched:
        network.add_agents(scale.count(100), "v2c").write(folder)
        asked = time.time()
        watched.process.send_signal(signal.SIGHUP)
        stretch = watched.watch(PATIENCE_SECONDS, lambda scrape: scrape.total(_RELOADED) > asked)
        yield Figure("Until it is in force", stretch.last.total(_RELOADED) - asked, "s", 20)
        yield lateness(stretch)
        yield Figure("Stalls", stretch.increase("availd_stalls_total"), limit=0)
        watched.watch_until_up(len(network.elements))
        yield Figure("Peak memory", watched.peak_mib(), "MiB", 1024)
    yield from _disturbed(folder)


def double(peers: Peers, folder: Path, scale: Scale) -> Iterator[Figure]:
    """100,000 elements and 1,000 services, polled every 5 s for 45 s, with the peers on the same cores"""
    network = mixed_network(peers, scale, 100_000, interval_seconds=5)
    others = {
        "Kamailio": psutil.Process(peers.sip.popen.pid),
        "snmpd": psutil.Process(peers.snmp.popen.pid),
    }
    with watching(network, folder, scale) as watched:
        began, before = time.monotonic(), {name: cpu_seconds(each) for name, each in others.items()}
        stretch = watched.watch(scale.seconds(45))
        seconds = time.monotonic() - began
        theirs = {name: (cpu_seconds(each) - before[name]) / seconds for name, each in others.items()}
        yield Figure("Start, until ready", watched.start_seconds, "s")
        yield Figure("Probes", stretch.increase("availd_probes_total") / stretch.seconds, "a second")
        yield Figure("CPU", stretch.cores, "cores", 2)
        polling = stretch.increase("process_cpu_seconds_total") / stretch.seconds
        yield Figure("Of that, the polling process, which can use one", polling, "cores")
        for name, cores in theirs.items():
            yield Figure(f"{name}'s own CPU", cores, "cores")
        yield Figure("Peak memory", watched.peak_mib(), "MiB", 1536)
        yield lateness(stretch)
        yield Figure("Slowest scrape", max(stretch.scrape_seconds), "s")
    yield from _disturbed(folder)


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


def lateness(stretch: Stretch) -> Figure:
    return Figure("Probes over 250 ms late", stretch.percent_later_than(PUNCTUAL_SECONDS), "%", 1)


def event_log(folder: Path) -> dict[str, list[Event]]:
    log = defaultdict(list)
    with find_store(SecretText(str(folder / "availd.db"))) as store, store.view() as view:
        for run in view.runs:
            for batch in view.events(run):
                for event in map(Event._make, batch):
                    if event.state != BLIP:
                        log[event.element].append(event)
    return log


def _disturbed(folder: Path) -> Iterator[Figure]:
    """An element is unknown until it first answers, so a start that is short of CPU makes no gap."""
    logs = [[event.state for event in events] for events in event_log(folder).values()]
    watched = (dropwhile("unknown".__eq__, states) for states in logs)
    yield Figure("False outages and gaps", sum(set(states) != {"up"} for states in watched), "elements", 0)
    yield Figure(
        "Logged as unknown before their first answer", sum(s[0] == "unknown" for s in logs), "elements"
    )
