"""The forms in which agents list their LLDP neighbours. In each, `core` is on port-a, which is ifIndex 11."""

import pytest

from collector.devices.agents import Agent
from collector.discover import Filters, neighbours, survey
from collector.discover.interfaces import IF_ALIAS
from collector.probe import Inventory
from collector.probes.snmp.states.readings import IF_NAME, IF_TYPE
from tests.support.snmpsim import lines_of, snmpsim

LLDP, V2, NOKIA = "1.0.8802.1.1.2.1", "1.3.111.2.802.1.1.13.1", "1.3.6.1.4.1.6527.3.1.2.59"
A, B, CORE, OWN = (bytes([2, 0, 0, 0, 0, last]) for last in (11, 12, 1, 2))
ADDRESS, PORT_ID = neighbours.IF_ADDRESS, neighbours.PORT_ID
PORTS = {"1.3.6.1.2.1.1.3.0": 1} | {
    f"{column}.{row}": value
    for row, name, address in [(11, "port-a", A), (12, "port-b", B), (13, "vlan", OWN)]
    for column, value in {IF_NAME: name, IF_TYPE: 6, ADDRESS: address}.items()
}


def in_lldp_mib(index="0.11.1"):
    return {f"{LLDP}.4.1.1.5.{index}": CORE, f"{LLDP}.4.1.1.9.{index}": "core"}


IN_V2 = {f"{V2}.4.1.1.6.0.11.1.12": CORE, f"{V2}.4.1.1.10.0.11.1.12": "core", f"{V2}.3.2.0": OWN}
MISLEADING_BRIDGE = in_lldp_mib() | {f"{neighbours.BRIDGE_PORT}.11": 12}
READABLE = {
    "nokia": {f"{NOKIA}.4.1.1.5.100.11.1.12": CORE, f"{NOKIA}.4.1.1.9.100.11.1.12": "core"},
    "v2": IN_V2,
    "both": IN_V2 | in_lldp_mib(),
    "no-time-mark": in_lldp_mib("11.1"),
    "address": MISLEADING_BRIDGE | {f"{PORT_ID}.11": A},
    "address-as-text": MISLEADING_BRIDGE | {f"{PORT_ID}.11": "2:0:0:0:0:B"},
    "address-of-a-vlan-too": MISLEADING_BRIDGE | {f"{PORT_ID}.11": A, f"{ADDRESS}.13": A},
    "address-of-the-chassis": in_lldp_mib() | {f"{PORT_ID}.11": OWN, f"{PORT_ID}.12": OWN},
    "alias": MISLEADING_BRIDGE | {f"{PORT_ID}.11": "to core", f"{IF_ALIAS}.11": "to core"},
}
UNREADABLE = {
    "routeros": (in_lldp_mib("11"), "whose row in LLDP-MIB names no port: core"),
    "no-such-port": (in_lldp_mib("0.99.1"), "match no interface: core"),
    "two-with-the-address": (
        in_lldp_mib("0.1.1") | {f"{PORT_ID}.1": A, f"{ADDRESS}.12": A},
        "match no interface: core",
    ),
    "another-table": ({f"{LLDP}.3.2.0": OWN}, "no neighbours could be read"),
}


@pytest.fixture(scope="module")
def port(tmp_path_factory):
    devices = READABLE | {name: values for name, (values, _) in UNREADABLE.items()}
    recordings = {name: lines_of(PORTS | values) for name, values in devices.items()}
    with snmpsim(tmp_path_factory.mktemp("lldp"), recordings) as port:
        yield port


async def ask(port, device):
    inventory = Inventory({}, {"sw": Agent(host="127.0.0.1", port=port, community=device)})
    result = await survey(inventory, ["sw"], Filters(frozenset(["neighbours"])), 60)
    return result.topology.links, result.found[0]


@pytest.mark.parametrize("device", READABLE)
async def test_the_neighbour_is_found_on_its_port(port, device):
    links, found = await ask(port, device)
    assert (links, found.notes) == ([("sw", "core", "sw/port-a")], [])
    assert found.identity.chassis == (OWN.hex(":") if device in ("v2", "both") else "")


@pytest.mark.parametrize("device", UNREADABLE)
async def test_what_cannot_be_read_is_named(port, device):
    links, found = await ask(port, device)
    assert links == []
    assert [UNREADABLE[device][1] in note for note in found.notes] == [True]
