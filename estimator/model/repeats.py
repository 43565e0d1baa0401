"""How much of each joint event is expected to strike the same elements again.

An event whose pairs were seen n times repeats with the weight n / (n + d). The cost is O(outages in events).
"""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np

from estimator.arrays import Floats, Ints, ranges
from estimator.history.measure import ratio, sums
from estimator.history.spans import Spans
from estimator.model.events import Events
from estimator.model.overlap import Sweep
from estimator.model.parameters import Parameters
from estimator.model.record import Memory, on_clock


class Repeats(NamedTuple):
    """A row for each outage that was part of an event, in order of element."""

    element: Ints
    event: Ints
    start: Floats
    end: Floats
    """In hours of the weighted clock."""
    rate: Floats
    """The event's weight over the hours watched. Times a length on that clock, it is a share of all time."""
    age_weight: Floats
    """The weight of evidence of the event's age."""
    grouping: Ints
    """The place of the narrowest grouping that holds all the event's elements in one group, or -1."""

    @classmethod
    def none(cls) -> "Repeats":
        numbers, values = np.zeros(0, np.intp), np.zeros(0)
        return cls(numbers, numbers, values, values, values, values, numbers)

    def rows(self, chosen: Ints) -> "Repeats":
        return Repeats._make(np.take(column, chosen) for column in self)

    def subset(self, indices: Ints) -> "Repeats":
        """The rows of these elements, which are numbered from 0 in that order."""
        first, after = (np.searchsorted(self.element, indices, side) for side in ("left", "right"))
        chosen = self.rows(ranges(first, after - first))
        return chosen._replace(element=np.repeat(np.arange(len(indices)), after - first))

    def hazard(self, count: int) -> Floats:
        """For each element, minus the logarithm of the chance that no repeat has it down."""
        return sums(self.element, self.rate * (self.end - self.start), count)

    def pair_hours(self, group: Ints, watched_hours: Floats) -> float:
        """The part of the joint downtime within these groups that repeats account for."""
        within = self.event.astype(np.int64) * len(group) + group[self.element]
        sweep = Sweep.of(Spans(self.element, self.start, self.end), within)
        return float(sweep.pair_hours @ (self.rate * watched_hours[self.element])[sweep.outage])


class RepeatedSet(NamedTuple):
    members: Ints
    hazard: float
    mean_hours: float
    events: int
    grouping: int


def fit_repeats(
    outages: Spans,
    events: Events,
    watched_hours: Floats,
    memory: Memory,
    groups: Mapping[int, Ints],
    parameters: Parameters,
) -> Repeats:
    """`groups` holds the groupings that may name an event, by their places, the narrowest first."""
    rows, event, seen = events
    if not len(rows):
        return Repeats.none()
    outages = Spans(outages.element[rows], outages.start[rows], outages.end[rows])
    size = np.bincount(event)
    watched = sums(event, watched_hours[outages.element]) / size
    rate = seen / (seen + parameters.one_off_weight) / (watched + parameters.clean_hours)
    age_weight = sums(event, memory.weight(outages.start)) / size
    grouping, one_member = np.full(len(size), -1), outages.element[np.unique(event, return_index=True)[1]]
    for place, group in reversed(list(groups.items())):
        grouping[sums(event, group[outages.element] != group[one_member][event]) == 0] = place
    weighted = on_clock(outages, memory)
    return Repeats(
        outages.element, event, weighted.start, weighted.end, rate[event], age_weight[event], grouping[event]
    )


def repeated_sets(repeats: Repeats, count: int, most: int) -> Iterator[RepeatedSet]:
    """The sets of two or more of `count` elements that repeats take down, the `most` costly of them.

    An event is cut into stretches in which the same elements were down. Stretches with the same elements and
    the same grouping are added up, and are found to be the same by a sum of random numbers, one for each.
    """
    if len(repeats.element) < 2:
        return
    sweep = Sweep.of(Spans(repeats.element, repeats.start, repeats.end), repeats.event)
    joint = np.flatnonzero((sweep.down > 1) & (sweep.length > 0))
    if not len(joint):
        return
    marks = np.random.default_rng(0).integers(2**62, size=count)
    row, length = sweep.outage[joint], sweep.length[joint]
    mark = np.cumsum(marks[repeats.element[sweep.outage]] * sweep.step)[joint] + repeats.grouping[row]
    _, first, kind = np.unique(mark, return_index=True, return_inverse=True)
    event = np.unique(repeats.event[row], return_inverse=True)[1]
    hazard = sums(kind, repeats.rate[row] * length)
    # An event is one outage, however many stretches it has, so each stretch gets its part of one.
    frequency = sums(kind, (repeats.rate * repeats.age_weight)[row] * length / sums(event, length)[event])
    mean_hours, events = ratio(hazard, frequency, 1.0), np.bincount(kind)
    steps, elements = sweep.step, repeats.element[sweep.outage]
    for at in np.argsort(-hazard, kind="stable")[:most].tolist():
        until = joint[first[at]] + 1
        members = np.flatnonzero(np.bincount(elements[:until], steps[:until]))
        grouping = int(repeats.grouping[row[first[at]]])
        yield RepeatedSet(members, float(hazard[at]), float(mean_hours[at]), int(events[at]), grouping)
