"""An agent's interfaces, and the link aggregates that they form."""

from collections import Counter
from dataclasses import dataclass

from collector.devices.oid import arcs, as_text
from collector.discover.findings import Filters, Findings
from collector.discover.vendors import vendors
from collector.probes.snmp.states.readings import IF_ADMIN, IF_DESCR, IF_NAME, IF_OPER, IF_TYPE, Walk

IF_ALIAS = "1.3.6.1.2.1.31.1.1.1.18"
IF_STACK = "1.3.6.1.2.1.31.1.2.1.3"
SELECTED_AGGREGATE, ATTACHED_AGGREGATE = (f"1.2.840.10006.300.43.1.2.1.1.{n}" for n in (12, 13))
_SOFTWARE_LOOPBACK, _AGGREGATE = 24, 161


@dataclass(frozen=True)
class Ports:
    """The names of an agent's interfaces and of their elements, both by ifIndex."""

    names: dict[str, str]
    elements: dict[str, str]
    """The element of each interface that passed the filters."""


async def find_interfaces(findings: Findings, walk: Walk, try_walk: Walk, filters: Filters) -> Ports:
    """Adds an element for each interface. `try_walk` gives an empty table where `walk` would fail."""
    names = await _unique_names(findings, walk)
    state_walk = walk if filters.in_use else try_walk
    admin, oper = await state_walk(IF_ADMIN), await state_walk(IF_OPER)
    aliases = await walk(IF_ALIAS) if filters.match or filters.exclude else {}
    elements = {}
    for row, name in names.items():
        is_up = oper.get(row) == 1 and admin.get(row) not in (2, 3)
        texts = filter(None, [name, as_text(aliases.get(row, ""))])
        if (is_up or not filters.in_use) and filters.admits(*texts):
            elements[row] = findings.add([name], "snmp", {"interface": name})
            findings.idle_ports += row in oper and not is_up
    return Ports(names, elements)


async def _unique_names(findings: Findings, walk: Walk) -> dict[str, str]:
    """A name for each interface that picks out no other. Loopbacks are left out."""
    types, unique, taken = await walk(IF_TYPE), dict[str, str](), Counter[str]()
    given = dict.fromkeys(types, "")
    for column in IF_NAME, IF_DESCR:
        names = {row: as_text(name) for row, name in (await walk(column)).items()}
        taken.update(names.values())
        unique = {row: name for row, name in names.items() if name and taken[name] == 1} | unique
        given |= {row: given.get(row) or name for row, name in names.items()}
    rows = [row for row in sorted(given, key=arcs) if types.get(row) != _SOFTWARE_LOOPBACK]
    findings.left_out(
        f"ports whose name is empty or repeated (watch one by `oid: {IF_OPER}.IFINDEX`)",
        [f"ifIndex {row} {given[row]!r}" for row in rows if row not in unique],
    )
    return {row: unique[row] for row in rows if row in unique}


async def find_aggregates(findings: Findings, walk: Walk, ports: Ports) -> None:
    types, rows = await walk(IF_TYPE), {name: row for row, name in ports.names.items()}

    def port_of(row: str) -> str:
        """The physical port of a logical unit. Junos bundles units: xe-0/0/1.0 lies under ae0.0."""
        stem, _, unit = ports.names.get(row, "").rpartition(".")
        return rows.get(stem, row) if unit.isdigit() else row

    # ifStackTable also stacks VLANs on ports, and some agents give each lone port an aggregator.
    aggregates = {
        row
        for row, name in ports.names.items()
        if types.get(row) == _AGGREGATE or vendors().aggregate_names.fullmatch(name)
    }
    if not aggregates:
        return
    pairs = [index.partition(".")[::2] for index in await walk(IF_STACK)]
    for column in SELECTED_AGGREGATE, ATTACHED_AGGREGATE:
        pairs += [(str(aggregate), row) for row, aggregate in (await walk(column)).items()]
    members: dict[str, set[str]] = {}
    for upper, lower in pairs:
        upper, lower = port_of(upper), port_of(lower)
        if upper in aggregates and lower in ports.elements and lower not in aggregates:
            members.setdefault(upper, set()).add(lower)
    for row in sorted(members, key=arcs):
        name = findings.free_name([ports.names[row], "members"])
        findings.aggregates[name] = [ports.elements[member] for member in sorted(members[row], key=arcs)]
