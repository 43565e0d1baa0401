"""LLDP neighbours, and the topology that those of several agents make."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

from collector.devices.oid import Value, as_text
from collector.discover.findings import Findings, Identity
from collector.discover.interfaces import Ports
from collector.discover.vendors import vendors
from collector.probes.snmp.states.readings import IF_DESCR, IF_NAME, Walk

OWN_CHASSIS, OWN_NAME, PORT_ID, PORT_DESCRIPTION = (
    f"1.0.8802.1.1.2.1.3.{end}" for end in ("2", "3", "7.1.3", "7.1.4")
)
REMOTE_CHASSIS, REMOTE_NAME = (f"1.0.8802.1.1.2.1.4.1.1.{n}" for n in (5, 9))
BRIDGE_PORT = "1.3.6.1.2.1.17.1.4.1.2"
SYS_NAME = "1.3.6.1.2.1.1.5"


@dataclass(frozen=True)
class Topology:
    links: list[tuple[str, str, str]]
    """Each link is two nodes, and the element of the port at the first."""
    nodes: list[str]
    """The nodes that are agents, and so have an element of the same name."""


async def find_neighbours(findings: Findings, walk: Walk, ports: Ports) -> None:
    own_name = (await walk(OWN_NAME)).get("0") or (await walk(SYS_NAME)).get("0", "")
    findings.identity = Identity(_chassis((await walk(OWN_CHASSIS)).get("0", "")), as_text(own_name))
    if not (remote := await walk(REMOTE_CHASSIS)):
        return
    names, unplaced, on_management = await walk(REMOTE_NAME), [], []
    heard = {index: index.split(".")[-2] for index in remote if "." in index}  # time.port.number
    rows = await _interface_rows(walk, set(heard.values()))
    for index, port in heard.items():
        neighbour, row = Identity(_chassis(remote[index]), as_text(names.get(index, ""))), rows[port]
        if not any(neighbour):
            continue
        if row not in ports.names:
            unplaced.append(neighbour.name or neighbour.chassis)
        elif vendors().management_names.fullmatch(ports.names[row]):
            on_management.append(neighbour.name or neighbour.chassis)
        elif row in ports.elements:
            findings.neighbours.append((ports.elements[row], neighbour))
    findings.left_out("neighbours on ports that match no interface", unplaced)
    findings.left_out("neighbours on management ports", on_management)


def _chassis(value: Value) -> str:
    """A chassis ID in one spelling: some agents give a MAC address as six bytes, and others as text."""
    if isinstance(value, bytes) and len(value) == 6:
        return value.hex(":")
    digits = re.sub(r"[-:. ]", "", text := as_text(value))
    return bytes.fromhex(digits).hex(":") if re.fullmatch(r"[0-9a-fA-F]{12}", digits) else text


async def _interface_rows(walk: Walk, ports: set[str]) -> dict[str, str]:
    """The ifIndex of each LLDP port. Its number may be a bridge port's or an ifIndex, so names come first."""
    by_name: dict[str, str] = {}
    for column in IF_DESCR, IF_NAME:
        names = {row: as_text(name) for row, name in (await walk(column)).items()}
        counts = Counter(names.values())
        by_name |= {name: row for row, name in names.items() if name and counts[name] == 1}
    ids, descriptions, rows = await walk(PORT_ID), await walk(PORT_DESCRIPTION), {}
    for port in ports:
        port_id = as_text(ids.get(port, ""))
        rows[port] = (
            by_name.get(port_id)
            or by_name.get(as_text(descriptions.get(port, "")))
            or (port if port_id == port else str((await walk(BRIDGE_PORT)).get(port, port)))
        )
    return rows


def topology(found: Sequence[Findings]) -> Topology:
    nodes = _node_names(found)
    sides: dict[frozenset[str], dict[str, dict[tuple[str, str, str], None]]] = {}
    for each in found:
        for element, neighbour in each.neighbours:
            if (other := nodes[neighbour]) != each.agent:
                side = sides.setdefault(frozenset([each.agent, other]), {}).setdefault(each.agent, {})
                side[each.agent, other, element] = None
    # Both ends report a cable. Taken twice, it would look like its own spare.
    links = [link for pair in sides.values() for link in max(pair.values(), key=len)]
    touched = {node for link in links for node in link[:2]}
    return Topology(links, [each.agent for each in found if each.agent in touched])


def _node_names(found: Sequence[Findings]) -> dict[Identity, str]:
    """The topology's node for each neighbour.

    Devices that merely share a name, such as a factory default, stay apart: joined, they would invent a path.
    """
    by_chassis: dict[str, set[str]] = {}
    by_name: dict[str, set[str]] = {}
    for each in found:
        by_chassis.setdefault(each.identity.chassis, set()).add(each.agent)
        by_name.setdefault((each.identity.name or each.agent).lower(), set()).add(each.agent)
    heard = dict.fromkeys(neighbour for each in found for _, neighbour in each.neighbours)
    namesakes = Counter(neighbour.name.lower() for neighbour in heard)
    agents, nodes = {each.agent for each in found}, {}
    for neighbour in heard:
        chassis, name = neighbour
        is_unique = bool(name) and namesakes[name.lower()] == 1
        matches = by_chassis.get(chassis, set()) if chassis else set()
        if len(matches) != 1 and is_unique:
            matches = by_name.get(name.lower(), set())
        if len(matches) == 1:
            [nodes[neighbour]] = matches
        elif is_unique and name not in agents:
            nodes[neighbour] = name
        else:
            nodes[neighbour] = f"{name} ({chassis})" if name else chassis
    return nodes
