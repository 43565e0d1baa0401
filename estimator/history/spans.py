"""Stretches of time of many elements, as parallel arrays."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from estimator.arrays import Bools, Floats, Ints, sort_keys


@dataclass(frozen=True, eq=False)
class Spans:
    """Stretches of time, each of one element. They may overlap, and `end` may be infinite."""

    element: Ints
    start: Floats
    end: Floats

    @classmethod
    def none(cls) -> "Spans":
        return cls(np.empty(0, np.int32), np.empty(0), np.empty(0))

    @classmethod
    def joined(cls, parts: Iterable["Spans"]) -> "Spans":
        columns = zip(*((part.element, part.start, part.end) for part in (cls.none(), *parts)), strict=True)
        element, start, end = map(np.concatenate, columns)
        return cls(element, start, end)

    def __len__(self) -> int:
        return len(self.element)

    def touch(self, start: float, end: float) -> Bools:
        """Which spans touch a period."""
        return (self.end >= start) & (self.start <= end)

    def within(self, start: float, end: float) -> "Spans":
        """The spans that touch a period, uncut."""
        return self.where(self.touch(start, end))

    def where(self, keep: Bools) -> "Spans":
        return Spans(self.element[keep], self.start[keep], self.end[keep])

    def merged(self) -> tuple["Spans", Ints]:
        """By element and then time, with spans that overlap or touch made one, and empty ones left out.

        The second result has, for each merged span, the place of the given span that begins it.
        """
        keep = np.flatnonzero(self.end > self.start)
        time = np.concatenate([self.start[keep], self.end[keep]])
        # The sort is stable, so a start precedes an end at the same instant.
        order = np.argsort(sort_keys(np.tile(self.element[keep], 2), time), kind="stable")
        opens = order < len(keep)
        depth = np.cumsum(np.where(opens, 1, -1))
        edges = order[depth == opens]
        first = keep[edges[::2]]
        return Spans(self.element[first], self.start[first], time[edges[1::2]]), first

    @property
    def edges(self) -> Floats:
        """Each span's start and end in turn."""
        return np.column_stack([self.start, self.end]).ravel()
