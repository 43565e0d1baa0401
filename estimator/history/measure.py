"""Measured MTBF and MTTR: unknown and planned time are cut out, and what is left is joined.

A partial outage is one failure. Its length is weighted by its loss, and the rest of its time counts as up.
One pass over the rows, in slices. The intervals are the chi-square ones of a time-ended test.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from estimator.arrays import Bools, Floats, Ints
from estimator.history.calendars import Calendars
from estimator.history.maintenance import Maintenance
from estimator.history.timeline import DOWN, SHUT, UP, History, slices
from estimator.units import HOUR

Columns: TypeAlias = dict[str, NDArray[Any]]
"""A table with a row for each element. Importing pandas for one would take longer than a small prediction."""


@dataclass(frozen=True, eq=False)
class Runs:
    """Each unbroken stretch of up or of down time in the joined timeline, by element and then time."""

    element: Ints
    down: Bools
    start: Floats
    hours: Floats
    """For an outage, weighted by its loss."""
    follows: Bools
    """Whether the element has a run before this one, so that this one began with a failure or a repair."""
    row: Ints
    """Its first one in the history."""

    @property
    def is_last(self) -> Bools:
        """Whether each run is its element's latest."""
        return np.append(~self.follows[1:], True)[: len(self.follows)]

    def totals(self, values: Floats | Bools, count: int) -> Floats:
        """For each of `count` elements, the sum of its runs' values."""
        totals, first = np.zeros(count), np.flatnonzero(~self.follows)
        totals[self.element[first]] = np.add.reduceat(values, first, dtype=float)
        return totals


@dataclass(frozen=True, eq=False)
class Unplanned:
    """Some elements' history with single windows as SHUT, and each row's time outside recurring ones."""

    history: History
    first: int
    """The number of its first element."""
    recurring: Calendars | None
    begins: Floats
    ends: Floats
    """Each row's first and last moment that lies in the period and outside the recurring windows."""
    counts: Bools
    """Which rows have any such time, or begin as the period ends."""

    @classmethod
    def of(
        cls, history: History, first: int, recurring: Calendars | None, start: float, end: float
    ) -> "Unplanned":
        begins, ends = history.time, history.ends(np.inf)
        lasts = ends > end
        begins, ends = begins.clip(start), ends.clip(start, end)
        if recurring:
            begins, ends = recurring.trimmed(history.element + first, begins, ends)
        counts = (begins < ends) | (lasts & (begins == end) & ((start < end) | (history.time == end)))
        # A row with no such time gets a stretch of no length.
        begins = begins.clip(max=end)
        return cls(history, first, recurring, begins, np.maximum(begins, ends), counts)

    def lengths(self, clock: Callable[[Floats], Floats] = np.asarray) -> Floats:
        """Each row's time outside the recurring windows, in seconds or by a clock."""
        lengths = clock(self.ends) - clock(self.begins)
        if self.recurring:
            lengths -= self.recurring.in_windows(
                self.history.element + self.first, self.begins, self.ends, clock
            )
        return lengths


def joined_runs(history: History, planned: Maintenance, start: float, end: float) -> Runs:
    history = _single_windows(planned, history.count, start, end).overlay(history)
    unplanned = Unplanned.of(history, 0, planned.recurring, start, end)
    return runs_of(unplanned, unplanned.lengths())


def measure(history: History, planned: Maintenance, start: float, end: float, confidence: float) -> Columns:
    """A row for each element. A change at `end` counts and one at `start` does not, so periods add up.

    `outages` also counts one that was under way at the start.
    `down_squares`, the sum of the squared hours of each outage, tells how widely repair times spread.
    """
    hours = np.zeros((history.count, 4))
    repairs, failures, outages = np.zeros((3, history.count), np.int64)
    down_squares = np.zeros(history.count)
    for unplanned in unplanned_slices(history, planned, start, end):
        part, seconds = unplanned.history, unplanned.lengths()
        these = slice(unplanned.first, unplanned.first + part.count)
        hours[these] = (
            np.bincount(part.element * 4 + part.state, seconds, part.count * 4).reshape(-1, 4) / HOUR
        )
        if part.loss is not None:
            served = sums(part.element, seconds * (1 - part.loss), part.count) / HOUR
            hours[these, UP] += served
            hours[these, DOWN] -= served
        runs = runs_of(unplanned, seconds)
        down_hours = runs.hours * runs.down
        counted = runs.follows & ~runs.down, runs.follows & runs.down, down_hours > 0
        repairs[these], failures[these], outages[these], down_squares[these] = (
            runs.totals(each, part.count) for each in (*counted, down_hours**2)
        )

    period = max(end - start, 0.0) / HOUR
    if planned.recurring and period:
        elements, starts, ends = np.broadcast_arrays(np.arange(history.count), start, end)
        hours[:, SHUT] += planned.recurring.in_windows(elements, starts, ends) / HOUR
    up, down = hours[:, UP], hours[:, DOWN]
    unknown = period - up - down - hours[:, SHUT]
    mtbf_low, mtbf_high = _mean_interval(up, failures, confidence)
    mttr_low, mttr_high = _mean_interval(down, repairs, confidence)
    return {
        "failures": failures,
        "outages": outages,
        "repairs": repairs,
        "up_hours": up,
        "down_hours": down,
        "unknown_hours": np.where(unknown > 1e-9, unknown, 0.0),  # less is rounding
        "planned_hours": hours[:, SHUT],
        "availability": ratio(up, up + down),
        "coverage": np.minimum(ratio(up + down, np.full(history.count, period)), 1.0),
        "mtbf_hours": ratio(up, failures),
        "mttr_hours": ratio(down, repairs),
        "mtbf_low_hours": mtbf_low,
        "mtbf_high_hours": mtbf_high,
        "mttr_low_hours": mttr_low,
        "mttr_high_hours": mttr_high,
        "down_squares": down_squares,
    }


