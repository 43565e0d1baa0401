"""Each element's record, summed over epochs that grow longer with their age.

That is fine enough to weigh recent evidence more, and ten years take under thirty epochs. One pass over the
rows, in slices.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from estimator.history.measure import ratio, runs_of, unplanned_slices
from estimator.history.timeline import DAY, DOWN, HOUR, UP, Floats, History, Ints, Spans, ranges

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
    failures: Floats
    repairs: Floats
    up_hours: Floats
    down_hours: Floats
    down_squares: Floats
    """For each element, the sum of its outages' squared hours."""
    blip_share: Floats
    """For each element, the share of its outages that are blips."""
    outages: Spans
    """The unplanned down time, by element and then time."""

    @cached_property
    def watched_hours(self) -> Floats:
        return self.up_hours + self.down_hours

    @cached_property
    def _offsets(self) -> Ints:
        return np.searchsorted(self.outages.element, np.arange(len(self.down_squares) + 1, dtype=np.int32))

    def outages_of(self, indices: Ints) -> Spans:
        """Those of the given elements, which are numbered from 0 in that order."""
        first = self._offsets[indices]
        lengths = self._offsets[indices + 1] - first
        rows = ranges(first, lengths)
        return Spans(
            np.repeat(np.arange(len(indices)), lengths), self.outages.start[rows], self.outages.end[rows]
        )

    def latest(self, failures: int) -> "Epochs":
        """The newest epochs that hold this many failures, or that reach a year back if that is more."""
        later = np.cumsum(self.failures.sum(axis=1)[::-1])[::-1]
        wanted = (later <= failures) | (self.edges[1:] > self.edges[-1] - 365 * DAY)
        if not (first := int(np.argmax(wanted))):
            return self
        kept = self.outages.within(self.edges[first], np.inf)
        return replace(
            self,
            edges=self.edges[first:],
            failures=self.failures[first:],
            repairs=self.repairs[first:],
            up_hours=self.up_hours[first:],
            down_hours=self.down_hours[first:],
            outages=replace(kept, start=np.maximum(kept.start, self.edges[first])),
        )

    def weighted_hours(self, times: Floats, weights: Floats) -> Floats:
        """The hours from the first edge to each of `times`, with each epoch's hours times its weight."""
        at_edges = np.append(0, np.cumsum(np.diff(self.edges) * weights / HOUR))
        return np.asarray(np.interp(times, self.edges, at_edges))


def epoch_of(edges: Floats, times: Floats) -> Ints:
    return np.searchsorted(edges[1:-1], times)


def by_epochs(history: History, planned: Spans, start: float, end: float) -> Epochs:
    ages = np.cumsum(NEWEST_EPOCH_SECONDS * np.maximum((GROWTH - 1) * GROWTH ** np.arange(-1, 40), 1))
    edges = np.concatenate([[start], end - ages[ages < end - start][::-1], [end]])
    count = len(edges) - 1
    hours, changes = np.zeros((2, 2, count, history.count))
    squares, blip_share = np.zeros((2, history.count))
    # A window can cut an outage in two. Room that is never written to takes no memory.
    room, found = np.count_nonzero(history.state == DOWN) + len(planned), 0
    failed, downs, ups = np.empty(room, np.int32), np.empty(room), np.empty(room)
    for first, part in unplanned_slices(history, planned, start, end):
        these, cells = slice(first, first + part.count), count * part.count
        begins, ends = part.time.clip(start, end), part.ends(end).clip(start, end)
        down = np.flatnonzero((part.state == DOWN) & (ends > begins))
        new, found = slice(found, found + len(down)), found + len(down)
        failed[new], downs[new], ups[new] = part.element[down] + first, begins[down], ends[down]
        epoch = epoch_of(edges, begins)
        cell = epoch * part.count + part.element
        hours[:, :, these] = _hours(part, cell, edges[1:][epoch] - begins, edges)

        runs = runs_of(part, ends - begins, start, end)
        cell = runs.down * cells + cell[runs.row]
        changes[:, :, these] = np.bincount(cell, runs.follows, 2 * cells).reshape(2, count, -1)
        down = np.flatnonzero(runs.down)
        element, lasted = runs.element[down].astype(np.intp), runs.hours[down]
        squares[these] = np.bincount(element, lasted**2, part.count)
        usual = ratio(squares[these], np.bincount(element, lasted, part.count), 0.0)
        blip_hours = np.maximum(BLIP_SHARE * usual, np.minimum(BRIEF_SHARE * usual, BRIEF_HOURS))
        blips = 1 - np.minimum(ratio(lasted, blip_hours[element], 1.0), 1) ** 2
        totals = np.bincount(element, blips, part.count), np.bincount(element, minlength=part.count)
        blip_share[these] = ratio(*totals, 0.0)
    spans = Spans(failed[:found], downs[:found], ups[:found])
    return Epochs(edges, changes[1], changes[0], hours[0], hours[1], squares, blip_share, spans)


def _hours(part: History, cell: Ints, left: Floats, edges: Floats) -> Floats:
    """Up and down hours in each epoch. A row sets the state for the time `left` in its epoch, and after."""
    count = len(edges) - 1
    hours = np.empty((2, count, part.count))
    for row, state in enumerate((UP, DOWN)):
        inside = (part.state == state).astype(np.int8)
        step = np.diff(inside, prepend=np.int8(0))
        heads = part.offsets[:-1][np.diff(part.offsets) > 0]
        step[heads] = inside[heads]
        steps, rest = (
            np.bincount(cell, each, hours[0].size).reshape(count, -1) for each in (step, step * left)
        )
        hours[row] = ((steps.cumsum(axis=0) - steps) * np.diff(edges)[:, None] + rest) / HOUR
    return np.where(hours > 1e-9, hours, 0.0)  # less is rounding
