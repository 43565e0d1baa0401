"""The unplanned outages of a period, and the hours of its epochs.

Outages are read from the history when they are asked for, because a copy would take as much memory again.
"""

from dataclasses import dataclass, replace

import numpy as np

from estimator.history.epochs import Epochs
from estimator.history.measure import maintenance
from estimator.history.timeline import DAY, DOWN, HOUR, Bools, Floats, History, Ints, Spans


@dataclass(frozen=True, eq=False)
class OutageLog:
    """Tables have a row for each epoch, oldest first, and a column for each element."""

    edges: Floats
    failures: Ints
    """Of all elements, in each epoch."""
    watched_hours: Floats
    down_hours: Floats
    _history: History
    _maintenance: History
    _freed: Bools
    """The elements whose history is no longer held."""

    @classmethod
    def from_epochs(cls, epochs: Epochs, history: History, planned: Spans) -> "OutageLog":
        windows = maintenance(planned, history.count, *epochs.edges[[0, -1]].tolist())
        failures, watched_hours = epochs.failures.sum(axis=1), epochs.up_hours + epochs.down_hours
        freed = np.zeros(history.count, bool)
        return cls(epochs.edges, failures, watched_hours, epochs.down_hours, history, windows, freed)

    def of(self, indices: Ints) -> Spans:
        """The unplanned down time of these elements, numbered from 0 in that order, by element and time."""
        return self._down(self._history.select(indices), indices)

    def of_all(self) -> Spans:
        start, end = self.edges[[0, -1]].tolist()
        return self._down(self._history.window(None, start, end), np.arange(self._history.count))

    def _down(self, rows: History, indices: Ints) -> Spans:
        if self._freed[indices].any():
            raise LookupError("an element's history has been freed, so it would seem never to have failed")
        if len(self._maintenance):
            rows = self._maintenance.select(indices).overlay(rows)
        start, end = self.edges[[0, -1]].tolist()
        down = np.flatnonzero(rows.state == DOWN)
        begins, ends = np.maximum(rows.time[down], start), np.minimum(rows.ends(end)[down], end)
        within = ends > begins
        return Spans(rows.element[down[within]], begins[within], ends[within])

    def only(self, kept: Bools) -> "OutageLog":
        """With a copy of just these elements' history, so that the rest can be freed."""
        return replace(self, _history=self._history.only(kept), _freed=self._freed | ~kept)

    def latest(self, failures: int) -> "OutageLog":
        """The newest epochs that hold this many failures, or that reach a year back if that is more."""
        later = np.cumsum(self.failures[::-1])[::-1]
        first = int(np.argmax((later <= failures) | (self.edges[1:] > self.edges[-1] - 365 * DAY)))
        return replace(
            self,
            edges=self.edges[first:],
            failures=self.failures[first:],
            watched_hours=self.watched_hours[first:],
            down_hours=self.down_hours[first:],
        )

    def weighted_hours(self, times: Floats, weights: Floats) -> Floats:
        """The hours from the first edge to each of `times`, with each epoch's hours times its weight."""
        at_edges = np.append(0, np.cumsum(np.diff(self.edges) * weights / HOUR))
        return np.asarray(np.interp(times, self.edges, at_edges))
