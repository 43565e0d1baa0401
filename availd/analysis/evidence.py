"""The history that figures rest on: the record, with maintenance and operators' corrections applied."""

import dataclasses
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Protocol

import numpy as np

from availd.analysis.fleet import life_times
from availd.analysis.versions import Versions
from availd.config.model import Config
from availd.config.windows import Window
from availd.errors import InputError, suggestion
from availd.formats.text import format_time
from availd.imports.files import EventFile
from availd.store.mirror import Mirror, Record, Remark
from availd.store.records import Correction
from estimator.history.calendars import Calendars
from estimator.history.maintenance import Maintenance
from estimator.history.spans import Spans
from estimator.history.timeline import DOWN, History, StateCode
from estimator.model.fit import FleetModel, Observed
from estimator.model.record import present_units

Times = Sequence[tuple[float, float]]

STATE_NAMES = tuple(state.name.lower() for state in StateCode)


class WholeFleet(Protocol):
    """What was fitted to the whole fleet, for a process that holds only a part of its history."""

    @property
    def start(self) -> float: ...

    def applied_to(self, own: FleetModel, configured: int, now: float) -> FleetModel: ...


@dataclass(frozen=True, eq=False)
class Evidence:
    """Elements are numbered as in `record.names`, where the configured ones come first, in their order."""

    config: Config
    record: Record
    start: float
    end: float
    listed: int
    """How many of the names are reported on. The rest are in the log but no longer in the configuration."""
    whole_fleet: WholeFleet | None = None
    """The model of the whole fleet, where this evidence is only a part of it."""
    known_versions: Versions | None = None
    """What has been worked out of the services' versions. It is used if it is of this record."""

    @property
    def names(self) -> Sequence[str]:
        return self.record.names

    @cached_property
    def numbers(self) -> dict[str, int]:
        """Each element's number, by its name and by its previous names."""
        numbers = {name: number for number, name in enumerate(self.names)}
        return numbers | {old: numbers[new] for old, new in self.config.renames().items()}

    @cached_property
    def versions(self) -> Versions:
        return _versions(self.config, self.record, self.known_versions)

    def as_configured_at(self, time: float) -> "Evidence":
        """With the services, and their elements' figures, that were in force then."""
        config = self.versions.config_at(time)
        return dataclasses.replace(self, config=config, listed=max(self.listed, len(config.elements)))

    def with_current_design(self) -> "Evidence":
        """As if the services had always been as they are configured now."""
        corrections = [entry for entry in self.record.corrections if not entry.version]
        return dataclasses.replace(
            self, record=dataclasses.replace(self.record, versions=(), corrections=corrections)
        )

    def numbers_of(self, names: Sequence[str]) -> list[int]:
        """These elements' numbers, each once. Raises InputError if one is neither configured nor logged."""
        for name in names:
            if name not in self.numbers:
                raise InputError(f"There is no element {name!r}.{suggestion(name, self.numbers)}")
        return list(dict.fromkeys(self.numbers[name] for name in names))

    def during(self, start: float | None, end: float | None) -> "Evidence":
        """For a period, which ends no later than this one.

        With no `start` it runs from the first event, within `estimation.history`. The whole fleet's model was
        fitted to the whole history, so a chosen period goes without it.
        """
        whole_fleet = self.whole_fleet if start is None and end is None else None
        end = self.end if end is None else min(end, self.end)
        if start is None:
            first = float(
                self.record.history.time.min(initial=min(end, whole_fleet.start) if whole_fleet else end)
            )
            start = max(first, end - self.config.estimation.history)
        if start > end:
            raise InputError(f"The period starts in the future, at {format_time(start)}.")
        return dataclasses.replace(self, start=start, end=end, whole_fleet=whole_fleet)

    def notes(
        self, numbers: Iterable[int], start: float, end: float, *, false: bool = True
    ) -> tuple[str, ...]:
        """What operators wrote of these elements in this time. `false` includes why it was marked false."""
        entries = self.corrections_of(numbers, start, end)
        return tuple(
            dict.fromkeys(each.text for each in entries if each.text and (false or each.kind != "false"))
        )

    def customer_notes(self, numbers: Iterable[int], start: float, end: float) -> tuple[str, ...]:
        """Those of the `notes` that were marked for customers."""
        entries = self.corrections_of(numbers, start, end)
        return tuple(dict.fromkeys(each.text for each in entries if each.for_customers))

    def imported_remarks(self, numbers: Sequence[int], start: float, end: float) -> list[Remark]:
        """What imports say of these elements' outages in this time. A probe's own reasons are left out."""
        if not self.record.imported:
            return []
        histories = (each for each in (self.history, self.record.tickets) if each is not None)
        windows = (each.window(numbers, start, end) for each in histories)
        refs = dict.fromkeys(
            ref for rows in windows for ref in rows.ref[(rows.state >= DOWN) & (rows.time < end)].tolist()
        )
        return [self.record.remarks[ref] for ref in refs if ref in self.record.imported]

    def corrections_of(self, numbers: Iterable[int], start: float, end: float) -> list[Correction]:
        """Those that say something of these elements in this time: a note, a ticket or a category."""
        return [
            entry
            for number in numbers
            for entry in self._with_text.get(number, ())
            if any(first < end and last > start for first, last in entry.occurrences)
        ]

    @cached_property
    def _with_text(self) -> dict[int, list[Correction]]:
        entries = defaultdict(list)
        for entry in self.record.corrections:
            has_text = entry.text or entry.ticket or entry.category
            for name in entry.elements if has_text and not entry.version else ():
                if name in self.numbers:
                    entries[self.numbers[name]].append(entry)
        return entries

    def _known(self, elements: Iterable[str]) -> list[int]:
        return [self.numbers[name] for name in elements if name in self.numbers]

    def _spans(self, entries: Iterable[tuple[Iterable[str], Times]]) -> Spans:
        """Each entry's times for each of its elements."""
        rows = [
            (number, *span)
            for elements, times in entries
            for number in self._known(elements)
            for span in times
        ]
        element, start, end = np.array(rows, float).reshape(-1, 3).T
        return Spans(element.astype(np.int32), start, end)

    def _corrected(self, kind: str) -> Spans:
        return self._spans(
            (each.elements, each.occurrences) for each in self.record.corrections if each.kind == kind
        )

    def with_entered_outages(self) -> "Evidence":
        """Outages that the probes missed join the record, to be listed and counted as any other."""
        record = self.record
        if not any(entry.kind == "outage" for entry in record.corrections):
            return self
        history, entries = record.history, [each for each in record.corrections if each.kind == "outage"]
        parts = [self._spans([(each.elements, each.occurrences)]) for each in entries]
        loss = np.repeat([each.loss for each in entries], [len(part) for part in parts])
        *remarks, empty = record.remarks
        entered = History.from_losses(
            history.count, Spans.joined(parts), loss, np.full(len(loss), len(remarks))
        )
        record = dataclasses.replace(
            record,
            history=entered.overlay(history),
            remarks=[*remarks, Remark(flags=("entered",)), empty],
            without_entered=history,
        )
        return dataclasses.replace(self, record=record)

    @cached_property
    def false_outages(self) -> Spans:
        """Marked by an operator, or flagged in an events file."""
        history = self.record.history
        flagged = np.array(["false" in remark.flags for remark in self.record.remarks])
        if not flagged.any():
            return self._corrected("false")
        rows = flagged[history.ref] & (history.state == DOWN)
        spans = Spans(history.element[rows], history.time[rows], history.ends(np.inf)[rows])
        return Spans.joined([self._corrected("false"), spans])

    @cached_property
    def history(self) -> History:
        """The record without its false outages, and without the time before each element's `since`."""
        history = self.record.history.without_outages(self.false_outages)
        return history.starting_at(life_times(self.config, history.count)[0])

    @cached_property
    def present_units(self) -> History:
        """The history without that of units that have been replaced."""
        return present_units(self.history, life_times(self.config, self.history.count)[1], self.end)

    @property
    def observed(self) -> Observed:
        return Observed(self.history, self.planned, self.start, self.end)

    def planned_between(self, start: float, end: float) -> Maintenance:
        windows: list[tuple[Window | Correction, Times]] = [
            (each, each.spans(start, end)) for each in self.config.maintenance
        ]
        windows += [
            (each, [span for span in each.occurrences if span[1] >= start and span[0] <= end])
            for each in self.record.corrections
            if each.kind == "maintenance"
        ]
        single = self._spans((each.elements, times) for each, times in windows if not each.recurrence)
        rules = [(self._known(each.elements), times) for each, times in windows if each.recurrence]
        return Maintenance(single, Calendars.of(len(self.names), rules) if rules else None)

    @cached_property
    def planned(self) -> Maintenance:
        """Maintenance in this period, and in each service's own period before its end."""
        longest = max((service.period_seconds for service in self.config.services.values()), default=0)
        # A calendar period can be two days longer than usual. A window that was cut off at the end would make
        # an element that is down in it fail at that instant.
        return self.planned_between(min(self.start, self.end - longest - 2 * 86_400), self.end + 1)

    def listed_part(self, history: History) -> tuple[History, Maintenance]:
        """A history and the planned work, without the elements that are no longer in the configuration."""
        planned = self.planned.with_singles_where(self.planned.single.element < self.listed)
        return history if self.listed == history.count else history.select(np.arange(self.listed)), planned


