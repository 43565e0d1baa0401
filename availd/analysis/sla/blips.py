"""The number and length of blips, for a report."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from availd.analysis.evidence import Evidence
from estimator.history.blips import interruptions, unconfirmed
from estimator.history.delivered import Delivered, Design, delivered
from estimator.history.spans import Spans
from estimator.history.timeline import DOWN, History
from estimator.units import HOUR


class Tally(NamedTuple):
    """Both are None for a history that availd did not record, which cannot hold blips."""

    blips: int | None = None
    unconfirmed_hours: float | None = None


class Unconfirmed:
    def __init__(self, evidence: Evidence) -> None:
        self._evidence = evidence
        record, count = evidence.record, len(evidence.names)
        self._known = record.blips is not None
        spans = unconfirmed(
            record.blips or Spans.none(), record.history, evidence.planned, evidence.start, evidence.end
        )
        self._counts = np.bincount(spans.element, minlength=count)
        self._hours = np.bincount(spans.element, (spans.end - spans.start) / HOUR, count)
        self._history = History.from_spans(count, spans, DOWN).overlay(evidence.history)

    def of_element(self, number: int) -> Tally:
        return Tally(int(self._counts[number]), float(self._hours[number])) if self._known else Tally()

    def of_service(self, designs: Sequence[Design], logged: Delivered) -> Tally:
        """A blip of an element that has a working spare is none of the service's."""
        if not any(self._counts[design.indices].any() for design in designs):
            return Tally(0, 0.0) if self._known else Tally()
        return Tally(*interruptions(logged, delivered(designs, self._history, self._evidence.planned)))
