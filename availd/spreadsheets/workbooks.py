"""The values in the sheets of an .xlsx workbook.

calamine is many times faster than openpyxl. But it gives an error such as `#N/A` as an empty cell, and it
holds a sheet as one grid, which a stray cell in a far corner makes huge. So openpyxl, which streams, reads
the workbooks that calamine would not read rightly and in little memory.
"""

import io
import re
import warnings
import zipfile
from collections.abc import Iterable, Iterator, Sequence
from functools import reduce
from typing import NamedTuple

import python_calamine

MOST_BYTES_AT_ONCE = 64 << 20
MOST_CELLS_AT_ONCE = 2_000_000

_FAR_CELL = re.compile(rb'<c(?! r="[A-T]\d{1,5}")[\s/>]')
"""A cell that has no address, or one outside A1:T99999."""
_NEAR_CELLS = 20 * 99_999


class Worksheet(NamedTuple):
    name: str
    rows: Iterable[Sequence[object]]
    """From cell A1 on."""
    merged: Iterable[tuple[int, int, int]]
    """The column, the first row and the last row of each merged range, counted from 0."""


def worksheets(archive: zipfile.ZipFile, data: bytearray) -> list[Worksheet]:
    """`archive` is `data`, opened. A damaged workbook raises whatever the zip and XML parsers do."""
    if _suits_calamine(archive):
        try:
            return list(_at_once(data))
        except python_calamine.CalamineError:
            pass  # one damaged sheet need not keep the others from being read
    return list(_streamed(data))


def _suits_calamine(archive: zipfile.ZipFile) -> bool:
    if sum(part.file_size for part in archive.infolist()) > MOST_BYTES_AT_ONCE:
        return False
    parts = (archive.read(part) for part in archive.infolist() if part.filename.endswith(".xml"))
    sheets = [xml for xml in parts if b"sheetData" in xml]
    if any(b't="e"' in xml or b"t='e'" in xml or b":sheetData" in xml for xml in sheets):
        return False
    # One search settles the usual workbook: a single sheet of moderate size.
    if len(sheets) == 1 and b'<c r="' in sheets[0] and not _FAR_CELL.search(sheets[0]):
        return _NEAR_CELLS <= MOST_CELLS_AT_ONCE
    cells = 0
    for xml in sheets:
        if re.search(rb'<c(?! r=")[\s/>]', xml):
            return False
        width = max(map(_column_number, set(re.findall(rb'<c r="([A-Z]+)', xml))), default=0)
        cells += width * max(map(int, re.findall(rb'<c r="[A-Z]+(\d+)', xml)), default=0)
    return 0 < cells <= MOST_CELLS_AT_ONCE


def _at_once(data: bytearray) -> Iterator[Worksheet]:
    with python_calamine.load_workbook(io.BytesIO(data)) as book:
        for entry in book.sheets_metadata:
            if entry.typ == python_calamine.SheetTypeEnum.WorkSheet:
                sheet = book.get_sheet_by_name(entry.name)
                merged = [(left, top, bottom) for (top, left), (bottom, _) in sheet.merged_cell_ranges or ()]
                yield Worksheet(entry.name, sheet.to_python(skip_empty_area=False), merged)


def _streamed(data: bytearray) -> Iterator[Worksheet]:
    import openpyxl

    with warnings.catch_warnings(action="ignore"):
        book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)

    def merged(number: int) -> Iterator[tuple[int, int, int]]:
        # In read-only mode openpyxl does not say.
        with book.worksheets[number]._get_source() as source:  # type: ignore[attr-defined]
            ranges = re.findall(rb'mergeCell ref="([A-Z]+)(\d+):[A-Z]+(\d+)"', source.read())
        for letters, first, last in ranges:
            yield _column_number(letters) - 1, int(first) - 1, int(last) - 1

    for number, sheet in enumerate(book.worksheets):
        sheet.reset_dimensions()  # some writers state a wrong size
        yield Worksheet(sheet.title, sheet.iter_rows(values_only=True), merged(number))


def _column_number(letters: bytes) -> int:
    return reduce(lambda number, letter: 26 * number + letter - ord("A") + 1, letters, 0)
