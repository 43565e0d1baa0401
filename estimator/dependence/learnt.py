"""All that a history teaches: each element's figures, the fleet's common causes, and a service's shocks."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from estimator.dependence.beta import BetaFactors
from estimator.dependence.fleet import Cause, Grouping, find_causes
from estimator.dependence.record import Coincidences
from estimator.history.epochs import by_epochs
from estimator.history.measure import ratio
from estimator.history.timeline import Floats, History, Ints, Spans
from estimator.rates.blend import blend
from estimator.rates.drift import Drift
from estimator.rbd.diagram import Diagram
from estimator.rbd.shocks import Joint, Shock

_MOST_SHARE = 0.5
"""Of all time, in which one shock is under way."""
_MOST_TAKEN = 0.9


@dataclass(frozen=True, eq=False)
class Fleet:
    """What the configuration says of every element."""

    mtbf_hours: Floats
    mttr_hours: Floats
    like: Ints
    """Elements of one number learn from each other. -1 stands for none."""
    kinds: Mapping[str, Grouping] = field(default_factory=dict)


@dataclass(frozen=True, eq=False)
class Dependent:
    """A service's diagram with its common causes, to be evaluated for the used figures or for others."""

    betas: BetaFactors
    shocks: Sequence[Shock]
    down: Floats
    """The elements' unavailabilities for which `shocks` were found."""
    watched_hours: Floats
    unexplained: Shock | None = None
    """What stops the service although its diagram is up."""

    def __bool__(self) -> bool:
        """Whether the service has any common cause."""
        return bool(self.shocks or self.betas or self.unexplained)

    def joint(self, mtbf: Floats, mttr: Floats) -> Joint:
        """Other figures change an element's own failures only. A better unit does not mend its site."""
        worse = np.minimum(ratio(self.down, mttr / (mtbf + mttr), 1.0), 1)
        shocks = [replace(shock, taken=shock.taken * worse) for shock in self.shocks]
        shocks += self.betas.shocks(mtbf, mttr, self.shocks, self.watched_hours)
        # Scenarios cover the first shock exactly, however many there are.
        return Joint(
            self.betas.diagram, mtbf, mttr, [self.unexplained, *shocks] if self.unexplained else shocks
        )


class Learnt:
    def __init__(self, fleet: Fleet, history: History, planned: Spans, start: float, end: float) -> None:
        self.fleet = fleet
        self._epochs = by_epochs(history, planned, start, end)
        self._drift = Drift(self._epochs, fleet.mtbf_hours, fleet.like)
        self.rates = blend(self._drift.recent(), fleet.mtbf_hours, fleet.mttr_hours, fleet.like)

    @cached_property
    def causes(self) -> list[Cause]:
        mtbf, mttr = self.rates.mtbf_hours, self.rates.mttr_hours
        return find_causes(self._epochs, self.fleet.kinds, mttr / (mtbf + mttr), self.fleet.like)

    def dependent(self, betas: BetaFactors, indices: Ints, mtbf: Floats, mttr: Floats) -> Dependent:
        """For one service, whose elements have these numbers and these used figures."""
        shocks = self._shocks(betas.diagram, indices, mtbf, mttr)
        return Dependent(
            betas, shocks, mttr / (mtbf + mttr), self._epochs.watched_hours[:, indices].sum(axis=0)
        )

    def _shocks(self, diagram: Diagram, indices: Ints, mtbf: Floats, mttr: Floats) -> list[Shock]:
        if len(indices) < 2 or not len(self._epochs.outages):
            return []
        down = mttr / (mtbf + mttr)
        room = _MOST_TAKEN / max(len(self.causes), 1)
        shocks = [shock for cause in self.causes for shock in _inherited(cause, indices, down, room)]
        # The configured figure weighs as much as one failure, and that one is the element's own.
        most = 1 - 1 / (self.rates.failures[indices] + 2)
        record = Coincidences(self._epochs, indices)
        if len(record.start):
            shocks = _within_downtime([record.with_named_causes(shock, down) for shock in shocks], most)
            if len(stopped := record.stopping(diagram)):
                weights = self._drift.weights(indices[record.down.any(axis=1)]).mean(axis=1)
                shocks += record.unexplained(Joint(diagram, mtbf, mttr, shocks), stopped, weights)
        return _within_downtime(shocks, most)

    def copies_together(self, indices: Ints) -> Floats:
        """For each element, how much of the time it would be down with a copy of it, beyond chance."""
        shared = ((cause.loading[indices] ** 2) * (cause.kind.group[indices] >= 0) for cause in self.causes)
        return sum(shared, np.zeros(len(indices)))


def _inherited(cause: Cause, indices: Ints, down: Floats, room: float) -> list[Shock]:
    """One shock for each group that holds two or more of these elements.

    It should explain no more than `room`, as a share of an element's downtime.
    """
    loadings, shocks = cause.loading[indices], []
    group = np.where((loadings > 0) & (down > 0), cause.kind.group[indices], -1)
    for value in np.flatnonzero(np.bincount(group + 1)[1:] > 1).tolist():
        members = group == value
        loading = loadings[members]
        # Any share keeps the pairs' excess, which is share x (1 - share) x reach x reach. This one gives the
        # reach that was seen, as long as no element's downtime is overdrawn and no reach exceeds 1.
        root = min(np.exp(np.log(loading).mean()) / cause.reach, room * (down[members] / loading).min())
        share = min(float(max(root, loading.max())) ** 2, _MOST_SHARE)
        reach = np.minimum(loadings * members / np.sqrt(share * (1 - share)), 1)
        name, events = cause.kind.values[value], float(cause.events[value])
        taken = ratio(share * reach, down, 0.0)
        shocks.append(Shock(cause.name, name, share, float(cause.mean_hours), reach, taken, events))
    return shocks


def _within_downtime(shocks: Sequence[Shock], most: Floats) -> list[Shock]:
    """The shocks, weakened where together they would explain more than `most` of an element's downtime."""
    if not shocks:
        return []
    room = 1 / np.maximum(np.sum([shock.taken for shock in shocks], axis=0) / most, 1)
    fitted = []
    for shock in shocks:
        # What all members lack comes off the share. Off each reach, it would come off a pair twice.
        common = float(room[shock.reach > 0].max())
        reach = shock.reach * room / common
        fitted.append(replace(shock, share=shock.share * common, reach=reach, taken=shock.taken * room))
    return fitted
