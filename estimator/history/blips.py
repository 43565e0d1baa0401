"""Unconfirmed time: failed probes that were too few to be an outage. None of it is downtime."""

import numpy as np

from estimator.history.delivered import Delivered
from estimator.history.maintenance import Maintenance
from estimator.history.spans import Spans
from estimator.history.timeline import DOWN, UNKNOWN, UP, History
from estimator.units import HOUR


def unconfirmed(blips: Spans, history: History, planned: Maintenance, start: float, end: float) -> Spans:
    """The blips that began in a period, cut at its end.

    One that began in planned work is left out. So is one within an outage that was confirmed later.
    """
    keep = (blips.start >= start) & (blips.start < end)
    keep &= history.states_at(blips.element, blips.start) == UP
    windows = planned.during(blips.element, blips.start, blips.start)
    keep &= History.from_spans(history.count, windows, UP).states_at(blips.element, blips.start) == UNKNOWN
    return Spans(blips.element[keep], blips.start[keep], np.minimum(blips.end[keep], end))


def interruptions(logged: Delivered, with_blips: Delivered) -> tuple[int, float]:
    """How often, and for how many hours, a service that was up would be down if the blips were outages."""
    edges = np.union1d(logged.edges, with_blips.edges)
    before, after = (
        each.states[np.searchsorted(each.edges, edges[:-1], "right") - 1] for each in (logged, with_blips)
    )
    stopped = (before == UP) & (after == DOWN)
    count = np.count_nonzero(np.diff(stopped.astype(np.int8), prepend=0) == 1)
    return int(count), float(np.diff(edges)[stopped].sum() / HOUR)
