"""The CPU time of one poll: all that the daemon uses, divided by the polls that it made."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path

from benchmarks.exporters import blackbox_seconds, snmp_exporter_seconds
from benchmarks.network import Network, Peers
from benchmarks.results import TURNS, Figure, Scale, middle_first
from benchmarks.sipp import sipp_seconds
from benchmarks.watched import watching

ELEMENTS = 5000
INTERVAL_SECONDS = 5
DAEMON_SECONDS = 30
"""A whole number of scrapes, polls and refreshes."""
EXPORTER_SECONDS = 15
SIPP_SECONDS = 10


def sip(peers: Peers, folder: Path, scale: Scale) -> Iterator[Figure]:
    """A SIP OPTIONS poll of Kamailio, 5,000 elements every 5 s"""
    network = Network(peers, scale.seconds(INTERVAL_SECONDS)).add_sip(scale.count(ELEMENTS))
    exporter = partial(blackbox_seconds, peers, folder, _rate(network), scale.seconds(EXPORTER_SECONDS))
    middle, *others = _in_turns(network, folder, scale, "blackbox_exporter", exporter, 0.1)
    yield from (middle, *others)
    sipp = sipp_seconds(peers, folder, _rate(network), scale.seconds(SIPP_SECONDS))
    yield replace(middle, limit=None, peer=("SIPp", sipp * 1e6))


def snmp_v2c(peers: Peers, folder: Path, scale: Scale) -> Iterator[Figure]:
    """An SNMP v2c poll of snmpd, 5,000 agents every 5 s"""
    yield from _snmp(peers, folder, scale, "v2c")


def snmp_v3(peers: Peers, folder: Path, scale: Scale) -> Iterator[Figure]:
    """An SNMP v3 authPriv poll of snmpd, 5,000 agents every 5 s"""
    yield from _snmp(peers, folder, scale, "v3")


def _snmp(peers: Peers, folder: Path, scale: Scale, version: str) -> list[Figure]:
    network = Network(peers, scale.seconds(INTERVAL_SECONDS))
    rate = _rate(network.add_agents(scale.count(ELEMENTS), version, ports=1, itself=False))
    exporter = partial(snmp_exporter_seconds, peers, folder, rate, scale.seconds(EXPORTER_SECONDS), version)
    return _in_turns(network, folder, scale, "snmp_exporter", exporter, 0.4)


def _rate(network: Network) -> float:
    return len(network.elements) / network.interval_seconds


def _in_turns(
    network: Network, folder: Path, scale: Scale, peer: str, peer_seconds: Callable[[], float], limit: float
) -> list[Figure]:
    turns = [
        (_poll_seconds(network, folder / str(turn), scale) * 1e6, peer_seconds() * 1e6)
        for turn in range(scale.count(TURNS))
    ]
    return middle_first("CPU for a poll", "µs", limit, peer, turns)


def _poll_seconds(network: Network, folder: Path, scale: Scale) -> float:
    with watching(network, folder, scale) as watched:
        stretch = watched.watch(scale.seconds(DAEMON_SECONDS))
    return stretch.cpu_seconds / stretch.increase("availd_probes_total")
