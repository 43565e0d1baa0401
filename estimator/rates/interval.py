"""How sure a service's prediction is: seeded draws of its elements' figures, through the same diagram."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from estimator.history.timeline import Floats, Ints
from estimator.rates.blend import Rates
from estimator.rbd.diagram import Diagram

Adjust: TypeAlias = Callable[[Floats, Floats], tuple[Floats, Floats]]

CELLS_PER_BATCH = 1_000_000


@dataclass(frozen=True)
class Interval:
    low: float
    high: float
    probability_below_target: float


def service_interval(
    diagram: Diagram,
    rates: Rates,
    indices: ArrayLike,
    target_unavailability: float,
    confidence: float,
    samples: int,
    seed: int,
    adjust: Adjust | None = None,
) -> Interval:
    """The interval of the long-run unavailability, widened if need be to hold the prediction itself.

    `adjust` may change the figures, given as arrays of shape (elements, any number), before they are used.
    """
    chosen = np.asarray(indices, np.intp)
    draws = unavailability_draws(diagram, rates, chosen, samples, seed, adjust)
    predicted = _evaluate(
        diagram, rates.mtbf_hours[chosen, None], rates.mttr_hours[chosen, None], adjust
    ).item()
    low, high = np.quantile(draws, [(1 - confidence) / 2, (1 + confidence) / 2]).tolist()
    return Interval(min(low, predicted), max(high, predicted), float(np.mean(draws > target_unavailability)))


def unavailability_draws(
    diagram: Diagram, rates: Rates, indices: Ints, samples: int, seed: int, adjust: Adjust | None = None
) -> Floats:
    batch = max(CELLS_PER_BATCH // len(indices), 1)
    batches = (
        rates.draw(indices, min(batch, samples - done), (seed, done)) for done in range(0, samples, batch)
    )
    return np.concatenate([_evaluate(diagram, mtbf, mttr, adjust) for mtbf, mttr in batches])


def _evaluate(diagram: Diagram, mtbf: Floats, mttr: Floats, adjust: Adjust | None) -> Floats:
    return np.asarray(diagram.unavailability(*(adjust(mtbf, mttr) if adjust else (mtbf, mttr))))
