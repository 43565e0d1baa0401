"""What one service's own record adds to what the fleet has shown.

The rule: where the service was down for far longer than its model can account for, the record is believed
and the excess becomes a shock to the elements that caused it, whatever their datasheets say. Its single
points of failure and its redundant part are judged apart, so that neither hides the other.
"""

import math
from collections import defaultdict
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from estimator.dependence.selection import credence, surprise
from estimator.history.delivered import causes_of
from estimator.history.epochs import epoch_of
from estimator.history.outages import OutageLog
from estimator.history.replay import CELLS_PER_BLOCK
from estimator.history.timeline import DAY, HOUR, Bools, Floats, Ints, Spans
from estimator.rates.drift import as_evidence
from estimator.rbd.diagram import Diagram
from estimator.rbd.figures.shocks import Joint, Shock, Streams

RECORD, OWN_RECORD = "record", "own_record"
DOUBT = 7.0
"""Higher than the fleet's, since among many services some will be unlucky."""
LENGTH_SIGMA = 1.5
"""Of the log-normal outage lengths against which a very long one is judged."""
ONE_OFFS = 3.0
"""Of what a record shows in n events, n² / (n² + this) is expected again. A lone one seldom recurs."""
CLEAN_HOURS = 24.0
"""Added to a record's up time, so that a bad first minute does not decide the prediction."""
MOST_CUT_SETS = 5
_MOST_EXAMINED = 50


