"""The states of several elements side by side, as a matrix that is built a block of instants at a time."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from estimator.history.timeline import DOWN, SHUT, UNKNOWN, Bools, Floats, History, Ints, Spans, merge

CELLS_PER_BLOCK = 4_000_000


def members_of(
    history: History, indices: Ints, assumed_up: Bools, planned: Spans, start: float, end: float
) -> History:
    """The diagram's elements over the period, with down time in maintenance as SHUT."""
    members = history.window(indices, start, end)
    count = len(indices)
    if assumed_up.any():
        members = members.overlay(History.from_outages(count, Spans.none(), assumed_up, start, end))
    if len(planned) and (members.state == DOWN).any():
        place = np.full(history.count, -1, np.int32)
        failed = members.element[members.state == DOWN]
        place[indices[failed]] = failed
        ours = np.flatnonzero(place[planned.element] >= 0)
        spans = Spans(place[planned.element[ours]], planned.start[ours], planned.end[ours])
        windows = spans.within(start, end).as_history(count, SHUT).window(None, start, end)
        element, time, own, window = merge(members, windows)
        state = np.where((own.state == DOWN) & (window.state == SHUT), SHUT, own.state)
        members = History.of_sorted(count, element, time, state, own.ref)
    return members


def state_blocks(members: History, times: Floats) -> Iterator[tuple[int, NDArray[np.int8]]]:
    """The state of each element (rows) at each of `times` (columns), with each block's first column."""
    previous = np.append(np.int8(UNKNOWN), members.state)[:-1]
    steps = members.state - previous * (np.diff(members.element, prepend=-1) == 0)
    columns = np.searchsorted(times, members.time)
    width = max(CELLS_PER_BLOCK // max(members.count, 1), 1)
    carried = np.zeros(members.count, np.int8)
    for first in range(0, len(times), width):
        block = np.zeros((members.count, min(width, len(times) - first)), np.int8)
        rows = np.flatnonzero((columns >= first) & (columns < first + block.shape[1]))
        block[members.element[rows], columns[rows] - first] = steps[rows]
        block[:, 0] += carried
        np.cumsum(block, axis=1, out=block)
        carried = block[:, -1].copy()
        yield first, block
