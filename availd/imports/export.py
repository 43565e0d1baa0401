"""The event log as CSV that is safe to open in a spreadsheet and imports back unchanged."""

import csv
import re
from collections.abc import Iterable
from typing import TextIO

from availd.text import format_time

# A spreadsheet runs a cell that starts with = + - or @. Leading space is guarded as well, since the
# reader trims cells, and so is an apostrophe before any of these, so that the guard can be undone.
_NEEDS_GUARD = re.compile(r"'*[=+\-@\s]")
_STATES = ("unknown", "up", "down", "shut")


def spreadsheet_safe(text: str) -> str:
    return f"'{text}" if _NEEDS_GUARD.match(text) else text


def unguarded(cell: str) -> str:
    """The text that `spreadsheet_safe` was given."""
    return cell[1:] if cell.startswith("'") and _NEEDS_GUARD.match(cell) else cell


def write_events(rows: Iterable[tuple[float, str, int | str, str, Iterable[str]]], stream: TextIO) -> None:
    """Rows are (time, element, state, reason, flags). A state is its word or its number."""
    writer = csv.writer(stream, lineterminator="\n")
    writer.writerow(("time", "element", "state", "reason", "flags"))
    writer.writerows(
        (
            format_time(time),
            spreadsheet_safe(element),
            state if isinstance(state, str) else _STATES[state],
            spreadsheet_safe(reason.replace("\r", " ")),
            " ".join(flags),
        )
        for time, element, state, reason, flags in rows
    )
