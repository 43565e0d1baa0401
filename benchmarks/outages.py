"""All of 50,000 elements fall silent at once, and then recover. The peers are frozen, and then released."""

import json
import math
import threading
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

from availd.store.records import Event
from benchmarks.large import PUNCTUAL_SECONDS, event_log, lateness
from benchmarks.network import Network, Peers, mixed_network, silent
from benchmarks.results import Figure, Scale
from benchmarks.watched import PATIENCE_SECONDS, Scrape, Stretch, Watched, cpu_seconds, watching
from collector.net.datagram import last_retransmit_seconds
from collector.probe import Target
from tests.support.daemon import fetch

_LOOK_SECONDS = 0.25
_SCRAPE_SECONDS = 4
_RULE = Target.__dataclass_fields__
_FAIL_AFTER, _RECOVER_AFTER = (_RULE[key].default for key in ("fail_after", "recover_after"))


def outage(peers: Peers, folder: Path, scale: Scale) -> Iterator[Figure]:
    """The network of `steady` falls silent. It has one host and no witness, so that is an outage"""
    network = mixed_network(peers, scale)
    with watching(network, folder, scale) as watched:
        with silent(peers.sip, peers.snmp):
            failed = time.time()
            silence = _watch(watched, _failing_seconds(network), _are_up(0), scale)
        recovered = time.time()
        recovery = _watch(watched, network.interval_seconds, _are_up(len(network.elements)), scale)
        yield from _costs("while they fail", silence)
        yield from _costs("while they recover", recovery)
        yield Figure("Peak memory", watched.peak_mib(), "MiB")
    log, miscounted, mistimed = event_log(folder), 0, 0
    for name, element in network.elements.items():
        # The interfaces of a silent agent are unknown.
        if _states(log[name]) != ["up", "unknown" if element["type"] == "port" else "down", "up"]:
            miscounted += 1
        else:
            mistimed += not _are_punctual(network, log[name], [failed, recovered])
    yield Figure("Not logged exactly once", miscounted, "elements", 0)
    yield Figure("Not dated from the first probe to see it", mistimed, "elements", 0)


def sip_outage(peers: Peers, folder: Path, scale: Scale) -> Iterator[Figure]:
    """50,000 SIP elements fall silent while a witness answers. Later it does too, so availd is cut off"""
    network = Network(peers, scale.seconds(10)).add_sip(scale.count(50_000)).add_services(scale.count(500))
    names = list(network.elements)
    everything = _are_up(len(network.add_witness().elements))
    shown_down, shown_up = _Sightings(network, "down"), _Sightings(network, "up")
    failing, recovering = _failing_seconds(network), network.interval_seconds
    with watching(network, folder, scale) as watched:
        with silent(peers.sip), shown_down.taken(watched):
            moments = [time.time()]
            silence = _watch(watched, failing, _are_up(1), scale)
        moments.append(time.time())
        with shown_up.taken(watched):
            recovery = _watch(watched, recovering, everything, scale)
        yield from _costs("while they fail", silence)
        yield from _costs("while they recover", recovery)
        with silent(peers.sip, peers.snmp):
            moments.append(time.time())
            blindness = _watch(watched, failing, _are_up(0), scale)
        moments.append(time.time())
        _watch(watched, recovering, everything, scale)
        yield from _costs("while availd is cut off", blindness)
        worst = max(map(lateness, (silence, recovery, blindness)), key=lambda figure: figure.value)
        yield replace(worst, what="Probes late in the worst phase, a goal for each of three runs in a row")
        yield Figure("Peak memory", watched.peak_mib(), "MiB")
    log = event_log(folder)
    right = [name for name in names if _states(log[name]) == ["up", "down", "up", "unknown", "up"]]
    yield Figure("Not logged as one outage and one time unknown", len(names) - len(right), "elements", 0)
    mistimed = sum(not _are_punctual(network, log[name], moments) for name in right)
    yield Figure("Not dated from the first probe to see it", mistimed, "elements", 0)

    # When the last probe of the confirming run ended, if it was punctual. Any wait of availd's own counts.
    to_recover = (_RECOVER_AFTER - 1) * recovering - last_retransmit_seconds(network.timeout_seconds)
    down = {name: log[name][1].time_ms / 1000 + failing for name in right}
    up = {name: log[name][2].time_ms / 1000 + to_recover for name in right}
    yield Figure("The slowest service to show as down", shown_down.longest_delay(down), "s", 2)
    yield Figure("The slowest to show as up again", shown_up.longest_delay(up), "s", 2)


