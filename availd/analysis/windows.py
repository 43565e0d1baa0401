"""Configured and booked maintenance windows in one list, and the services that they would stop."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from availd.analysis.figures import Model, Models
from availd.config.model import Config
from availd.errors import InputError
from availd.results.work import Occurrence, Stop
from availd.store.records import Correction
from estimator.rbd.diagram import Diagram


def occurrences(
    config: Config, corrections: Iterable[Correction], start: float, end: float
) -> list[Occurrence]:
    """Those that touch a period, whole, in order of time."""
    rules: list[tuple[Occurrence, Sequence[tuple[float, float]]]] = []
    for window in config.maintenance:
        margin = window.recurrence.seconds if window.recurrence else np.inf
        rule = Occurrence(start=0, end=0, elements=window.elements, outage=window.outage, note=window.note)
        rules.append((rule, window.spans(start - margin, end + margin)))
    booked = [entry for entry in corrections if entry.kind == "maintenance"]
    renames = config.renames() if booked else {}
    for entry in booked:
        present = (renames.get(name, name) for name in entry.elements)
        rule = Occurrence(
            start=0,
            end=0,
            elements=tuple(name for name in present if name in config.elements),
            outage=entry.outage,
            note=entry.text,
            number=entry.number,
            author=entry.author,
        )
        rules.append((rule, entry.occurrences))
    found = (
        rule.model_copy(update={"start": first, "end": last})
        for rule, spans in rules
        for first, last in spans
        if first <= end and last > start
    )
    return sorted(found, key=lambda each: each.start)


class Stretch(NamedTuple):
    start: float
    end: float
    windows: tuple[Occurrence, ...]


def stretches(windows: Sequence[Occurrence], start: float, end: float) -> Iterator[Stretch]:
    """The period, cut wherever a window opens or closes. `windows` are in order of time."""
    edges = {start, end, *(edge for each in windows for edge in (each.start, each.end) if start < edge < end)}
    active: list[Occurrence] = []
    waiting = list(reversed(windows))
    for first, last in pairwise(sorted(edges)):
        while waiting and waiting[-1].start <= first:
            active.append(waiting.pop())
        active = [each for each in active if each.end > first]
        yield Stretch(first, last, tuple(active))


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
                model: Model | None = None
                with suppress(InputError):  # a diagram that is too large has an error of its own
                    model = models.of(config.services[name])
                if model and (cut := minimal_cut(model.diagram, out)):
                    known[key].append((name, cut))
        return known[key]

    return cuts_when


def minimal_cut(diagram: Diagram, out: set[str]) -> tuple[str, ...]:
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
