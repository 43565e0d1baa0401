"""What the elements of a type say about it, with no single unit allowed to speak for the rest.

Each unit's evidence is capped at a few times what the other units lead one to expect (winsorising against a
leave-one-out mean). A few passes settle it, each O(elements).
"""

import numpy as np

from estimator.history.measure import ratio
from estimator.history.timeline import Floats, Ints

PASSES = 6
FAILURES_CAP = 4.0
DOWN_TIME_CAP = 10.0
"""Higher than the cap on failures, because one long repair among short ones is normal."""


def type_total(group: Ints, values: Floats) -> Floats:
    """For each element, the sum over its type. An element of no type (-1) has only its own value."""
    return np.where(group >= 0, np.bincount(group + 1, values)[group + 1], values)


def others(group: Ints, values: Floats) -> Floats:
    """For each element, the sum over the rest of its type."""
    return np.maximum(type_total(group, values) - values, 0.0)


def typical_failures(group: Ints, failures: Floats, expected: Floats) -> Floats:
    """Each unit's failures, as far as they count for its type."""
    elsewhere = others(group, expected)
    # Siblings that have hardly been watched set no bound, so there the datasheet does.
    allowance = 1 + np.minimum(ratio(expected, elsewhere, np.inf), FAILURES_CAP * expected)
    counted = failures
    for _ in range(PASSES):
        usual = expected * ratio(others(group, counted), elsewhere, 0.0)
        counted = np.minimum(failures, allowance + FAILURES_CAP * usual)
    return counted


def typical_down_time(group: Ints, repairs: Floats, down: Floats) -> Floats:
    """Each unit's down time, in configured MTTRs, as far as it counts for its type.

    Without the cap, a unit that was switched off and forgotten would lengthen every sibling's MTTR.
    """
    share = (repairs + 1) / (others(group, repairs) + 1)
    counted = down
    for _ in range(PASSES):
        counted = np.minimum(down, DOWN_TIME_CAP * share * (others(group, counted) + 1))
    return counted
