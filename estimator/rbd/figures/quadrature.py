"""Integrals over time of sums of exponentials whose rates span many orders of magnitude.

Gauss-Legendre panels grow fourfold from the fastest time scale, so the points needed grow only with the
logarithm of the span. The relative error is about 1e-10.
"""

import math
from collections.abc import Callable

import numpy as np

from estimator.arrays import Floats

_POINTS, _WEIGHTS = np.polynomial.legendre.leggauss(12)
_MAX_SPAN = 1e100


def time_grid(
    end: float, fastest_rate: float, growth: float = 4.0, breaks: Floats | None = None
) -> tuple[Floats, Floats]:
    """Times in (0, end), and weights that integrate a function from its values. It may jump at `breaks`."""
    panels = math.ceil(math.log(min(max(end * fastest_rate / 4, 1.0), _MAX_SPAN), growth))
    edges = np.concatenate([[0.0], end * growth ** np.arange(-panels, 1.0)])
    if breaks is not None and len(breaks):
        edges = np.union1d(edges, breaks)
    half = (edges[1:] - edges[:-1])[:, None] / 2
    return (edges[:-1, None] + half * (_POINTS + 1)).ravel(), (half * _WEIGHTS).ravel()


def integral(function: Callable[[Floats], Floats], end: float, fastest_rate: float) -> float:
    """Halves the panels until the result settles, for functions that may fall as steeply as a large vote."""
    previous = math.inf
    for halvings in range(5):
        times, weights = time_grid(end, fastest_rate, growth=4.0 ** (0.5**halvings))
        result = float(function(times) @ weights)
        if math.isclose(result, previous, rel_tol=1e-7):
            break
        previous = result
    return result
