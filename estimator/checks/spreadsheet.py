"""What an engineer could predict with a spreadsheet: measured figures, the diagram, and one beta factor.

    U(service) = U(if independent) + beta x sqrt(U(if independent, with no single point of failure))

For two parallel paths, that root is the geometric mean of the paths' unavailabilities. The one beta makes the
formula give the downtime that all redundant services have had so far.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from estimator.arrays import Floats, Ints
from estimator.history.measure import ratio
from estimator.rbd.diagram import Diagram
from estimator.rbd.figures.shocks import single_points


@dataclass(frozen=True, eq=False)
class Spreadsheet:
    datasheet: Floats
    """Each element's configured unavailability, for those that have no record."""
    services: Sequence[tuple[Diagram, Ints]]

    def predicted(self, failures: Floats, down_hours: Floats, hours: Floats) -> Floats:
        """The unavailability of the elements and then the services, from their records in the same order."""
        count, measured = len(self.datasheet), ratio(down_hours, hours, 0.0)
        watched, down = hours[:count] > 0, self.datasheet
        if watched.any():
            # The fleet's mean weighs as one outage, so that a unit with a clean record is not perfect.
            each, usual = failures[:count][watched].mean(), measured[:count][watched].mean()
            down = np.where(watched, (measured[:count] * each + usual) / (each + 1), down)
        apart, shared = np.zeros((2, len(self.services)))
        for at, (diagram, indices) in enumerate(self.services):
            cases = np.column_stack([down[indices], down[indices] * ~single_points(diagram)])
            apart[at], redundant = diagram.circuit.down_probabilities(diagram.padded(cases))[
                diagram.circuit.root
            ]
            shared[at] = np.sqrt(redundant)
        weights = hours[count:] * (shared > 0)
        beta = max(float(weights @ (measured[count:] - apart)) / (float(weights @ shared) or 1), 0.0)
        return np.append(down, np.minimum(apart + beta * shared, 1))
