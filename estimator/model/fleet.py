"""What the configuration says of every element: the model's input, beside the history."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from estimator.arrays import Floats, Ints
from estimator.history.measure import sums

FLEET = "fleet"
"""The name of the grouping that holds all elements."""


@dataclass(frozen=True, eq=False)
class Grouping:
    """A way of grouping the elements, such as by the label `site`."""

    values: tuple[str, ...]
    group: Ints
    """Each element's place in `values`, or -1 for none."""


@dataclass(frozen=True, eq=False)
class Fleet:
    mtbf_hours: Floats
    mttr_hours: Floats
    peer_group: Ints
    """Elements with one number correct each other's datasheet, as those of a type do. -1 stands for none."""
    groupings: Mapping[str, Grouping] = field(default_factory=dict)
    """The candidates for common causes, by name. An element that is in none takes part in no common cause."""
    replaced: Floats | None = None
    """When each element became a new unit, or minus infinity."""

    def as_watched(self, watched_hours: Floats) -> "Fleet":
        """The fleet in which an element with no record, such as a carrier, is left out of `FLEET`."""
        if not (everything := self.groupings.get(FLEET)):
            return self
        watched = Grouping(everything.values, np.where(watched_hours > 0, everything.group, -1))
        return replace(self, groupings={**self.groupings, FLEET: watched})


def completed(group: Ints) -> Ints:
    """The same groups, with a group to itself for each element that has none."""
    alone = group < 0
    return np.where(alone, group.max(initial=-1) + np.cumsum(alone), group)


def group_total(group: Ints, values: Floats) -> Floats:
    """For each element, the sum of the values in its group. Every element must have a group."""
    return sums(group, values)[group]


def of_others(group: Ints, values: Floats) -> Floats:
    """For each element, the sum of the values of the other members of its group."""
    return np.maximum(group_total(group, values) - values, 0.0)
