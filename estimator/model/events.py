"""Joint events: outages that began together more closely, and more often, than chance allows.

Two outages are linked if they overlap and their pair of elements passes the test in `_links`. Linked outages
make one event. Only the gaps between starts matter, so the hour of the day does not. The cost is one sort.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from estimator.arrays import Floats, Ints
from estimator.history.measure import sums
from estimator.history.spans import Spans
from estimator.history.timeline import ROWS_PER_SLICE
from estimator.model.parameters import Parameters

NEIGHBOURS = 4
"""Each outage is compared with this many that start next. A mass failure still links, as a chain."""


class Events(NamedTuple):
    rows: Ints
    """The places of the outages that are part of an event, in rising order."""
    event: Ints
    """The number of each one's event."""
    times_seen: Floats
    """For each event, how often its linked pairs have started together, on average."""


def joint_events(outages: Spans, period_seconds: float, count: int, parameters: Parameters) -> Events:
    parts = _links(outages, period_seconds, count, parameters)
    earlier, later, times_seen = map(np.concatenate, zip(*parts, strict=True))
    if not len(earlier):
        return Events(earlier, earlier, np.zeros(0))
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    rows, ends = np.unique([earlier, later], return_inverse=True)
    earlier, later = ends.reshape(2, -1)
    event = connected_components(coo_array((times_seen, (earlier, later)), (len(rows),) * 2), False)[1]
    return Events(rows, event, sums(event[earlier], times_seen) / np.bincount(event[earlier]))


def _neighbours(outages: Spans) -> Iterator[tuple[Ints, Ints]]:
    """The earlier and the later of neighbouring outages that overlap, in parts that bound the memory.

    All those of one pair of elements are in the same part.
    """
    # Outages that start at one instant keep one order in every event, however the elements are listed.
    order = np.lexsort((sums(outages.element, outages.start + outages.end)[outages.element], outages.start))
    element, start, end = outages.element[order], outages.start[order], outages.end[order]
    parts = len(outages) // ROWS_PER_SLICE + 1
    part_by_step = [
        np.where(start[step:] < end[:-step], (element[step:] + element[:-step]) % parts, -1).astype(np.int16)
        for step in range(1, NEIGHBOURS + 1)
    ]
    for part in range(parts):
        earlier = [np.flatnonzero(each == part) for each in part_by_step]
        later = [places + step for step, places in enumerate(earlier, 1)]
        yield order[np.concatenate(earlier)], order[np.concatenate(later)]


def _links(
    outages: Spans, period_seconds: float, count: int, parameters: Parameters
) -> Iterator[tuple[Ints, Ints, Ints]]:
    """In parts: the two outages of each link, and how often their elements were seen to start together.

    Elements with a and b outages start within g of each other e = 2 g a b / T times by chance. A fleet with N
    outages holds N² / (2 a b) pairs like that. A pair is linked if that number, times e for each time that
    it started together with e below 1, is below 1: chance would not give one such pair in the whole fleet.
    """
    each = np.bincount(outages.element, minlength=count).astype(float)
    for earlier, later in _neighbours(outages):
        elements = outages.element[earlier].astype(np.int64), outages.element[later]
        one, other = np.minimum(*elements), np.maximum(*elements)
        product = each[one] * each[other]
        gap = np.maximum(outages.start[later] - outages.start[earlier], parameters.start_resolution_seconds)
        by_chance = 2 * gap * product / (period_seconds or 1)
        close = by_chance < 1
        pair = np.unique((one * count + other)[close], return_inverse=True)[1]
        such_pairs = len(outages) ** 2 / (2 * product[close])
        linked = np.log(such_pairs) + sums(pair, np.log(by_chance[close]))[pair] < 0
        yield earlier[close][linked], later[close][linked], np.bincount(pair)[pair][linked]
