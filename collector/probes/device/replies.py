"""The rows of a command's reply, which is lines of text or JSON. No I/O."""

import json
import re
from collections.abc import Iterator, Mapping, Sequence

from collector.devices.index_keys import canonical
from collector.devices.profile import ProfileObject, ShutWhen

Rows = dict[tuple[str, ...], list[str]]
"""The states that a reply lists, by the values of the object's `reply_keys`. A key may have several rows."""


def read_rows(kind: ProfileObject, output: Sequence[str]) -> Rows:
    rows: Rows = {}
    keys = kind.reply_keys()
    for found in _in_json(kind.fields, output) if kind.fields else _in_lines(kind, output):
        row = tuple(_spelt(kind, key, found.get(key, "")) for key in keys)
        rows.setdefault(row, []).append(found.get("state", ""))
    return rows


def is_understood(kind: ProfileObject, output: Sequence[str], rows: Rows) -> bool:
    """Whether the reply is the listing that was asked for, so that a row which it lacks is really missing."""
    return bool(rows) if kind.fields else _first_row(kind, output) is not None


def read_shut(kind: ProfileObject, when: ShutWhen, output: Sequence[str]) -> Iterator[dict[str, str]]:
    """The keys of each section that has the line that means shut. A key holds until a section replaces it."""
    keys: dict[str, str] = {}
    for line in map(str.strip, output):
        if match := re.match(str(when.section), line):
            given = {key: _spelt(kind, key, value) for key, value in match.groupdict().items() if value}
            keys = keys | given
        elif keys and re.match(str(when.pattern), line):
            yield keys


def _spelt(kind: ProfileObject, key: str, value: str) -> str:
    try:
        return canonical(key, kind.index[key], value)
    except ValueError:
        return value


def _in_lines(kind: ProfileObject, output: Sequence[str]) -> Iterator[dict[str, str]]:
    lines, pattern = [line.strip() for line in output], re.compile(str(kind.pattern))
    first = _first_row(kind, lines)
    section: dict[str, str] = {}
    for line in lines[first:]:
        if kind.section and (match := re.match(kind.section, line)):
            section = match.groupdict("")
        # Without its heading the reply may be an error, whose words fit a loose pattern by chance.
        if (match := pattern.match(line)) and (first is not None or kind.lists(match["state"])):
            yield section | match.groupdict("")


def _first_row(kind: ProfileObject, lines: Sequence[str]) -> int | None:
    """The number of the line after the heading, or None if the heading is absent."""
    if not kind.heading:
        return 0
    return next((at for at, line in enumerate(lines, 1) if re.match(kind.heading, line.strip())), None)


def _in_json(fields: Mapping[str, str], output: Sequence[str]) -> list[dict[str, str]]:
    try:
        # An object becomes a tuple of pairs, since some devices repeat a name in place of a list.
        document = json.loads("\n".join(output), object_pairs_hook=tuple, parse_int=str, parse_float=str)
        return list(_descend(document, {name: path.split(".") for name, path in fields.items()}))
    except (ValueError, RecursionError):
        return []


def _descend(node: object, paths: Mapping[str, list[str]]) -> Iterator[dict[str, str]]:
    """A row for each value at the state's path. Another field is read where its path leaves that one."""
    if isinstance(node, list):
        for each in node:
            yield from _descend(each, paths)
    elif not paths["state"]:
        yield {"state": node if isinstance(node, str) else json.dumps(node)}
    elif isinstance(node, tuple):
        step = paths["state"][0]
        onward = {name: path[1:] for name, path in paths.items() if path[:1] == [step]}
        here = {
            name: found["state"]
            for name in paths.keys() - onward
            for found in _descend(node, {"state": paths[name]})
        }
        for key, child in node:
            if key == step:
                yield from (here | row for row in _descend(child, onward))
