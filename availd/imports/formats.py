"""JSON and Nagios logs, as tables."""

import json
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from availd.errors import InputError
from availd.spreadsheets import cells
from availd.spreadsheets.cells import Rows, TableReading

_MOST_DEPTH = 4
_NAGIOS_LINE = re.compile(
    r"^\[([^\]\n]{8,40})\] (?:(?:CURRENT|INITIAL) (HOST|SERVICE) STATE|(HOST"
    r"|SERVICE)( DOWNTIME)? ALERT): (.*)",
    re.MULTILINE,
)
_JSON_START = re.compile(r'\s*(\{\s*["}]|\[\s*[{\]])')
_NAME_KEYS = ("display_value", "name", "host", "hostname", "summary", "value")


def event_readings(path: Path, encoding: str | None, notes: list[str]) -> Iterator[TableReading]:
    """Returns each way to read the file as a table."""
    content = cells.read(path, encoding, notes)
    if isinstance(content, str) and _JSON_START.match(content):
        return _json_readings(path, content)
    if isinstance(content, str) and content.lstrip()[:1] == "[" and _NAGIOS_LINE.search(content):
        return iter([TableReading(_nagios_rows(path, content))])
    return cells.readings(path, content)


def _nagios_rows(path: Path, text: str) -> Rows:
    """Yields a Nagios log as rows of changes. A host that is down in scheduled downtime is in maintenance."""
    yield 1, ["time", "host", "service", "state", "state type", "output"]
    lines = [
        (number, found)
        for number, line in enumerate(text.splitlines(), 1)
        if (found := _NAGIOS_LINE.match(line))
    ]
    if all(found[1].isdigit() for _, found in lines):
        lines.sort(key=lambda pair: int(pair[1][1]))  # archives are joined in any order
    scheduled: set[tuple[str, str]] = set()
    states: dict[tuple[str, str], str] = {}
    for number, found in lines:
        fields = found[5].split(";")
        if "HOST" in (found[2], found[3]):
            fields.insert(1, "")
        if len(fields) < 4:
            raise InputError(f"{path}:{number}: this line is cut short. Remove it.")
        host, service, state, kind = fields[:4]
        if found[4]:
            (scheduled.add if state == "STARTED" else scheduled.discard)((host, service))
            state, kind = states.get((host, service), ""), "HARD"
            if state not in ("DOWN", "CRITICAL"):
                continue
        elif kind == "HARD":
            states[host, service] = state
        elif state in ("UP", "OK"):
            states[host, service], kind = state, "HARD"  # a service's recovery can be soft
        if state in ("DOWN", "CRITICAL") and (host, service) in scheduled:
            state = "maintenance"
        yield number, [found[1], host, service, state, kind, ";".join(fields[5:])]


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
    flat = [dict(_flattened(record, "", 0)) for record in records]
    columns = list(dict.fromkeys(column for record in flat for column in record))
    yield 0, [heading for heading, _ in columns]
    for number, record in enumerate(flat, 1):
        yield number, [record.get(column, "") for column in columns]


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
