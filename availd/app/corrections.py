"""Storing, listing and withdrawing what operators add to the record."""

import dataclasses
import time
from collections.abc import Sequence
from itertools import groupby

from availd.app.log import existing_store, writable_store
from availd.config.model import Config
from availd.errors import InputError, parameter
from availd.formats.times import EARLIEST, LATEST
from availd.results.entries import CorrectionEntry, CorrectionRow, CorrectionRows
from availd.store.records import Correction, milliseconds
from availd.store.store import find_store

LONGEST_NOTE = 2000


def add(config: Config, author: str | None, *parts: Correction) -> CorrectionEntry:
    """The parts are stored under one number, so that one withdrawal takes them all back.

    Entering what is in force already stores nothing, so a caller that has lost its answer can ask again.
    """
    first = parts[0]
    texts = {"note": first.text, "ticket": first.ticket, "category": first.category, "author": author or ""}
    for name, text in texts.items():
        if len(text) > LONGEST_NOTE:
            raise InputError(f"{parameter(name)}: over the limit of {LONGEST_NOTE:,} characters.")
        if any(character == "\0" or "\ud800" <= character <= "\udfff" for character in text):
            raise InputError(f"{parameter(name)}: holds a NUL, or bytes that are not UTF-8.")
    parts = tuple(dataclasses.replace(part, author=author) for part in parts)
    with writable_store(config) as store:
        with store.view() as view:
            in_force = _by_number(view.corrections(withdrawn=False))
        earlier = next((each for each in in_force if _subject(each) == _subject(parts)), None)
        # Of backdated versions the last one holds, so repeating an earlier one is a change.
        if not earlier or parts[0].version:
            return _entry(store.add_correction(*parts))
        if {part.spans_ms for part in earlier} == {part.spans_ms for part in parts}:
            return _entry(earlier)
        # The same mark on outages that have gone on since takes the place of the first.
        entry = _entry(store.add_correction(*parts))
        store.withdraw(earlier[0].number, author)
        return entry


def _subject(parts: Sequence[Correction]) -> set[object]:
    """What a correction says, and of what. A note or a false mark is of outages, known by their starts."""
    return {
        (
            (part.kind, part.elements, part.text, part.author, part.outage, part.recurrence),
            (part.loss, part.ticket, part.category, part.for_customers),
            tuple(span[0] if part.kind in ("note", "false") else span for span in part.spans_ms),
        )
        for part in parts
    }


def _by_number(parts: Sequence[Correction]) -> list[list[Correction]]:
    return [list(group) for _, group in groupby(parts, lambda part: part.number)]


def check_years(start: float, end: float) -> None:
    """Dates near the calendar's ends overflow, and one that was stored would break every listing."""
    if start < EARLIEST or end >= LATEST:
        raise InputError("That time is not between 1970 and 2200. Check the year.")


def corrections(config: Config) -> list[CorrectionEntry]:
    """Withdrawn ones too."""
    return [_entry(parts) for parts in _by_number(stored(config))]


def correction_rows(config: Config) -> CorrectionRows:
    """Each occurrence of each correction, element by element."""
    rows = []
    for part in stored(config):
        shared = {key: value for key, value in _entry([part]) if key in CorrectionRow.model_fields}
        rows += [
            CorrectionRow(**shared, element=element, start=start, end=end)
            for element in sorted(part.elements)
            for start, end in part.occurrences
        ]
    return CorrectionRows(corrections=tuple(rows))


def withdraw_correction(
    config: Config, number: int, *, keep_past: bool = False, author: str | None = None
) -> CorrectionEntry:
    """With `keep_past` a window ends now: the time that it has run is stored as a window of its own."""
    if keep_past:
        now, window = time.time(), booked_window(stored(config), number)
        if not window:
            raise InputError(f"No correction {number} is in force as a booked window.")
        past = [(start, min(end, now)) for start, end in window.occurrences if start < now]
        if spans := tuple((milliseconds(start), milliseconds(end)) for start, end in past):
            if spans == window.spans_ms:
                raise InputError(f"The window of correction {number} has ended already.")
            # This comes first, so that the time is planned at every moment.
            add(config, window.author, dataclasses.replace(window, spans_ms=spans, recurrence=None))
    with existing_store(config) as store:
        return _entry(store.withdraw(number, author))


def booked_window(parts: Sequence[Correction], number: int) -> Correction | None:
    windows = (each for each in parts if each.kind == "maintenance" and each.withdrawn_ms is None)
    return next((each for each in windows if each.number == number), None)


def stored(config: Config) -> list[Correction]:
    with find_store(config.storage) as store:
        if not store:
            return []
        with store.view() as view:
            return view.corrections()


def _entry(parts: Sequence[Correction]) -> CorrectionEntry:
    first = parts[0]
    return CorrectionEntry(
        number=first.number,
        entered=first.entered_ms // 1000,
        withdrawn=None if first.withdrawn_ms is None else first.withdrawn_ms // 1000,
        author=first.author,
        withdrawn_by=first.withdrawn_by,
        kind=first.kind,
        elements=tuple(dict.fromkeys(name for part in parts for name in part.elements)),
        occurrences=tuple(sorted({each for part in parts for each in part.occurrences})),
        outage=first.outage,
        loss=first.loss if first.kind == "outage" else None,
        note=first.text,
        for_customers=first.for_customers,
        ticket=first.ticket or None,
        category=first.category or None,
    )
