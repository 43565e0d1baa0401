"""Configured and booked maintenance windows in one list. The polling process uses it, so it has no numpy."""

import math
from collections.abc import Iterable, Mapping, Sequence, Set

from availd.config.model import Config
from availd.results.work import Occurrence
from availd.store.records import Correction
from estimator.rbd.evaluate import loss_of
from estimator.rbd.structure import Structure


def occurrences(
    config: Config, corrections: Iterable[Correction], start: float, end: float
) -> list[Occurrence]:
    """Those that touch a period, whole, in order of time."""
    rules: list[tuple[Occurrence, Sequence[tuple[float, float]]]] = []
    for window in config.maintenance:
        margin = window.recurrence.seconds if window.recurrence else math.inf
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


def in_maintenance(windows: Iterable[Occurrence], at: float) -> set[str]:
    return {name for each in windows if each.start <= at < each.end for name in each.elements}


def is_planned(structure: Structure, down: Mapping[str, float], maintained: Set[str]) -> bool:
    """Whether planned work explains a service's state: it is all that is down, or alone gives its loss.

    `down` has the loss of each element that is down or shut.
    """
    excused = {name: loss for name, loss in down.items() if name in maintained}
    return bool(excused) and (excused == down or loss_of(structure, excused) == loss_of(structure, down) > 0)
