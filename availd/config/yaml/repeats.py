"""Takes the entries that repeat a layout out of a YAML text, so that the parser reads each layout once.

A large file has thousands of entries that differ only in their words. A word here is text that means nothing
to YAML, in quotes or out of them, in block style or in flow style. So an entry is parsed with holes for its
words, and the result serves for each entry that has the same text around its words.

Each run of such entries gives way to one marker and blank lines, and the parser reads the rest as usual. Only
if it finds every marker as a key of its section were the entries what they seemed: not part of a quoted text,
for example. An entry with an anchor, an alias, a tag, an escape or a block of text stays in the rest.
"""

import re
from collections.abc import Callable
from typing import Any, NamedTuple, TypeAlias

from availd.config.yaml.tree import HOLE, PACKED_SECTIONS, Map, Model, Packed, Place, hole, json_format
from availd.process.pacing import give_way

ReadEntry: TypeAlias = Callable[[str], tuple[Any, int] | None]
"""The value in a text of one entry, and how many values the entry counts for. None if it has a fault."""

_MOST_LAYOUTS = 5000
_LONGEST_NAME = 200
_LONGEST_BODY = 5000
_MOST_VALUES = 200
"""A larger entry is left to the parser, which has the limits on a key's length and on depth."""

_PIECE = r"\w[\w./@;=+%&*!()~$-]*+"
_WORD = rf"{_PIECE}(?:(?::++| ++){_PIECE})*"
_split = re.compile(rf"""([:,\[#?-] *+["']?)({_WORD})(?!["']?:)""").split
_NO_CONTENT = r" *(?:#.*)?\n"
_SECTION = re.compile(rf"""\n({"|".join(PACKED_SECTIONS)}):(?: +#.*| *)\n(?:{_NO_CONTENT})*(?=( +)["'\w])""")
_SPECIAL = re.compile(r"[&*!\\|<>\t]")
_MARKED = "block,style"
"""A marker's value. Inside `{}` the comma cuts it short, so `put_back` notices a marker in flow style."""


class _Layout(NamedTuple):
    fill: Callable[..., str]
    model: Model
    values: int


class Repeats:
    def __init__(self, text: str, file: str, read_entry: ReadEntry) -> None:
        self.values = 0
        """How many values were taken out, less those of the markers."""
        self._file, self._read_entry = file, read_entry
        self._layouts: dict[tuple[str, ...], _Layout | None] = {}
        self._seen_once: set[int] = set()
        self._runs: dict[str, dict[str, list[tuple[str, Packed]]]] = {}
        """By section and marker."""
        self._text = text = "\n" + text.replace("\r\n", "\n")
        self._kept: list[str] = []
        self._kept_until = 1
        # YAML takes the first four as line ends and may skip the fifth. The patterns here do neither.
        if not any(each in text for each in ("\r", "\x85", "\u2028", "\u2029", "\ufeff", HOLE)):
            for section in _SECTION.finditer(text):
                self._take_out(section[1], section.end(), section[2])
        self.rest = "".join([*self._kept, text[self._kept_until :]])
        """What the parser must read. Each line has the number that it had."""

    def _take_out(self, section: str, position: int, indent: str) -> None:
        text, file, layouts = self._text, self._file, self._layouts
        # An entry is a line with this indent, and the deeper lines, comments and blank lines after it.
        entry_at = re.compile(
            rf"""{indent}(?:(["']?)({_WORD})\1:(?=[ \n])|(?=[^ \n]))"""
            rf"(.*\n(?:{indent} .*\n?|{_NO_CONTENT})*)"
        ).match
        line = text.count("\n", 0, position)
        run: list[tuple[str, Packed]] | None = None
        while entry := entry_at(text, position):
            give_way()
            _, name, body = entry.groups()
            layout, lines = None, body.count("\n")
            if name and len(name) <= _LONGEST_NAME and len(body) <= _LONGEST_BODY:
                parts = _split(body)
                words = parts[2::3]
                del parts[2::3]
                if "null" not in words:
                    layout = layouts.get(around := tuple(parts)) or self._learn(around, indent)
            if layout:
                if run is None:
                    run = self._begin_run(section, position, indent)
                place = Place(file, line)
                run.append((name, Packed(layout.fill(*words), layout.model, place)))
                self.values += layout.values
                self._kept.append("\n" * lines)
                self._kept_until = entry.end()
            else:
                run = None
            position, line = entry.end(), line + lines

    def _begin_run(self, section: str, position: int, indent: str) -> list[tuple[str, Packed]]:
        marker = hole(position)
        self._kept += self._text[self._kept_until : position], f"{indent}{marker}: {_MARKED}"
        self.values -= 2
        return self._runs.setdefault(section, {}).setdefault(marker, [])

    def _learn(self, around: tuple[str, ...], indent: str) -> _Layout | None:
        """`around` has two pieces of text before each word, and one after the last."""
        if around in self._layouts or len(self._layouts) >= _MOST_LAYOUTS:
            return None
        if hash(around) not in self._seen_once:
            self._seen_once.add(hash(around))  # Learning a layout that never comes again would be a loss.
            return None
        body = "".join(part + hole(at // 2) if at % 2 else part for at, part in enumerate(around))
        self._layouts[around] = None
        read = None if _SPECIAL.search(body) else self._read_entry(f"{indent}name:{body}")
        if read and read[1] <= _MOST_VALUES and (form := json_format(read[0])):
            self._layouts[around] = _Layout(form.format, Model(read[0], 1), read[1])
        return self._layouts[around]

    def put_back(self, document: Any) -> Map | None:
        """Completes what the parser made of `rest`. None if a marker is astray or a name is there twice."""
        for section, runs in self._runs.items():
            marked = document.get(section) if isinstance(document, Map) else None
            if not isinstance(marked, Map) or "<<" in marked.places:
                return None
            if any(marked.get(marker) != _MARKED for marker in runs):
                return None
            document[section] = entries = Map()
            for key, value in marked.items():
                give_way()
                if key in runs:
                    entries.update(runs[key])
                    entries.places.update({name: packed.place for name, packed in runs[key]})
                else:
                    entries.put(key, value, marked.places[key])
            if len(entries) != len(marked) - len(runs) + sum(map(len, runs.values())):
                return None
        return document  # type: ignore[no-any-return]
