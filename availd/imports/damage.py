"""Signs that a text export is damaged: it was cut inside its last row, or stray quotes join several rows."""

import re

from availd.errors import InputError
from availd.imports.columns import NO_END, TIME_OF_DAY, is_time
from availd.imports.layout import Layout

_TIME_ROLES = ("time", "start", "end")
_CUT = "the file seems to be cut inside this row"


class DamageCheck:
    """Is shown each row of events in turn, and raises InputError at the first sign of damage."""

    def __init__(self, source: str, layout: Layout, separator: str) -> None:
        self._source, self._layout, self._separator = source, layout, separator
        self._times = {each.position: each for role, each in layout.roles.items() if role in _TIME_ROLES}
        self._shortest = 1 + max(column.position for column in layout.columns if column.heading)
        """The fewest cells in the header or in any row before the last."""
        self._last: tuple[int, int] | None = None
        """The line of the last row, and its number of cells."""

    def see(self, line: int, cells: list[str], count: int) -> None:
        """`count` is how many of the `cells` the file has. The rest are padding."""
        if self._last and self._last[1] < self._shortest:
            self._shortest = self._last[1]
        self._last = line, count
        if len(texts := self._separator.join(cells).splitlines()) == 1:
            return
        # One of the lines may be the row's own. A second that reads as a row was taken in.
        rows = [
            number for number, text in enumerate(texts, line) if self._is_row(text.split(self._separator))
        ]
        if len(rows) > 1:
            raise InputError(
                f'{self._source}:{line}: a quote (") opens here, and takes in the row on line {rows[1]}. '
                "Remove the stray quotes, or else the cell's line breaks."
            )

    def _is_row(self, cells: list[str]) -> bool:
        if len(cells) < self._shortest:
            return False
        filled = [
            (column, cell.strip())
            for position, cell in enumerate(cells)
            if (column := self._times.get(position)) and cell.strip().lower() not in NO_END
        ]
        return bool(filled) and all(
            TIME_OF_DAY.fullmatch(cell) if column.holds_clock_times else is_time(cell)
            for column, cell in filled
        )

    def finish(self, texts: dict[int, list[str]], open_line: int | None) -> list[str]:
        """Checks the last row, and returns any warning.

        `texts` has the cells of the columns that were read, by position. `open_line` is the file's last line,
        if no line break ends it.
        """
        if not self._last:
            return []
        line, count = self._last
        place, roles = f"{self._source}:{line}", self._layout.roles
        end = roles.get("end") or roles.get("duration")
        cells = texts.get(count - 1, [""])
        is_whole = line != open_line and count >= self._shortest
        if end and (count <= end.position or (count - 1 == end.position and not cells[-1] and not is_whole)):
            raise InputError(
                f"{place}: {_CUT}, which stops before {end.heading!r}. Export it again. "
                f"If the outage is still open, give the row its empty cells and a line break."
            )
        if line != open_line:
            return []
        fix = "Export it again. If the row is whole, end it with a line break."
        if count < self._shortest:
            raise InputError(f"{place}: {_CUT}, which has {count} of {self._shortest} cells. {fix}")
        if count - 1 in self._times and _is_cut(cells):
            raise InputError(f"{place}: {_CUT}, which stops at {cells[-1][:80]!r}. {fix}")
        # Part of a name or of a duration looks just like a whole one.
        if any(each and each.position == count - 1 for each in (roles.get("element"), roles.get("duration"))):
            return [f"{place}: no line break follows {cells[-1][:80]!r}, so check that it was not cut short."]
        return []


def _is_cut(times: list[str]) -> bool:
    """Whether the last time is only the beginning of the form that the times above it have."""
    *above, last = (re.sub(r"(?<![:\d])\d+|\d", "0", text) for text in times[-100:])
    return bool(last) and last not in above and any(form.startswith(last) for form in above)
