"""Printing. Tables are never wrapped or cut, so they survive a pipe, and names in them are never markup."""

import json
import sys
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING

from availd.app.feedback import Advance, Feedback
from availd.formats.text import format_time, printable

if TYPE_CHECKING:
    from availd.results.base import Result
    from availd.results.entries import Entry


def print_json(result: "Result") -> None:
    print(json.dumps(result.as_json(), indent=2 if sys.stdout.isatty() else None, allow_nan=False))


def print_table(headings: Sequence[str], rows: Iterable[Sequence[object]], indent: str = "") -> None:
    """Prints a table. A heading that starts with `>` has its column aligned to the right."""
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


def print_entries(what: str, headings: Sequence[str], rows: Sequence[Sequence[object]]) -> None:
    if rows:
        print_table(headings, rows)
    else:
        print(f"No {what}.")


def entry_times(entry: "Entry") -> tuple[str, str]:
    return format_time(entry.entered), "" if entry.withdrawn is None else format_time(entry.withdrawn)


def warn(message: str) -> None:
    print(f"warning: {printable(message)}", file=sys.stderr)


class TerminalFeedback(Feedback):
    def warn(self, message: str) -> None:
        warn(message)

    @contextmanager
    def progress(self, doing: str, total: float | None = None) -> Iterator[Advance]:
        """A bar on standard error, if that is a terminal. With no total, it only shows activity."""
        from rich.console import Console
        from rich.progress import Progress

        console = Console(stderr=True)
        with Progress(console=console, transient=True, disable=not console.is_terminal) as bar:
            task = bar.add_task(doing, total=total)
            yield lambda amount: bar.advance(task, amount)
