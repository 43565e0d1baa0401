"""The history that figures rest on: the record, with maintenance and operators' corrections applied."""

import time
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from availd.analysis.source import Source
from availd.config.model import Config
from availd.errors import InputError
from availd.store.mirror import Mirror, Record, Remark
from availd.store.records import Correction
from availd.store.store import find_store
from availd.text import format_time
from estimator.history.timeline import DOWN, History, Spans, StateCode

STATE_NAMES = tuple(state.name.lower() for state in StateCode)


@dataclass(frozen=True, eq=False)
class Evidence:
    """Elements are numbered as in `record.names`, where the configured ones come first, in their order."""

    config: Config
    record: Record
    start: float
    end: float
    listed: int
    """How many of the names are reported on. The rest are in the log but no longer in the configuration."""
    warnings: Sequence[str] = field(default=())

    @property
    def names(self) -> Sequence[str]:
        return self.record.names

    @cached_property
    def numbers(self) -> dict[str, int]:
        """By name, previous names included."""
        numbers = {name: number for number, name in enumerate(self.names)}
        return numbers | {old: numbers[new] for old, new in self.config.renames().items()}

    def corrections(self, *kinds: str) -> Iterator[tuple[int, Correction]]:
        """Those in force, each with its element's number."""
        for entry in self.record.corrections:
            if entry.kind in kinds and entry.element in self.numbers:
                yield self.numbers[entry.element], entry

    def _corrected(self, kind: str) -> Spans:
        rows = [
            (number, entry.start_ms / 1000, entry.end_ms / 1000) for number, entry in self.corrections(kind)
        ]
        element, start, end = np.array(rows).reshape(-1, 3).T
        return Spans(element.astype(np.int32), start, end)

    @cached_property
    def false_outages(self) -> Spans:
        """Marked by an operator, or flagged in an events file."""
        history = self.record.history
        flagged = np.array(["false" in remark.flags for remark in self.record.remarks])
        if not flagged.any():
            return self._corrected("false")
        rows = flagged[history.ref] & (history.state == DOWN)
        spans = Spans(history.element[rows], history.time[rows], history.ends(np.inf)[rows])
        return _joined([self._corrected("false"), spans])

    @cached_property
    def history(self) -> History:
        """The record without its false outages."""
        return self.record.history.without_outages(self.false_outages)

    def planned_between(self, start: float, end: float) -> Spans:
        parts = [self._corrected("maintenance")]
        for window in self.config.maintenance:
            spans = np.array(window.spans(start, end)).reshape(-1, 2)
            elements = np.array([self.numbers[name] for name in window.elements], np.int32)
            parts.append(Spans(np.repeat(elements, len(spans)), *np.tile(spans, (len(elements), 1)).T))
        return _joined(parts)

    @cached_property
    def planned(self) -> Spans:
        """Maintenance in this period, and in each service's own period before its end."""
        longest = max((service.period_seconds for service in self.config.services.values()), default=0)
        return self.planned_between(min(self.start, self.end - longest), self.end)


def _joined(parts: Iterable[Spans]) -> Spans:
    columns = zip(*((part.element, part.start, part.end) for part in parts), strict=True)
    return Spans(*map(np.concatenate, columns))


def load_evidence(config: Config, source: Source) -> Evidence:
    if source.start is not None and source.end is not None and source.start > source.end:
        raise InputError(f"--from {format_time(source.start)} is after --to {format_time(source.end)}.")
    if source.events:
        return _from_file(config, source)
    mirror, now = Mirror(), time.time()
    with find_store(config.storage) as store:
        if store:
            mirror.read(store, now)
    return from_mirror(config, mirror, now, source.start, source.end)


def from_mirror(
    config: Config, mirror: Mirror, now: float, start: float | None = None, end: float | None = None
) -> Evidence:
    """The period runs from the first event, within `estimation.history`, and never into the future."""
    record = mirror.record(list(config.elements), config.renames(), now)
    end = mirror.latest(now) if end is None else min(end, mirror.latest(now))
    if start is None:
        start = max(float(record.history.time.min(initial=end)), end - config.estimation.history)
    if start > end:
        raise InputError(f"The period starts in the future, at {format_time(start)}.")
    return Evidence(config, record, start, end, len(config.elements))


def _from_file(config: Config, source: Source) -> Evidence:
    from availd.imports.files import read_events

    assert source.events
    renames = config.renames()
    file = read_events(
        source.events,
        start=source.start,
        end=source.end,
        timezone=source.timezone,
        date_order=source.date_order,
        encoding=source.encoding,
        configured=[*config.elements, *renames],
        also_watched=config.elements if source.all_elements else (),
    )
    present_names = [renames.get(name, name) for name in file.names]
    numbers = {name: number for number, name in enumerate(dict.fromkeys([*config.elements, *present_names]))}
    rows = file.history
    element = np.array([numbers[name] for name in present_names], np.int32)[rows.element]
    history = History.from_changes(len(numbers), element, rows.time, rows.state, rows.ref)
    remarks = [Remark(*remark) for remark in zip(file.reasons, file.flags, strict=True)]
    warnings = list(file.notes)
    if config.path and (strangers := list(numbers)[len(config.elements) :]):
        shown = ", ".join(map(repr, strangers[:5])) + (", ..." if len(strangers) > 5 else "")
        warnings.append(f"{source.events}: names elements that are not in {config.path}: {shown}.")
    return Evidence(
        config, Record(list(numbers), history, remarks), file.start, file.end, len(numbers), warnings
    )
