"""LLDP neighbours, and the topology that those of several agents make."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from collector.devices.oid import Value, as_text
from collector.discover.findings import Findings, Identity
from collector.discover.interfaces import IF_ALIAS, Ports
from collector.discover.vendors import vendors
from collector.probes.snmp.states.readings import IF_DESCR, IF_NAME, Walk

OWN_CHASSIS, OWN_NAME, PORT_ID, PORT_DESCRIPTION = (
    f"1.0.8802.1.1.2.1.3.{end}" for end in ("2", "3", "7.1.3", "7.1.4")
)
REMOTE_CHASSIS, REMOTE_NAME = (f"1.0.8802.1.1.2.1.4.1.1.{n}" for n in (5, 9))
BRIDGE_PORT = "1.3.6.1.2.1.17.1.4.1.2"
SYS_NAME, IF_ADDRESS = "1.3.6.1.2.1.1.5", "1.3.6.1.2.1.2.2.1.6"
_V2, _NOKIA = "1.3.111.2.802.1.1.13.1", "1.3.6.1.4.1.6527.3.1.2.59.4.1.1"
V2_OWN_CHASSIS, V2_OWN_NAME = f"{_V2}.3.2", f"{_V2}.3.3"


class RemoteTable(NamedTuple):
    """The columns of a table of neighbours."""

    mib: str
    chassis: str
    name: str
    by_interface: bool
    """Whether the index is time.ifIndex.destination.number. If not, it is time.port.number."""

    def port_in(self, index: str) -> str | None:
        """The local port that a row's index names. Some agents omit the time, and old RouterOS the port."""
        parts = index.split(".")
        if self.by_interface:
            return parts[1] if len(parts) == 4 else None
        return parts[-2] if len(parts) in (2, 3) else None


REMOTE_TABLES = (
    RemoteTable("LLDP-MIB", REMOTE_CHASSIS, REMOTE_NAME, by_interface=False),
    RemoteTable("LLDP-V2-MIB", f"{_V2}.4.1.1.6", f"{_V2}.4.1.1.10", by_interface=True),
    RemoteTable("TIMETRA-LLDP-MIB", f"{_NOKIA}.5", f"{_NOKIA}.9", by_interface=True),
)


@dataclass(frozen=True)
class Topology:
    links: list[tuple[str, str, str]]
    """Each link is two nodes, and the element of the port at the first."""
    nodes: list[str]
    """The nodes that are agents, and so have an element of the same name."""


async def find_neighbours(findings: Findings, walk: Walk, ports: Ports) -> None:
    """Adds the neighbours of the first table that gives any. An agent may list the same ones in several."""
    chassis, name = (await walk(OWN_CHASSIS)).get("0"), (await walk(OWN_NAME)).get("0")
    sys_name, has_rows = (await walk(SYS_NAME)).get("0", ""), False
    for table in REMOTE_TABLES:
        if not findings.neighbours and await walk(table.chassis):
            has_rows = True
            await _read_table(findings, walk, ports, table)
    if not chassis:
        chassis = (await walk(V2_OWN_CHASSIS)).get("0")
        name = (await walk(V2_OWN_NAME)).get("0", name) if chassis else name
    findings.identity = Identity(_chassis(chassis or ""), as_text(name or sys_name))
    if chassis and not has_rows:
        mibs = ", ".join(table.mib for table in REMOTE_TABLES)
        findings.notes.append(f"it has LLDP, but no neighbours could be read from {mibs}")


async def _read_table(findings: Findings, walk: Walk, ports: Ports, table: RemoteTable) -> None:
    chassis, names = await walk(table.chassis), await walk(table.name)
    heard = {index: table.port_in(index) for index in [*chassis, *names]}
    numbers = {port for port in heard.values() if port}
    rows = {port: port for port in numbers} if table.by_interface else await _interface_rows(walk, numbers)
    left_out: dict[str, list[str]] = {}
    for index, port in heard.items():
        neighbour = Identity(_chassis(chassis.get(index, "")), as_text(names.get(index, "")))
        row = rows.get(port or "", "")
        if not any(neighbour):
            why = "with neither a chassis ID nor a name"
        elif not port:
            why = f"whose row in {table.mib} names no port"
        elif row not in ports.names:
            why = "on ports that match no interface"
        elif vendors().management_names.fullmatch(ports.names[row]):
            why = "on management ports"
        else:
            if row in ports.elements:
                findings.neighbours.append((ports.elements[row], neighbour))
            continue
        left_out.setdefault(why, []).append(neighbour.name or neighbour.chassis or f"row {index}")
    for why, labels in left_out.items():
        findings.left_out(f"neighbours {why}", labels)


def _chassis(value: Value) -> str:
    """An ID in one spelling: some agents give a MAC address as six bytes, and others as text."""
    if isinstance(value, bytes) and len(value) == 6:
        return value.hex(":")
    groups = re.split(r"[-:. ]", text := as_text(value))
    digits = "".join(group.zfill(2) for group in groups if group)
    return bytes.fromhex(digits).hex(":") if re.fullmatch(r"[0-9a-fA-F]{12}", digits) else text


def _rows_by_text(column: Mapping[str, Value]) -> dict[str, str]:
    """The row of each text that only one row has."""
    texts = {row: as_text(value) for row, value in column.items()}
    counts = Counter(texts.values())
    return {text: row for row, text in texts.items() if text and counts[text] == 1}


async def _interface_rows(walk: Walk, ports: set[str]) -> dict[str, str]:
    """The ifIndex of each of these ports of LLDP-MIB, where it can be told.

    A port's number may be a bridge port's or an ifIndex, so its ID and its description come first. An ID that
    is a MAC address narrows the choice to the interfaces that have it, such as a port and its VLANs.
    """
    by_name = _rows_by_text(await walk(IF_DESCR)) | _rows_by_text(await walk(IF_NAME))
    ids, descriptions = await walk(PORT_ID), await walk(PORT_DESCRIPTION)
    rows = {port: by_name[text] for port in ports if (text := as_text(ids.get(port, ""))) in by_name}
    if len(rows) == len(ports):
        return rows
    by_alias, bridge_ports = _rows_by_text(await walk(IF_ALIAS)), await walk(BRIDGE_PORT)
    # An address that several ports give as their ID is the chassis's, and tells none of them apart.
    port_with = _rows_by_text({port: _chassis(port_id) for port, port_id in ids.items()})
    with_address: dict[str, list[str]] = {}
    for row, address in (await walk(IF_ADDRESS)).items():
        with_address.setdefault(port_with.get(_chassis(address), ""), []).append(row)
    for port in ports - rows.keys():
        port_id, description = as_text(ids.get(port, "")), as_text(descriptions.get(port, ""))
        guesses = [
            by_name.get(description),
            by_alias.get(port_id),
            by_alias.get(description),
            port if port_id == port else str(bridge_ports.get(port, port)),
        ]
        if candidates := with_address.get(port):
            guesses = (
                [*candidates] if len(candidates) == 1 else [r for r in (*guesses, port) if r in candidates]
            )
        rows[port] = next(filter(None, guesses), "")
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
