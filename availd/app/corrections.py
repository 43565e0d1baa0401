"""Storing, listing and withdrawing what operators add to the record."""

import dataclasses
from collections.abc import Sequence
from itertools import groupby

from availd.app.log import existing_store, writable_store
from availd.config.model import Config
from availd.errors import InputError, parameter
from availd.formats.times import EARLIEST, LATEST
from availd.results.entries import CorrectionEntry, CorrectionRow, CorrectionRows
from availd.store.records import Correction
from availd.store.store import find_store

LONGEST_NOTE = 2000


def add(config: Config, author: str | None, *parts: Correction) -> CorrectionEntry:
    """The parts are stored under one number, so that one withdrawal takes them all back."""
    for name, text in (("note", parts[0].text), ("author", author or "")):
        if len(text) > LONGEST_NOTE:
            raise InputError(f"{parameter(name)}: over the limit of {LONGEST_NOTE:,} characters.")
        if any(character == "\0" or "\ud800" <= character <= "\udfff" for character in text):
            raise InputError(f"{parameter(name)}: holds a NUL, or bytes that are not UTF-8.")
    with writable_store(config) as store:
        return _entry(store.add_correction(*(dataclasses.replace(part, author=author) for part in parts)))


def check_years(start: float, end: float) -> None:
    """Dates near the calendar's ends overflow, and one that was stored would break every listing."""
    if start < EARLIEST or end >= LATEST:
        raise InputError("That time is not between 1970 and 2200. Check the year.")


def corrections(config: Config) -> list[CorrectionEntry]:
    """Withdrawn ones too."""
    return [_entry(list(parts)) for _, parts in groupby(stored(config), lambda part: part.number)]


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


def withdraw_correction(config: Config, number: int, *, author: str | None = None) -> CorrectionEntry:
    with existing_store(config) as store:
        return _entry(store.withdraw(number, author))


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
        note=first.text,
    )
