"""Expands `tables` into the entries that could have been written by hand."""

from collections.abc import Callable, Iterator
from itertools import takewhile
from pathlib import Path
from typing import Any

from availd.config.keys import Excluding, TableKeys
from availd.config.tables.graphml import NodeNames
from availd.config.tables.rows import table_rows
from availd.config.tables.templates import Template
from availd.config.yaml.problems import Problems
from availd.config.yaml.reader import MAX_VALUES
from availd.config.yaml.tree import Map, Place, Seq
from availd.errors import InputError, suggestion
from availd.process.pacing import paced
from availd.spreadsheets.cells import folded

SECTIONS = ("agents", "types", "elements", "blocks", "topologies", "services")


def expand_tables(document: Map, problems: Problems) -> tuple[list[str], float]:
    """Adds each row's entries to the document.

    Returns what was assumed or passed over, and when the newest of the files was last changed.
    """
    notes: list[str] = []
    choices: dict[tuple[Path, str], tuple[dict[str, str], set[str]]] = {}
    values, edited = 0, 0.0
    tables = document.get("tables", Seq())
    for number, (data, place) in enumerate(zip(tables, tables.places, strict=True)):
        if not (table := problems.validate(TableKeys, data, ("tables", number))):
            continue
        templates = {section: Template(section, data[section]) for section in SECTIONS if data.get(section)}
        columns = {column: data["where"].places[column] for column in table.where}
        for section, template in templates.items():
            columns = template.columns | columns
            if section not in document:
                document.put(section, Map(), place)
        if not any(template.columns for template in templates.values()):
            problems.add(("tables", number), 'it fills in nothing. Give it a template with a "{Column}".')
            continue
        tests = {column: _test(condition) for column, condition in table.where.items()}
        seen: dict[str, set[str]] = {column: set() for column in tests}
        node_names = NodeNames(data.get("topologies") or {})
        path = Path(place.file).parent / table.rows
        for row in paced(table_rows(path, table, place, columns, notes)):
            if tests:
                for column, cells in seen.items():
                    cells.add(row.cells[column])
                if not all(test(row.cells[column]) for column, test in tests.items()):
                    continue
            notes += node_names.check(row)
            if (values := values + sum(each.size(row) for each in templates.values())) > MAX_VALUES:
                raise InputError(f"{row.where}: the tables make over {MAX_VALUES:,} values, the limit.")
            for section, template in templates.items():
                try:
                    filled = template.fill(row)
                except InputError as error:
                    problems.add_message(str(error))
                    continue
                for name, value, at in filled:
                    _add_entry(document[section], section, name, value, at, problems)
        edited = max(edited, path.stat().st_mtime)
        for column, condition in table.where.items():
            if isinstance(condition, tuple) and seen[column]:
                asked, present = choices.setdefault((path, folded(column)), ({}, set()))
                asked |= dict.fromkeys(filter(None, condition), f"{columns[column]}: where {column}")
                present |= seen[column]
    problems.raise_any()
    for (path, _), (asked, present) in choices.items():
        notes += _slips(path, asked, present)
    return list(dict.fromkeys(notes)), edited


def _slips(path: Path, asked: dict[str, str], present: set[str]) -> Iterator[str]:
    """Warns of rows that a typing error keeps out. `asked` maps each value of a `where` to its place."""
    picked, found = set(map(folded, asked)), set(map(folded, present))
    for value, place in asked.items():
        if folded(value) not in found:
            yield f"{place}: no row of {path} has {value!r}.{suggestion(value, present)}"
            continue
        for cell in sorted(present):
            if folded(cell) not in picked and _one_slip_apart(folded(cell), folded(value)):
                yield f"{place}: {path} also has {cell!r}, which no table picks. Should that be {value!r}?"


def _one_slip_apart(one: str, other: str) -> bool:
    """Whether one letter is added, missing, wrong or swapped. A different digit is no typing error."""
    rest = [one, other]
    for _ in range(2):
        shared = sum(1 for _ in takewhile(bool, map(str.__eq__, *rest)))
        rest = [each[shared:][::-1] for each in rest]
    slip = max(map(len, rest)) == 1 or (len(rest[0]) == 2 and rest[0] == rest[1][::-1])
    return slip and min(len(one), len(other)) >= 3 and not any(map(str.isdigit, "".join(rest)))


def _test(condition: tuple[str, ...] | Excluding) -> Callable[[str], bool]:
    wanted = isinstance(condition, tuple)
    values = set(map(folded, condition if isinstance(condition, tuple) else condition.excluded))
    return lambda cell: (folded(cell) in values) == wanted


def _add_entry(entries: Map, section: str, name: str, value: Any, place: Place, problems: Problems) -> None:
    if section == "topologies" and isinstance(value, Map) and isinstance(entries.get(name), Map):
        _extend_topology(entries, name, value, problems)
    else:
        _add(entries, name, value, place, (section,), problems)


def _add(
    entries: Map, name: str, value: Any, place: Place, path: tuple[str, ...], problems: Problems
) -> None:
    """Adds an entry. Many rows may name one thing, such as their site's power, if they all agree on it."""
    if name not in entries:
        entries.put(name, value, place)
    elif entries[name] != value:
        cause = f"{name!r} is already set, and differently, at {entries.places[name]}. Rename or remove one."
        problems.add(path, cause, place)


def _extend_topology(topologies: Map, name: str, more: Map, problems: Problems) -> None:
    topology = topologies[name]
    for key, value in more.items():
        known = topology.get(key)
        if isinstance(value, Seq) and isinstance(known, Seq):
            known.extend(value)
            known.places.extend(value.places)
        elif isinstance(value, Map) and isinstance(known, Map):
            for node, block in value.items():
                _add(known, node, block, value.places[node], ("topologies", name, key), problems)
        else:
            _add(topology, key, value, more.places[key], ("topologies", name), problems)
