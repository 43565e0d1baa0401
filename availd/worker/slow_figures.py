"""Figures that are too costly to recompute for everything at each refresh."""

import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Generic, TypeVar

import numpy as np

from estimator.history.timeline import Floats

T = TypeVar("T")

SLOW_WORK_SECONDS = 0.5
"""What a refresh may spend on intervals, and again on cells."""
STALE_SECONDS = 3600
"""After this long a figure is due again whatever its inputs, because planned work comes nearer."""


@dataclass(frozen=True)
class _Kept(Generic[T]):
    inputs: Floats
    value: T
    made: float = field(default_factory=time.monotonic)


class SlowFigures(Generic[T]):
    """Costly figures by name, kept between refreshes. Those whose inputs have moved most are computed first.

    One that misses its turn is kept while its inputs are within 2% of what it was computed from, and is
    left out beyond that.
    """

    def __init__(self) -> None:
        self._kept: dict[str, _Kept[T]] = {}
        self.behind = False
        """Whether the last refresh left some figures out, or the next one soon will."""

    def refresh(
        self, inputs: Mapping[str, Floats], compute: Callable[[str], T], *, hurried: bool = False
    ) -> dict[str, T]:
        """The figures that are current after a turn of work. With `hurried`, none is computed this time."""
        drift = {name: self._drift(name, values) for name, values in inputs.items()}
        deadline = time.monotonic() + SLOW_WORK_SECONDS
        for name in sorted(drift, key=lambda name: -drift[name]):
            if hurried or drift[name] < 0.002 or time.monotonic() > deadline:
                break
            self._kept[name], drift[name] = _Kept(inputs[name], compute(name)), 0.0
        self.behind = any(each >= 0.01 for each in drift.values())
        return {name: self._kept[name].value for name in inputs if drift[name] < 0.02}

    def _drift(self, name: str, values: Floats) -> float:
        if not (kept := self._kept.get(name)):
            return np.inf
        is_stale = time.monotonic() - kept.made > STALE_SECONDS
        return max(float(np.abs(values / kept.inputs - 1).max()), 0.002 * is_stale)
