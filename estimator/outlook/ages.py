"""How long each element has been down, or up since its last repair."""

from dataclasses import dataclass

import numpy as np

from estimator.arrays import Bools, Floats, Ints
from estimator.model.fit import Observed
from estimator.model.life_tables import LifeTables, latest_runs
from estimator.units import HOUR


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


def present_ages(history: Observed, tables: LifeTables) -> Ages:
    runs = latest_runs(history.states, history.planned, history.start, history.end)
    down, hours = np.zeros(history.states.count, bool), np.full(history.states.count, np.nan)
    # An element's first stretch of up time did not begin with a repair.
    latest = np.flatnonzero(runs.is_last & (runs.down | runs.follows))
    down[runs.element[latest]] = runs.down[latest]
    hours[runs.element[latest]] = (history.end - runs.start[latest]) / HOUR
    return Ages(down, hours, *tables)
