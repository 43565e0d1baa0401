"""All that a history teaches: each element's figures, the fleet's common causes, and a service's shocks."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from estimator.dependence.beta import BetaFactors
from estimator.dependence.fleet import Cause, Grouping, find_causes, recurring
from estimator.dependence.record import CLEAN_HOURS, OWN_RECORD, ServiceRecord
from estimator.history.epochs import by_epochs
from estimator.history.measure import ratio
from estimator.history.outages import OutageLog
from estimator.history.timeline import Bools, Floats, History, Ints, Spans
from estimator.rates.blend import blend
from estimator.rates.drift import Drift
from estimator.rbd.diagram import Diagram
from estimator.rbd.figures.shocks import Joint, Shock, single_points

_MOST_SHARE = 0.5
"""Of all time, in which one shock is under way."""
_MOST_TAKEN = 0.9
_WORTH_JUDGING = 1.5
"""Single points of failure whose downtime is within this factor of their figures are not replayed."""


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
    mtbf: Floats
    mttr: Floats
    """The figures for which `shocks` were found."""
    watched_hours: Floats
    unexplained: Shock | None = None
    """What stops the service although its diagram is up."""

    def __bool__(self) -> bool:
        """Whether the service has any common cause."""
        return bool(self.shocks or self.betas or self.unexplained)

    def joint(self, mtbf: Floats, mttr: Floats) -> Joint:
        """Other figures change an element's own failures only. A better unit does not mend its site."""
        same = np.array_equal(mtbf, self.mtbf) and np.array_equal(mttr, self.mttr)
        shocks = list(self.shocks) if same else self._shocks_for(mtbf, mttr)
        shocks += self.betas.shocks(mtbf, mttr, self.shocks, self.watched_hours)
        # Scenarios cover the first shock exactly, however many there are.
        return Joint(
            self.betas.diagram, mtbf, mttr, [self.unexplained, *shocks] if self.unexplained else shocks
        )

    def _shocks_for(self, mtbf: Floats, mttr: Floats) -> list[Shock]:
        scale = ratio(self.mttr / (self.mtbf + self.mttr), mttr / (mtbf + mttr), 1.0)
        shocks = []
        for shock in self.shocks:
            if shock.kind == OWN_RECORD:
                # These failures are the element's own: another MTBF replaces them, and an MTTR scales them.
                at = int(shock.reach.argmax())
                if math.isclose(mtbf[at], self.mtbf[at]):
                    hours = float(shock.mean_hours * mttr[at] / self.mttr[at])
                    odds = shock.share / (1 - shock.share) * hours / shock.mean_hours
                    shocks.append(replace(shock, share=odds / (1 + odds), mean_hours=hours))
            else:
                taken = shock.taken * np.minimum(scale, 1)
                shocks.append(replace(shock, taken=taken, beyond=shock.beyond * scale))
        return shocks


