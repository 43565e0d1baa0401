"""Whether failure rates are rising or falling: the Laplace test on each element's up time. O(failures).

At a steady rate, failures are spread evenly over the up time, so their mean position is near its middle.
Failures that come in bursts fool the plain test, so its statistic is divided by the spread of the gaps
(Lewis and Robinson). The spread is taken from successive differences, which a trend does not inflate.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr

from estimator.arrays import Bools, Floats
from estimator.history.maintenance import Maintenance
from estimator.history.measure import joined_runs, ratio
from estimator.history.timeline import History

FEWEST_FAILURES = 5
FALSE_FINDINGS = 0.05


@dataclass(frozen=True)
class Trend:
    element: int
    failures: int
    laplace: float
    """Positive where the rate is rising."""
    p_value: float
    earlier_mtbf_hours: float | None
    """In the first half of its up time, and None with no failure there. Likewise `later_mtbf_hours`."""
    later_mtbf_hours: float | None


def find_trends(history: History, planned: Maintenance, start: float, end: float) -> tuple[list[Trend], int]:
    """The significant trends, strongest first, and the number of elements with enough failures to test."""
    runs = joined_runs(history, planned, start, end)
    up = runs.hours * ~runs.down
    total = np.bincount(runs.element, up, history.count)
    failed = np.flatnonzero(runs.down & runs.follows)
    element, gap = runs.element[failed], up[failed - 1]
    age = np.cumsum(up)[failed] - (np.cumsum(total) - total)[element]

    def sums(values: Floats | Bools | None) -> Floats:
        return np.bincount(element, values, history.count).astype(float)

    failures = sums(None)
    laplace = (ratio(sums(age), failures * total) - 0.5) * np.sqrt(12 * failures)
    steps = np.diff(gap, prepend=0) * (np.diff(element, prepend=-1) == 0)
    variance = ratio(sums(steps**2), 2 * (failures - 1))
    spread = np.fmax(ratio(np.sqrt(variance), ratio(total, failures)), 1.0)
    tested = np.flatnonzero(failures >= FEWEST_FAILURES)
    p_values = 2 * ndtr(-abs(laplace / spread))
    earlier = sums(age <= total[element] / 2)
    found = [
        Trend(
            i,
            int(failures[i]),
            float(laplace[i]),
            float(p_values[i]),
            *(
                float(total[i] / 2 / count) if count else None
                for count in (earlier[i], failures[i] - earlier[i])
            ),
        )
        for i in tested[_discoveries(p_values[tested])].tolist()
    ]
    return sorted(found, key=lambda trend: trend.p_value), len(tested)


def _discoveries(p_values: Floats) -> Bools:
    """Benjamini and Hochberg's rule. A fixed level would report 2,500 of 50,000 steady elements."""
    ordered = np.sort(p_values)
    passing = ordered[ordered <= FALSE_FINDINGS * np.arange(1, len(ordered) + 1) / max(len(ordered), 1)]
    return p_values <= float(passing.max(initial=-1))
