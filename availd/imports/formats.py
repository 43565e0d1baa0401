"""Tells the formats of event files apart, and reads JSON as tables."""

import json
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from availd.errors import InputError
from availd.formats.text import format_target
from availd.imports.nagios import is_nagios_log, nagios_reading
from availd.spreadsheets import cells
from availd.spreadsheets.cells import Rows, StoredPercentage, TableReading

_MOST_DEPTH = 4
_JSON_START = re.compile(r'\s*(\{\s*["}]|\[\s*[{\]])')
_NAME_KEYS = ("display_value", "name", "host", "hostname", "summary", "value")


def event_readings(path: Path, encoding: str | None, notes: list[str]) -> Iterator[TableReading]:
    """Returns each way to read the file as a table."""
    content = cells.read(path, encoding, notes)
    if isinstance(content, str) and _JSON_START.match(content):
        return _json_readings(path, content)
    if isinstance(content, str) and is_nagios_log(content):
        return iter([nagios_reading(path, content)])
    if isinstance(content, str):
        return cells.readings(path, content)
    return (each._replace(rows=_with_percent_signs(each.rows)) for each in cells.readings(path, content))


def _with_percent_signs(rows: Rows) -> Rows:
    """A workbook's rows with each percentage as the sheet shows it."""
    for line, row in rows:
        yield (
            line,
            [format_target(float(cell)) if isinstance(cell, StoredPercentage) else cell for cell in row],
        )


def _json_readings(path: Path, text: str) -> Iterator[TableReading]:
    """Yields a table for each list of objects, or for one object on each line. Rows count from 1."""
    decoder = json.JSONDecoder(parse_int=str, parse_float=str, parse_constant=str, strict=False)
    documents, position, start = [], 0, re.compile(r"\S")
    try:
        while found := start.search(text, position):
            document, position = decoder.raw_decode(text, found.start())
            documents.append(document)
    except json.JSONDecodeError as error:
        raise InputError(f"{path}:{error.lineno}: is not valid JSON: {error.msg}. Export it again.") from None
    except RecursionError:
        raise InputError(f"{path}: nests too deeply to be a list of events.") from None
    # Pages of one reply, saved one after another, have their lists under the same key.
    lists: dict[str, list[dict[str, Any]]] = {}
    pending: list[tuple[str, Any, int]] = [("records", document, 0) for document in documents]
    for name, node, depth in pending:
        if isinstance(node, list):
            lists.setdefault(name, []).extend(each for each in node if isinstance(each, dict))
        elif isinstance(node, dict) and depth < _MOST_DEPTH:
            pending += [(key, value, depth + 1) for key, value in node.items()]
    lists.setdefault("records", []).extend(each for each in documents if isinstance(each, dict))
    return (TableReading(_json_rows(records), sheet=name) for name, records in lists.items() if records)


def _json_rows(records: list[dict[str, Any]]) -> Rows:
    """Yields objects as rows. A list, such as an incident's components, becomes columns with one heading."""
    _add_updated_components(records)
    flat = [dict(_flattened(record, "", 0)) for record in records]
    columns = list(dict.fromkeys(column for record in flat for column in record))
    yield 0, [heading for heading, _ in columns]
    for number, record in enumerate(flat, 1):
        yield number, [record.get(column, "") for column in columns]


def _add_updated_components(incidents: list[dict[str, Any]]) -> None:
    """Adds to the `components` of each Statuspage incident those that only its updates name."""
    # An update puts the group's name before the component's, so the name is looked up by its id.
    names = {
        str(each["id"]): each.get("name")
        for incident in incidents
        for each in _objects(incident, "components")
        if "id" in each
    }
    for incident in incidents:
        updates = _objects(incident, "incident_updates")
        named = [each for update in updates for each in _objects(update, "affected_components")]
        hit = [each for each in named if each.get("new_status") != "operational" or _had_failed(each)]
        own = incident.get("components") or []
        if named and isinstance(own, list):
            more = (
                names.get(str(each.get("code"))) or each.get("name") for each in hit or ([] if own else named)
            )
            incident["components"] = [*own, *dict.fromkeys(name for name in more if isinstance(name, str))]


def _had_failed(component: dict[str, Any]) -> bool:
    return component.get("old_status") not in ("operational", None)


def _objects(record: dict[str, Any], key: str) -> list[dict[str, Any]]:
    items = record.get(key)
    return [each for each in items if isinstance(each, dict)] if isinstance(items, list) else []


def _flattened(record: dict[str, Any], prefix: str, depth: int) -> Iterator[tuple[tuple[str, int], str]]:
    for key, value in record.items():
        for position, item in enumerate(value if isinstance(value, list) else [value]):
            if not isinstance(item, dict | list):
                yield (prefix + key, position), "" if item is None else _text(item)
            elif isinstance(item, dict):
                name = next((item[each] for each in _NAME_KEYS if isinstance(item.get(each), str)), None)
                is_wrapper = key in ("fields", "labels", "attributes")
                if name is not None and not is_wrapper:
                    yield (prefix + key, position), _text(name)
                if item is value and depth < _MOST_DEPTH:
                    yield from _flattened(item, f"{prefix}{key}.", depth + 1)


def _text(value: object) -> str:
    """Returns a value as text, without the halves of surrogate pairs that JSON allows and no store takes."""
    return str(value).encode(errors="replace").decode()
