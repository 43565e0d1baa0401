"""What an import would add to the log. It is worked out first, so that a repeated import adds nothing."""

import copy
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from availd.analysis.evidence import STATE_NAMES, remarks_of
from availd.config.model import Config
from availd.errors import InputError, parameter
from availd.formats.text import HOUR, format_time
from availd.imports.files import EventFile
from availd.results.entries import ImportedDowntime, ImportSummary, RowsLeftOut
from availd.store.mirror import Mirror, Record, Remark
from availd.store.records import NOT_WATCHED
from estimator.arrays import Bools, Floats, Ints
from estimator.history.maintenance import Maintenance
from estimator.history.measure import joined_runs
from estimator.history.timeline import DOWN, UNKNOWN, History, merge, slices

CLOCK_SLACK_SECONDS = 60
WORST_SHOWN = 10
_BATCH_ROWS = 50_000


@dataclass(frozen=True, eq=False)
class Addition:
    """`record` holds the elements of which the import tells something new, and `summary` is for the user."""

    record: Record
    summary: ImportSummary

    def rows(self) -> Iterator[tuple[float, str, str, str, tuple[str, ...], float, str, str]]:
        names, history, remarks = self.record.names, self.record.history, self.record.remarks
        columns = (history.time, history.element, history.state, history.ref, history.losses)
        for first in range(0, len(history), _BATCH_ROWS):
            batch = (column[first : first + _BATCH_ROWS].tolist() for column in columns)
            for time, element, state, ref, loss in zip(*batch, strict=True):
                reason, flags, ticket, category = remarks[ref]
                yield time, names[element], STATE_NAMES[state], reason, flags, loss, ticket, category


def plan_import(
    config: Config, source: str, file: EventFile, mirror: Mirror, now: float, *, dry_run: bool
) -> Addition:
    if file.end > now + CLOCK_SLACK_SECONDS:
        raise InputError(
            f"The history reaches into the future, to {format_time(file.end)}. "
            f"Check the dates and {parameter('timezone')}, or add {parameter('to')} now."
        )
    renames, names, everyone = config.renames(), file.names, np.arange(len(file.names))
    stored = mirror.record(names, renames, now)
    without_imports = copy.copy(mirror)
    without_imports.runs = {token: run for token, run in mirror.runs.items() if run.kind != "import"}
    observed = without_imports.record(names, renames, now).history.select(everyone)

    # Equal remarks get one number, whichever side they come from, so that refs can be compared.
    ids = {Remark(): 0, Remark(NOT_WATCHED): 1}
    file_ids = np.array([ids.setdefault(remark, len(ids)) for remark in remarks_of(file)])
    stored_ids = np.array([ids.setdefault(remark, len(ids)) for remark in stored.remarks])
    rows = file.history.window(None, file.start, file.end)
    incoming = History.from_changes(
        len(names), rows.element, rows.time.round(3), rows.state, file_ids[rows.ref], rows.loss
    )
    incoming = _closed(incoming, round(file.end, 3), ids[Remark(NOT_WATCHED)])
    before = stored.history.select(everyone)

    new_hours, replaced_hours, changed = _differences(incoming, before, observed, stored_ids, file.end)
    changed |= (np.diff(before.offsets) == 0) & (np.diff(incoming.offsets) > 0)
    if stored.tickets is not None:
        has_ticket = np.array([bool(each.ticket or each.category) for each in ids])
        changed |= _other_tickets(incoming, stored.tickets.select(everyone), stored_ids, has_ticket)
    added = incoming.select(np.flatnonzero(changed))
    runs = joined_runs(incoming, Maintenance.none(), file.start, file.end)
    summary = ImportSummary(
        start=file.start,
        end=file.end,
        source=source,
        dry_run=dry_run,
        elements=len(names),
        outages=int(runs.down.sum()),
        elements_changed=added.count,
        events_added=len(added),
        new_hours=new_hours,
        replaced_hours=replaced_hours,
        observed_hours=_overlap_hours(incoming, observed, file.end),
        not_configured=tuple(name for name in names if name not in config.elements),
        columns=dict(file.columns),
        left_out=tuple(
            RowsLeftOut(reason=why, rows=len(lines), lines=tuple(lines)) for why, lines in file.left_out
        ),
        worst=_worst(names, runs.element[runs.down], runs.hours[runs.down]),
    )
    return Addition(Record([names[number] for number in np.flatnonzero(changed)], added, list(ids)), summary)


