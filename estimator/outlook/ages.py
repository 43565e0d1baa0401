"""How the chance of a repair depends on an outage's age, and that of a failure on the time since a repair.

Each is a life table: in every band of ages, the events that were seen over those that a steady rate expects.
No distribution is assumed, so logs with fixed repair times and logs with heavy tails are both followed. Only
the latest rows of each element are read, so the cost is O(elements) however long the log is.
"""

from dataclasses import dataclass

import numpy as np

from estimator.history.measure import Runs, joined_runs
from estimator.history.timeline import HOUR, Bools, Floats, History, Ints, Spans

BANDS = np.append(0, 24 * 4.0 ** np.arange(-4, 4))
"""The age in hours at which each band begins: 0, 6 minutes, 23 minutes, and so on to 64 days."""
WIDTHS = np.diff(BANDS)
RELAPSE_BANDS = 5
"""Those of the first day. After it, a repaired element fails at its used rate."""

USUAL_RELAPSE = 0.003
"""The chance of failing again in each of those bands, once a repair is on record, until more are."""
GROUP_WEIGHT = 1.0
ELEMENT_WEIGHT = 6.0
"""In events: how firmly a band holds to what was expected, against a group's record and an element's."""

ROWS_READ = 400_000
FEWEST_ROWS_AN_ELEMENT = 8


@dataclass(frozen=True, eq=False)
class Ages:
    """Each element's latest outage or repair. Tables have a row for each band."""

    down: Bools
    """Whether it was last seen down, leaving planned time out."""
    hours: Floats
    """Since that outage began, or since the repair. NaN if neither is on record."""
    repair_factors: Floats
    """The rate of repair, as a multiple of 1 / MTTR."""
    relapse_rates: Floats
    """Failures an hour on top of 1 / MTBF."""

    def select(self, indices: Ints) -> "Ages":
        tables = self.repair_factors[:, indices], self.relapse_rates[:, indices]
        return Ages(self.down[indices], self.hours[indices], *tables)


def band_of(hours: Floats) -> Ints:
    return np.searchsorted(BANDS, hours, side="right") - 1


def learn_ages(
    history: History,
    planned: Spans,
    start: float,
    end: float,
    mtbf: Floats,
    mttr: Floats,
    configured_mttr: Floats,
    types: Ints,
) -> Ages:
    """`mtbf` and `mttr` are the used figures in hours. `types` holds a number for each element, or -1."""
    count = history.count
    runs = _latest_runs(history, planned, start, end)
    is_last = np.append(~runs.follows[1:], True)[: len(runs.follows)]
    # An element's first stretch of up time did not begin with a repair.
    dated = runs.down | runs.follows
    down, hours = np.zeros(count, bool), np.full(count, np.nan)
    latest = np.flatnonzero(is_last & dated)
    down[runs.element[latest]] = runs.down[latest]
    hours[runs.element[latest]] = (end - runs.start[latest]) / HOUR

    repairs, down_hours = _life_table(runs, runs.down, is_last, count)
    # An element's used MTTR holds its own outages already, the present one too. They must not count twice.
    group, correction = types + 1, np.log(mttr / configured_mttr)
    usual_correction = (np.bincount(group, correction) / np.maximum(np.bincount(group), 1))[group]
    usual_mttr = np.where(types < 0, mttr, configured_mttr * np.exp(usual_correction))
    repair_factors = _factors(repairs, down_hours / usual_mttr, types) * (mttr / usual_mttr)

    failures, up_hours = (
        table[:RELAPSE_BANDS] for table in _life_table(runs, dated & ~runs.down, is_last, count)
    )
    usual = 1 / mtbf + USUAL_RELAPSE * repairs.any() / WIDTHS[:RELAPSE_BANDS, None]
    failure_rates = usual * _factors(failures, up_hours * usual, types)
    return Ages(down, hours, repair_factors, np.maximum(failure_rates - 1 / mtbf, 0))


def _latest_runs(history: History, planned: Spans, start: float, end: float) -> Runs:
    history = history.latest(max(ROWS_READ // max(history.count, 1), FEWEST_ROWS_AN_ELEMENT), end)
    since = np.append(history.time, np.inf)[history.offsets[:-1]]
    kept = planned.end > since[planned.element]
    return joined_runs(
        history, Spans(planned.element[kept], planned.start[kept], planned.end[kept]), start, end
    )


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


def _factors(seen: Floats, expected: Floats, types: Ints) -> Floats:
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
    factors = _corrected(np.ones(type_seen.shape), others_seen, others_expected, GROUP_WEIGHT)
    factors = _corrected(factors, type_seen, type_expected, GROUP_WEIGHT)
    return _corrected(factors[:, group], seen, expected, ELEMENT_WEIGHT)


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
