"""The cells of a text or .xlsx file, however it was saved."""

import csv
import io
import os
import re
import unicodedata
import zipfile
from collections.abc import Iterator
from datetime import date, datetime, time
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple, TypeAlias

from availd.errors import InputError, parameter
from availd.formats.encodings import decoded, encoding_note

if TYPE_CHECKING:
    from availd.spreadsheets.workbooks import Worksheet

Rows: TypeAlias = Iterator[tuple[int, list[str]]]
"""Each row's line number and its cells."""

MOST_BYTES = 1 << 30
MOST_ROWS_ABOVE_HEADER = 50
SEPARATORS = ",;\t|"
FOOTER = re.compile(r"(grand )?totals?\b|sum\b|\(?\d+ (rows?|records?)\b|(generated|exported|end of)\b", re.I)
FORMULA_ERROR = re.compile(r"#(N/A|REF!|VALUE!|NAME\?|DIV/0!|NUM!|NULL!|NV|BEZUG!|WERT!|SPILL!)|#{3,}")

# Byte-order marks, zero-width spaces, padding, DOS's end of file and a terminal's colours.
_INVISIBLE = re.compile(r"[\ufeff\u200b\x00\x1a]|\x1b\[[\d;]*m")


class TableReading(NamedTuple):
    """One way to read a file as a table."""

    rows: Rows
    sheet: str | None = None
    separator: str | None = None
    open_line: int | None = None
    """The last line of a text, if no line break ends it."""
    other_times: tuple[str, ...] = ()
    """Times that a log covers, though they may be in none of its rows."""


class StoredNumber(str):
    """The text of a cell that a workbook holds as a number. Its point marks decimals beyond doubt."""

    __slots__ = ()


class StoredPercentage(StoredNumber):
    """A stored number, such as 0.3, that the workbook shows as a percentage."""

    __slots__ = ()


def trimmed(cell: str) -> str:
    """Returns the cell without the space around it, and with its accents in composed form."""
    if isinstance(cell, StoredNumber):
        return cell
    return cell.strip() if cell.isascii() else unicodedata.normalize("NFC", cell).replace("\xa0", " ").strip()


def folded(text: str) -> str:
    """Returns a key by which headings and values compare equal whatever their letter case and spacing."""
    return " ".join(unicodedata.normalize("NFKC", text).casefold().split())


def listed_names(cell: str) -> list[str]:
    """Returns the names in a cell that has commas, semicolons, bars or line breaks between them."""
    return [name for part in re.split(r"[,;|\r\n]", cell) if (name := part.strip())]


def is_blank(row: list[str]) -> bool:
    """Whether the row is empty, or a rule drawn across the table."""
    return not "".join(row).strip("-=+:` \t\xa0")


def readings(path: Path, content: str | bytearray) -> Iterator[TableReading]:
    """Returns a reading for each sheet of a workbook, or for each separator that a text could have."""
    if isinstance(content, str):
        breaks = content.count("\n") + content.count("\r") - content.count("\r\n")
        # An empty cell in quotes is whole, where a bare one may have been cut.
        open_line = None if content.endswith(("\n", "\r", '""')) else breaks + 1
        return (TableReading(_text_rows(path, content, each), None, each, open_line) for each in SEPARATORS)
    return _sheets(path, content)


def read(path: Path, encoding: str | None, notes: list[str]) -> str | bytearray:
    """Returns a file's text, or a workbook's bytes. An encoding that had to be chosen is added to `notes`."""
    data = bytearray()
    try:
        with path.open("rb") as file:
            # A pipe has no size, so it is found to be too large only by reading it.
            size = os.fstat(file.fileno()).st_size
            while size <= MOST_BYTES and len(data) <= MOST_BYTES and (block := file.read(1 << 20)):
                data += block
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}. Check the path.") from None
    except MemoryError:
        raise InputError(f"{path}: does not fit in memory. Split it by period or by element.") from None
    if max(size, len(data)) > MOST_BYTES:
        raise InputError(f"{path}: is larger than {MOST_BYTES >> 30} GiB. Split it by period or by element.")
    if data.startswith(b"PK\x03\x04"):
        return data
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{path}: is an old .xls workbook, or has a password. Save it as .xlsx or CSV.")
    return _decode(path, data, encoding, notes)