@dataclass(frozen=True, eq=False)
class _Downtime:
    """Stretches in which a service was down, with a weight for each epoch."""

    record: OutageLog
    start: Floats
    end: Floats
    weights: Floats
    watched_hours: float

    @classmethod
    def of(
        cls, record: OutageLog, start: Floats, end: Floats, weights: Floats, culprits: Ints
    ) -> "_Downtime":
        watched = record.watched_hours[:, culprits].mean(axis=1)
        weights = as_evidence(weights, watched)
        return cls(record, start, end, weights, float(weights @ watched) + CLEAN_HOURS)

    @cached_property
    def hours(self) -> Floats:
        first, last = (self.record.weighted_hours(times, self.weights) for times in (self.start, self.end))
        return last - first

    @cached_property
    def share(self) -> float:
        return min(float(self.hours.sum()) / self.watched_hours, 1 - CLEAN_HOURS / self.watched_hours)

    @cached_property
    def begins(self) -> Bools:
        """Whether each stretch starts an outage, and does not merely continue one."""
        return np.append(True, self.start[1:] > np.maximum.accumulate(self.end)[:-1])

    @cached_property
    def events(self) -> float:
        """A day's outages are one event, and unequal events count as fewer equal ones."""
        began = np.maximum.accumulate(np.where(self.begins, self.start, -np.inf))
        daily = np.bincount(np.unique(began // DAY, return_inverse=True)[1], self.hours)
        return float(daily.sum() ** 2 / (daily @ daily))

    def surprise(self, expected: float, frequency: float) -> float:
        """Of so much downtime in events of the size that was seen, or of so many events if that is more.

        Only a service that is up can fail, so both are judged against its up time.
        """
        due = min(self.events * _odds(expected) / _odds(self.share), frequency * self._up_hours)
        return float(surprise(np.array(self.events), np.array(due)))

    @property
    def _up_hours(self) -> float:
        return self.watched_hours * (1 - self.share)

    def surprise_of_longest(self, streams: Streams) -> float:
        """Minus the logarithm of the number of outages as long as the longest that these streams bring."""
        longest = float(np.bincount(np.cumsum(self.begins), self.hours).max())
        number = 1e-300
        for share, frequency in zip(*streams, strict=True):
            if share > 0 and frequency > 0:
                score = math.log(longest * frequency / share) / LENGTH_SIGMA + LENGTH_SIGMA / 2
                number += frequency * self._up_hours * math.erfc(score / math.sqrt(2)) / 2
        return -math.log(number)

    def shocks(
        self, joint: Joint, expected: float, belief: float, by_cut_set: dict[tuple[int, ...], float]
    ) -> list[Shock]:
        """The part of the excess over `expected` that should recur, shared among the costliest cut sets."""
        worst = sorted(by_cut_set, key=lambda cut_set: -by_cut_set[cut_set])[:MOST_CUT_SETS]
        odds = (_odds(self.share) - _odds(expected)) * self.events**2 / (self.events**2 + ONE_OFFS)
        share = belief * odds / (1 + odds) / sum(by_cut_set[cut_set] for cut_set in worst)
        outages = self.weights[epoch_of(self.record.edges, self.start[self.begins])].sum()
        mean_hours = max(float(self.hours.sum() / max(outages, 1e-9)), 1 / HOUR)
        down, shocks = np.maximum(joint.mttr / (joint.mtbf + joint.mttr), 1e-300), []
        for cut_set in worst:
            reach = np.isin(np.arange(len(down)), cut_set).astype(float)
            name, own = ", ".join(joint.diagram.elements[at] for at in cut_set), share * by_cut_set[cut_set]
            shocks.append(
                Shock(RECORD, name, own, mean_hours, reach, own * reach / down, self.events, belief=belief)
            )
        return shocks


class ServiceRecord:
    """A service's elements' outages, and the stretches with two or more down. Of very many, the longest."""

    def __init__(self, record: OutageLog, indices: Ints) -> None:
        self._record, self._indices = record, indices
        self._outages = outages = record.of(indices)
        self.start, self.end = _coincidences(outages, CELLS_PER_BLOCK // len(indices))
        self.down: Bools = np.zeros((len(indices), len(self.start)), bool)
        """For each element (rows) and stretch (columns)."""
        if len(self.start):
            first = np.searchsorted(self.start, outages.start)
            spanned = np.searchsorted(self.start, outages.end) - first
            within = np.arange(spanned.sum()) + np.repeat(first - np.cumsum(spanned) + spanned, spanned)
            self.down[np.repeat(outages.element, spanned), within] = True

    def with_named_causes(self, shock: Shock, down: Floats) -> Shock:
        """Elements outside the shock's group join it as far as they were down with its members.

        A power supply that is in the diagram and takes a site's units down would otherwise count twice.
        """
        members = shock.reach > 0
        if members.all() or not len(self.start):
            return shock
        together = self.down[members].sum(axis=0) > 1
        if not together.any():
            return shock
        hours = (self.end - self.start)[together]
        along = self.down[:, together] @ hours / hours.sum()
        joins = ~members & (along > 0.5) & (down > 0)
        reach = np.where(joins, along, shock.reach)
        return replace(
            shock, reach=reach, taken=np.divide(shock.share * reach, down, shock.taken.copy(), where=joins)
        )

    def stopping(self, diagram: Diagram, alone: Bools) -> Ints:
        """The stretches in which the service was down, although no single point of failure was."""
        possible = np.flatnonzero(~self.down[alone].any(axis=0))
        return possible[diagram.is_down(self.down[:, possible])] if len(possible) else possible

    def beyond_redundancy(
        self, joint: Joint, elsewhere: Joint, alone: Bools, stopped: Ints, weights: Floats
    ) -> list[Shock]:
        """A shock for each set of elements that has `stopped` the service more than `joint` accounts for.

        The record is judged against `elsewhere`, which has only what was learnt from other elements.
        Otherwise a cause that this very record taught, and the fleet diluted, would explain it away.
        """
        down = self.down[:, stopped]
        culprits = self._indices[down.any(axis=1)]
        seen = _Downtime.of(self._record, self.start[stopped], self.end[stopped], weights, culprits)
        expected = joint.unavailability_sparing(alone)
        if not seen.share > expected:
            return []
        longest = np.argsort(-seen.hours)[:_MOST_EXAMINED]

        def cut_set(stretch: int) -> Ints:
            return causes_of(joint.diagram, len(down), np.flatnonzero(down[:, stretch]))

        due = expected if elsewhere is joint else elsewhere.unavailability_sparing(alone)
        shares, frequencies = (row.copy() for row in elsewhere.streams)
        shares[0] = min(shares[0], due)
        # Independent failures stop the service until the first of them is repaired.
        frequencies[0] = shares[0] * (1 / joint.mttr[cut_set(longest[0])]).sum()
        evidence = max(
            seen.surprise(due, elsewhere.frequency), seen.surprise_of_longest(Streams(shares, frequencies))
        )
        if not (belief := credence(evidence, DOUBT)):
            return []
        by_cut_set: dict[tuple[int, ...], float] = defaultdict(float)
        for at in longest:
            by_cut_set[tuple(cut_set(at).tolist())] += seen.hours[at]
        shocks = seen.shocks(joint, expected, belief, by_cut_set)
        return [_named_after(shock, joint) for shock in shocks]

    def beyond_figures(
        self, joint: Joint, alone: Bools, weights: Floats, usual_hours: Floats, blip_gain: Floats
    ) -> list[Shock]:
        """A shock for each single point of failure, if they were down more than their figures account for.

        One outage that is no longer than its element's `usual_hours` is what any datasheet allows for.
        What blips have added to the figures does not make the rest of the record any likelier.
        """
        rows = np.flatnonzero(alone[self._outages.element])
        rows = rows[np.argsort(self._outages.start[rows])]
        element, start, end = self._outages.element[rows], self._outages.start[rows], self._outages.end[rows]
        # Time in which several were down counts once, for the one that failed first.
        start = np.minimum(np.maximum(start, np.append(-np.inf, np.maximum.accumulate(end)[:-1])), end)
        seen = _Downtime.of(self._record, start, end, weights, self._indices[np.unique(element)])
        down = (joint.mttr / (joint.mtbf + joint.mttr))[alone]
        expected, due = (1 - float((1 - each).prod()) for each in (down, down / blip_gain[alone].clip(1)))
        if not seen.share > expected:
            return []
        hours = np.bincount(element, seen.hours, len(alone))
        size = max(seen.events, float((hours / usual_hours).sum()))
        frequency = float((1 / joint.mtbf[alone]).sum())
        belief = credence(seen.surprise(due, frequency), DOUBT) * min(max(size - 1, 0), 1)
        if belief < 1e-9:
            return []
        by_element: dict[tuple[int, ...], float] = {(at,): hours[at] for at in np.flatnonzero(hours).tolist()}
        shocks = seen.shocks(joint, expected, belief, by_element)
        return [replace(shock, kind=OWN_RECORD, taken=np.zeros(len(alone))) for shock in shocks]


def _named_after(shock: Shock, joint: Joint) -> Shock:
    """A record that merely tops up a learnt cause of the same elements is more of that cause."""
    members = shock.reach > 0
    stops = [each.share * each.reach[members].prod() for each in joint.shocks]
    if not stops or max(stops) < shock.share:
        return shock
    cause = joint.shocks[int(np.argmax(stops))]
    return replace(shock, kind=cause.kind, name=cause.name)


def _odds(share: float) -> float:
    return share / max(1 - share, 1e-300)


def _coincidences(outages: Spans, most: int) -> tuple[Floats, Floats]:
    """The starts and ends of the stretches in which the same two or more outages were under way."""
    starts, ends = np.sort(outages.start), np.sort(outages.end)
    if not (starts[1:] < ends[:-1]).any():
        return starts[:0], ends[:0]
    times = np.concatenate([ends, starts])
    order = np.argsort(times, kind="stable")
    times = times[order]
    down = np.cumsum(np.where(order < len(outages), -1, 1))[:-1]
    at = np.flatnonzero((down > 1) & (times[1:] > times[:-1]))
    if len(at) > most:
        at = np.sort(at[np.argsort(times[at] - times[at + 1])[:most]])
    return times[at], times[at + 1]
