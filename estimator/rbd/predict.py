"""What a service will deliver: long-run figures, importance, and the forecast from present states."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from estimator.rbd.bdd import Bools, Floats
from estimator.rbd.diagram import Diagram
from estimator.rbd.forecast import mean_unavailability


@dataclass(frozen=True, eq=False)
class Prediction:
    """`birnbaum` and `criticality` follow `names`: the elements, then any switchovers.

    A service that never fails has no MTBF or MTTR, and every criticality is then 0.
    """

    unavailability: float
    availability: float
    mtbf_hours: float | None
    mttr_hours: float | None
    forecast_unavailability: float
    single_points_of_failure: tuple[str, ...]
    names: tuple[str, ...]
    birnbaum: Floats
    criticality: Floats


def predict(
    diagram: Diagram, mtbf_hours: ArrayLike, mttr_hours: ArrayLike, down_now: ArrayLike, horizon_hours: float
) -> Prediction:
    """`down_now` holds 0 for an element that is up, 1 for one that is down, and NaN where it is unknown."""
    mtbf, mttr = diagram.figures(mtbf_hours, mttr_hours)
    down = mttr / (mtbf + mttr)
    *shares, birnbaum = diagram.importance.at(down, 1 / (1 + mttr / mtbf))
    unavailability, availability = map(float, shares)
    frequency = float((birnbaum / (mtbf + mttr)).sum())
    fails = frequency > 0 and availability / frequency < np.inf
    start = np.asarray(down_now, dtype=float)
    if np.isnan(start).all():
        forecast = unavailability
    else:
        start = diagram.padded(start)
        forecast = mean_unavailability(
            diagram, np.where(np.isnan(start), down, start), down, mtbf, mttr, horizon_hours
        )
    return Prediction(
        unavailability=unavailability,
        availability=availability,
        mtbf_hours=availability / frequency if fails else None,
        mttr_hours=unavailability / frequency if fails else None,
        forecast_unavailability=forecast,
        single_points_of_failure=diagram.single_points_of_failure,
        names=diagram.names,
        birnbaum=birnbaum,
        criticality=birnbaum * down / unavailability if unavailability else np.zeros_like(birnbaum),
    )


def critical_now(diagram: Diagram, down: ArrayLike) -> Bools:
    """The working elements whose loss would now stop the service. None of them, if it is already down."""
    return diagram.critical(down)
