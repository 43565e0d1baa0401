"""When elements are really out for planned work: by the record, by windows marked `outage`, and right now."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np

from availd.analysis.evidence import Evidence
from availd.formats.text import HOUR
from estimator.arrays import Floats, Ints
from estimator.history.replay import members_of
from estimator.history.spans import Spans
from estimator.history.timeline import SHUT, History
from estimator.outlook.planned import PlannedWork, WorkSchedule

WHOLE_WEEKS = 364 * 24 * HOUR
"""How far the long run looks back and ahead: a year, in which a weekly window's share never varies."""
SHORTEST_RECORD = 30 * 24 * HOUR
"""Work in a shorter record is spread over this, or one job on the first day would be taken as daily."""

Times = list[tuple[float, float]]


class _Window(NamedTuple):
    """Occurrences of a window marked `outage`, each as a row of its start and end."""

    past: Floats
    ahead: Floats
    goes_on: bool


class PlannedOutages:
    """`indices` are the evidence's numbers for the elements of a diagram."""

    def __init__(self, evidence: Evidence) -> None:
        self._evidence, self._now = evidence, evidence.end
        self._since = max(evidence.start, self._now - WHOLE_WEEKS)
        config = evidence.config
        self._furthest = max(
            [config.estimation.horizon, *(s.period_seconds for s in config.services.values())]
        )

    def usual(self, indices: Ints) -> PlannedWork | None:
        """The work of the past year and of the next."""
        windows, recorded = self._windows_of(indices), self._recorded(indices)
        if not windows and not len(recorded):
            return None
        past = Spans.joined([recorded, _spans((row, each.past) for row, each in windows)])
        # A window that goes on is counted in the year ahead, and so must not be counted in the past too.
        repeated = _spans((row, each.past) for row, each in windows if each.goes_on)
        start = min(self._since, self._now - SHORTEST_RECORD)
        so_far = WorkSchedule.of(past, len(indices), start, self._now, except_during=repeated)
        ahead = _spans((row, each.ahead) for row, each in windows)
        return PlannedWork.of(
            [so_far, WorkSchedule.of(ahead, len(indices), self._now, self._now + WHOLE_WEEKS)]
        )

    def ahead(self, indices: Ints, hours: float, out_until: Floats) -> WorkSchedule | None:
        """`out_until` says when each element that is out now comes back, and is NaN for the others."""
        end = self._now + hours * HOUR
        rows = np.flatnonzero(out_until > 0).tolist()
        times = [(row, each.ahead) for row, each in self._windows_of(indices)]
        times += [(row, np.array([[self._now, out_until[row]]])) for row in rows]
        spans = _spans(times).within(self._now, end) if times else ()
        return WorkSchedule.of(spans, len(indices), self._now, end) if spans else None

    @cached_property
    def window_ends(self) -> Floats:
        """For each element in maintenance now, of any kind, when that ends. NaN for the others."""
        planned = self._evidence.planned_between(self._now, self._now + self._furthest)
        current = planned.at(np.arange(len(self._evidence.names)), self._now)
        ends = np.full(len(self._evidence.names), np.nan)
        np.fmax.at(ends, current.element, current.end)
        return ends

    def _windows_of(self, indices: Ints) -> list[tuple[int, _Window]]:
        numbers = indices.tolist() if self._windows else []
        return [(row, each) for row, number in enumerate(numbers) for each in self._windows.get(number, ())]

    @cached_property
    def _windows(self) -> dict[int, list[_Window]]:
        numbers, windows = self._evidence.numbers, defaultdict(list)
        for names, times, recurs in self._marked(self._now + max(WHOLE_WEEKS, self._furthest)):
            table = np.array(times).reshape(-1, 2)
            past, ahead = table.clip(self._since, self._now), table.clip(self._now)
            past, ahead = (part[part[:, 0] < part[:, 1]] for part in (past, ahead))
            window = _Window(past, ahead, recurs and len(ahead) > 0)
            for name in names if len(past) or len(ahead) else ():
                if name in numbers:
                    windows[numbers[name]].append(window)
        return windows

    def _marked(self, end: float) -> Iterator[tuple[Iterable[str], Times, bool]]:
        """Each window's elements, its times, and whether it recurs."""
        for window in self._evidence.config.maintenance:
            if window.outage:
                yield window.elements, window.spans(self._since, end), bool(window.recurrence)
        for entry in self._evidence.record.corrections:
            if entry.outage:
                yield entry.elements, entry.occurrences, bool(entry.recurrence) or len(entry.spans_ms) > 1

    def _recorded(self, indices: Ints) -> Spans:
        rows = self._out.offsets
        if not len(self._out) or (rows[indices + 1] == rows[indices]).all():
            return Spans.none()
        own = self._out.select(indices)
        out = own.state == SHUT
        return Spans(own.element[out], own.time[out], own.ends(self._now)[out])

    @cached_property
    def _out(self) -> History:
        """SHUT while an element of a service was shut, or down in maintenance."""
        evidence, history = self._evidence, self._evidence.history
        planned = evidence.planned.with_singles_where(evidence.planned.single.touch(self._since, self._now))
        concerned = history.has(history.state == SHUT) | planned.concerns(history.count)
        if not concerned.any():
            return History.empty(history.count)
        used = {
            evidence.numbers[name]
            for s in evidence.config.services.values()
            for name in s.structure.elements()
        }
        chosen = np.intersect1d(np.flatnonzero(concerned), list(used)).astype(np.intp)
        members = members_of(history, chosen, np.zeros(len(chosen), bool), planned, self._since, self._now)
        out = members.state == SHUT
        spans = Spans(chosen[members.element[out]], members.time[out], members.ends(self._now)[out])
        return History.from_spans(history.count, spans, SHUT)


def _spans(times: Iterable[tuple[int, Floats]]) -> Spans:
    return Spans.joined(Spans(np.full(len(table), row), table[:, 0], table[:, 1]) for row, table in times)
