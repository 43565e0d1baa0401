"""How the chance of a repair depends on an outage's age, and that of a failure on the time since a repair.

Each is a life table: in every band of ages, the events that were seen over those that a steady rate expects.
No distribution is assumed, so logs with fixed repair times and logs with heavy tails are both followed. Only
the latest rows of each element are read, so the cost is O(elements) however long the log is.
"""

from typing import NamedTuple

import numpy as np

from estimator.arrays import Bools, Floats, Ints
from estimator.history.maintenance import Maintenance
from estimator.history.measure import Runs, joined_runs
from estimator.history.timeline import History
from estimator.model.fleet import Fleet
from estimator.model.parameters import Parameters
from estimator.model.rates import Rates

BANDS = np.append(0, 24 * 4.0 ** np.arange(-4, 4))
"""The age in hours at which each band begins: 0, 6 minutes, 23 minutes, and so on to 64 days."""
WIDTHS = np.diff(BANDS)
RELAPSE_BANDS = 5
"""Those of the first day. After it, a repaired element fails at its used rate."""

ROWS_READ = 400_000
FEWEST_ROWS_AN_ELEMENT = 8
"""These two bound the work, in all and for each element."""


class LifeTables(NamedTuple):
    """A row for each band of ages, and a column for each element."""

    repair_factors: Floats
    """The rate of repair, as a multiple of 1 / MTTR."""
    relapse_rates: Floats
    """Failures an hour on top of 1 / MTBF."""


def band_of(hours: Floats) -> Ints:
    return np.searchsorted(BANDS, hours, side="right") - 1


def fit_life_tables(
    history: History,
    planned: Maintenance,
    start: float,
    end: float,
    rates: Rates,
    fleet: Fleet,
    parameters: Parameters,
) -> LifeTables:
    count, types = history.count, fleet.peer_group
    mtbf, mttr, configured_mttr = rates.mtbf_hours, rates.mttr_hours, fleet.mttr_hours
    runs = latest_runs(history, planned, start, end)
    is_last = runs.is_last
    repairs, down_hours = _life_table(runs, runs.down, is_last, count)
    # An element's used MTTR holds its own outages already, the present one too. They must not count twice.
    group, correction = types + 1, np.log(mttr / configured_mttr)
    usual_correction = (np.bincount(group, correction) / np.maximum(np.bincount(group), 1))[group]
    usual_mttr = np.where(types < 0, mttr, configured_mttr * np.exp(usual_correction))
    repair_factors = _factors(repairs, down_hours / usual_mttr, types, parameters) * (mttr / usual_mttr)

    failures, up_hours = (
        table[:RELAPSE_BANDS] for table in _life_table(runs, runs.follows & ~runs.down, is_last, count)
    )
    usual = 1 / mtbf + parameters.usual_relapse * repairs.any() / WIDTHS[:RELAPSE_BANDS, None]
    failure_rates = usual * _factors(failures, up_hours * usual, types, parameters)
    return LifeTables(repair_factors, np.maximum(failure_rates - 1 / mtbf, 0))


def latest_runs(history: History, planned: Maintenance, start: float, end: float) -> Runs:
    history = history.latest(max(ROWS_READ // max(history.count, 1), FEWEST_ROWS_AN_ELEMENT), end)
    since = np.append(history.time, np.inf)[history.offsets[:-1]]
    planned = planned.with_singles_where(planned.single.end > since[planned.single.element])
    return joined_runs(history, planned, start, end)


def _life_table(runs: Runs, chosen: Bools, is_open: Bools, count: int) -> tuple[Floats, Floats]:
    """How many of the chosen runs ended in each band, and the hours that they spent in it."""
    rows = np.flatnonzero(chosen)
    hours = runs.hours[rows]
    band = band_of(hours)
    cells = band * count + runs.element[rows]

    def total(weights: Floats | Bools) -> Floats:
        return np.bincount(cells, weights, len(BANDS) * count).reshape(len(BANDS), count).astype(float)

    spent = total(hours - BANDS[band])
    outlived = np.cumsum(total(np.ones(len(rows)))[:0:-1], axis=0)[::-1]
    spent[:-1] += outlived * WIDTHS[:, None]
    return total(~is_open[rows]), spent


def _factors(seen: Floats, expected: Floats, types: Ints, parameters: Parameters) -> Floats:
    """Seen over expected: learnt from the other types, corrected by its own type, and then by itself.

    Elements with no type count as one type.
    """
    group = types + 1
    type_seen, type_expected = (
        np.array([np.bincount(group, row) for row in table], float) for table in (seen, expected)
    )
    others_seen, others_expected = (
        table.sum(1, keepdims=True) - table for table in (type_seen, type_expected)
    )
    factors = _corrected(np.ones(type_seen.shape), others_seen, others_expected, parameters.peer_weight)
    factors = _corrected(factors, type_seen, type_expected, parameters.peer_weight)
    return _corrected(factors[:, group], seen, expected, parameters.element_weight)


def _corrected(factors: Floats, seen: Floats, expected: Floats, weight: float) -> Floats:
    """A gamma-Poisson update in which each band starts from the correction of the band before, if below 1.

    So an outage that outlasts all others gets a repair rate of about `weight` over its age, and blips say
    nothing of an outage that has outlasted them. The weight fades as events are seen: after bands that no
    outage is short enough for, the correction is far too low.
    """
    corrections, carried = np.empty_like(factors), np.ones(factors.shape[1])
    for band, factor in enumerate(factors):
        prior = weight**2 / (weight + seen[band])
        corrections[band] = (seen[band] + prior) / (expected[band] * factor + prior / carried)
        carried = np.minimum(corrections[band], 1)
    return factors * corrections
