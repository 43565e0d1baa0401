"""The rows of an event file, by column, with the line that each fault is on."""

import copy
import re
from collections.abc import Callable, Collection, Iterator
from itertools import chain, compress, islice
from pathlib import Path
from typing import NamedTuple, TypeVar

from availd.errors import InputError
from availd.formats.times import TimeError
from availd.imports.columns import Column
from availd.imports.damage import DamageCheck
from availd.imports.formats import event_readings
from availd.imports.hints import Hints
from availd.imports.layout import Layout, LayoutError
from availd.imports.names import KnownNames
from availd.imports.words import HEADINGS
from availd.spreadsheets.cells import (
    FOOTER,
    MOST_ROWS_ABOVE_HEADER,
    Rows,
    TableReading,
    folded,
    is_blank,
    listed_names,
)

T = TypeVar("T")

MOST_FAULTS_SHOWN = 10
SAMPLE_ROWS = 200
"""How many rows are looked at to tell the columns apart."""


class LeftOut(NamedTuple):
    reason: str
    lines: list[int]


class _Table(NamedTuple):
    layout: Layout
    reading: TableReading
    """Its rows are those under the header."""


class Sheet:
    """The columns that matter, as text, and the faults found in them."""

    def __init__(self, path: Path, encoding: str | None, hints: Hints, known: KnownNames) -> None:
        self.path, self.hints = path, hints
        self.notes: list[str] = []
        self.faults: list[tuple[int, str]] = []
        self.lines: list[int] = []
        self.left_out: list[LeftOut] = []
        self.parts_left_out: list[Sheet] = []
        self._known = known
        (layout, reading), *others = self._tables(encoding)
        self.layout, self.other_times = layout, reading.other_times
        self.source = f"{path}[{reading.sheet}]" if reading.sheet else str(path)
        for doubt in layout.doubts:
            self.note(doubt)
        if sheets := [repr(other.sheet) for _, other in others if other.sheet]:
            self.note(f"only the first sheet or list with events was read, and not {', '.join(sheets)}.")
        self.sorting = dict(self._sorting_columns())
        """Each column that may tell outages from other rows, with its kind."""
        element = layout.roles.get("element")
        repeats = [
            each
            for each in layout.columns
            if element and each.heading == element.heading and each is not element
        ]
        filters = [layout.headed(condition.heading) for condition in hints.where]
        kept = (*layout.roles.values(), *self.sorting, *layout.later_ends, *filters, *repeats)
        self.cells: dict[Column, list[str]] = {column: [] for column in kept}
        self._read(reading)
        if hints.element:
            layout.roles["element"] = Column(len(layout.columns), "")
            self.cells[layout.roles["element"]] = [hints.element] * len(self.lines)
        else:
            self._one_element_a_row(repeats)

    def note(self, message: str, row: int | None = None) -> None:
        self.notes.append(f"{self.source}{'' if row is None else f':{self.lines[row]}'}: {message}")

    def column(self, role: str) -> list[str]:
        return self.cells[self.layout.roles[role]] if role in self.layout.roles else []

    def _tables(self, encoding: str | None) -> list[_Table]:
        found = []
        failures: list[tuple[tuple[int, int], str]] = []
        for reading in event_readings(self.path, encoding, self.notes):
            if table := self._table(reading, failures):
                found.append(table)
                if reading.separator:
                    break
        if found:
            return found
        if not failures:
            raise InputError(
                f"{self.path}:1: is empty. It needs the header time,element,state or element,start,end."
            )
        # Any note so far names the encoding that was chosen, which may be why no header was found.
        raise InputError("\n".join([*self.notes, max(failures, key=lambda failure: failure[0])[1]]))

    def _table(self, reading: TableReading, failures: list[tuple[tuple[int, int], str]]) -> _Table | None:
        """Returns the table under the first usable header. Each row that failed is added to `failures`."""
        head: list[tuple[int, list[str]]] = []
        rest = reading.rows
        try:
            head.extend(islice(rest, MOST_ROWS_ABOVE_HEADER + SAMPLE_ROWS))
        except InputError as error:
            # With the wrong separator quotes seem out of place, so this matters only if a header is found.
            rest = _raising(error)
        for number, (line, cells) in enumerate(head[:MOST_ROWS_ABOVE_HEADER]):
            if not (filled := sum(bool(cell.strip()) for cell in cells)):
                continue
            below = head[number + 1 :]
            try:
                if any(re.match(r"\s*\d+[-/.:]\d+[-/.:]\d|\d{9}", cell) for cell in cells):
                    raise LayoutError("has no header above its rows. Add one, such as element,start,end.", -1)
                layout = Layout(cells, [row for _, row in below], self.hints, self._known)
                for condition in self.hints.where:
                    layout.headed(condition.heading)
            except LayoutError as error:
                place = f"{self.path}:{line}" if line else f"{self.path}[{reading.sheet}]"
                failures.append(((min(error.roles_found, 0), filled), f"{place}: {error}"))
            else:
                return _Table(layout, reading._replace(rows=chain(below, rest)))
        return None

    def _sorting_columns(self) -> Iterator[tuple[Column, str]]:
        texts = [self.layout.roles.get(role) for role in ("reason", "category")]
        for column in self.layout.columns:
            if column in texts or column not in self.layout.roles.values():
                kind = column.sorting_kind
                if self.hints.element and HEADINGS["element"].rank(column.heading) is not None:
                    kind = "check"  # the file may not be about one element after all
                if kind or column in texts:
                    yield column, kind or "other"

    def _read(self, reading: TableReading) -> None:
        roles = self.layout.roles
        wanted = [(cells.append, column.position) for column, cells in self.cells.items()]
        width = len(self.layout.columns)
        role = "start" if self.layout.lists_outages else "time"
        when = roles.get(f"{role}_day", roles[role]).position
        element = roles["element"].position if "element" in roles else when
        damage = DamageCheck(self.source, self.layout, reading.separator) if reading.separator else None
        # One object for each distinct text, which is most of a large file's memory.
        known: dict[str, str] = {}
        for line, cells in reading.rows:
            if (count := len(cells)) < width:
                cells += [""] * (width - count)
            looks_dated = len(cells[when]) >= 8 and cells[when][0].isdigit()
            if not (looks_dated and cells[element].strip()) and self._is_no_event(line, cells):
                continue
            if damage:
                damage.see(line, cells, count)
            self.lines.append(line)
            for append, place in wanted:
                cell = cells[place].strip()
                append(known.setdefault(cell, cell))
        if damage:
            texts = {column.position: cells for column, cells in self.cells.items()}
            self.notes += damage.finish(texts, reading.open_line)

    def _is_no_event(self, line: int, cells: list[str]) -> bool:
        """Whether the row is blank, a rule, the header again, a comment or a footer."""
        roles = self.layout.roles
        if is_blank(cells) or all(
            folded(cells[each.position]) == folded(each.heading) for each in roles.values()
        ):
            return True
        filled = [cell.strip() for cell in cells if not is_blank([cell])]
        dated = any(re.search(r"\d:\d\d|\d[-/.]\d+[-/.]\d", cell) for cell in filled[1:])
        element = roles["element"].position if "element" in roles else None
        comment = filled[0].startswith("#") and not (
            dated and (element != 0 or cells[0].strip().startswith("#"))
        )
        # A total of durations may read 1:30:00, but it has no start.
        start = cells[(roles.get("start") or roles.get("element") or roles["time"]).position].strip()
        if comment or (FOOTER.match(filled[0]) and not (dated and start)):
            self.notes.append(f"{self.source}:{line}: passed over {filled[0][:60]!r}, which is not an event.")
            return True
        return False

    def _one_element_a_row(self, repeats: list[Column]) -> None:
        """Splits the rows that name several elements, in one cell or in columns with the same heading."""
        cells = self.column("element")
        distinct = set(cells)
        in_file = set(map(folded, distinct))

        def is_known(name: str) -> bool:
            return folded(name) in in_file or name in self._known

        several = {}
        for cell in distinct:
            # A name such as ge-0/0/1 holds one of the looser separators, so those are tried second.
            strictly, loosely = listed_names(cell), listed_names(re.sub(r"[+&/]| and ", ",", cell))
            if len(loosely) > 1 and cell not in self._known:
                if whole := [
                    each for each in (strictly, loosely) if len(each) > 1 and all(map(is_known, each))
                ]:
                    several[cell] = whole[0]
                elif len(strictly) > 1 and any(map(is_known, (*strictly, *loosely))):
                    self.note(f"took {cell[:80]!r} as one element. If it is several, give each a row.")
        if not (several or repeats):
            return
        rows, names = [], []
        for row, cell in enumerate(cells):
            own = [*several.get(cell, [cell]), *(self.cells[column][row] for column in repeats)]
            for name in list(dict.fromkeys(filter(None, own))) or [""]:
                rows.append(row)
                names.append(name)
        self.lines = [self.lines[row] for row in rows]
        self.cells = {column: [texts[row] for row in rows] for column, texts in self.cells.items()}
        self.cells[self.layout.roles["element"]] = names

    def split_off(self, column: Column, values: Collection[str], spared: Collection[int] = ()) -> "Sheet":
        """Moves the rows that have one of the `values` to a new sheet, with notes and faults of its own."""
        part = copy.copy(self)
        part.notes, part.faults, part.left_out, part.parts_left_out = [], [], [], []
        moved = [cell in values and row not in spared for row, cell in enumerate(self.cells[column])]
        for sheet, keep in ((part, moved), (self, [not each for each in moved])):
            sheet.lines = list(compress(sheet.lines, keep))
            sheet.cells = {each: list(compress(cells, keep)) for each, cells in sheet.cells.items()}
        return part

    def leave_out(
        self, column: Column, values: Collection[str], reason: str, spared: Collection[int] = ()
    ) -> int:
        """Drops the rows that have one of the `values`, but for those `spared`, and says how many."""
        part = self.split_off(column, values, spared)
        if lines := list(dict.fromkeys(part.lines)):
            self.left_out.append(LeftOut(reason, lines))
            self.parts_left_out.append(part)
        return len(lines)

    def fault(self, row: int, message: str) -> None:
        self.faults.append((self.lines[row], message))

    def raise_faults(self) -> None:
        if faults := sorted(set(self.faults)):
            shown = [f"{self.source}:{line}: {text}" for line, text in faults[:MOST_FAULTS_SHOWN]]
            more = len(faults) - len(shown)
            raise InputError("\n".join([*shown, f"... and {more} more."] if more else shown))

    def convert(self, role: str, convert: Callable[[str], T], faulty: T) -> list[T]:
        """Returns a column's values, converting each distinct text once. A cell at fault gives `faulty`."""
        cells = self.column(role) or [""] * len(self.lines)
        values: dict[str, T] = {}
        errors: dict[str, str] = {}
        for cell in dict.fromkeys(cells):
            try:
                values[cell] = convert(cell)
            except ValueError as error:
                errors[cell] = error.cause if isinstance(error, TimeError) else str(error)
        for row, cell in enumerate(cells if errors else ()):
            if cell in errors:
                self.fault(row, f"the {role}{f' {cell[:80]!r}' if cell else ''} {errors[cell]}")
        return [values.get(cell, faulty) for cell in cells]


def _raising(error: InputError) -> Rows:
    yield from ()
    raise error
