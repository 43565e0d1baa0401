"""The fitted model as one service's diagram meets it.

Only the shocks that strike two or more of its elements are kept apart. The others are within each element's
own figures, which changes no probability. So all services see the same distribution.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from estimator.arrays import Floats, Ints
from estimator.history.measure import ratio
from estimator.model.beta_factors import BetaFactors
from estimator.model.fit import FleetModel, with_room_for
from estimator.model.fleet import FLEET
from estimator.model.repeats import repeated_sets
from estimator.rbd.figures.shocks import ServiceWithCauses, Shock

RECORD = "record"
"""The kind of a repeat whose elements share no label."""
MOST_REPEATED_SETS = 200
"""This bounds the work for one service. In the sets beyond the costliest, its elements fail apart."""


@dataclass(frozen=True, eq=False)
class ServiceCauses:
    """A diagram with its common causes, to be evaluated for the used figures or for others."""

    betas: BetaFactors
    shocks: Sequence[Shock]
    common_unavailability: Floats
    used_mtbf_hours: Floats
    watched_hours: Floats
    unexplained: Shock | None = None
    """What stops the service although its diagram is up."""

    @classmethod
    def of(
        cls, model: FleetModel, betas: BetaFactors, indices: Ints, needed: Floats | float = 1.0
    ) -> "ServiceCauses":
        """`needed` is the share of each element's failures that lie in the layers which the service needs."""
        shocks = [*_repeats(model, indices, betas.diagram.elements), *_label_shocks(model, indices)]
        # Where scenarios cannot cover every set of shocks, the error is least if the rare ones come first.
        shocks = [
            replace(each, reach=each.reach * needed) for each in sorted(shocks, key=lambda each: each.share)
        ]
        return cls(
            betas,
            shocks,
            model.common_unavailability[indices] * needed,
            ratio(model.rates.mtbf_hours[indices], np.asarray(needed), np.inf),
            model.rates.watched_hours[indices],
        )

    def __bool__(self) -> bool:
        """Whether the service has any common cause."""
        return bool(self.shocks or self.betas or self.unexplained or self.common_unavailability.any())

    def with_figures(self, mtbf: Floats, mttr: Floats) -> ServiceWithCauses:
        """Other figures change an element's own failures only. A better unit does not mend its site.

        Figures that leave no room for the shocks lose MTBF as far as the used one, and then gain MTTR. So a
        faster repair never makes an element fail more often.
        """
        shortened = with_room_for(self.common_unavailability, mtbf, mttr)
        mtbf = np.maximum(shortened, np.minimum(mtbf, self.used_mtbf_hours))
        mttr = mttr * ratio(mtbf, np.where(mtbf > shortened, shortened, 0), 1.0)
        down = mttr / (mtbf + mttr)
        shocks = [replace(each, taken=ratio(each.share * each.reach, down, 0.0)) for each in self.shocks]
        shocks += self.betas.shocks(mtbf, mttr, self.shocks, self.watched_hours)
        return ServiceWithCauses(
            self.betas.diagram, mtbf, mttr, [self.unexplained, *shocks] if self.unexplained else shocks
        )


def _repeats(model: FleetModel, indices: Ints, names: Sequence[str]) -> Iterator[Shock]:
    groupings = list(model.fleet.groupings.items())
    for each in repeated_sets(model.repeats.subset(indices), len(indices), MOST_REPEATED_SETS):
        kind, name = RECORD, ", ".join(names[row] for row in each.members)
        if each.grouping >= 0 and groupings[each.grouping][0] != FLEET:
            kind, grouping = groupings[each.grouping]
            name = grouping.values[grouping.group[indices[each.members[0]]]]
        reach = np.isin(np.arange(len(indices)), each.members).astype(float)
        yield Shock(kind, name, -math.expm1(-each.hazard), each.mean_hours, reach, reach, each.events)


def _label_shocks(model: FleetModel, indices: Ints) -> Iterator[Shock]:
    for kind, cause in model.causes.items():
        own = cause._replace(loading=cause.loading[indices], share=cause.share[indices])
        grouping, reaches = model.fleet.groupings[kind], own.reaches
        group = np.where(reaches > 0, grouping.group[indices], -1)
        for value in np.flatnonzero(np.bincount(group + 1)[1:] > 1).tolist():
            members = group == value
            share, reach = float(own.share[members][0]), reaches * members
            yield Shock(kind, grouping.values[value], share, cause.mean_hours, reach, reach, cause.events)
