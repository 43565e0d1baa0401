"""Recurring planned work, held once for all the elements that share it.

A daily window on thousands of elements would be millions of spans. Here the time in windows up to any moment
is a piecewise linear function, so the cost is O(stretches x log windows), whatever the number of elements.
"""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from estimator.arrays import Floats, Ints, ranges
from estimator.history.spans import Spans


@dataclass(frozen=True, eq=False)
class Calendars:
    """Elements with the same recurring windows share a calendar. A window holds its start and not its end.

    The methods take stretches of time as three arrays: each one's element, its start and its end.
    """

    calendar: Ints
    """Each element's place in `edges`, or -1 if it has no recurring window."""
    edges: Sequence[Floats]
    """For each calendar, the starts and ends of its windows in turn. They neither overlap nor touch."""

    @classmethod
    def of(
        cls, count: int, rules: Sequence[tuple[Sequence[int], Sequence[tuple[float, float]]]]
    ) -> "Calendars":
        """From each recurring window's elements and occurrences."""
        own: dict[int, list[int]] = defaultdict(list)
        for number, (elements, occurrences) in enumerate(rules):
            for element in elements if occurrences else ():
                own[element].append(number)
        calendar, places = np.full(count, -1), dict[tuple[int, ...], int]()
        for element, numbers in own.items():
            calendar[element] = places.setdefault(tuple(numbers), len(places))
        return cls(
            calendar, [_edges([each for at in numbers for each in rules[at][1]]) for numbers in places]
        )

    def trimmed(self, element: Ints, start: Floats, end: Floats) -> tuple[Floats, Floats]:
        """A start within a window moves to that window's end, and an end within one to its start."""
        start, end = start.copy(), end.copy()
        for rows, edges in self._by_calendar(element):
            after, before = np.searchsorted(edges, start[rows], "right"), np.searchsorted(edges, end[rows])
            start[rows] = np.where(after % 2, edges.take(after, mode="clip"), start[rows])
            end[rows] = np.where(before % 2, edges[before - 1], end[rows])
        return start, end

    def in_windows(
        self, element: Ints, start: Floats, end: Floats, clock: Callable[[Floats], Floats] = np.asarray
    ) -> Floats:
        """How much of each stretch lies in windows, by a clock that never runs backwards."""
        found = np.zeros(len(element))
        for rows, edges in self._by_calendar(element):
            readings = clock(edges)
            totals = np.cumsum(np.diff(readings, prepend=0) * (np.arange(len(edges)) % 2))
            first, last = (np.interp(clock(times[rows]), readings, totals) for times in (start, end))
            found[rows] = last - first
        return found

    def touching(self, element: Ints, start: Floats, end: Floats) -> Iterator[Spans]:
        """The windows that touch each stretch, uncut, a calendar at a time."""
        for rows, edges in self._by_calendar(element):
            starts, ends = edges[::2], edges[1::2]
            first = np.searchsorted(ends, start[rows])
            counts = np.searchsorted(starts, end[rows], "right") - first
            windows = ranges(first, counts)
            yield Spans(np.repeat(element[rows], counts), starts[windows], ends[windows])

    def _by_calendar(self, element: Ints) -> Iterator[tuple[Ints, Floats]]:
        calendar = self.calendar[element]
        order = np.argsort(calendar, kind="stable")
        numbers, firsts = np.unique(calendar[order], return_index=True)
        for number, rows in zip(numbers.tolist(), np.split(order, firsts[1:]), strict=False):
            if number >= 0 and len(self.edges[number]):
                yield rows, self.edges[number]


def _edges(occurrences: Sequence[tuple[float, float]]) -> Floats:
    start, end = np.array(occurrences, float).T
    merged, _ = Spans(np.zeros(len(start), np.int32), start, end).merged()
    return merged.edges
