"""What is left of a stream of outages once a contract ignores the short ones, and some hours of the week."""

from dataclasses import dataclass

import numpy as np

from estimator.arrays import Floats
from estimator.history.measure import ratio
from estimator.outlook.forecast import Outages


@dataclass(frozen=True, eq=False)
class Counting:
    covered: Floats
    """A row for each stretch that counts: its start and end, in hours from now."""
    shortest_hours: float = 0.0

    @property
    def hours(self) -> float:
        return float(np.diff(self.covered).sum())

    def takes_all(self, hours: float) -> bool:
        """Whether all downtime in the next `hours` counts."""
        return not self.shortest_hours and self.covered.tolist() == [[0, hours]]

    def of_coming(self, number: Floats, hours: Floats, within: float) -> tuple[Floats, Floats, Floats]:
        """For exponential outages that begin in the next `within` hours: the number that count, their counted
        hours, and the least that each counts for.

        One that outlasts the shortest is that long and exponential beyond, so that much is exact. One that
        begins in a gap counts if it outlasts the gap. The part that counts is taken as exponential too.
        """
        length, shortest = ratio(hours, number, 1.0), self.shortest_hours
        rate = number * np.exp(-shortest / length) / within
        gaps = self.covered[:, 0] - np.append(0, self.covered[:-1, 1])
        exposed = np.full(length.shape, self.hours)
        for gap, count in zip(*np.unique(gaps.round(6), return_counts=True), strict=True):
            exposed += count * (min(shortest, gap) - length * np.expm1(-max(gap - shortest, 0) / length))
        return rate * exposed, rate * (length + shortest) * self.hours, shortest * self.hours / exposed

    def of_ongoing(self, outage: Outages) -> Outages:
        """One that is under way counts, however short it turns out."""
        if not (outage.number > 0 and outage.hours > 0):
            return outage
        lasts = np.exp(-self.covered * outage.number / outage.hours)
        return Outages(outage.number * float(lasts[0, 0]), -outage.hours * float(np.diff(lasts).sum()))