def measure_groups(
    measured: Columns, groups: Sequence[Sequence[int]], mtbf: Floats, mttr: Floats, confidence: float
) -> Columns:
    """A row for each group of `measured` elements, beside what their configured `mtbf` and `mttr` lead to.

    expected failures = the sum of up time / MTBF, and expected down time = the sum of known time x MTTR /
    (MTBF + MTTR). The interval of failures / expected failures is the exact one of a Poisson count.
    """
    members = np.array([number for group in groups for number in group], np.intp)
    group_of = np.repeat(np.arange(len(groups), dtype=np.int32), [len(group) for group in groups])

    def total(values: Floats) -> Floats:
        return sums(group_of, values[members], len(groups))

    up, down = measured["up_hours"], measured["down_hours"]
    expected, expected_down = total(up / mtbf), total((up + down) * mttr / (mtbf + mttr))
    up, down, failures, repairs = map(total, (up, down, measured["failures"], measured["repairs"]))
    mtbf_low, mtbf_high = _mean_interval(up, failures.astype(np.int64), confidence)
    mttr_low, mttr_high = _mean_interval(down, repairs.astype(np.int64), confidence)
    datasheet_mtbf = ratio(up, expected)
    return {
        "failures": failures,
        "up_hours": up,
        "down_hours": down,
        "expected_failures": expected,
        "expected_down_hours": expected_down,
        "ratio": ratio(failures, expected),
        "ratio_low": ratio(datasheet_mtbf, mtbf_high, 0.0),
        "ratio_high": datasheet_mtbf / mtbf_low,
        "mtbf_hours": ratio(up, failures),
        "mtbf_low_hours": mtbf_low,
        "mtbf_high_hours": mtbf_high,
        "mttr_hours": ratio(down, repairs),
        "mttr_low_hours": mttr_low,
        "mttr_high_hours": mttr_high,
    }


def rows_of(table: Columns, numbers: Sequence[int]) -> Iterator[dict[str, float]]:
    chosen = np.asarray(numbers, np.intp)
    for row in zip(*(column[chosen].tolist() for column in table.values()), strict=True):
        yield dict(zip(table, row, strict=True))


def unplanned_slices(history: History, planned: Maintenance, start: float, end: float) -> Iterator[Unplanned]:
    """A run of elements at a time."""
    for first, part, windows in slices(history, _single_windows(planned, history.count, start, end)):
        yield Unplanned.of(windows.overlay(part), first, planned.recurring, start, end)


def sums(group: Ints, values: Floats | Ints, count: int = 0) -> Floats:
    """The sum of the values in each group, for at least `count` groups."""
    return np.bincount(group, values, count).astype(float, copy=False)


def ratio(top: Floats | Ints, bottom: Floats | Ints, otherwise: float = np.nan) -> Floats:
    quotient = np.full(np.broadcast(top, bottom).shape, otherwise)
    np.divide(top, bottom, out=quotient, where=bottom > 0)
    return quotient


def _single_windows(planned: Maintenance, count: int, start: float, end: float) -> History:
    """A history that is SHUT in single windows and unknown elsewhere, to lay over another."""
    return History.from_spans(count, planned.single.within(start, end), SHUT)


def runs_of(unplanned: Unplanned, seconds: Floats) -> Runs:
    history = unplanned.history
    is_down = history.state == DOWN
    rows = np.flatnonzero((is_down | (history.state == UP)) & unplanned.counts)
    element, down, lasted = history.element[rows], is_down[rows], history.weighted(seconds)[rows]
    follows = np.append(False, element[1:] == element[:-1])[: len(rows)]
    # A row that repeats its element's last known state is added to that run.
    if len(more := np.flatnonzero(follows[1:] & (down[1:] == down[:-1])) + 1):
        heads, added = np.ones(len(rows), bool), lasted[more]
        heads[more] = False
        element, down, follows = element[heads], down[heads], follows[heads]
        rows, lasted = rows[heads], lasted[heads]
        np.add.at(lasted, more - np.arange(1, len(more) + 1), added)
    return Runs(element, down, unplanned.begins[rows], lasted / HOUR, follows, rows)


def _mean_interval(hours: Floats, count: Ints, confidence: float) -> tuple[Floats, Floats]:
    """chi2(p, 2k) / 2 is the gamma quantile of shape k. It is slow, so each count is looked up once."""
    hours = np.where(hours > 0, hours, np.nan)
    if np.isnan(hours).all():
        return hours, hours
    from scipy.special import gammaincinv

    counts, place = np.unique(count, return_inverse=True)
    tail = (1 - confidence) / 2
    fewest = gammaincinv(np.where(counts > 0, counts, np.nan), tail)
    return hours / gammaincinv(counts + 1.0, 1 - tail)[place], hours / fewest[place]
