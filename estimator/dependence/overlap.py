"""How often and how long elements were down with others of their group, and what chance would give.

One sweep over the outages covers all pairs at once: while n of a group are down, each has n - 1 mates down.
Every pair counts twice, once for each member. The cost is one sort of the outages, and then
O(outages + epochs x elements) for each grouping. A grouping numbers each element's group from 0.
"""

from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np

from estimator.history.epochs import epoch_of
from estimator.history.measure import ratio, sums
from estimator.history.outages import OutageLog
from estimator.history.timeline import HOUR, ROWS_PER_SLICE, Floats, Ints

_INSTANT = 1e-4
"""Seconds. It sorts an outage that ends before one that starts at the same moment."""


def both(one: Ints, other: Ints) -> Ints:
    """Groups of the elements that are together in both groupings."""
    return np.unique(one.astype(np.int64) * (other.max() + 1) + other, return_inverse=True)[1]


class Sweep:
    """The starts and ends of all outages, in order of time."""

    def __init__(self, record: OutageLog) -> None:
        outages = record.of_all()
        keep = outages.end > outages.start + 2 * _INSTANT
        self.element = outages.element[keep]
        self.times = np.concatenate([outages.start[keep], outages.end[keep]])
        del outages
        start, end = np.split(self.times, 2)
        # These arrays are the peak of the estimator's memory, hence the narrow types.
        self.epoch = epoch_of(record.edges, start)
        self._order = np.argsort(np.concatenate([start + _INSTANT, end])).astype(np.int32)
        self._edge_element = np.tile(self.element, 2)[self._order]

    def grouped(self, group: Ints) -> tuple[Ints, Ints]:
        """Places in `times` by group and then time, and how many of the group are down after each."""
        of_edge = group.astype(np.min_scalar_type(group.max()))[self._edge_element]
        edge = self._order[np.argsort(of_edge, kind="stable")]
        steps = 2 * (edge < len(self.element)).view(np.int8) - 1
        return edge, np.cumsum(steps, dtype=np.int32)

    def joiners(self, edge: Ints, down: Ints) -> tuple[Ints, Ints]:
        """From `grouped`: the outages that began while mates were down, and how many mates were."""
        met = np.flatnonzero((edge < len(self.element)) & (down > 1))
        return edge[met], down[met] - 1


@dataclass(frozen=True, eq=False)
class Overlap:
    hours: Floats
    """For each element, the hours that its mates were down while it was."""
    outage_hours: float
    """What one element's outage adds to `hours`, with the long ones that make up the sum weighing more."""
    shock_hours: float
    """Likewise, what one shock adds to the `hours` of all its members."""
    reach: float
    """The chance that a third member is down when two are down for a common cause."""
    usual_hours: float
    """How long two stay down together: half the median outage of those that join others."""
    meeting_weight: float
    """The mean weight of the epochs in which mates met."""