class _Sightings:
    """When the API first gave each service this state, by the end of its reply. The metrics have the same."""

    def __init__(self, network: Network, state: str) -> None:
        self._groups, self._state = network.groups, state
        self._times: dict[str, float] = {}

    @contextmanager
    def taken(self, watched: Watched) -> Iterator[None]:
        """Four times a second, and once more at the end."""
        over = threading.Event()

        def look() -> None:
            while len(self._times) < len(self._groups):
                last = over.wait(_LOOK_SECONDS)
                services = json.loads(fetch(f"{watched.daemon.url}/api/v1/states"))["services"]
                found = [name for name, each in services.items() if each["state"] == self._state]
                self._times = dict.fromkeys(found, time.time()) | self._times
                if last:
                    return

        with ThreadPoolExecutor() as pool:
            looking = pool.submit(look)
            try:
                yield
            finally:
                over.set()
            looking.result()

    def longest_delay(self, confirmed: Mapping[str, float]) -> float:
        """From the confirmation that decided a service. Infinite if one was never shown so."""
        delays = []
        for service, groups in self._groups.items():
            times = [sorted(confirmed.get(name, -math.inf) for name in group) for group in groups]
            is_up = self._state == "up"
            decided = max(each[-2] for each in times) if is_up else min(each[1] for each in times)
            delays.append(self._times.get(service, math.inf) - decided)
        return max(delays)


def _watch(watched: Watched, quiet_seconds: float, until: Callable[[Scrape], bool], scale: Scale) -> Stretch:
    """No change can be confirmed in `quiet_seconds`. After that it scrapes often, to see the end soon."""
    began, cpu, times = time.monotonic(), cpu_seconds(watched.process), []
    first = last = watched.scrape()[0]
    due = began + quiet_seconds
    while not until(last) and time.monotonic() < began + PATIENCE_SECONDS:
        time.sleep(max(due - time.monotonic(), 0))
        due = time.monotonic() + scale.seconds(_SCRAPE_SECONDS)
        last, seconds = watched.scrape()
        times.append(seconds)
    return Stretch(time.monotonic() - began, cpu_seconds(watched.process) - cpu, times, first, last)


def _are_up(count: int) -> Callable[[Scrape], bool]:
    return lambda scrape: scrape.total("availd_element_up{") == count


def _failing_seconds(network: Network) -> float:
    """From the start of the first silent probe to the end of the last. One under way makes a slot pass."""
    slots = math.floor(network.timeout_seconds / network.interval_seconds) + 1
    return float((_FAIL_AFTER - 1) * slots * network.interval_seconds + network.timeout_seconds)


def _costs(when: str, stretch: Stretch) -> Iterator[Figure]:
    yield Figure(f"CPU {when}", stretch.cores, "cores")
    polling = stretch.increase("process_cpu_seconds_total") / stretch.seconds
    yield Figure("Of that, the polling process, which can use one", polling, "cores")
    yield replace(lateness(stretch), what="Probes over 250 ms late then")
    yield Figure("Slowest scrape then", max(stretch.scrape_seconds, default=0), "s")


def _states(events: Sequence[Event]) -> list[str]:
    return [event.state for event in events]


def _are_punctual(network: Network, events: Sequence[Event], moments: Sequence[float]) -> bool:
    """A change is dated from the start of the first probe to see it, which may have been under way."""
    earliest, latest = (
        -network.timeout_seconds - PUNCTUAL_SECONDS,
        network.interval_seconds + PUNCTUAL_SECONDS,
    )
    changes = zip(events[1:], moments, strict=True)
    return all(earliest <= event.time_ms / 1000 - moment <= latest for event, moment in changes)
