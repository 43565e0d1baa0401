"""The rows of a table's file: its header is the first row that has every column that the table uses."""

from collections.abc import Iterator, Mapping
from itertools import islice
from pathlib import Path

from availd.config.keys import TableKeys
from availd.config.tables.graphml import graph_reading
from availd.config.tables.templates import Row
from availd.config.yaml.tree import Place
from availd.errors import InputError, parameters_spelt, suggestion
from availd.formats.numbers import TableNumbers
from availd.formats.text import listed
from availd.spreadsheets import cells
from availd.spreadsheets.cells import TableReading, folded

_DECIMAL_MARKS = {"point": ".", "comma": ","}


def table_rows(
    path: Path, table: TableKeys, place: Place, columns: Mapping[str, Place], notes: list[str]
) -> Iterator[Row]:
    """Yields the rows of data. `columns` maps each column to read to the place that asks for it."""
    encoding_notes: list[str] = []
    with parameters_spelt(lambda name: f"`{name}:`"):
        try:
            content = cells.read(path, table.encoding, encoding_notes)
        except InputError as error:
            raise InputError(f"{place}: {error}") from None
    is_graph = isinstance(content, str) and "<graphml" in content[:4096]
    if is_graph:
        readings = [graph_reading(path, str(content), table.sheet or "edges")]
    else:
        readings = list(cells.readings(path, content))
    if table.sheet:
        sheets = [reading.sheet for reading in readings if reading.sheet]
        readings = [reading for reading in readings if folded(reading.sheet or "") == folded(table.sheet)]
        if not readings:
            raise InputError(
                f"{place}: {path} has no sheet {table.sheet!r}.{suggestion(table.sheet, sheets)}"
            )
    try:
        reading, header = _find_header(path, readings, place, columns)
    except InputError as error:
        # The encoding that was chosen may be why no header was found.
        raise InputError("\n".join([*encoding_notes, str(error)])) from None
    notes += encoding_notes
    positions = [(column, header.index(folded(column))) for column in columns]
    # A file with commas between its cells mostly comes from where a point marks decimals.
    assume_point = reading.separator == "," or is_graph
    numbers = TableNumbers(_DECIMAL_MARKS.get(table.decimal or ""), assume_point=assume_point)
    source = f"{path}[{reading.sheet}]" if reading.sheet else str(path)
    width = len(header)
    for line, row in reading.rows:
        row += [""] * (width - len(row))
        if cells.is_blank(row) or _is_header(row, header):
            continue
        if remark := _remark(row, width):
            notes.append(f"{source}:{line}: passed over {remark[:60]!r}, a comment or a total.")
            continue
        if reading.separator and "".join(row[width:]).strip():
            raise InputError(
                f"{source}:{line}: has more cells than the header. "
                f"Put a cell that holds {reading.separator!r} in quotes."
            )
        if swallowed := _swallowed(row, reading.separator, width):
            notes.append(
                f'{source}:{line}: a cell in quotes (") takes in {swallowed[:60]!r}, which looks like a row. '
                "If it is one, remove the stray quotes."
            )
        texts = {column: cells.trimmed(row[position]) for column, position in positions}
        # An edge's first two cells are the ids of its nodes.
        nodes = {"source": row[0], "target": row[1]} if is_graph and reading.sheet == "edges" else None
        yield Row(f"{source}:{line}", texts, numbers, nodes)


def _swallowed(row: list[str], separator: str | None, width: int) -> str | None:
    """Returns the second of the row's lines that each have as many cells as the header, if two do."""
    if not separator or width < 2:
        return None
    whole = [line for line in separator.join(row).splitlines() if line.count(separator) + 1 == width]
    return whole[1] if len(whole) > 1 else None


def _is_header(row: list[str], header: list[str]) -> bool:
    return folded(row[0]) == header[0] and [*map(folded, row[: len(header)])] == header


def _remark(row: list[str], width: int) -> str | None:
    """Returns the text of a comment or a total. A row of data may start with `#12` or `Total Telecom`."""
    first = (row[0].strip() or next((cell.strip() for cell in row if cell.strip()), ""))[:200]
    if row[0].startswith("#") and not first[1:2].isdigit() and not cells.FORMULA_ERROR.fullmatch(first):
        return first
    if cells.FOOTER.match(first):
        filled = [cell for cell in row if cell.strip()]
        if len(filled) < width and not any(map(str.isalpha, "".join(filled[1:]))):
            return first
    return None


def _find_header(
    path: Path, readings: list[TableReading], place: Place, columns: Mapping[str, Place]
) -> tuple[TableReading, list[str]]:
    wanted = set(map(folded, columns))
    found: list[tuple[TableReading, list[str], int]] = []
    nearest: tuple[int, int, list[str]] = (0, 0, [])
    for reading in readings:
        try:
            for line, row in islice(reading.rows, cells.MOST_ROWS_ABOVE_HEADER):
                header = [folded(cell) for cell in row]
                if header and header[0] not in wanted:
                    header[0] = header[0].lstrip("# ")
                if wanted.issubset(header) and any(header):
                    found.append((reading, header, line))
                    break
                filled = [cell.strip() for cell in row if cell.strip()]
                if (rank := (len(wanted.intersection(header)), len(filled))) > nearest[:2]:
                    nearest = (*rank, filled)
        except InputError:
            continue  # with the wrong separator, quotes seem out of place
    if not found:
        if not (headings := nearest[2]):
            raise InputError(f"{place}: {path} is empty. It needs a header, if no rows.")
        missing = next(column for column in columns if folded(column) not in map(folded, headings))
        hint = suggestion(missing, headings) or f" It has {listed([*map(repr, headings)], 12)}."
        raise InputError(f"{columns[missing]}: {path} has no column {missing!r}.{hint}")
    if len(sheets := [repr(reading.sheet) for reading, _, _ in found if reading.sheet]) > 1:
        raise InputError(f"{place}: the sheets {listed(sheets)} of {path} have these columns. Give `sheet:`.")
    reading, header, line = max(found, key=lambda each: len(each[1]))
    for column in columns:
        if header.count(folded(column)) > 1:
            raise InputError(f"{path}:{line}: two columns are headed {column!r}. Rename one.")
    return reading, header
