"""An element's outages as the record has them, before false marks."""

from collections.abc import Sequence

from availd.analysis.evidence import Evidence
from availd.errors import InputError
from availd.formats.text import format_time
from availd.results.entries import ElementOutage
from estimator.history.timeline import DOWN, UNKNOWN


def recorded_outages(evidence: Evidence, name: str) -> list[tuple[float, float]]:
    """Start and end of each. Down, then unknown, then still down is one outage."""
    history = evidence.record.history.select([evidence.numbers[name]])
    outages: list[tuple[float, float]] = []
    was_down = False
    for start, end, state in zip(
        history.time.tolist(), history.ends(evidence.end).tolist(), history.state, strict=True
    ):
        if state == DOWN:
            outages.append((outages.pop()[0] if was_down else start, end))
        was_down = was_down if state == UNKNOWN else state == DOWN
    return outages


def find_outage(evidence: Evidence, name: str, at: float | None) -> tuple[float, float]:
    """The outage at a time, which may be given to the second, or the last one."""
    if not (outages := recorded_outages(evidence, name)):
        raise InputError(f"{name!r} has no outage on record.")
    if at is None:
        return outages[-1]
    start, end = min(outages, key=lambda outage: max(outage[0] - at, at - outage[1]))
    if not start - 1 < at <= end:
        nearest = f"from {format_time(start)} to {format_time(end)}"
        raise InputError(f"{name!r} was not down at {format_time(at)}. Its nearest outage is {nearest}.")
    return start, end


def outages_begun(evidence: Evidence, names: Sequence[str], start: float, end: float) -> list[ElementOutage]:
    """Whole outages, in order of time. One that was already under way at `start` has another cause."""
    history = evidence.record.history
    failed = history.has((history.state == DOWN) & (history.time >= start))
    found = (
        ElementOutage(element=name, start=first, end=last)
        for name in names
        if failed[evidence.numbers[name]]
        for first, last in recorded_outages(evidence, name)
        if start <= first < end
    )
    return sorted(found, key=lambda outage: outage.start)


def unknown_stretches(
    evidence: Evidence, names: Sequence[str], start: float, end: float
) -> list[ElementOutage]:
    """The parts of a period in which the record has no state for each element."""
    found = []
    for name in names:
        rows = evidence.record.history.window([evidence.numbers[name]], start, end)
        known = rows.state != UNKNOWN
        firsts, lasts = [start, *rows.ends(end)[known].tolist()], [*rows.time[known].tolist(), end]
        found += [
            ElementOutage(element=name, start=first, end=last)
            for first, last in zip(firsts, lasts, strict=True)
            if first < last
        ]
    return sorted(found, key=lambda outage: outage.start)
