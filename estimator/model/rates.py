"""Each element's MTBF and MTTR, by one rule of credibility that is applied four times.

    estimate = prior x (1 + Z x (seen / expected - 1)),  Z = n / (n + k)

The datasheet is corrected by the long record of the peer group, then by the element's own, and then by the
recent records of both. The rule runs once for outages an hour and once for the share of time down, which is
linear in the downtime, so a few short outages cannot multiply it. The cost is O(outages + elements).
"""

from typing import NamedTuple

import numpy as np

from estimator.arrays import Floats, Ints
from estimator.history.measure import ratio, sums
from estimator.history.spans import Spans
from estimator.model.events import Events
from estimator.model.fleet import Fleet, completed, group_total, of_others
from estimator.model.parameters import Parameters
from estimator.model.record import Memory, Record, on_clock
from estimator.units import HOUR

MOST_UNAVAILABILITY = 1 - 1e-9
"""Keeps every MTBF above zero."""


class Rates(NamedTuple):
    """Each array has a value for each element."""

    mtbf_hours: Floats
    mttr_hours: Floats
    long_run_unavailability: Floats
    """The estimate before the recent record has moved it."""
    watched_hours: Floats
    outages: Floats
    down_hours: Floats
    """The hours watched, the outages and the hours down are weighted sums of its own long record."""
    peer_outages: Floats
    peer_hours: Floats
    """The outages and the hours watched of the other members of its peer group, together."""
    dispersion: Floats
    """c, the mean square of outage lengths over their squared mean. It is 2 for exponential lengths."""
    peer_variance: Floats
    """The variance of the logarithm of the failure rates in its peer group, beyond what chance gives."""
    evidence_share: Floats
    """The weight that the datasheet has lost: from 0 with no history, towards 1."""

    @property
    def unavailability(self) -> Floats:
        return self.mttr_hours / (self.mtbf_hours + self.mttr_hours)


class _Tally(NamedTuple):
    """Row 0 counts outages, and row 1 their hours. Each has a column for each element."""

    seen: Floats
    squares: Floats
    """The sum of the squares of the parts that make up `seen`."""
    expected: Floats


def fit_rates(
    record: Record, events: Events, long: Memory, recent: Memory, fleet: Fleet, parameters: Parameters
) -> Rates:
    peers, cycle = completed(fleet.peer_group), fleet.mtbf_hours + fleet.mttr_hours
    dispersion = _dispersion(record.as_seen, peers, parameters)
    datasheet = np.array([1 / cycle, fleet.mttr_hours / cycle])
    rates, stages = datasheet, []
    for memory in long, recent:
        watched, weighted = record.watched_hours[memory], on_clock(record.as_seen, memory)
        # An outage that is under way adds its hours, and is counted once its length is known.
        parts = np.array(
            [memory.weight(record.outages.start) * record.repaired, weighted.end - weighted.start]
        )
        seen, squares = (_sums(weighted.element, each, len(peers)) for each in (parts, parts**2))
        own = _Tally(seen, squares, rates * watched)

        pooled = _pooled_tally(own, peers, np.array([np.ones(len(peers)), fleet.mttr_hours]))
        together = _within_events(
            parts[:, events.rows], peers[weighted.element[events.rows]], events.event, peers
        )
        pooled = pooled._replace(squares=pooled.squares + together)
        by_peers, peer_z = _credibility(
            pooled, group_total(peers, watched), dispersion, parameters.peer_weight, parameters
        )

        own = own._replace(expected=own.expected * by_peers)
        by_itself, own_z = _credibility(own, watched, dispersion, parameters.element_weight, parameters)
        rates = rates * by_peers * by_itself
        stages.append((rates, own, 1 - ((1 - peer_z) * (1 - own_z)).mean(axis=0)))
    long_rates, own, evidence_share = stages[0]
    # As multiples of the datasheet's figures, so that with no history these are the datasheet's exactly.
    oftener, longer = ratio(rates, datasheet, 1.0)
    down = np.minimum(rates[1], np.maximum(MOST_UNAVAILABILITY, datasheet[1]))
    return Rates(
        mtbf_hours=fleet.mtbf_hours * ratio(1 - down, 1 - datasheet[1], 1.0) / oftener,
        mttr_hours=fleet.mttr_hours * (longer / oftener),
        long_run_unavailability=np.minimum(long_rates[1], 1),
        watched_hours=record.watched_hours[long],
        outages=own.seen[0],
        down_hours=own.seen[1],
        peer_outages=of_others(peers, own.seen[0]),
        peer_hours=of_others(peers, record.watched_hours[long]),
        dispersion=dispersion,
        peer_variance=_peer_variance(own, peers, parameters),
        evidence_share=evidence_share,
    )


