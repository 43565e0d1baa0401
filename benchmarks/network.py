"""One Kamailio and one snmpd on loopback, and configurations in which they stand for a whole network."""

import json
import signal
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from benchmarks.results import Scale
from collector.probes.snmp.states.readings import IF_ADMIN, IF_LAST_CHANGE, IF_NAME, IF_OPER
from tests.support.kamailio import kamailio
from tests.support.processes import Process, free_port
from tests.support.snmpd import V3_USER, snmpd

INTERFACES = range(1001, 1025)
"""Made-up rows of snmpd's interface table, so that the host's own do not matter."""
CREDENTIALS = {"v2c": {"community": "public"}, "v3": V3_USER}
TIMEOUT_SECONDS = 2.0

_BUFFER_BYTES = 4 << 20
_TCP_PORTS = 8
"""With one, the kernel's search for a free client port would count against blackbox_exporter."""


@dataclass(frozen=True)
class Peers:
    sip_ports: list[int]
    """All take TCP, and the first takes UDP too."""
    snmp_port: int
    sip: Process
    snmp: Process


@contextmanager
def silent(*processes: Process) -> Iterator[None]:
    """Silence costs a poller more than a refusal does: it must repeat each request, and wait."""
    for process in processes:
        process.signal(signal.SIGSTOP)
    try:
        yield
    finally:
        for process in processes:
            process.signal(signal.SIGCONT)


@contextmanager
def running_peers(folder: Path) -> Iterator[Peers]:
    snmp_port, *sip_ports = (free_port() for _ in range(1 + _TCP_PORTS))
    sip_settings = [f"maxbuffer={_BUFFER_BYTES}", *(f"listen=tcp:127.0.0.1:{port}" for port in sip_ports[1:])]
    snmp_settings = [f"[snmp] serverRecvBuf {_BUFFER_BYTES}"]
    for row in INTERFACES:
        values = {IF_NAME: f"octet_str ge{row}", IF_ADMIN: "integer 1", IF_OPER: "integer 1"}
        values[IF_LAST_CHANGE] = "uinteger 0"
        snmp_settings += [f"override -rw .{column}.{row} {value}" for column, value in values.items()]
    with (
        kamailio(folder / "kamailio", sip_ports[0], settings="\n".join(sip_settings)) as sip,
        snmpd(folder / "snmpd", snmp_port, "\n".join(snmp_settings)) as snmp,
    ):
        yield Peers(sip_ports, snmp_port, sip, snmp)


class Network:
    """A configuration, built up by its methods."""

    def __init__(self, peers: Peers, interval_seconds: float) -> None:
        self.peers, self.interval_seconds = peers, interval_seconds
        self.timeout_seconds = TIMEOUT_SECONDS
        self.agents: dict[str, object] = {}
        self.elements: dict[str, dict[str, object]] = {}
        self.services: dict[str, object] = {}
        self.groups: dict[str, list[list[str]]] = {}
        """Each service's groups of elements. It is down while any group has lost two."""
        self.witnesses: list[str] = []
        self.storage = "availd.db"

    def add_sip(self, count: int) -> "Network":
        for number in range(count):
            uri = f"sip:node{number}@127.0.0.1:{self.peers.sip_ports[0]}"
            self._add(f"sbc-{number}", "sbc", number, sip={"uri": uri})
        return self

    def add_agents(self, count: int, version: str, *, ports: int = 9, itself: bool = True) -> "Network":
        """Each has an element for each of `ports` interfaces, and if `itself` one for the agent."""
        for number in range(len(self.agents), len(self.agents) + count):
            agent = f"router-{number}"
            self.agents[agent] = {"host": "127.0.0.1", "port": self.peers.snmp_port, **CREDENTIALS[version]}
            if itself:
                self._add(agent, "router", number, snmp={"agent": agent})
            for row in INTERFACES[:ports]:
                self._add(f"{agent}/ge{row}", "port", number, snmp={"agent": agent, "interface": f"ge{row}"})
        return self

    def add_services(self, count: int) -> "Network":
        """Each has 20 elements of its own: seven redundant pairs and two two-out-of-threes, in series."""
        names = list(self.elements)
        for number in range(count):
            own = names[number :: len(names) // 20][:20]
            pairs, threes = [own[at : at + 2] for at in range(0, 14, 2)], [own[14:17], own[17:20]]
            blocks = [
                *({"parallel": each} for each in pairs),
                *({"at_least": 2, "of": each} for each in threes),
            ]
            self.groups[f"service-{number}"] = pairs + threes
            self.services[f"service-{number}"] = {"model": {"series": blocks}}
        return self

    def add_witness(self) -> "Network":
        """snmpd, which can go on answering while Kamailio is silent."""
        self.agents["witness"] = {"host": "127.0.0.1", "port": self.peers.snmp_port, **CREDENTIALS["v2c"]}
        self._add("witness", "router", 0, snmp={"agent": "witness"})
        self.witnesses.append("witness")
        return self

    def _add(self, name: str, kind: str, number: int, **probe: object) -> None:
        self.elements[name] = {"type": kind, "labels": {"site": f"site-{number % 200}"}, **probe}

    def write(self, folder: Path) -> Path:
        sections = {
            "defaults": {"interval": f"{self.interval_seconds}s", "timeout": f"{self.timeout_seconds}s"},
            "types": {kind: {"mtbf": "50000h", "mttr": "2h"} for kind in ("sbc", "router", "port")},
            "agents": self.agents,
            "elements": self.elements,
            "services": self.services,
        }
        # JSON is YAML too, and far quicker to write.
        lines = [f"storage: {self.storage}"]
        lines += [f"witnesses: {json.dumps(self.witnesses)}"] if self.witnesses else []
        for section, entries in sections.items():
            lines += [f"{section}:", *(f"  {name}: {json.dumps(entry)}" for name, entry in entries.items())]
        folder.mkdir(parents=True, exist_ok=True)
        (folder / "availd.yaml").write_text("\n".join(lines) + "\n")
        return folder / "availd.yaml"


def mixed_network(
    peers: Peers, scale: Scale, elements: int = 50_000, interval_seconds: float = 10
) -> Network:
    """Three fifths are SIP. The rest are on agents of ten elements, half of them v2c and half v3."""
    network = Network(peers, scale.seconds(interval_seconds)).add_sip(scale.count(elements * 3 // 5))
    for version in CREDENTIALS:
        network.add_agents(scale.count(elements // 50), version)
    return network.add_services(scale.count(elements // 100))
