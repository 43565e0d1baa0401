"""The rows of an event file that are events, by column, with the line that each fault is on."""

import re
from collections.abc import Callable
from datetime import tzinfo
from itertools import chain, islice
from pathlib import Path
from typing import TypeVar

import numpy as np

from availd.cells import FOOTER, MOST_ROWS_ABOVE_HEADER, Rows, read, readings
from availd.errors import InputError, parameter
from availd.imports.columns import Header, header_of
from availd.times import DateOrderInDoubt, TimeError, date_order_of, parse_event_time, parse_zone
from estimator.history.timeline import Floats

T = TypeVar("T")

MOST_FAULTS_SHOWN = 10
_STILL_DOWN = {"", "-", "\N{EN DASH}", "\N{EM DASH}", "n/a", "na", "null", "none", "nat", "ongoing", "open"}
_TIME_OF_DAY = re.compile(r"\d{1,2}[:.]\d\d([:.]\d\d([.,]\d+)?)? ?([AaPp][Mm])? ?(Z|UTC|[-+]\d\d:?\d\d)?")


class Sheet:
    """The columns that matter, as text, and the faults found in them."""

    def __init__(self, path: Path, encoding: str | None) -> None:
        self.path = path
        self.notes: list[str] = []
        self.faults: list[tuple[int, str]] = []
        self.lines: list[int] = []
        tables = self._tables(encoding)
        self.header = tables[0][0]
        self.columns: dict[str, list[str]] = {role: [] for role in self.header.places}
        self._read(tables[0][1])
        if self.header.element_is_in_doubt:
            heading = self.header.cells[self.header.places["element"]]
            self.notes.append(
                f"{path}: took {heading!r} as the element's name. To use another column, head it `element`."
            )
        if len(tables) > 1:
            self.notes.append(f"{path}: {len(tables)} sheets hold events, and only the first was read.")

    def _tables(self, encoding: str | None) -> list[tuple[Header, Rows]]:
        found = []
        widest: tuple[int, list[str]] = (1, [])
        for rows, _, _ in readings(self.path, read(self.path, encoding, self.notes)):
            try:
                for line, cells in islice(rows, MOST_ROWS_ABOVE_HEADER):
                    if header := header_of(line, cells):
                        found.append((header, rows))
                        break
                    widest = max(
                        widest, (line, [cell for cell in cells if cell]), key=lambda row: len(row[1])
                    )
            except InputError:
                continue  # with the wrong separator, quotes seem out of place
        if not found:
            seen = f"has the columns {', '.join(widest[1])[:200]!r}" if widest[1] else "is empty"
            raise InputError(
                f"{self.path}:{widest[0]}: {seen}. "
                "An event file needs the header time,element,state or element,start,end."
            )
        return found

    def _read(self, rows: Rows) -> None:
        places = self.header.places
        wanted = [(self.columns[role].append, place) for role, place in places.items()]
        width = len(self.header.cells)
        when = places["start" if self.header.lists_outages else "time"]
        # One object for each distinct text, which is most of a large file's memory.
        known: dict[str, str] = {}
        for line, cells in rows:
            if len(cells) < width:
                cells += [""] * (width - len(cells))
            name = cells[places["element"]].strip()
            looks_dated = len(cells[when]) >= 8 and cells[when][0].isdigit()
            if not (name and looks_dated) and self._is_no_event(line, cells):
                continue
            self.lines.append(line)
            for append, place in wanted:
                cell = cells[place].strip()
                append(known.setdefault(cell, cell))

    def _is_no_event(self, line: int, cells: list[str]) -> bool:
        """Blank rows, rules, the header again, comments and footers."""
        filled = [cell.strip() for cell in cells if cell.strip("-=+:` \t\xa0")]
        if not filled or header_of(line, cells):
            return True
        dated = any(re.search(r"\d:\d\d|\d[-/.]\d+[-/.]\d", cell) for cell in filled[1:])
        named = cells[self.header.places["element"]].strip().startswith("#")
        comment = filled[0].startswith("#") and not (dated and (named or self.header.places["element"]))
        if comment or (FOOTER.match(filled[0]) and not dated):
            self.notes.append(f"{self.path}:{line}: passed over {filled[0][:60]!r}, which is not an event.")
            return True
        return False

    def fault(self, row: int, message: str) -> None:
        self.faults.append((self.lines[row], message))

    def raise_faults(self) -> None:
        if self.faults:
            shown = [f"{self.path}:{line}: {text}" for line, text in sorted(self.faults)[:MOST_FAULTS_SHOWN]]
            more = len(self.faults) - len(shown)
            raise InputError("\n".join([*shown, f"... and {more} more."] if more else shown))

    def convert(self, role: str, convert: Callable[[str], T]) -> list[T]:
        """A column's values, converting each distinct text once. With any fault there are none."""
        cells = self.columns.get(role) or [""] * len(self.lines)
        values: dict[str, T] = {}
        errors: dict[str, str] = {}
        for cell in dict.fromkeys(cells):
            try:
                values[cell] = convert(cell)
            except ValueError as error:
                errors[cell] = error.cause if isinstance(error, TimeError) else str(error)
        if not errors:
            return [values[cell] for cell in cells]
        for row, cell in enumerate(cells):
            if cell in errors:
                self.fault(row, f"the {role}{f' {cell[:80]!r}' if cell else ''} {errors[cell]}")
        return []

    def times(self, roles: tuple[str, ...], zone: tzinfo, date_order: str | None) -> list[Floats]:
        """Each role's times. An outage with no end ends at infinity, and a bad time is NaN."""
        texts = [self._with_days(role) for role in roles]
        date_order = date_order or date_order_of(chain(*texts))
        zones = self.convert("zone", lambda cell: parse_zone(cell) if cell else zone) or [zone] * len(
            self.lines
        )
        columns = []
        for role, cells in zip(roles, texts, strict=True):
            headed = self.header.zone_of(role)
            seconds = np.full(len(cells), np.nan)
            for row, cell in enumerate(cells):
                try:
                    still_down = role == "end" and cell.lower() in _STILL_DOWN
                    seconds[row] = (
                        np.inf if still_down else parse_event_time(cell, headed or zones[row], date_order)
                    )
                except DateOrderInDoubt:
                    cause = "could have the day or the month first, and no date in the file settles it."
                    fix = f"Add {parameter('date_order')} dmy or {parameter('date_order')} mdy."
                    self.fault(row, f"the {role} {cell[:80]!r} {cause} {fix}")
                    self.raise_faults()
                except TimeError as error:
                    self.fault(row, f"the {role} {cell[:80]!r} {error.cause}")
            columns.append(seconds)
        return columns

    def _with_days(self, role: str) -> list[str]:
        if f"{role}_day" not in self.columns:
            return self.columns[role]
        return [
            f"{day.removesuffix('T00:00:00')} {cell}" if _TIME_OF_DAY.fullmatch(cell) else cell
            for day, cell in zip(self.columns[f"{role}_day"], self.columns[role], strict=True)
        ]