class Learnt:
    def __init__(self, fleet: Fleet, history: History, planned: Spans, start: float, end: float) -> None:
        self.fleet = fleet
        epochs = by_epochs(history, planned, start, end)
        self._drift = Drift(epochs, fleet.mtbf_hours, fleet.like)
        self._outages = OutageLog.from_epochs(epochs, history, planned)
        recent = self._drift.recent
        self.rates = blend(recent, fleet.mtbf_hours, fleet.mttr_hours, fleet.like)
        self.shown = recent["down_hours"] / (recent["up_hours"] + recent["down_hours"] + CLEAN_HOURS)

    @cached_property
    def causes(self) -> list[Cause]:
        mtbf, mttr = self.rates.mtbf_hours, self.rates.mttr_hours
        return find_causes(self._outages, self.fleet.kinds, mttr / (mtbf + mttr), self.fleet.like)

    def keep_only(self, elements: Bools) -> None:
        """Frees the history of all other elements. `dependent` raises LookupError for them from now on."""
        self.causes = self.causes  # Finding them needs the whole history, so it cannot wait.
        self._outages = self._outages.only(elements)

    def dependent(self, betas: BetaFactors, indices: Ints, mtbf: Floats, mttr: Floats) -> Dependent:
        """For one service, whose elements have these numbers and these used figures."""
        shocks = self._shocks(betas.diagram, indices, mtbf, mttr)
        return Dependent(betas, shocks, mtbf, mttr, self._outages.watched_hours[:, indices].sum(axis=0))

    def _shocks(self, diagram: Diagram, indices: Ints, mtbf: Floats, mttr: Floats) -> list[Shock]:
        down, shown = mttr / (mtbf + mttr), self.shown[indices]
        record, shocks = ServiceRecord(self._outages, indices), []
        # The configured figure weighs as much as one failure, and that one is the element's own.
        most = 1 - 1 / (self.rates.failures[indices] + 2)
        if len(indices) > 1 and self.causes:
            # A datasheet does not hold a cause below the downtime that the element has really had.
            ceiling = np.maximum(most, ratio(shown * recurring(1), down, 0.0))
            room = _MOST_TAKEN / len(self.causes) * down * ceiling / most
            shocks = [shock for cause in self.causes for shock in _inherited(cause, indices, down, room)]
            shocks = _within_downtime([record.with_named_causes(shock, down) for shock in shocks], ceiling)

        alone = single_points(diagram)
        if len(stopped := record.stopping(diagram, alone)):
            weights = self._drift.weights(indices[record.down.any(axis=1)]).mean(axis=1)
            joint = elsewhere = Joint(diagram, mtbf, mttr, _on_top(shocks, most))
            if shocks:
                others = _on_top([self._as_others_show(shock, indices) for shock in shocks], most)
                elsewhere = Joint(diagram, mtbf, mttr, others)
            shocks += record.beyond_redundancy(joint, elsewhere, alone, stopped, weights)
        shocks = _on_top(shocks, most)
        # The record does not say which layer failed, so it cannot speak for a service that skips some.
        alone &= mtbf == self.rates.mtbf_hours[indices]
        if shown[alone].sum() > _WORTH_JUDGING * down[alone].sum():
            weights = self._drift.weights(indices[alone & (shown > 0)]).mean(axis=1)
            usual = self.fleet.mttr_hours[indices], self.rates.blip_gain[indices]
            shocks += record.beyond_figures(Joint(diagram, mtbf, mttr), alone, weights, *usual)
        return shocks

    def _as_others_show(self, shock: Shock, indices: Ints) -> Shock:
        """Without the part of its cause that was learnt from its own members."""
        cause = next(cause for cause in self.causes if cause.name == shock.kind)
        rest = max(1 - float(cause.evidence[indices[shock.reach > 0]].sum()), 0.0)
        return replace(shock, share=shock.share * rest, taken=shock.taken * rest)

    def copies_together(self, indices: Ints) -> Floats:
        """For each element, how much of the time it would be down with a copy of it, beyond chance."""
        shared = ((cause.loading[indices] ** 2) * (cause.kind.group[indices] >= 0) for cause in self.causes)
        return sum(shared, np.zeros(len(indices)))


def _inherited(cause: Cause, indices: Ints, down: Floats, room: Floats) -> list[Shock]:
    """One shock for each group that holds two or more of these elements.

    It should explain no more than `room` of each element's unavailability.
    """
    loadings, shocks = cause.loading[indices], []
    group = np.where((loadings > 0) & (down > 0), cause.kind.group[indices], -1)
    for value in np.flatnonzero(np.bincount(group + 1)[1:] > 1).tolist():
        members = group == value
        loading = loadings[members]
        # Any share keeps the pairs' excess, which is share x (1 - share) x reach x reach. This one gives the
        # reach that was seen, as long as no element's downtime is overdrawn and no reach exceeds 1.
        root = min(np.exp(np.log(loading).mean()) / cause.reach, (room[members] / loading).min())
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
    if room.min() == 1:
        return list(shocks)
    fitted = []
    for shock in shocks:
        # What all members lack comes off the share. Off each reach, it would come off a pair twice.
        common = float(room[shock.reach > 0].max())
        reach = shock.reach * room / common
        fitted.append(replace(shock, share=shock.share * common, reach=reach, taken=shock.taken * room))
    return fitted


def _on_top(shocks: Sequence[Shock], most: Floats) -> list[Shock]:
    """The same shocks. What they explain beyond `most` of an element's used downtime comes on top of it."""
    if not shocks or (over := np.sum([shock.taken for shock in shocks], axis=0) / most).max() <= 1 + 1e-9:
        return list(shocks)
    within = 1 / np.maximum(over, 1)
    return [replace(shock, taken=shock.taken * within, beyond=shock.taken * (1 - within)) for shock in shocks]
