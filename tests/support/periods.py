"""A service's downtime in many periods, by simulating every failure and repair: slow and obvious."""

from functools import cache
from itertools import pairwise

import numpy as np

from estimator.history.spans import Spans
from estimator.outlook.planned import WorkSchedule
from estimator.units import HOUR
from tests.support import diagrams as slow


def schedule_of(structure, windows, hours):
    """From (element, start, end) in hours."""
    names = structure.elements()
    element, start, end = np.array([(names.index(name), a, b) for name, a, b in windows]).T
    return WorkSchedule.of(Spans(element.astype(int), start * HOUR, end * HOUR), len(names), 0, hours * HOUR)


def outages(rng, mtbf, mttr, hours, down_now=None):
    down = rng.random() < mttr / (mtbf + mttr) if down_now is None else down_now
    now = 0
    while now < hours:
        then = now + rng.expovariate(1 / (mttr if down else mtbf))
        if down:
            yield now, then
        now, down = then, not down


def downtimes(rng, structure, figures, hours, periods, down_now=None, windows=(), shock=None):
    """`figures` holds each element's MTBF and MTTR. `shock` is an MTBF, an MTTR and the elements it stops."""
    stops = cache(lambda down: slow.is_down(structure, down))

    def period():
        spans = [(name, a, b, True) for name, a, b in windows]
        for name, (mtbf, mttr) in figures.items():
            state = None if down_now is None else name in down_now
            spans += [(name, a, b, False) for a, b in outages(rng, mtbf, mttr, hours, state)]
        for a, b in outages(rng, *shock[:2], hours, None if down_now is None else False) if shock else ():
            spans += [(name, a, b, False) for name in shock[2]]
        total = 0
        for start, end in pairwise(sorted({min(edge, hours) for span in spans for edge in span[1:3]})):
            out = [(name, planned) for name, a, b, planned in spans if a <= start < b]
            if stops(frozenset(name for name, _ in out)):
                total += (end - start) * (not stops(frozenset(name for name, planned in out if planned)))
        return total

    return np.array([period() for _ in range(periods)])
