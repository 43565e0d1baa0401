"""Expands `tables` into the entries that could have been written by hand."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

from availd.cells import folded
from availd.config.document import MAX_VALUES, Map, Place, Seq
from availd.config.keys import Excluding, TableKeys
from availd.config.problems import Problems
from availd.config.rows import table_rows
from availd.config.templates import Row, Template
from availd.errors import InputError, suggestion
from availd.pacing import paced

SECTIONS = ("agents", "types", "elements", "blocks", "topologies", "services")


def expand_tables(document: Map, problems: Problems) -> tuple[list[str], float]:
    """Adds each row's entries to the document.

    Returns what was assumed or passed over, and when the newest of the files was last changed.
    """
    notes: list[str] = []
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
        size = sum(template.values for template in templates.values())
        path = Path(place.file).parent / table.rows
        for row in paced(table_rows(path, table, place, columns, notes)):
            for column, cells in seen.items():
                cells.add(row.cells[column])
            if all(test(row.cells[column]) for column, test in tests.items()):
                if (values := values + size) > MAX_VALUES:
                    raise InputError(f"{row.where}: the tables make over {MAX_VALUES:,} values, the limit.")
                for section, template in templates.items():
                    _add_row(document[section], section, template, row, problems)
        edited = max(edited, path.stat().st_mtime)
        for column, condition in table.where.items():
            if isinstance(condition, tuple) and seen[column]:
                present = set(map(folded, seen[column]))
                notes += (
                    f"{columns[column]}: no row of {table.rows} has {column} {value!r}."
                    + suggestion(value, seen[column])
                    for value in condition
                    if value and folded(value) not in present
                )
    problems.raise_any()
    return list(dict.fromkeys(notes)), edited


def _test(condition: tuple[str, ...] | Excluding) -> Callable[[str], bool]:
    wanted = isinstance(condition, tuple)
    values = set(map(folded, condition if isinstance(condition, tuple) else condition.excluded))
    return lambda cell: (folded(cell) in values) == wanted


def _add_row(entries: Map, section: str, template: Template, row: Row, problems: Problems) -> None:
    try:
        filled = template.fill(row)
    except InputError as error:
        problems.add_message(str(error))
        return
    for name, value, place in filled:
        if section == "topologies" and isinstance(value, Map) and isinstance(entries.get(name), Map):
            _extend_topology(entries, name, value, problems)
        else:
            _add(entries, name, value, place, (section,), problems)


def _add(
    entries: Map, name: str, value: Any, place: Place, path: tuple[str, ...], problems: Problems
) -> None:
    """Many rows may name one thing, such as their site's power, so long as they say the same of it."""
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
