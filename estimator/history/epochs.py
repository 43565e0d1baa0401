"""Each element's record, summed over epochs that grow longer with their age.

That is fine enough to weigh recent evidence more, and ten years take under thirty epochs. One pass over the
rows, in slices.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from estimator.history.measure import ratio, runs_of, sums, unplanned_slices
from estimator.history.timeline import DAY, DOWN, HOUR, UP, Floats, History, Ints, Spans

NEWEST_EPOCH_SECONDS = 7 * DAY
GROWTH = 1.3
"""Beyond the first few weeks, each epoch is this many times as long as the next."""
BLIP_SHARE = 0.05
"""An outage is a blip in so far as it is shorter than this share of those that make up the downtime."""
BRIEF_HOURS, BRIEF_SHARE = 1 / 60, 0.25
"""Or shorter than both of these. Beside an outage of minutes, one of seconds is still a blip."""


@dataclass(frozen=True, eq=False)
class Epochs:
    """Tables have a row for each epoch, oldest first, and a column for each element."""

    edges: Floats
    failures: Ints
    repairs: Ints
    up_hours: Floats
    down_hours: Floats
    down_squares: Floats
    """For each element, the sum of its outages' squared hours."""
    blip_share: Floats
    """For each element, the share of its outages that are blips."""


def epoch_of(edges: Floats, times: Floats) -> NDArray[np.uint8]:
    """With so few edges, comparing all the times with each is three times as fast as searching."""
    epoch = np.zeros(len(times), np.uint8)
    for edge in edges[1:-1]:
        epoch += (times > edge).view(np.uint8)
    return epoch


def by_epochs(history: History, planned: Spans, start: float, end: float) -> Epochs:
    ages = np.cumsum(NEWEST_EPOCH_SECONDS * np.maximum((GROWTH - 1) * GROWTH ** np.arange(-1, 40), 1))
    edges = np.concatenate([[start], end - ages[ages < end - start][::-1], [end]])
    count = len(edges) - 1
    # Separate arrays, so that `up_hours` can be freed while `down_hours` is kept.
    up_hours, down_hours = np.zeros((count, history.count)), np.zeros((count, history.count))
    failures, repairs = np.zeros((2, count, history.count), np.int32)
    squares, blip_share = np.zeros((2, history.count))
    for first, part in unplanned_slices(history, planned, start, end):
        these, cells = slice(first, first + part.count), count * part.count
        begins, ends = part.time.clip(start, end), part.ends(end).clip(start, end)
        epoch = epoch_of(edges, begins).astype(np.intp)
        cell = epoch * part.count + part.element
        up_hours[:, these], down_hours[:, these] = _hours(part, cell, edges[1:][epoch] - begins, edges)

        runs = runs_of(part, ends - begins, start, end)
        changes = np.bincount((runs.down * cells + cell[runs.row])[runs.follows], minlength=2 * cells)
        repairs[:, these], failures[:, these] = changes.reshape(2, count, -1)
        lasted = runs.hours * runs.down
        squares[these] = runs.totals(lasted**2, part.count)
        usual = ratio(squares[these], runs.totals(lasted, part.count), 0.0)
        blip_hours = np.maximum(BLIP_SHARE * usual, np.minimum(BRIEF_SHARE * usual, BRIEF_HOURS))
        brief = np.flatnonzero(runs.hours < blip_hours[runs.element])
        brief = brief[runs.down[brief]]
        blips = 1 - (lasted[brief] / blip_hours[runs.element[brief]]) ** 2
        blip_share[these] = ratio(
            sums(runs.element[brief], blips, part.count), runs.totals(runs.down, part.count), 0.0
        )
    return Epochs(edges, failures, repairs, up_hours, down_hours, squares, blip_share)


def _hours(part: History, cell: Ints, left: Floats, edges: Floats) -> Iterator[Floats]:
    """Up and down hours in each epoch. A row sets the state for the time `left` in its epoch, and after."""
    shape, heads = (len(edges) - 1, part.count), part.offsets[:-1][np.diff(part.offsets) > 0]
    for state in UP, DOWN:
        inside = (part.state == state).view(np.int8)
        step = np.diff(inside, prepend=np.int8(0)).astype(float)
        step[heads] = inside[heads]
        steps, rest = (sums(cell, each, math.prod(shape)).reshape(shape) for each in (step, step * left))
        hours = ((steps.cumsum(axis=0) - steps) * np.diff(edges)[:, None] + rest) / HOUR
        yield np.where(hours > 1e-9, hours, 0.0)  # less is rounding