def _decode(path: Path, data: bytearray, encoding: str | None, notes: list[str]) -> str:
    try:
        text, chosen = decoded(data, encoding)
    except LookupError:
        raise InputError(
            f"{parameter('encoding')} {encoding}: no such encoding. Try cp1252, cp1251 or utf-16."
        ) from None
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise InputError(
            f"{path}:{line}: is not {encoding or 'UTF-8'} text. "
            f"Save it as UTF-8, or name its encoding, as in {parameter('encoding')} cp1251."
        ) from None
    if chosen:
        word = re.search(r"\w{0,20}[^\x00-\x7f]\w{0,20}", text)
        doubt = f" If {word[0]!r} is wrong, name the encoding with {parameter('encoding')}." if word else ""
        notes.append(encoding_note(path, text, chosen) + doubt)
    return _INVISIBLE.sub("", text)


def _text_rows(path: Path, text: str, separator: str) -> Rows:
    record: list[str] = []

    def lines() -> Iterator[str]:
        for match in re.finditer(r"[^\r\n]*(?:\r\n?|\n)|[^\r\n]+", text):
            record.append(match[0])
            yield match[0]
        if record and not text.endswith(("\n", "\r")):
            raise csv.Error  # the file stops inside a quoted cell

    line = 1
    try:
        for cells in csv.reader(lines(), delimiter=separator, skipinitialspace=True):
            if len(record) > 1:
                # A stray quote would swallow later rows, so a cell that spans lines must be well formed.
                next(csv.reader(record, delimiter=separator, skipinitialspace=True, strict=True))
            yield line, cells
            line += len(record)
            record.clear()
    except csv.Error:
        raise InputError(
            f'{path}:{line}: a quote (") opens here and is not closed. '
            "Close or remove it, or export the file again if it was cut."
        ) from None


def _sheets(path: Path, data: bytearray) -> Iterator[TableReading]:
    from availd.spreadsheets.workbooks import worksheets  # importing openpyxl is slow

    damaged = InputError(f"{path}: is not a readable .xlsx workbook. Save it again as .xlsx or CSV.")
    try:
        archive = zipfile.ZipFile(io.BytesIO(data))
        if sum(part.file_size for part in archive.infolist()) > MOST_BYTES:
            raise InputError(f"{path}: unpacks to more than {MOST_BYTES >> 30} GiB. Save it as CSV.")
        sheets = list(worksheets(data))
    except InputError:
        raise
    except Exception:
        raise damaged from None
    if not sheets:
        raise InputError(
            f"{path}: has no readable sheet. Save it as CSV, or as .xlsx but not as Strict Open XML."
        )

    def rows(sheet: "Worksheet") -> Rows:
        try:
            yield from _sheet_rows(sheet)
        except Exception:
            raise damaged from None

    return (TableReading(rows(sheet), sheet.name) for sheet in sheets)


def _sheet_rows(sheet: "Worksheet") -> Rows:
    """Yields a sheet's rows as text. A cell that is merged downwards is repeated in each of its rows."""
    from availd.spreadsheets.workbooks import Percentage

    starting: dict[int, list[tuple[int, int]]] = {}
    for column, first, last in sheet.merged:
        starting.setdefault(first, []).append((column, last))
    held: list[tuple[int, int, str]] = []
    for number, values in enumerate(sheet.rows):
        row = [
            StoredPercentage(_cell_text(each)) if isinstance(each, Percentage) else _cell_text(each)
            for each in values
        ]
        if held:
            held = [each for each in held if number <= each[1]]
            for column, _, text in held:
                row += [""] * (column + 1 - len(row))
                row[column] = text
        for column, last in starting.get(number, ()):
            held.append((column, last, "".join(row[column : column + 1])))
        yield number + 1, row


def _cell_text(value: object) -> str:
    if isinstance(value, str):
        return _INVISIBLE.sub("", value)
    if isinstance(value, float):
        # A spreadsheet shows 15 digits. The rest is the error of binary fractions.
        return str(int(value)) if value.is_integer() else StoredNumber(f"{value:.15g}")
    if isinstance(value, datetime | time):
        return value.isoformat()
    if isinstance(value, date):
        return datetime.combine(value, time()).isoformat()
    return "" if value is None else str(value)
