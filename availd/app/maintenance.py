"""Planned work: booking a window."""

from collections.abc import Sequence

from availd.app.corrections import add
from availd.app.inputs import Period, duration_seconds
from availd.app.selection import Selection
from availd.config.keys import WindowKeys
from availd.config.model import Config
from availd.config.windows import build_window
from availd.errors import InputError, blamed_on, parameter
from availd.results.entries import CorrectionEntry
from availd.store.records import Correction, milliseconds
from availd.text import YEAR, format_time


def add_maintenance(
    config: Config,
    period: Period,
    chosen: Selection,
    *,
    duration: str | None = None,
    every: Sequence[str] = (),
    at: str | None = None,
    outage: bool = False,
    note: str = "",
    author: str | None = None,
) -> CorrectionEntry:
    """One window, or with `every` one that recurs within the period. Types are resolved to elements now."""
    if period.start is None:
        raise InputError(f"A window needs {parameter('from')}.")
    if every and period.end is None:
        raise InputError(
            f"{parameter('every')} needs {parameter('to')}. "
            "A window that recurs for ever belongs in the configuration."
        )
    seconds = duration_seconds("duration", duration) if duration else None
    if max(seconds or 0, (period.end or 0) - period.start) > 100 * YEAR:
        raise InputError("A window lasts 100y at most.")
    with blamed_on("maintenance"):
        keys = WindowKeys.model_validate(
            {
                "start": format_time(period.start),
                "end": None if period.end is None else format_time(period.end),
                "duration": f"{seconds}s" if seconds else None,
                "every": every,
                "at": at,
                "timezone": str(period.zone),
            }
        )
        window = build_window(keys, chosen.names(config))
    assert window.end is not None
    span = milliseconds(period.start), milliseconds(window.end)
    entry = Correction("maintenance", window.elements, (span,), note, window.recurrence, outage=outage)
    if not entry.occurrences:
        raise InputError(f"The window never occurs between {parameter('from')} and {parameter('to')}.")
    return add(config, author, entry)
