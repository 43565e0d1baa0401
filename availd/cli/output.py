"""Printing. Tables are never wrapped or cut, so they survive a pipe, and names in them are never markup."""

import json
import sys
from collections.abc import Iterable, Sequence
from typing import Any

from availd.text import printable


def print_json(answer: dict[str, Any]) -> None:
    print(json.dumps(answer, indent=2 if sys.stdout.isatty() else None, allow_nan=False))


def print_table(headings: Sequence[str], rows: Iterable[Sequence[object]], indent: str = "") -> None:
    """A heading that starts with `>` has its column aligned to the right."""
    from rich.cells import cell_len

    right = [heading.startswith(">") for heading in headings]
    lines = [[printable(str(cell)) for cell in row] for row in rows]
    if any(heading.lstrip(">") for heading in headings):
        lines.insert(0, [heading.lstrip(">") for heading in headings])
    widths = [max(map(cell_len, column)) for column in zip(*lines, strict=True)]
    for line in lines:
        padding = [" " * (width - cell_len(cell)) for cell, width in zip(line, widths, strict=True)]
        cells = (
            pad + cell if flush else cell + pad for cell, pad, flush in zip(line, padding, right, strict=True)
        )
        print(indent + "  ".join(cells).rstrip())


def print_entries(what: str, rows: Sequence[dict[str, Any]], as_json: bool) -> None:
    if as_json:
        print_json({what: rows})
    elif rows:
        print_table(
            [key.capitalize() for key in rows[0]], ([cell or "" for cell in row.values()] for row in rows)
        )
    else:
        print(f"No {what}.")


def warn(message: str) -> None:
    print(f"warning: {printable(message)}", file=sys.stderr)
