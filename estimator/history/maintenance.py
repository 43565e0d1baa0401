"""The maintenance windows of many elements: single ones as spans, and recurring ones as calendars."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from estimator.arrays import Bools, Ints
from estimator.history.calendars import Calendars
from estimator.history.spans import Spans


@dataclass(frozen=True, eq=False)
class Maintenance:
    """Planned work. Code that reads `single` must read `recurring` too, or take both from `during`."""

    single: Spans
    recurring: Calendars | None

    @classmethod
    def none(cls) -> "Maintenance":
        return cls(Spans.none(), None)

    def __bool__(self) -> bool:
        return bool(self.single or self.recurring)

    def with_singles_where(self, keep: Bools) -> "Maintenance":
        """Only these single windows, and all the recurring ones."""
        return Maintenance(self.single.where(keep), self.recurring)

    def concerns(self, count: int) -> Bools:
        """Which of `count` elements have any window."""
        concerned = self.recurring.calendar >= 0 if self.recurring else np.zeros(count, bool)
        concerned[self.single.element] = True
        return concerned

    def during(self, element: ArrayLike, start: ArrayLike, end: ArrayLike) -> Spans:
        """Every single window, and the recurring ones that touch some stretches of the given elements."""
        if not self.recurring:
            return self.single
        return Spans.joined(
            [self.single, *self.recurring.touching(*np.broadcast_arrays(element, start, end))]
        )

    def at(self, elements: Ints, time: float) -> Spans:
        """The windows of these elements that are open at a time. One holds its start and not its end."""
        windows = self.during(elements, time, time)
        return windows.where(
            np.isin(windows.element, elements) & (windows.start <= time) & (windows.end > time)
        )