def _worst(names: list[str], element: Ints, hours: Floats) -> tuple[ImportedDowntime, ...]:
    """From each outage's element and length. A misread column shows first in these."""
    total = np.bincount(element, hours, len(names))
    return tuple(
        ImportedDowntime(
            element=names[number],
            outages=int((element == number).sum()),
            down_hours=float(total[number]),
            longest_hours=float(hours[element == number].max()),
        )
        for number in np.argsort(-total, kind="stable")[:WORST_SHOWN]
        if total[number]
    )


def _closed(history: History, end: float, ref: int) -> History:
    """Unknown from `end` on. A change at that very instant is kept, for a millisecond, so that it counts."""
    last = history.offsets[1:][np.diff(history.offsets) > 0] - 1
    last = last[history.state[last] != UNKNOWN]
    return History.of_sorted(
        history.count,
        np.insert(history.element, last + 1, history.element[last]),
        np.insert(history.time, last + 1, np.where(history.time[last] < end, end, round(end + 0.001, 3))),
        np.insert(history.state, last + 1, UNKNOWN),
        np.insert(history.ref, last + 1, ref),
        None if history.loss is None else np.insert(history.loss, last + 1, 1.0),
    )


def _differences(
    incoming: History, before: History, observed: History, stored_ids: Ints, end: float
) -> tuple[float, float, Bools]:
    """Hours that were unknown, hours at odds with an earlier import, and the elements that change."""
    theirs = History.of_sorted(
        observed.count,
        observed.element,
        observed.time,
        observed.state,
        stored_ids[observed.ref],
        observed.loss,
    )
    new = replaced = 0.0
    changed = np.zeros(incoming.count, bool)
    for first, after, was in slices(theirs.overlay(incoming), before):
        if len(after):
            element, time, a, b = merge(after, was)
            hours, known = _hours(element, time, end), a.state != UNKNOWN
            new += hours[known & (b.state == UNKNOWN)].sum()
            differs = (a.state != b.state) | (a.losses != b.losses)
            replaced += hours[known & (b.state != UNKNOWN) & differs].sum()
            changed[first + element[known & (differs | (a.ref != stored_ids[b.ref]))]] = True
    return float(new), float(replaced), changed


def _other_tickets(incoming: History, tickets: History, stored_ids: Ints, has_ticket: Bools) -> Bools:
    """The elements whose tickets change. A ticket is kept even for time that availd observed itself."""
    changed = np.zeros(incoming.count, bool)
    for first, ours, theirs in slices(incoming, tickets):
        if len(ours):
            element, _, a, b = merge(ours, theirs)
            new = np.where((a.state >= DOWN) & has_ticket[a.ref], a.ref, -1)
            old = np.where(b.state >= DOWN, stored_ids[b.ref], -1)
            changed[first + element[(a.state != UNKNOWN) & (new != old)]] = True
    return changed


def _overlap_hours(incoming: History, observed: History, end: float) -> float:
    total = 0.0
    for _, ours, theirs in slices(incoming, observed):
        if len(ours) and len(theirs):
            element, time, a, b = merge(ours, theirs)
            total += _hours(element, time, end)[(a.state != UNKNOWN) & (b.state != UNKNOWN)].sum()
    return float(total)


def _hours(element: Ints, time: Floats, end: float) -> Floats:
    """How long each row lasts, up to `end`."""
    time = np.minimum(time, end)
    return (np.where(np.diff(element, append=-1) == 0, np.append(time[1:], end), end) - time) / HOUR
