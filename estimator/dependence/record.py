"""What one service's own record adds to what the fleet has shown.

Only the moments in which two or more of its elements were down are replayed, and those are few.
"""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from estimator.dependence.fleet import recurring
from estimator.dependence.selection import credence, surprise
from estimator.history.delivered import causes_of
from estimator.history.epochs import Epochs, epoch_of
from estimator.history.replay import CELLS_PER_BLOCK
from estimator.history.timeline import DAY, HOUR, Bools, Floats, Ints
from estimator.rates.drift import as_evidence
from estimator.rbd.diagram import Diagram
from estimator.rbd.shocks import Joint, Shock

DOUBT = 9.0
"""Higher than the fleet's, since among thousands of pairs some will fail together once."""
MOST_CUT_SETS = 5
_MOST_EXAMINED = 50


class Coincidences:
    """The stretches of time with two or more elements down. Of very many, the longest are kept."""

    def __init__(self, epochs: Epochs, indices: Ints) -> None:
        self._epochs, self._indices = epochs, indices
        outages = epochs.outages_of(indices)
        times = np.concatenate([outages.end, outages.start])
        order = np.argsort(times, kind="stable")
        times = times[order]
        down = np.cumsum(np.where(order < len(outages), -1, 1))[:-1]
        at = np.flatnonzero((down > 1) & (times[1:] > times[:-1]))
        at = np.sort(at[np.argsort(times[at] - times[at + 1])[: CELLS_PER_BLOCK // len(indices)]])
        self.start, self.end = times[at], times[at + 1]
        steps = np.zeros((len(indices), len(at) + 1), np.int8)
        if len(at):
            np.add.at(steps, (outages.element, np.searchsorted(self.start, outages.start)), 1)
            np.add.at(steps, (outages.element, np.searchsorted(self.start, outages.end)), -1)
        self.down: Bools = np.cumsum(steps, axis=1, dtype=np.int8)[:, :-1] > 0
        """For each element (rows) and stretch (columns)."""

    def with_named_causes(self, shock: Shock, down: Floats) -> Shock:
        """Elements outside the shock's group join it as far as they were down with its members.

        A power supply that is in the diagram and takes a site's units down would otherwise count twice.
        """
        members = shock.reach > 0
        hours = (self.end - self.start) * (self.down[members].sum(axis=0) > 1)
        if not hours.any():
            return shock
        along = self.down @ hours / hours.sum()
        joins = ~members & (along > 0.5) & (down > 0)
        reach = np.where(joins, along, shock.reach)
        return replace(
            shock, reach=reach, taken=np.divide(shock.share * reach, down, shock.taken.copy(), where=joins)
        )

    def stopping(self, diagram: Diagram) -> Ints:
        """The stretches in which the service was down, although no single point of failure was."""
        return np.flatnonzero(diagram.is_down(self.down) & ~self.down[_alone(diagram)].any(axis=0))

    def unexplained(self, joint: Joint, stopped: Ints, weights: Floats) -> Sequence[Shock]:
        """A shock for each set of elements that has `stopped` the service more than `joint` accounts for."""
        diagram, epochs = joint.diagram, self._epochs
        start, end, down = self.start[stopped], self.end[stopped], self.down[:, stopped]
        watched = epochs.watched_hours[:, self._indices[down.any(axis=1)]].mean(axis=1)
        weights = as_evidence(weights, watched)
        hours = epochs.weighted_hours(end, weights) - epochs.weighted_hours(start, weights)
        # A day's outages are one event, and unequal events count as fewer equal ones.
        daily = np.bincount(np.unique(start // DAY, return_inverse=True)[1], hours)
        seen, expected = daily.sum(), joint.unavailability_sparing(_alone(diagram)) * (weights @ watched)
        if not seen > expected:
            return ()
        events = seen**2 / (daily @ daily)
        belief = credence(float(surprise(events, events * expected / seen)), DOUBT)
        if not belief:
            return ()

        by_cut_set: dict[tuple[int, ...], float] = defaultdict(float)
        for at in np.argsort(-hours)[:_MOST_EXAMINED]:
            by_cut_set[tuple(causes_of(diagram, len(down), np.flatnonzero(down[:, at])).tolist())] += hours[
                at
            ]
        worst = sorted(by_cut_set, key=lambda cut_set: -by_cut_set[cut_set])[:MOST_CUT_SETS]
        share = belief * recurring(events) * (seen - expected) / (weights @ watched)
        share /= sum(by_cut_set[cut_set] for cut_set in worst)
        begins = np.append(True, start[1:] > end[:-1])
        mean_hours = max(seen / weights[epoch_of(epochs.edges, start[begins])].sum(), 1 / HOUR)
        shocks = []
        for cut_set in worst:
            reach = np.isin(np.arange(len(down)), cut_set).astype(float)
            name, own = ", ".join(diagram.elements[at] for at in cut_set), share * by_cut_set[cut_set]
            taken = own * reach / np.maximum(joint.mttr / (joint.mtbf + joint.mttr), 1e-300)
            shocks.append(Shock("record", name, own, mean_hours, reach, taken, events))
        return shocks


def _alone(diagram: Diagram) -> Bools:
    names = set(diagram.single_points_of_failure)
    return np.array([name in names for name in diagram.elements])