class FleetOutages:
    """The fleet's outages, with a weight for each epoch."""

    def __init__(self, record: OutageLog, sweep: Sweep, weights: Floats) -> None:
        self._record, self._sweep, self._weights = record, sweep, weights
        # Gaps in watching mostly hit all elements at once, so coverage is relative to the best-watched one.
        longest = record.watched_hours.max(axis=1, initial=0)
        self._coverage = record.watched_hours / np.where(longest > 0, longest, 1)[:, None]
        self._hours = longest * weights
        watched = self._hours @ self._coverage
        self.down = ratio(weights @ record.down_hours, watched, 0.0)
        self.outages: Floats = sums(sweep.element, weights[sweep.epoch], len(self.down))
        self.frequency = ratio(self.outages, watched, 0.0)

    def pair_hours(self, group: Ints, own: Floats, mates: Floats | None = None) -> Floats:
        """For each element, its value times each mate's, summed over the hours that both were watched."""
        total = np.zeros(len(group))
        for hours, coverage in self._stints:
            present = (own if mates is None else mates) * coverage
            total += hours * coverage * (sums(group, present)[group] - present)
        return own * total

    @cached_property
    def _stints(self) -> list[tuple[float, Floats]]:
        """The hours and the coverage of each run of epochs with the same coverage. Most logs have few."""
        coverage = self._coverage
        changed = (np.abs(now - before).max() > 1e-9 for before, now in pairwise(coverage))
        first = np.flatnonzero([True, *changed])
        return list(
            zip(np.add.reduceat(self._hours, first).tolist(), (coverage[at] for at in first), strict=True)
        )

    def crossed(self, groups: list[Ints], base: Floats) -> Floats:
        """What a factor of 1 for one grouping (columns) adds to the overlap within each (rows)."""
        return np.array([[self.pair_hours(both(a, b), base).sum() for b in groups] for a in groups])

    def series(self, group: Ints) -> tuple[Floats, Floats]:
        """For each epoch, the meetings of mates, and the hours for which pairs of mates were watched."""
        outage, mates = self._sweep.joiners(*self._sweep.grouped(group))
        pairs = [(sums(group, each) ** 2).sum() - each @ each for each in self._coverage]
        return sums(self._sweep.epoch[outage], mates, len(pairs)), self._hours * np.maximum(pairs, 0)

    def meetings(self, group: Ints) -> tuple[Floats, Floats]:
        """For each group, how often a member failed while another was down, and how often chance would."""
        sweep = self._sweep
        outage, mates = sweep.joiners(*sweep.grouped(group))
        weighted = mates * self._weights[sweep.epoch[outage]]
        chance = sums(group, self.pair_hours(group, self.frequency, self.down))
        return sums(group[sweep.element[outage]], weighted, len(chance)), chance

    def overlap(self, group: Ints) -> Overlap:
        sweep, size = self._sweep, np.bincount(group)
        edge, down = sweep.grouped(group)
        of_outage, triple_hours = self._mates_down(edge, down)
        hours = sums(sweep.element, of_outage, len(group))
        unit = float(of_outage @ of_outage / (of_outage.sum() or 1))

        group_chance = sums(group, self.pair_hours(group, self.down))
        group_hours = sums(group, hours)
        # The floor keeps an excess near zero from turning the ratios below into noise.
        pairs = np.maximum(group_hours - group_chance, group_hours / 4)
        # Of the hours with three down, these are a third one being down by chance.
        by_chance = (3 * pairs + group_chance) * sums(group, self.down) * (size - 2) / size.clip(1)
        triples = max(triple_hours - float(by_chance.sum()), 0.0)
        # One outage's worth of evidence for a full reach settles groups of two, which have no third.
        reach = min((triples + unit) / (float(pairs @ (size - 2)) + unit or 1), 1.0)
        crowd = 2 + triples / (float(pairs.sum()) or 1)
        outage, mates = sweep.joiners(edge, down)
        del edge, down, of_outage
        start, end = np.split(sweep.times, 2)
        lasted = (end - start)[outage] / HOUR
        weight = float(np.average(self._weights[sweep.epoch[outage]], weights=mates)) if len(mates) else 1.0
        del outage
        usual = float(np.quantile(lasted, 0.5, weights=mates, method="inverted_cdf")) if len(mates) else 0.0
        return Overlap(hours, unit, unit * crowd, reach, usual / 2, weight)

    def _mates_down(self, edge: Ints, down: Ints) -> tuple[Floats, float]:
        """The hours that mates were down in each outage, and the hours of all triples that were down."""
        passed, so_far, triple_hours = np.empty(len(edge)), 0.0, 0.0
        for first in range(0, len(edge), ROWS_PER_SLICE):
            places = edge[first : first + ROWS_PER_SLICE + 1]
            clock = self._record.weighted_hours(self._sweep.times[places], self._weights)
            places, count = places[:ROWS_PER_SLICE], down[first : first + ROWS_PER_SLICE]
            passing = np.maximum(count - 1, 0) * np.diff(clock, append=clock[-1])[:ROWS_PER_SLICE]
            passed[places] = before = so_far + np.cumsum(passing) - passing
            so_far = float(before[-1] + passing[-1])
            triple_hours += float(passing @ (count * (count - 2.0)))
        at_start, at_end = np.split(passed, 2)
        return at_end - at_start, triple_hours
