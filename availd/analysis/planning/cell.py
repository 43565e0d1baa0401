"""What a base station's outages do to the requests in its cell."""

import math

from availd.analysis.predictor import Predictor
from availd.config.keys import Cell
from availd.errors import InputError
from availd.formats.text import HOUR
from availd.results.planning import CellPrediction, CellTraffic


def cell_figures(predictor: Predictor, name: str) -> CellPrediction:
    cell = predictor.config.element(name).cell
    if cell is None:
        raise InputError(
            f"Element {name!r} has no cell. Add one: "
            "cell: {channels: 10, capacity: 25, arrivals_per_second: 0.25, holding_time: 30s}"
        )
    number = predictor.evidence.numbers[name]
    mtbf, mttr = float(predictor.rates.mtbf_hours[number]), float(predictor.rates.mttr_hours[number])
    return CellPrediction(
        start=predictor.evidence.start,
        end=predictor.evidence.end,
        element=name,
        channels=cell.channels,
        capacity=cell.capacity,
        offered_erlangs=cell.arrivals_per_second * cell.holding_time,
        mtbf_hours=mtbf,
        mttr_hours=mttr,
        without_outages=cell_traffic(cell, math.inf, mttr),
        **dict(cell_traffic(cell, mtbf, mttr)),
    )


def cell_traffic(cell: Cell, mtbf_hours: float, mttr_hours: float) -> CellTraffic:
    from estimator.cell import solve_cell

    offered = cell.channels, cell.capacity, cell.arrivals_per_second, cell.holding_time
    solved = solve_cell(*offered, mtbf_hours * HOUR, mttr_hours * HOUR)
    return CellTraffic.model_validate(solved, from_attributes=True)
