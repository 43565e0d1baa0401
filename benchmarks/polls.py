"""The CPU time of one poll: all that the daemon uses, divided by the polls that it made."""

from collections.abc import Iterator
from pathlib import Path

from benchmarks.exporters import blackbox_seconds, snmp_exporter_seconds
from benchmarks.network import Network, Peers
from benchmarks.results import Figure, Scale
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
    ours = _poll_seconds(network, folder, scale)
    theirs = blackbox_seconds(peers, folder, _rate(network), scale.seconds(EXPORTER_SECONDS))
    yield Figure("CPU for a poll", ours * 1e6, "µs", 0.1, ("blackbox_exporter", theirs * 1e6))
    sipp = sipp_seconds(peers, folder, _rate(network), scale.seconds(SIPP_SECONDS))
    yield Figure("The same", ours * 1e6, "µs", peer=("SIPp", sipp * 1e6))


def snmp_v2c(peers: Peers, folder: Path, scale: Scale) -> Iterator[Figure]:
    """An SNMP v2c poll of snmpd, 5,000 agents every 5 s"""
    yield _snmp(peers, folder, scale, "v2c")


def snmp_v3(peers: Peers, folder: Path, scale: Scale) -> Iterator[Figure]:
    """An SNMP v3 authPriv poll of snmpd, 5,000 agents every 5 s"""
    yield _snmp(peers, folder, scale, "v3")


def _snmp(peers: Peers, folder: Path, scale: Scale, version: str) -> Figure:
    network = Network(peers, scale.seconds(INTERVAL_SECONDS))
    ours = _poll_seconds(network.add_agents(scale.count(ELEMENTS), version, whole=False), folder, scale)
    theirs = snmp_exporter_seconds(peers, folder, _rate(network), scale.seconds(EXPORTER_SECONDS), version)
    return Figure("CPU for a poll", ours * 1e6, "µs", 0.4, ("snmp_exporter", theirs * 1e6))


def _rate(network: Network) -> float:
    return len(network.elements) / network.interval_seconds


def _poll_seconds(network: Network, folder: Path, scale: Scale) -> float:
    with watching(network, folder, scale) as watched:
        stretch = watched.watch(scale.seconds(DAEMON_SECONDS))
    return stretch.cpu_seconds / stretch.increase("availd_probes_total")
