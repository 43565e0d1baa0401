"""A period's unplanned outages and watched time, with old evidence weighed down.

A moment of age t weighs w = 2^(-t / half-life). The weighted clock is the integral of w, so the difference of
two of its readings is the weighted length of the time between them. One pass over the history, in slices.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from estimator.arrays import Bools, Floats
from estimator.history.maintenance import Maintenance
from estimator.history.measure import ratio, runs_of, sums, unplanned_slices
from estimator.history.spans import Spans
from estimator.history.timeline import DOWN, UNKNOWN, UP, History
from estimator.units import DAY, HOUR


class Memory(NamedTuple):
    now: float
    half_life_days: float

    def weight(self, times: Floats) -> Floats:
        return np.exp2((times - self.now) / (self.half_life_days * DAY))

    def clock_hours(self, times: Floats) -> Floats:
        return self.weight(times) * (self.half_life_days * DAY / HOUR / math.log(2))


@dataclass(frozen=True, eq=False)
class Record:
    outages: Spans
    """By element and then time. Each runs from when it was first seen to when it was last seen.

    A partial outage is taken as a whole one that is shorter by its loss, so that shocks are pro rata too.
    """
    seen_seconds: Floats
    """Each outage's length without the unknown or planned time within it, weighted by its loss."""
    repaired: Bools
    """Whether each outage is over."""
    watched_hours: dict[Memory, Floats]
    """Each element's weighted time up or down."""

    @classmethod
    def of(
        cls, history: History, planned: Maintenance, start: float, end: float, memories: Sequence[Memory]
    ) -> "Record":
        watched = {memory: np.zeros(history.count) for memory in memories}
        outages, seen, repaired = [], [np.zeros(0)], [np.zeros(0, bool)]
        for unplanned in unplanned_slices(history, planned, start, end):
            part, first, seconds = unplanned.history, unplanned.first, unplanned.lengths()
            known = (part.state == UP) | (part.state == DOWN)
            for memory, hours in watched.items():
                weighted = unplanned.lengths(memory.clock_hours) * known
                hours[first : first + part.count] = sums(part.element, weighted, part.count)
            runs = runs_of(unplanned, seconds)
            down = runs.down & (runs.hours > 0)
            repaired.append(~runs.is_last[down])
            seen.append(runs.hours[down] * HOUR)
            last_seen = np.maximum.reduceat(
                np.where((part.state == DOWN) & (seconds > 0), unplanned.ends, start), runs.row
            )
            if part.loss is not None:
                whole = runs_of(replace(unplanned, history=part.with_loss(None)), seconds)
                last_seen -= (last_seen - runs.start) * (1 - ratio(runs.hours, whole.hours, 1.0))
            outages.append(Spans(runs.element[down] + first, runs.start[down], last_seen[down]))
        return cls(Spans.joined(outages), np.concatenate(seen), np.concatenate(repaired), watched)

    @property
    def as_seen(self) -> Spans:
        """The outages, each shortened to the time in which it was seen."""
        return replace(self.outages, end=self.outages.start + self.seen_seconds)


def present_units(history: History, replaced: Floats | None, end: float) -> History:
    """The history of each element since it was last replaced.

    An outage that had begun by then is the old unit's until the element is next up, across any unknown time.
    """
    if replaced is None or not (done := (replaced > -np.inf) & (replaced <= end)).any():
        return history
    element, down = history.element, history.state == DOWN
    # The rows of one outage have the same number, which rises with each element and each time that it is up.
    outage = np.cumsum(history.state == UP) + element
    old = np.isin(outage, outage[down & done[element] & (history.time <= replaced[element])])
    history = replace(history, state=np.where(down & old, UNKNOWN, history.state))
    return history.with_loss(history.loss).starting_at(replaced, end)


def on_clock(outages: Spans, memory: Memory) -> Spans:
    """The outages with their starts and ends in hours of the weighted clock."""
    return Spans(outages.element, memory.clock_hours(outages.start), memory.clock_hours(outages.end))
