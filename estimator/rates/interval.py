"""How sure a service's prediction is: seeded draws of its elements' figures, through the same diagram."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Protocol, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from estimator.history.timeline import Floats
from estimator.rates.blend import Rates

Adjust: TypeAlias = Callable[[Floats, Floats], tuple[Floats, Floats]]

CELLS_PER_BATCH = 1_000_000


class Evaluable(Protocol):
    def unavailability(self, mtbf_hours: Floats, mttr_hours: Floats, /) -> Any: ...


@dataclass(frozen=True)
class Interval:
    low: float
    high: float
    probability_below_target: float


def service_interval(
    diagram: Evaluable,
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

    def evaluate(mtbf: Floats, mttr: Floats) -> Floats:
        return np.asarray(diagram.unavailability(*(adjust(mtbf, mttr) if adjust else (mtbf, mttr))))

    batch = max(CELLS_PER_BATCH // len(chosen), 1)
    draws = np.concatenate(
        [
            evaluate(*rates.draw(chosen, min(batch, samples - done), (seed, done)))
            for done in range(0, samples, batch)
        ]
    )
    predicted = evaluate(rates.mtbf_hours[chosen, None], rates.mttr_hours[chosen, None]).item()
    low, high = np.quantile(draws, [(1 - confidence) / 2, (1 + confidence) / 2]).tolist()
    return Interval(min(low, predicted), max(high, predicted), float(np.mean(draws > target_unavailability)))
