"""Shares a change of a diagram's unavailability among the inputs that changed.

Each gets its change times its Birnbaum importance, averaged along the straight line from the old figures to
the new (Aumann and Shapley). Unavailability is linear in each input, so this is also the mean over every
order in which they could be changed one by one, and the parts add up to the whole.
The cost is O(points x nodes).
"""

import numpy as np

from estimator.arrays import Floats
from estimator.rbd.circuit import column_chunks
from estimator.rbd.diagram import Diagram

MOST_POINTS = 32
"""Gauss-Legendre quadrature is exact for twice as many inputs, and all but exact for more."""


def attributed(diagram: Diagram, down_before: Floats, down_after: Floats) -> Floats:
    """All three follow `diagram.names`."""
    step = down_after - down_before
    points, weights = np.polynomial.legendre.leggauss(min(len(step) // 2 + 1, MOST_POINTS))
    importance = np.zeros(len(step))
    for chunk in column_chunks(len(points), 4 * diagram.size):
        down = down_before[:, None] + np.outer(step, (points[chunk] + 1) / 2)
        importance += diagram.importance.at(down, 1 - down).birnbaum @ weights[chunk] / 2
    return step * importance
