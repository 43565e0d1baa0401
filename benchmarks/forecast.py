"""The forecast on real outage logs, beside one with no memory: `python -m benchmarks.forecast FILE...`.

At moments spread over each log, it forecasts the hours down in the next day from the past alone, for every
element that is down or was repaired in the last day. For the others the two forecasts are the same.
"""

import sys
from pathlib import Path

import numpy as np

from availd.analysis.analysis import Analysis
from availd.analysis.evidence import Evidence
from availd.app.inputs import FileSource, Inputs, configuration
from estimator.arrays import Floats
from estimator.history.timeline import DOWN
from estimator.outlook.chances import Paths
from estimator.rbd.figures.quadrature import time_grid
from estimator.units import HOUR

DAY, MOMENTS, LEARNING_DAYS = 24 * HOUR, 1500, 30


def main() -> None:
    print("| Log | Elements | Cases | No memory | availd | Actual | Squared error |")
    print("|---" * 7 + "|")
    for file in sys.argv[1:]:
        evidence = Inputs(configuration(None), source=FileSource(Path(file))).analyse().evidence
        is_down, age, plain, aged, actual = np.hstack([_cases(evidence, now) for now in _moments(evidence)])
        groups = {
            "down over 12 h": (is_down > 0) & (age > 12),
            "down": is_down > 0,
            "just repaired": is_down == 0,
        }
        for name, chosen in (groups | {"down or just repaired": age >= 0}).items():
            means = " | ".join(f"{hours[chosen].mean():.2f} h" for hours in (plain, aged, actual))
            before, after = (((hours - actual)[chosen] ** 2).sum() for hours in (plain, aged))
            print(f"| {file} | {name} | {chosen.sum():,} | {means} | {after / before - 1:+.0%} |", flush=True)


def _moments(evidence: Evidence) -> Floats:
    """Evenly over the hours in which some element is down or just repaired."""
    history = evidence.history
    hours = np.arange(evidence.start + LEARNING_DAYS * DAY, evidence.end - DAY, HOUR)
    down = history.state == DOWN
    began, calmed = np.sort(history.time[down]), np.sort(history.ends(evidence.end)[down] + DAY)
    hours = hours[np.searchsorted(began, hours) > np.searchsorted(calmed, hours)]
    return hours[np.linspace(0, len(hours) - 1, MOMENTS).astype(int)]


def _cases(evidence: Evidence, now: float) -> Floats:
    past, history = Analysis(evidence.during(evidence.start, now)).predictor, evidence.history
    chosen = np.flatnonzero(past.ages.down | (past.ages.hours < 24))
    ages, rates = past.ages.select(chosen), past.rates
    figures = rates.mtbf_hours[chosen], rates.mttr_hours[chosen], ages.down.astype(float)
    times, weights = time_grid(24, fastest_rate=100)
    plain, aged = (Paths(*figures, known).at(times).down @ weights for known in (None, ages))
    seconds = history.ends(evidence.end).clip(now, now + DAY) - history.time.clip(now, now + DAY)
    actual = np.bincount(history.element, seconds * (history.state == DOWN), history.count)[chosen] / HOUR
    return np.array([ages.down, ages.hours, plain, aged, actual])


if __name__ == "__main__":
    main()
