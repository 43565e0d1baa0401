"""Text in CSV that a spreadsheet will not run, and that reads back unchanged."""

import re

# A spreadsheet runs a cell that starts with = + - or @. Leading space is guarded as well, since the
# reader trims cells, and so is an apostrophe before any of these, so that the guard can be undone.
_NEEDS_GUARD = re.compile(r"'*[=+\-@\s]")


def spreadsheet_safe(text: str) -> str:
    return f"'{text}" if _NEEDS_GUARD.match(text) else text


def unguarded(cell: str) -> str:
    """The text that `spreadsheet_safe` was given."""
    return cell[1:] if cell.startswith("'") and _NEEDS_GUARD.match(cell) else cell
