"""A figure of one service that a plan should make small, and how single purchases change it."""

import math
from collections.abc import Callable, Iterator
from itertools import product
from typing import TypeAlias

import numpy as np

from estimator.arrays import Floats
from estimator.planning.choices import Catalogue, Picks

Slopes: TypeAlias = dict[str, Floats]
"""For each element, what each of its choices adds to a figure, in place of the choice of some plan."""

ROUNDING = 1 + 1e-9
NEGLIGIBLE_SHARE = 0.01
"""A gain under this share of a service's figure is next to nothing: far less than a prediction's error."""


class Measure:
    """`function` gives the figure, which is never negative. A gain under `floor` is next to nothing too.

    `slopes` gives them at a plan, and `bounded` says that the plan's figure plus the slopes of any other plan
    is never more than that one's figure. With none, each change is tried alone, which bounds nothing.
    """

    def __init__(
        self,
        catalogue: Catalogue,
        function: Callable[[Picks], float],
        floor: float = 0.0,
        slopes: Callable[[Picks], Slopes] | None = None,
        bounded: bool = False,
    ) -> None:
        self.floor, self.bounded = floor, bounded
        self.decisions = catalogue.decisions(catalogue.choices)
        self.elements = frozenset(name for names in self.decisions for name in names)
        """Those that have options."""
        self._sizes = catalogue.sizes(catalogue.choices)
        self.plan_count = math.prod(self._sizes)
        self._function, self._slopes = function, slopes or self._tried_alone
        self._values: dict[tuple[int, ...], float] = {}

    def __call__(self, picks: Picks) -> float:
        if (key := self.key(picks)) not in self._values:
            self._values[key] = self._function(self._picks(key))
        return self._values[key]

    def key(self, picks: Picks) -> tuple[int, ...]:
        """The part of a plan that bears on this figure: the choice for each of `decisions`."""
        return tuple(picks.get(names[0], 0) for names in self.decisions)

    def slopes(self, picks: Picks) -> Slopes:
        return self._slopes(self._picks(self.key(picks)))

    def every_plan(self) -> Iterator[Picks]:
        return map(self._picks, product(*map(range, self._sizes)))

    def tolerated(self, picks: Picks) -> float:
        """The highest figure that differs from this plan's by next to nothing."""
        return self(picks) * (ROUNDING + NEGLIGIBLE_SHARE) + self.floor

    def _picks(self, key: tuple[int, ...]) -> Picks:
        return {name: at for names, at in zip(self.decisions, key, strict=True) for name in names if at}

    def _tried_alone(self, picks: Picks) -> Slopes:
        return {
            names[0]: np.array([self(picks | dict.fromkeys(names, at)) for at in range(size)]) - self(picks)
            for names, size in zip(self.decisions, self._sizes, strict=True)
        }
