"""A service whose elements are never repaired: each survives to time t with probability exp(-t / MTBF).

Switchovers are left out, because a service comes back from one without any repair.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from estimator.arrays import Floats
from estimator.rbd.circuit import column_chunks
from estimator.rbd.diagram import Diagram
from estimator.rbd.figures.quadrature import integral

_LIFETIMES = 50
"""After this many of the longest MTBF, what is left of the integral is below rounding."""


@dataclass(frozen=True)
class WithoutRepair:
    """`mttf_hours` is None for a service that never fails."""

    failure_probability: float
    mttf_hours: float | None


def without_repair(diagram: Diagram, mtbf_hours: ArrayLike, mission_hours: float) -> WithoutRepair:
    circuit = diagram.circuit
    element_rate = 1 / np.asarray(mtbf_hours, dtype=float)
    rate = diagram.padded(element_rate)
    failure = float(circuit.down_probabilities(-np.expm1(-rate * mission_hours))[circuit.root])
    if not diagram.is_down(element_rate > 0):
        return WithoutRepair(failure, None)
    if not rate.any():
        return WithoutRepair(failure, 0.0)

    def reliability(times: Floats) -> Floats:
        result = np.empty_like(times)
        for chunk in column_chunks(len(times), circuit.size):
            result[chunk] = circuit.up_probabilities(np.exp(-rate[:, None] * times[chunk]))[circuit.root]
        return result

    return WithoutRepair(failure, integral(reliability, _LIFETIMES / rate[rate > 0].min(), rate.sum()))
