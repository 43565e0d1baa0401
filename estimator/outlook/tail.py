"""The chance that a period's downtime exceeds each of several budgets, with no simulation.

Source i starts n_i outages in the period, as a Poisson process. Each lasts c_i, and is exponential with the
mean m_i beyond that. So the downtime D has the Laplace transform

    E[exp(-sD)] = exp(sum_i n_i (exp(-s c_i) / (1 + s m_i) - 1)),

and P(D > b) is the inverse of (1 - E[exp(-sD)]) / s at b. It is inverted by the Euler method of Abate and
Whitt. The rates are taken as known. The cost is O(sources x budgets) for each column.
"""

from collections.abc import Sequence
from math import comb

import numpy as np

from estimator.arrays import Floats
from estimator.history.measure import ratio
from estimator.outlook.counting import Counting
from estimator.outlook.period import sources_in_period
from estimator.rbd.figures.shocks import Streams

_DAMPING = 18.4
"""The method's A. Its error of discretisation is under exp(-A), which is 1e-8."""
_TERMS, _AVERAGED = 24, 11
"""The method sums `_TERMS` terms, and takes a binomial mean of that sum and the next `_AVERAGED`."""
_LEAST_HOURS = 1e-9

_STEPS = np.arange(_TERMS + _AVERAGED + 1)
_POINTS = _DAMPING / 2 + 1j * np.pi * _STEPS
_TAPER = np.cumsum([comb(_AVERAGED, k) / 2**_AVERAGED for k in range(_AVERAGED)])[::-1]
_WEIGHTS = np.exp(_DAMPING / 2) * (-1.0) ** _STEPS * np.concatenate([[0.5], np.ones(_TERMS), _TAPER])


def chances_over(
    streams: Streams,
    hours: float,
    budgets_hours: Sequence[float],
    counting: Counting | None = None,
    spread: float = 1.0,
    burst_factor: float = 1.0,
) -> Floats:
    """For a period of `hours` that begins in no particular state. The other terms are as in `period_risk`.

    `streams` has a row for each source, and a column for each design. The result has a row for each budget.
    """
    number, total = sources_in_period(streams, hours, spread, burst_factor)
    least = np.zeros(number.shape)
    if counting and not counting.takes_all(hours):
        number, total, least = counting.of_coming(number, np.maximum(total, number * _LEAST_HOURS), hours)
    mean = np.maximum(ratio(total, number, 1.0) - least, _LEAST_HOURS)
    chances = np.zeros((len(budgets_hours), number.shape[1]))
    for row, budget in enumerate(budgets_hours):
        s = (_POINTS / max(budget, _LEAST_HOURS))[:, None, None]
        one_outage = (np.exp(-s * least) if least.any() else 1.0) / (1 + s * mean)
        exponent = (number * (one_outage - 1)).sum(axis=1)
        chances[row] = _WEIGHTS @ (-np.expm1(exponent) / _POINTS[:, None]).real
    return np.clip(chances, 0.0, 1.0)
