"""Power supplies, fans, processors and a UPS's state, from the tables that vendors.yaml lists."""

from collector.devices.oid import as_text
from collector.discover.findings import Findings, Setting
from collector.discover.vendors import Source, vendors
from collector.probes.snmp.states.readings import Values, Walk

ENTITY_CLASS = "1.3.6.1.2.1.47.1.1.1.1.5"
_CLASSES = {"power": 6, "fan": 7}


async def find_hardware(findings: Findings, walk: Walk, kind: str) -> None:
    found = False
    absent: list[str] = []
    for source in vendors().hardware:
        # Devices often list one part in several tables.
        if source.kind != kind or (found and not source.name):
            continue
        states = await _states(walk, source)
        for row, name in (await _names(walk, source, list(states))).items():
            if states[row] in source.absent:
                absent.append(name)
                continue
            settings: dict[str, Setting] = {"oid": f"{source.state}.{row}"}
            settings |= {
                key: list(values) for key in ("up", "down", "shut") if (values := getattr(source, key))
            }
            if not source.name:
                settings["missing"] = "down"  # A part that is pulled out loses its row.
            findings.add([kind, name], "snmp", settings)
            found = True
    findings.left_out("parts that are absent or report no state", [f"{kind}/{name}" for name in absent])
    if not (found or absent) and kind in _CLASSES and _CLASSES[kind] in (await walk(ENTITY_CLASS)).values():
        findings.notes.append(f"it lists {kind} units, but gives their state in no table that availd knows")


async def _states(walk: Walk, source: Source) -> Values:
    states = await walk(source.state)
    rows = [row for row in states if not source.index or source.index.fullmatch(row)]
    for column, pattern in source.where.items():
        values = await walk(column) if rows else {}
        rows = [row for row in rows if row in values and pattern.fullmatch(as_text(values[row]))]
    return {row: states[row] for row in rows}


async def _names(walk: Walk, source: Source, rows: list[str]) -> dict[str, str]:
    """A name for each row, from the first column that tells the rows apart, or else with the row's index."""
    if source.name or not rows:
        return dict.fromkeys(rows, source.name)
    numbered = {row: row for row in rows}
    for column in source.names:
        values = await walk(column)
        names = {row: as_text(values.get(row, "")) for row in rows}
        if all(names.values()):
            if len(set(names.values())) == len(rows):
                return names
            numbered = {row: f"{name} {row}" for row, name in names.items()}
    return numbered
