"""Fills a template once for all the rows that have the same cells empty, with holes for the other cells."""

import re
from collections.abc import Callable, Hashable
from typing import Any, NamedTuple

from availd.config.tables.templates import Row, Template
from availd.config.yaml.tree import HOLE, Model, Packed, Place, hole, json_format, with_holes_as_fields
from availd.errors import InputError

_MOST_STENCILS = 2000
_needs_care = re.compile(rf"""[#'$"\\\x00-\x1f{HOLE}]""").search
"""Cells that cannot just be copied into JSON: `#N/A`, `'=1`, `${NAME}`, and text that needs escapes."""


class _Stencil(NamedTuple):
    name: Callable[..., str]
    json: Callable[..., str]
    model: Model
    file: str
    line: int


class Stencils:
    """For the rows of one table, whose cells all come in the same order."""

    def __init__(self, template: Template) -> None:
        self._template = template
        self._read_columns = tuple(template.read_columns)
        self._stencils: dict[Hashable, list[_Stencil] | None] = {}

    def fill(self, row: Row) -> list[tuple[str, Any, Place]]:
        """What the template's own `fill` gives, but packed if it can be."""
        cells = row.cells.values()
        if _needs_care("".join(cells)):
            return self._template.fill(row)
        key: Hashable = () if all(cells) else tuple(map(bool, cells))
        if self._read_columns:
            key = key, *map(row.cells.get, self._read_columns)
        if not (stencils := self._stencils.get(key) or self._learn(key, row)):
            return self._template.fill(row)
        filled = []
        for name, json, model, file, line in stencils:
            place = Place(file, line, row.where)
            filled.append((name(*cells), Packed(json(*cells), model, place), place))
        return filled

    def _learn(self, key: Hashable, row: Row) -> list[_Stencil] | None:
        if self._template.packable and key not in self._stencils and len(self._stencils) < _MOST_STENCILS:
            self._stencils[key] = self._cut(row)
        return self._stencils.get(key)

    def _cut(self, row: Row) -> list[_Stencil] | None:
        cells = {
            column: cell if not cell or column in self._read_columns else hole(number)
            for number, (column, cell) in enumerate(row.cells.items())
        }
        try:
            filled = self._template.fill(Row("", cells, row.decimal_mark))
        except InputError:
            return None
        stencils = []
        for name, value, place in filled:
            if not (form := json_format(value)):
                return None
            fill_name, model = with_holes_as_fields(name).format, Model(value, place.line)
            stencils.append(_Stencil(fill_name, form.format, model, place.file, place.line))
        return stencils
