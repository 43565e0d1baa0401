"""Figures that are kept between refreshes, and computed again in the order of their deadlines."""

import math
import time
import zlib
from collections.abc import Callable, Iterable
from typing import Generic, TypeVar

T = TypeVar("T")

OLDEST_SECONDS = 600
"""Time alone changes a figure too, so none is kept for longer than this."""
OLDEST_SIMULATED_SECONDS = 3600
"""The same for the figures that take draws or simulated periods, which cost several times as much."""
TURN_SECONDS = 0.5
"""The CPU time of a turn, after which figures are published and questions are answered."""


class KeptFigures(Generic[T]):
    """A figure for each name. Each has a deadline, which a change of what it depends on brings forward.

    The earliest deadline is served first, so urgent figures go ahead of the others and cannot starve them.
    """

    def __init__(self, names: Iterable[str], oldest_seconds: float) -> None:
        self.figures: dict[str, T] = {}
        self._deadlines = dict.fromkeys(names, -math.inf)
        self._oldest_seconds = oldest_seconds

    @property
    def is_whole(self) -> bool:
        return len(self.figures) == len(self._deadlines)

    def put(self, name: str, figure: T, now: float) -> None:
        """Each name has a term of its own, so that figures which were computed together expire apart."""
        share = 0.6 + 0.3 * zlib.crc32(name.encode()) / 2**32
        self.figures[name], self._deadlines[name] = figure, now + share * self._oldest_seconds

    def hasten(self, names: Iterable[str], deadline: float) -> None:
        for name in names:
            self._deadlines[name] = min(self._deadlines[name], deadline)

    def due(self, now: float) -> list[str]:
        """The names whose deadlines have come, the earliest first."""
        due = [name for name, deadline in self._deadlines.items() if deadline <= now]
        return sorted(due, key=self._deadlines.__getitem__)

    def turn(self, now: float, compute: Callable[[str], T]) -> list[str]:
        """Computes the figures that are due, for as long as a turn lasts, and returns their names."""
        until = time.process_time() + TURN_SECONDS
        done = []
        for name in self.due(now):
            self.put(name, compute(name), now)
            done.append(name)
            if time.process_time() > until:
                break
        return done
