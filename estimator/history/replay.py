"""The states of several elements side by side, as a matrix that is built a block of instants at a time."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from estimator.arrays import Bools, Floats, Ints
from estimator.history.maintenance import Maintenance
from estimator.history.spans import Spans
from estimator.history.timeline import DOWN, SHUT, History, merge

CELLS_PER_BLOCK = 4_000_000


def members_of(
    history: History, indices: Ints, assumed_up: Bools, planned: Maintenance, start: float, end: float
) -> History:
    """The diagram's elements over the period, with down time in maintenance as SHUT, which keeps its loss."""
    members = history.window(indices, start, end)
    count = len(indices)
    if assumed_up.any():
        members = members.overlay(History.from_outages(count, Spans.none(), assumed_up, start, end))
    if planned and (down := members.state == DOWN).any():
        place = np.full(history.count, -1, np.int32)
        failed = members.element[down]
        work = planned.during(indices[failed], members.time[down], members.ends(end)[down])
        place[indices[failed]] = failed
        ours = np.flatnonzero(place[work.element] >= 0)
        spans = Spans(place[work.element[ours]], work.start[ours], work.end[ours])
        windows = History.from_spans(count, spans.within(start, end), SHUT).window(None, start, end)
        element, time, own, window = merge(members, windows)
        state = np.where((own.state == DOWN) & (window.state == SHUT), SHUT, own.state)
        members = History.of_sorted(count, element, time, state, own.ref, own.loss)
    return members


def loss_blocks(members: History, times: Floats) -> Iterator[Floats]:
    """Each element's `loss` at each of `times`, in the same blocks as `state_blocks`."""
    levels, level = np.unique(np.append(members.losses, 1.0), return_inverse=True)
    # Counted down from the largest, so that an element with no row yet has 1.
    for _, block in _blocks(members, (len(levels) - 1 - level[:-1]).astype(np.int32), times):
        yield levels[::-1][block]


def state_blocks(members: History, times: Floats) -> Iterator[tuple[int, NDArray[np.int8]]]:
    """The state of each element (rows) at each of `times` (columns), with each block's first column."""
    return _blocks(members, members.state, times)


def _blocks(members: History, values: NDArray[Any], times: Floats) -> Iterator[tuple[int, NDArray[Any]]]:
    """Spreads a whole number for each row over time. An element has 0 before its first row."""
    steps = values.copy()
    steps[1:] -= values[:-1] * (members.element[1:] == members.element[:-1])
    columns = np.searchsorted(times, members.time)
    width = max(CELLS_PER_BLOCK // max(members.count, 1), 1)
    carried = np.zeros(members.count, values.dtype)
    for first in range(0, len(times), width):
        block = np.zeros((members.count, min(width, len(times) - first)), values.dtype)
        rows = np.flatnonzero((columns >= first) & (columns < first + block.shape[1]))
        block[members.element[rows], columns[rows] - first] = steps[rows]
        block[:, 0] += carried
        np.cumsum(block, axis=1, out=block)
        carried = block[:, -1].copy()
        yield first, block
