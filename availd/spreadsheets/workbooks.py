"""The values in the sheets of an .xlsx workbook, streamed so that a far-flung sheet makes no huge grid."""

import io
import re
import warnings
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from openpyxl.cell.read_only import ReadOnlyCell
from openpyxl.cell.text import Text
from openpyxl.reader.excel import ExcelReader
from openpyxl.utils import column_index_from_string
from openpyxl.utils.escape import unescape
from openpyxl.xml.constants import SHARED_STRINGS, SHEET_MAIN_NS
from openpyxl.xml.functions import iterparse

from availd.process.pacing import give_way


class Percentage(float):
    """A number that the sheet shows as a percentage: 0.3 as 30%."""


class Worksheet(NamedTuple):
    name: str
    rows: Iterable[Sequence[object]]
    """The values of each row, from cell A1 on."""
    merged: Iterable[tuple[int, int, int]]
    """The column, the first row and the last row of each merged range, counted from 0."""


class _PacedFile(io.BytesIO):
    """A file in memory whose reads give way, so that openpyxl's own long loops do not delay polls."""

    def read(self, size: int | None = -1, /) -> bytes:
        give_way()
        return super().read(size)


class _Reader(ExcelReader):
    def read_strings(self) -> None:
        """Keeps the shared strings escaped. openpyxl undoes only `_x005F_`, which spoils the rest."""
        if part := self.package.find(SHARED_STRINGS):  # type: ignore[no-untyped-call]
            with self.archive.open(part.PartName.lstrip("/")) as source:
                for _, node in iterparse(source):
                    if node.tag == f"{{{SHEET_MAIN_NS}}}si":
                        self.shared_strings.append(Text.from_tree(node).content)  # type: ignore[union-attr]
                        node.clear()


def worksheets(data: bytearray) -> Iterator[Worksheet]:
    """Yields the sheets of a workbook. A damaged one raises whatever the zip and XML parsers do."""
    with warnings.catch_warnings(action="ignore"):
        reader = _Reader(_PacedFile(data), read_only=True, data_only=True)
        reader.read()
    sheets = reader.wb.worksheets

    def merged(number: int) -> Iterator[tuple[int, int, int]]:
        # In read-only mode openpyxl does not report merged cells.
        with sheets[number]._get_source() as source:  # type: ignore[attr-defined]
            ranges = re.findall(rb'mergeCell ref="([A-Z]+)(\d+):[A-Z]+(\d+)"', source.read())
        for letters, first, last in ranges:
            yield column_index_from_string(letters.decode()) - 1, int(first) - 1, int(last) - 1

    for number, sheet in enumerate(sheets):
        sheet.reset_dimensions()  # some writers state a wrong size
        rows = ([*map(_value, row)] for row in sheet.iter_rows())
        yield Worksheet(sheet.title, rows, merged(number))


def _value(cell: object) -> object:
    if not isinstance(cell, ReadOnlyCell):
        return None
    # A percent sign in quotes, or after a backslash, is only printed and does not scale the number.
    if type(cell.value) in (int, float) and "%" in re.sub(r'".*?"|\\.', "", cell.number_format or ""):
        return Percentage(cell.value)  # type: ignore[arg-type]
    return _unescaped(cell.value)


def _unescaped(value: object) -> object:
    """Undoes escapes such as `_x000D_`. Each stands for a unit of UTF-16, which may be half a character."""
    if not isinstance(value, str) or "_x" not in value:
        return value
    return unescape(value).encode("utf-16", "surrogatepass").decode("utf-16", "replace")
