"""Where a service's diagram and its end-to-end check, such as a test call, disagree.

A check is polled seldom, so its outages begin and end a little off those that they mirror. A disagreement
that is no longer than polling explains is none. A longer one counts whole. The cost is O(stretches).
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from estimator.arrays import Bools, Floats
from estimator.history.spans import Spans
from estimator.history.timeline import DOWN, UP
from estimator.units import HOUR


class CheckTerms(NamedTuple):
    number: int
    """The history's element."""
    lag_seconds: float
    """How far the edge of its outage may be from the edge of the diagram's."""
    confirm_seconds: float
    """How long it may take to confirm a change."""
    now: float = math.inf
    """Its latest state may already have ended without its knowing."""


def disagreements(
    diagram: NDArray[np.int8], check: NDArray[np.int8], edges: Floats, terms: CheckTerms
) -> tuple[Bools, Bools]:
    """The stretches that are unexplained, and those in which the check passed with the diagram down."""
    edges = np.minimum(edges, terms.now)
    stopped = np.concatenate([[False], diagram >= DOWN, [False]])

    first, after = _runs((check == DOWN) & (diagram == UP))
    sides = stopped[first].astype(int) + stopped[after + 1]
    allowed = sides * np.where(edges[after] < terms.now, terms.lag_seconds, terms.confirm_seconds)
    long = (sides == 0) | (edges[after] - edges[first] > allowed)
    unexplained = _covered(first[long], after[long], len(check))

    first, after = _runs((check == UP) & (diagram == DOWN))
    long = edges[after] - edges[first] > terms.confirm_seconds
    return unexplained, _covered(first[long], after[long], len(check))


def _runs(marked: Bools) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
    steps = np.diff(marked.astype(np.int8), prepend=0, append=0)
    return np.flatnonzero(steps > 0), np.flatnonzero(steps < 0)


def _covered(first: NDArray[np.intp], after: NDArray[np.intp], count: int) -> Bools:
    steps = np.zeros(count + 1, np.int8)
    steps[first], steps[after] = 1, -1
    return np.cumsum(steps[:-1]) > 0


def hours_within(spans: Spans, count: int, edges: Floats, marked: Bools) -> Floats:
    """For each of `count` elements, how much of its spans lies in the marked stretches."""
    total = np.append(0, np.cumsum(np.diff(edges) * marked)) / HOUR
    inside = np.interp(spans.end, edges, total) - np.interp(spans.start, edges, total)
    return np.bincount(spans.element, inside, count).astype(float)
