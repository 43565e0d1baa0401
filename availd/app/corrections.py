"""What operators add to the record: maintenance windows, notes and false marks."""

from collections.abc import Sequence

from availd.app.inputs import Inputs, Period, duration_seconds
from availd.app.log import existing_store, writable_store
from availd.config.keys import WindowKeys
from availd.config.load import select_elements
from availd.config.model import Config
from availd.config.windows import build_window
from availd.errors import InputError, blamed_on, parameter
from availd.results.entries import CorrectionEntry
from availd.store.records import Correction, milliseconds
from availd.store.store import find_store
from availd.text import YEAR, format_time


def add_maintenance(
    config: Config,
    period: Period,
    *,
    elements: Sequence[str] = (),
    types: Sequence[str] = (),
    duration: str | None = None,
    every: Sequence[str] = (),
    at: str | None = None,
    outage: bool = False,
    note: str = "",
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
                "elements": elements,
                "types": types,
                "start": format_time(period.start),
                "end": None if period.end is None else format_time(period.end),
                "duration": f"{seconds}s" if seconds else None,
                "every": every,
                "at": at,
                "timezone": str(period.zone),
            }
        )
        window = build_window(keys, select_elements(keys, config.elements))
    assert window.end is not None
    span = milliseconds(period.start), milliseconds(window.end)
    entry = Correction("maintenance", window.elements, (span,), note, window.recurrence, outage=outage)
    if not entry.occurrences:
        raise InputError(f"The window never occurs between {parameter('from')} and {parameter('to')}.")
    return _add(config, entry)


def annotate(
    config: Config,
    element: str,
    time: str,
    *,
    timezone: str | None = None,
    note: str = "",
    false: bool = False,
) -> CorrectionEntry:
    """Adds a note to the outage at `time`, or to the `last` one, or marks it as false."""
    from availd.analysis.outages import find_outage

    if not (note or false):
        raise InputError(f"Give {parameter('note')}, {parameter('false')}, or both.")
    name = config.element(element).name
    at = None if time == "last" else Period.parse(timezone=timezone).time("time", time)
    start, end = find_outage(Inputs(config).analyse().evidence, name, at)
    span = milliseconds(start), milliseconds(end)
    return _add(config, Correction("false" if false else "note", (name,), (span,), note))


def corrections(config: Config) -> list[CorrectionEntry]:
    """Withdrawn ones too."""
    with find_store(config.storage) as store:
        if not store:
            return []
        with store.view() as view:
            return [_entry(correction) for correction in view.corrections()]


def withdraw_correction(config: Config, number: int) -> None:
    with existing_store(config) as store:
        store.withdraw(number)


def _add(config: Config, correction: Correction) -> CorrectionEntry:
    with writable_store(config) as store:
        return _entry(store.add_correction(correction))


def _entry(correction: Correction) -> CorrectionEntry:
    return CorrectionEntry(
        number=correction.number,
        entered=correction.entered_ms // 1000,
        withdrawn=None if correction.withdrawn_ms is None else correction.withdrawn_ms // 1000,
        kind=correction.kind,
        elements=correction.elements,
        occurrences=tuple(correction.occurrences),
        outage=correction.outage,
        note=correction.text,
    )
