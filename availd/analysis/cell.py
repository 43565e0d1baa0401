"""The answer of `availd cell`: what a base station's outages do to the requests in its cell."""

import math
from dataclasses import asdict
from typing import Any

from availd.analysis.estimate import period
from availd.analysis.figures import Analysis
from availd.errors import InputError
from availd.text import HOUR
from estimator.cell import solve_cell


def cell_figures(analysis: Analysis, name: str) -> dict[str, Any]:
    cell = analysis.config.element(name).cell
    if cell is None:
        raise InputError(
            f"Element {name!r} has no cell. Add one: "
            "cell: {channels: 10, capacity: 25, arrivals_per_second: 0.25, holding_time: 30s}"
        )
    number = analysis.evidence.numbers[name]
    mtbf, mttr = float(analysis.rates.mtbf_hours[number]), float(analysis.rates.mttr_hours[number])
    traffic = cell.channels, cell.capacity, cell.arrivals_per_second, cell.holding_time
    return {
        **period(analysis.evidence),
        "element": name,
        "channels": cell.channels,
        "capacity": cell.capacity,
        "offered_erlangs": cell.arrivals_per_second * cell.holding_time,
        "mtbf_hours": mtbf,
        "mttr_hours": mttr,
        **asdict(solve_cell(*traffic, mtbf * HOUR, mttr * HOUR)),
        "without_outages": asdict(solve_cell(*traffic, math.inf, mttr * HOUR)),
    }
