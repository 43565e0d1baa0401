"""A service's mean unavailability over the coming hours, from its elements' present states."""

import numpy as np

from estimator.rbd.bdd import Floats
from estimator.rbd.circuit import column_chunks
from estimator.rbd.diagram import Diagram
from estimator.rbd.quadrature import time_grid


def mean_unavailability(
    diagram: Diagram, start: Floats, settled: Floats, mtbf: Floats, mttr: Floats, horizon_hours: float
) -> float:
    circuit = diagram.circuit
    rate = 1 / mtbf + 1 / mttr
    times, weights = time_grid(horizon_hours, float(rate[start != settled].sum()))
    was_down = np.flatnonzero(start)
    total = 0.0
    for chunk in column_chunks(len(times), circuit.size):
        exponent = -rate[:, None] * times[chunk]
        down = -settled[:, None] * np.expm1(exponent)
        down[was_down] += start[was_down, None] * np.exp(exponent[was_down])
        total += float(circuit.down_probabilities(down)[circuit.root] @ weights[chunk])
    return min(total / horizon_hours, 1.0)
