"""The services that maintenance windows would stop."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from availd.analysis.diagrams import Models
from availd.config.model import Config
from availd.results.work import Occurrence, Stop
from estimator.rbd.layout import Layout


class WindowSpan(NamedTuple):
    start: float
    end: float
    windows: tuple[Occurrence, ...]


def stretches(windows: Sequence[Occurrence], start: float, end: float) -> Iterator[WindowSpan]:
    """The period, cut wherever a window opens or closes. `windows` are in order of time."""
    edges = {start, end, *(edge for each in windows for edge in (each.start, each.end) if start < edge < end)}
    active: list[Occurrence] = []
    waiting = list(reversed(windows))
    for first, last in pairwise(sorted(edges)):
        while waiting and waiting[-1].start <= first:
            active.append(waiting.pop())
        active = [each for each in active if each.end > first]
        yield WindowSpan(first, last, tuple(active))


def stops(
    config: Config, models: Models, windows: Sequence[Occurrence], start: float, end: float
) -> list[Stop]:
    """Every window counts, with `outage` or without: it allows its elements to be taken out."""
    cuts_when = _cut_finder(config, models)
    found: dict[object, Stop] = {}
    ends: dict[object, float] = {}
    times: dict[object, int] = defaultdict(int)
    for first, last, active in stretches(windows, start, end):
        for service, cut in cuts_when(active):
            involved = tuple(each for each in active if not set(cut).isdisjoint(each.elements))
            key = service, cut, frozenset(each.number for each in involved)
            times[key] += ends.get(key) != first
            ends[key] = last
            if key not in found:
                found[key] = Stop(
                    start=first, end=last, service=service, elements=cut, windows=involved, times=1
                )
            elif times[key] == 1:
                found[key] = found[key].model_copy(update={"end": last})
    return [stop.model_copy(update={"times": times[key]}) for key, stop in found.items()]


_Cuts = list[tuple[str, tuple[str, ...]]]


def _cut_finder(config: Config, models: Models) -> Callable[[Sequence[Occurrence]], _Cuts]:
    """Gives the services that some windows stop, each with its cut set. Each combination is solved once."""
    users = defaultdict(list)
    for service in config.services.values():
        for name in service.structure.elements():
            users[name].append(service.name)
    known: dict[frozenset[int], _Cuts] = {}

    def cuts_when(windows: Sequence[Occurrence]) -> _Cuts:
        # The occurrences of one window share one tuple of names.
        if (key := frozenset(id(each.elements) for each in windows)) not in known:
            out = {name for each in windows for name in each.elements}
            known[key] = []
            for name in sorted({service for element in out for service in users.get(element, ())}):
                if cut := minimal_cut(models.layout(config.services[name]), out):
                    known[key].append((name, cut))
        return known[key]

    return cuts_when


def minimal_cut(diagram: Layout, out: set[str]) -> tuple[str, ...]:
    """Some of `out` that stop the service, and are all needed for that. Empty if it would go on."""
    down = np.array([name in out for name in diagram.elements])
    if not diagram.is_down(down):
        return ()
    if alone := [name for name in diagram.single_points_of_failure if name in out]:
        return (alone[0],)
    # Putting back half at a time takes O(cut x log(out)) trials, where one at a time would take O(out).
    pending = [np.flatnonzero(down)]
    while pending:
        rows = pending.pop()
        down[rows] = False
        if not diagram.is_down(down):
            down[rows] = True
            pending += np.array_split(rows, 2) if len(rows) > 1 else []
    return tuple(diagram.elements[row] for row in np.flatnonzero(down))