def _versions(config: Config, log: Record | Mirror, known: Versions | None) -> Versions:
    sources = config, log.versions, log.corrections
    return known if known and known.is_of(*sources) else Versions(*sources)


def from_mirror(
    config: Config,
    mirror: Mirror,
    now: float,
    start: float | None = None,
    end: float | None = None,
    whole_fleet: WholeFleet | None = None,
    known_versions: Versions | None = None,
) -> Evidence:
    versions = _versions(config, mirror, known_versions)
    names = [*config.elements, *versions.retired_elements]
    record, latest = mirror.record(names, config.renames(), now), mirror.latest(now)
    evidence = Evidence(config, record, latest, latest, len(config.elements), whole_fleet, versions)
    return evidence.with_entered_outages().during(start, end)


def remarks_of(file: EventFile) -> Iterator[Remark]:
    """The remark for each of the file's refs, without NULs, which PostgreSQL cannot hold."""
    for reason, flags, ticket, category in file.remarks():
        reason, ticket, category = (text.replace("\0", "") for text in (reason, ticket, category))
        yield Remark(reason, flags, ticket=ticket, category=category)


def from_file(config: Config, file: EventFile) -> Evidence:
    """Every element of the file is reported on, configured or not."""
    numbers = {name: number for number, name in enumerate(dict.fromkeys([*config.elements, *file.names]))}
    rows = file.history
    element = np.array([numbers[name] for name in file.names], np.int32)[rows.element]
    history = History.from_changes(len(numbers), element, rows.time, rows.state, rows.ref, rows.loss)
    remarks = list(remarks_of(file))
    record = Record(list(numbers), history, remarks, imported=range(len(remarks)))
    return Evidence(config, record, file.start, file.end, len(numbers))
