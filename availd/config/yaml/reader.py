"""Reads YAML into a tree that remembers where each value stood.

The tree is built from the parser's events, without recursion and within fixed limits. Every scalar stays the
text that was typed, because YAML 1.1 would turn `no`, `22:00` and `0123` into other values.
"""

import re
import sys
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple, NoReturn

import yaml

from availd.config.yaml.tree import Map, Place, Seq
from availd.errors import InputError
from availd.formats.encodings import UNICODE, decoded, encoding_note
from availd.process.pacing import paced

MAX_FILE_BYTES = 64 * 2**20
MAX_DEPTH = 900
"""The deepest nesting allowed, just below libyaml's own limit. Named blocks may nest to any depth."""
MAX_VALUES = 5_000_000

_Loader = getattr(yaml, "CSafeLoader", yaml.SafeLoader)
_TOO_DEEP = f"nested over {MAX_DEPTH:,} levels deep. Use named blocks."
_NULLS = frozenset({"", "~", "null"})
_SCALAR = yaml.ScalarEvent
_STARTS = {yaml.MappingStartEvent: Map, yaml.SequenceStartEvent: Seq}
_ENDS = (yaml.MappingEndEvent, yaml.SequenceEndEvent)


class _Open(NamedTuple):
    """A mapping or list whose end has not been read yet, and the place in its parent that waits for it."""

    parent: Map | Seq
    key: str | None
    key_place: Place
    place: Place
    anchor: str | None
    values_before: int


def _merged(node: Map) -> Map:
    """Returns the mapping together with the entries that its `<<` key merges in."""
    merged = node.pop("<<")
    for source in merged if isinstance(merged, Seq) else [merged]:
        if not isinstance(source, Map):
            raise InputError(f"{node.places['<<']}: << takes a mapping, or a list of them.")
        node = source.beneath(node)
    return node


def _refuse_key(key: object, node: Map, place: Place) -> NoReturn:
    if not isinstance(key, str):
        raise InputError(f"{place}: a key must be text. Put it in quotes.")
    raise InputError(
        f"{place}: {key!r} is already set on line {node.places[key].line}. Rename or remove one."
    )


class Reader:
    """Reads the files of one configuration, which share the limit on values."""

    def __init__(self) -> None:
        self._values = 0
        self.edited = 0.0
        """When the newest of the files was last changed."""
        self.notes: list[str] = []
        """A warning for each file that is not UTF-8."""

    def read(self, path: Path) -> Map:
        text = _read_text(path, self.notes)
        with suppress(OSError):
            self.edited = max(self.edited, path.stat().st_mtime)
        try:
            document = self._build(text, str(path))
        except yaml.YAMLError as error:
            raise InputError(_explain(error, text, path)) from None
        if not isinstance(document, Map):
            raise InputError(f"{path}:1: expected keys such as `elements:`. Is this a configuration file?")
        return document

    def _build(self, text: str, file: str) -> Any:
        """Returns the tree of the one YAML document in `text`."""
        documents = Seq()
        node: Any = documents
        key: str | None = None
        line, values = 0, self._values
        here = key_place = Place(file, 1)
        stack: list[_Open] = []
        anchors: dict[str, tuple[Any, int]] = {}
        for event in paced(iter(_Loader(text).get_event, None)):
            if event.start_mark.line != line:
                line = event.start_mark.line
                here = Place(file, line + 1)
            kind, place, wants_key = type(event), here, key is None and type(node) is Map
            if kind is _SCALAR:
                value = sys.intern(event.value)
                if "\N{REPLACEMENT CHARACTER}" in value:
                    raise InputError(f"{place}: this is not UTF-8 text. Save the file as UTF-8.")
                if event.tag and not event.tag.startswith("tag:yaml.org"):
                    raise InputError(f"{place}: a value that starts with ! must be in quotes.")
                item: Any = None if not wants_key and value in _NULLS and not event.style else value
                if event.anchor:
                    anchors[event.anchor] = (item, 1)
                values += 1
            elif kind in _STARTS:
                if len(stack) >= MAX_DEPTH:
                    raise InputError(f"{place}: {_TOO_DEEP}")
                stack.append(_Open(node, key, key_place, place, event.anchor, values))
                node, key = _STARTS[kind](), None
                values += 1
                continue
            elif kind in _ENDS:
                item = _merged(node) if wants_key and "<<" in node else node
                node, key, key_place, place, anchor, values_before = stack.pop()
                wants_key = key is None and type(node) is Map
                if anchor:
                    anchors[anchor] = (item, values - values_before)
            elif kind is yaml.AliasEvent:
                if event.anchor not in anchors:
                    raise InputError(
                        f"{place}: this alias has no anchor before it. Quote text that starts with *."
                    )
                item, size = anchors[event.anchor]
                values += size
            else:
                continue
            if wants_key:
                if type(item) is not str or item in node:
                    _refuse_key(item, node, place)
                key, key_place = item, place
            elif key is None:
                node.append(item)
                node.places.append(place)
            else:
                node.put(key, item, key_place)
                key = None
            if values > MAX_VALUES:
                raise InputError(f"{place}: over the limit of {MAX_VALUES:,} values, with aliases expanded.")
        self._values = values
        found = [document for document in documents if document is not None]
        if len(found) > 1:
            raise InputError(f"{file}: holds several YAML documents. Remove the `---` between them.")
        return found[0] if found else Map()


def _read_text(path: Path, notes: list[str]) -> str:
    try:
        with path.open("rb") as file:
            data = file.read(MAX_FILE_BYTES + 1)
    except OSError as error:
        raise InputError(f"{path}: cannot read the file: {error.strerror}.") from None
    if len(data) > MAX_FILE_BYTES:
        raise InputError(f"{path}: over the limit of {MAX_FILE_BYTES >> 20} MiB. Split it with `include`.")
    # Bytes that cannot be decoded do no harm in a comment. In a value they are refused.
    text, chosen = decoded(data, errors="replace", candidates=UNICODE)
    if chosen:
        # The note quotes none of the text, which may hold a secret.
        notes.append(f"{encoding_note(path, text, chosen)} Save it as UTF-8 to leave no doubt.")
    return text.rstrip("\x1a")


def _explain(error: yaml.YAMLError, text: str, path: Path) -> str:
    """Words a syntax error. PyYAML's own message can quote the line, which may hold a secret."""
    if not isinstance(error, yaml.MarkedYAMLError) or error.problem_mark is None:
        control = re.search(r"[\x00-\x08\x0b\x0c\x0e-\x1f\x7f-\x84\x86-\x9f]", text)
        line = text.count("\n", 0, control.start() if control else 0) + 1
        return f"{path}:{line}: holds a control character. Save the file as plain UTF-8 text."
    number, lines = error.problem_mark.line, text.splitlines()
    if "nesting depth" in str(error.problem):
        return f"{path}:{number + 1}: {_TOO_DEEP}"
    line_text = "".join(lines[number : number + 1])
    if "\t" in line_text:
        fix = "Indent with spaces, not tabs."
    elif "\N{NO-BREAK SPACE}" in "".join(lines[max(number - 1, 0) : number + 1]):
        fix = "Replace the no-break space here, or on the line above, with a plain one."
    elif line_text.startswith("```"):
        fix = "Remove the ``` lines."
    elif "${" in line_text:
        fix = 'Put "${VARIABLE}" in quotes.'
    else:
        fix = "Check the indentation and the brackets, and quote text that holds : # [ or {."
    begun = f" {error.context} from line {error.context_mark.line + 1}" if error.context_mark else ""
    return f"{path}:{number + 1}: not valid YAML: {error.problem}{begun}. {fix}"
