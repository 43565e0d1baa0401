"""Measured MTBF and MTTR: unknown and planned time are cut out, and what is left is joined.

One pass over the rows, in slices. The intervals are the chi-square ones of a time-ended test.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from estimator.history.timeline import DOWN, HOUR, SHUT, UP, Bools, Floats, History, Ints, Spans, slices

Columns: TypeAlias = dict[str, NDArray[Any]]
"""A table with a row for each element. Importing pandas for one would take longer than a small prediction."""


@dataclass(frozen=True, eq=False)
class Runs:
    """Each unbroken stretch of up or of down time in the joined timeline, by element and then time."""

    element: Ints
    down: Bools
    start: Floats
    hours: Floats
    follows: Bools
    """Whether the element has a run before this one, so that this one began with a failure or a repair."""
    row: Ints
    """Its first one in the history."""


def joined_runs(history: History, planned: Spans, start: float, end: float) -> Runs:
    history = _maintenance(planned, history.count, start, end).overlay(history)
    return runs_of(history, _seconds(history, start, end), start, end)


def measure(history: History, planned: Spans, start: float, end: float, confidence: float) -> Columns:
    """A row for each element. A change at `end` counts and one at `start` does not, so periods add up.

    `outages` also counts one that was under way at the start.
    `down_squares`, the sum of the squared hours of each outage, tells how widely repair times spread.
    """
    hours = np.zeros((history.count, 4))
    changes = np.zeros((history.count, 2), np.int64)
    outages, down_squares = np.zeros(history.count, np.int64), np.zeros(history.count)
    for first, part in unplanned_slices(history, planned, start, end):
        these = slice(first, first + part.count)
        seconds = _seconds(part, start, end)
        hours[these] = (
            np.bincount(part.element * 4 + part.state, seconds, part.count * 4).reshape(-1, 4) / HOUR
        )
        runs = runs_of(part, seconds, start, end)
        kinds = runs.element * 2 + runs.down
        changes[these] = np.bincount(kinds, runs.follows, part.count * 2).reshape(-1, 2)
        outages[these] = np.bincount(kinds, runs.hours > 0, part.count * 2)[1::2]
        down_squares[these] = np.bincount(kinds, runs.hours**2, part.count * 2)[1::2]

    period = max(end - start, 0.0) / HOUR
    up, down, repairs, failures = hours[:, UP], hours[:, DOWN], changes[:, 0], changes[:, 1]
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


def rows_of(table: Columns, numbers: Sequence[int]) -> Iterator[dict[str, float]]:
    chosen = np.asarray(numbers, np.intp)
    for row in zip(*(column[chosen].tolist() for column in table.values()), strict=True):
        yield dict(zip(table, row, strict=True))


def unplanned_slices(
    history: History, planned: Spans, start: float, end: float
) -> Iterator[tuple[int, History]]:
    """The history with planned time as SHUT, a run of elements at a time, with each run's first element."""
    for first, part, windows in slices(history, _maintenance(planned, history.count, start, end)):
        yield first, windows.overlay(part)


def sums(group: Ints, values: Floats | Ints, count: int = 0) -> Floats:
    """The sum of the values in each group, for at least `count` groups."""
    return np.bincount(group, values, count).astype(float, copy=False)


def ratio(top: Floats | Ints, bottom: Floats | Ints, otherwise: float = np.nan) -> Floats:
    quotient = np.full(np.broadcast(top, bottom).shape, otherwise)
    np.divide(top, bottom, out=quotient, where=bottom > 0)
    return quotient


def _maintenance(planned: Spans, count: int, start: float, end: float) -> History:
    return planned.within(start, end).as_history(count, SHUT)


def _seconds(history: History, start: float, end: float) -> Floats:
    seconds: Floats = history.ends(end).clip(start, end) - history.time.clip(start, end)
    return seconds


def runs_of(history: History, seconds: Floats, start: float, end: float) -> Runs:
    counts = (history.state == UP) | (history.state == DOWN)
    rows = np.flatnonzero(counts & ((seconds > 0) | (history.time == end)))
    kind = history.element[rows] * 2 + (history.state[rows] == DOWN)
    heads = np.flatnonzero(np.diff(kind, prepend=np.int32(-1)) != 0)
    kind, first_rows = kind[heads], rows[heads]
    element = kind >> 1
    return Runs(
        element=element,
        down=kind & 1 > 0,
        start=np.maximum(history.time[first_rows], start),
        hours=np.add.reduceat(seconds[rows], heads) / HOUR,
        follows=np.diff(element, prepend=np.int32(-1)) == 0,
        row=first_rows,
    )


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
