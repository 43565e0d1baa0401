"""Joint events: outages that began together more closely, and more often, than chance allows.

Two outages are linked if they overlap and their pair of elements passes the test in `_links`. Linked outages
make one event. Only the gaps between starts matter, so the hour of the day does not. The cost is one sort.
"""

from typing import NamedTuple

import numpy as np

from estimator.arrays import Floats, Ints
from estimator.history.measure import sums
from estimator.history.spans import Spans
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
    earlier, later, times_seen = _links(outages, period_seconds, count, parameters)
    if not len(earlier):
        return Events(earlier, earlier, np.zeros(0))
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    rows, ends = np.unique([earlier, later], return_inverse=True)
    earlier, later = ends.reshape(2, -1)
    event = connected_components(coo_array((times_seen, (earlier, later)), (len(rows),) * 2), False)[1]
    return Events(rows, event, sums(event[earlier], times_seen) / np.bincount(event[earlier]))


def _links(
    outages: Spans, period_seconds: float, count: int, parameters: Parameters
) -> tuple[Ints, Ints, Ints]:
    """The two outages of each link, and how often their pair of elements was seen to start together.

    Elements with a and b outages start within g of each other e = 2 g a b / T times by chance. A fleet with N
    outages holds N² / (2 a b) pairs like that. A pair is linked if that number, times e for each time that
    it started together with e below 1, is below 1: chance would not give one such pair in the whole fleet.
    """
    # Outages that start at one instant keep one order in every event, however the elements are listed.
    order = np.lexsort((sums(outages.element, outages.start + outages.end)[outages.element], outages.start))
    earlier = np.concatenate([order[:-step] for step in range(1, NEIGHBOURS + 1)])
    later = np.concatenate([order[step:] for step in range(1, NEIGHBOURS + 1)])
    overlap = outages.start[later] < outages.end[earlier]
    earlier, later = earlier[overlap], later[overlap]
    one, other = np.sort(outages.element[np.array([earlier, later])].astype(np.int64), axis=0)
    each = np.bincount(outages.element, minlength=count).astype(float)
    product = each[one] * each[other]
    gap = np.maximum(outages.start[later] - outages.start[earlier], parameters.start_resolution_seconds)
    by_chance = 2 * gap * product / (period_seconds or 1)
    close = by_chance < 1
    pair = np.unique((one * count + other)[close], return_inverse=True)[1]
    such_pairs = len(outages) ** 2 / (2 * product[close])
    linked = np.log(such_pairs) + sums(pair, np.log(by_chance[close]))[pair] < 0
    return earlier[close][linked], later[close][linked], np.bincount(pair)[pair][linked]