def _credibility(
    tally: _Tally, watched_hours: Floats, dispersion: Floats, weight: float, parameters: Parameters
) -> tuple[Floats, Floats]:
    """The factor by which a record corrects its prior, and its credibility Z.

        n = max(E, b x (1 + b / k₂))  if seen > expected, with b = (seen² / squares - 1) x T / (T + T₀)
        n = E / c                     otherwise

    E is the number of outages that the prior expects. b is the effective number seen, less the first, which
    may be bad luck. Its square lets a record of many outages leave a refuted prior behind. A good record is
    believed c times more slowly, since a few long outages hold most downtime and may not have come yet.
    """
    shown = (
        (ratio(tally.seen**2, tally.squares, 1.0) - 1)
        * watched_hours
        / (watched_hours + parameters.clean_hours)
    )
    shown *= 1 + np.maximum(shown, 0) / parameters.element_weight
    due = tally.expected[0]
    evidence = np.where(tally.seen > tally.expected, np.maximum(due, shown), due / dispersion)
    credibility = evidence / (evidence + weight)
    return 1 + credibility * (ratio(tally.seen, tally.expected, 1.0) - 1), credibility


def _sums(group: Ints, table: Floats, count: int = 0) -> Floats:
    return np.array([sums(group, row, count) for row in table])


def _within_events(parts: Floats, peer_group: Ints, event: Ints, peers: Ints) -> Floats:
    """What each peer group's squares gain, by element, if one joint event counts as one part."""
    groups = int(peers.max(initial=0)) + 1
    cells, cell = np.unique(event.astype(np.int64) * groups + peer_group, return_inverse=True)
    gain = _sums(cell, parts) ** 2 - _sums(cell, parts**2)
    return _sums(cells % groups, gain, groups)[:, peers]


def _pooled_tally(own: _Tally, peers: Ints, allowance: Floats) -> _Tally:
    """The record of each element's peer group, in which each member's total counts as one part.

    No member counts for more than all the rest together plus one usual outage, the `allowance`. So one unit
    that flaps, or that was switched off and forgotten, does not condemn its type. A group of one has none.
    """

    def total(table: Floats) -> Floats:
        return _sums(peers, table)[:, peers] * (np.bincount(peers)[peers] > 1)

    seen, expected = (np.minimum(each, total(each) - each + allowance) for each in (own.seen, own.expected))
    return _Tally(total(seen), total(seen**2), total(expected))


def _peer_variance(own: _Tally, peers: Ints, parameters: Parameters) -> Floats:
    """Bühlmann's variance between units, log(1 + excess of squared errors / squared means), with a prior."""
    seen, due = own.seen[0], own.expected[0]
    due = due * ratio(group_total(peers, seen), group_total(peers, due), 0.0)
    excess, scale = group_total(peers, (seen - due) ** 2 - own.squares[0]), group_total(peers, due**2)
    scale *= group_total(peers, np.ones(len(peers))) > 1
    weight = parameters.element_weight**2
    usual = np.expm1(parameters.element_sigma**2)
    variance: Floats = np.log1p((np.maximum(excess, 0) * (scale > 0) + weight * usual) / (scale + weight))
    return variance


def _dispersion(outages: Spans, peers: Ints, parameters: Parameters) -> Floats:
    """c = (n x sum of squares / sum²) for a peer group's outage lengths, shrunk towards the usual value."""
    hours = (outages.end - outages.start) / HOUR
    count, total, squares = (
        group_total(peers, sums(outages.element, hours**power, len(peers))) for power in (0, 1, 2)
    )
    freedom = np.maximum(count - 1, 0)
    measured = ratio(count * squares, total**2, 1.0)
    usual = parameters.usual_dispersion
    return usual + freedom / (freedom + parameters.element_weight) * (measured - usual)


def burst_factor(outages: Spans, count: int, parameters: Parameters) -> float:
    """θ, the number of bursts over the number of outages, by the intervals estimator of Ferro and Segers.

    For n gaps between an element's outages, (n + 1) / 2 x sum of squares / sum² averages 1 if outages come at
    random, and 1 / θ if they come in bursts. The elements are pooled, each with the weight n - 1.
    """
    later = np.flatnonzero(outages.element[1:] == outages.element[:-1]) + 1
    gaps = outages.start[later] - outages.end[later - 1]
    number, total, squares = (sums(outages.element[later], gaps**power, count) for power in (0, 1, 2))
    freedom, unevenness = np.maximum(number - 1, 0), ratio((number + 1) / 2 * squares, total**2, 1.0)
    prior = parameters.element_weight
    return min(float((freedom.sum() + prior) / (freedom @ unevenness + prior)), 1.0)
