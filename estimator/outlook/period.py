"""The chance that a period's unplanned downtime exceeds a budget, and the range in which it should lie.

Outages come from a few sources, each a Poisson process with its own mean length: a rare long failure and a
frequent switchover may cost the same in the long run, yet break a contract very differently. One period is
simulated for each draw of the rates. The chance of having an outage at all is computed, not sampled, so a
risk of one in a billion is as precise as one in ten. The cost is O(sources x draws).
"""

from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from estimator.arrays import Floats, Ints
from estimator.history.measure import ratio
from estimator.model.intervals import central_range
from estimator.outlook.counting import Counting
from estimator.outlook.forecast import Forecast, Outages, share_within
from estimator.rbd.figures.shocks import ServiceWithCauses, Streams

FEWEST_PERIODS = 2000
PERIODS_WITHOUT_DOUBT = 8000
LENGTH_RATIO = 4.0
"""Sources whose mean lengths lie within this factor are simulated as one."""

_MOST_OUTAGES = 1e12
_STEP = 1e-4
_DRAWN_SINGLY = 3


@dataclass(frozen=True)
class MissRisk:
    probability_of_miss: float
    downtime_interval_hours: tuple[float, float]
    """Of the downtime that is still to come."""


class _Sources(NamedTuple):
    """Expected outages and their hours in all. A row for each source, and a column for each draw."""

    number: Floats
    hours: Floats


def period_risk(
    joint: ServiceWithCauses,
    hours: float,
    budget_hours: float,
    confidence: float,
    draws: Streams | None = None,
    forecast: Forecast | None = None,
    spread: float = 1.0,
    seed: int = 0,
    counting: Counting | None = None,
    burst_factor: float = 1.0,
) -> MissRisk:
    """For the next `hours`: a whole period, or the rest of one. A budget below 0 is missed already.

    `draws` of the joint's streams allow for doubt in the rates, and may have more rows than it has.
    A `forecast` over the same hours brings in the present states and planned work.
    `spread` is the squared coefficient of variation of outage lengths, which is 1 for exponential ones.
    `counting` holds the terms of a contract that does not count all downtime.
    `burst_factor` gathers the outages into that many times as many bursts, with the same downtime in all.
    """
    counted_hours = counting.hours if counting else hours
    if counted_hours <= 0:
        return MissRisk(float(budget_hours < 0), (0.0, 0.0))
    if not joint.availability:
        return MissRisk(float(budget_hours < counted_hours), (counted_hours, counted_hours))
    if forecast and forecast.is_settled:
        forecast = None
    number, total = _sources(joint, hours, draws, forecast)
    sources = _merged(_with_spread(_Sources(number * burst_factor, total), spread))
    ongoing = forecast.ongoing if forecast else Outages(0.0, 0.0)
    tables = (*sources, np.zeros(sources.number.shape))
    if counting and not counting.takes_all(hours):
        tables, ongoing = counting.of_coming(*sources, hours), counting.of_ongoing(ongoing)
    repeats = -(-FEWEST_PERIODS // sources.number.shape[1]) if draws else PERIODS_WITHOUT_DOUBT
    number, total, least = tables
    miss, downtime = _simulated(_Sources(number, total), least, repeats, ongoing, budget_hours, seed)
    low, high = central_range(np.minimum(downtime, counted_hours), confidence)
    return MissRisk(1.0 if budget_hours < 0 else miss if budget_hours < counted_hours else 0.0, (low, high))


def by_source(joint: ServiceWithCauses) -> Streams:
    """A service's outages: its independent failures by their length, and then each common cause."""
    if not joint.availability:
        return Streams(np.ones(1), np.zeros(1))
    own, every = _by_length(joint), joint.streams
    return Streams(*(np.append(parts, whole[1:]) for parts, whole in zip(own, every, strict=True)))


def sources_in_period(
    streams: Streams, hours: float, spread: float, burst_factor: float
) -> tuple[Floats, Floats]:
    """Each source's expected outages and their hours, in a period that begins in no particular state."""
    number, total = _from_any_state(streams, hours)
    return _with_spread(_Sources(number * burst_factor, total), spread)


def _sources(
    joint: ServiceWithCauses, hours: float, draws: Streams | None, forecast: Forecast | None
) -> _Sources:
    best = joint.streams
    drawn = _centred(draws, best) if draws else Streams(best.unavailability[:, None], best.frequency[:, None])
    # The first stream, of independent failures, is split by length. Each part moves with the stream's draws.
    parts = _by_length(joint)
    longer = drawn.unavailability[0] / (best.unavailability[0] or 1.0)
    oftener = drawn.frequency[0] / (best.frequency[0] or 1.0)
    own = Streams(np.outer(parts.unavailability, longer), np.outer(parts.frequency, oftener))
    shocks = Streams(drawn.unavailability[1:], drawn.frequency[1:])
    if not forecast:
        return _stacked(_from_any_state(own, hours), _from_any_state(shocks, hours))

    usual, coming = _from_all_up(parts, hours), forecast.coming
    usual_number, usual_hours = float(usual.number.sum()), float(usual.hours.sum())
    kept = min(coming.number / usual_number, 1.0) if usual_number else 1.0
    # What lost spares, relapses and planned work add hangs on fewer elements, and so is less in doubt.
    extra = _Sources(
        max(coming.number - kept * usual_number, 0.0) * np.sqrt(oftener),
        max(coming.hours - kept * usual_hours, 0.0) * np.sqrt(longer),
    )
    added = float(best.unavailability[1:].sum())
    shock_factor = forecast.shock_unavailability / added if added else 1.0
    from_now = _from_all_up if forecast.any_seen_up else _from_any_state
    return _stacked(_from_all_up(own, hours, kept), from_now(shocks, hours, shock_factor), extra)


def _centred(draws: Streams, best: Streams) -> Streams:
    """The draws, scaled so that each stream's mean is the prediction's. Further rows stay as they are."""
    tables = np.array(draws)
    known = tables[:, : len(best.frequency)]
    known *= ratio(np.array(best), known.mean(axis=2), 1.0)[:, :, None]
    return Streams(*tables)


def _stacked(*parts: _Sources) -> _Sources:
    return _Sources(np.vstack([part.number for part in parts]), np.vstack([part.hours for part in parts]))


def _from_any_state(streams: Streams, hours: float, factor: float = 1.0) -> _Sources:
    """An outage that is under way when the period begins counts too."""
    under_way = -np.log1p(-np.minimum(streams.unavailability, 1 - 1e-12))
    return _Sources(factor * (streams.frequency * hours + under_way), factor * streams.unavailability * hours)


def _from_all_up(streams: Streams, hours: float, factor: float = 1.0) -> _Sources:
    lengths = np.maximum(ratio(streams.unavailability, streams.frequency, 1.0), 1e-12)
    within = share_within(hours, lengths)
    return _Sources(factor * hours * streams.frequency, factor * hours * streams.unavailability * within)


@lru_cache(maxsize=1)
def _by_length(joint: ServiceWithCauses) -> Streams:
    """The independent failures, by the mean length of the outages that each input starts.

    Such an outage ends when that input is repaired, or any other that it needs to be down. The rate of the
    latter is that at which the input's Birnbaum importance falls as the others are repaired.
    The last result is kept, because a service's credits and each of its periods ask for the same.
    """
    mtbf, mttr = joint.diagram.figures(joint.own_mtbf, joint.own_mttr)
    step = _STEP * mttr.min()
    down = joint.own_down[:, None] * np.exp(np.outer(-1 / mttr, [0, step]))
    now, later = joint.diagram.importance.at(down, 1 - down).birnbaum.T
    lengths = 1 / (1 / mttr + np.maximum(1 - ratio(later, now, 1.0), 0) / step)
    frequency = now / (mtbf + mttr)
    group = _groups(lengths)
    unavailability = np.bincount(group, frequency * lengths)
    unavailability *= joint.streams.unavailability[0] / (unavailability.sum() or 1.0)
    return Streams(unavailability.astype(float), np.bincount(group, frequency).astype(float))


def _groups(lengths: Floats) -> Ints:
    """Numbers from 0, for the shortest, that are equal for similar lengths."""
    bands = np.floor(np.log(lengths) / np.log(LENGTH_RATIO))
    return np.asarray(np.searchsorted(sorted(set(bands.tolist())), bands))


def _with_spread(sources: _Sources, spread: float) -> _Sources:
    """Many short outages and a few long ones, with half the downtime each (a balanced hyperexponential)."""
    if spread <= 1:
        return sources
    long = (1 - np.sqrt((spread - 1) / (spread + 1))) / 2
    number, hours = sources
    return _Sources(np.vstack([number * (1 - long), number * long]), np.vstack([hours, hours]) / 2)


def _merged(sources: _Sources) -> _Sources:
    """Without those that never cause an outage, and from the shortest outages to the longest."""
    happens = (sources.number > 0) & (sources.hours > 0)
    kept = happens.any(axis=1)
    number, hours, happens = sources.number[kept], sources.hours[kept], happens[kept]
    typical = np.log(np.where(happens, ratio(hours, number), 1.0)).sum(axis=1) / happens.sum(axis=1)
    group = _groups(np.exp(typical))
    members = group == np.arange(group.max(initial=-1) + 1)[:, None]
    return _Sources(members @ (number * happens), members @ (hours * happens))


def _simulated(
    sources: _Sources,
    least: Floats,
    repeats: int,
    ongoing: Outages,
    budget_hours: float,
    seed: int,
) -> tuple[float, Floats]:
    """The chance of a miss, and each period's downtime. An outage is exponential beyond its `least` hours.

    Each draw of the rates gets `repeats` periods. Sources are added in turn. Either one has no outage, and
    the chance stays as it was, or it has some. Then all but one of them are drawn, and the chance that the
    last outlasts what is left of the budget is exact.
    """
    shape = repeats, sources.number.shape[1]
    miss, downtime = np.zeros((2, *shape))

    def add(
        some: Floats | float, certain: Floats | float, length: Floats | float, random: np.random.Generator
    ) -> None:
        rest = downtime + certain
        miss[:] += some * (np.exp(np.minimum(rest - budget_hours, 0) / length) - miss)
        happened = random.random(shape) < some
        np.copyto(downtime, rest + random.standard_exponential(shape) * length, where=happened)

    lengths = np.maximum(ratio(sources.hours, sources.number, 1.0) - least, 1e-12)
    # Each source has random numbers of its own, so that a what-if and its baseline have the same luck.
    for place, (number, length, floor) in enumerate(zip(sources.number, lengths, least, strict=True)):
        some, which = -np.expm1(-number), len(lengths) - place
        add(
            some,
            _all_but_one(number, length, floor, shape, _random(seed, which, 1)),
            length,
            _random(seed, which),
        )
    if ongoing.number > 0 and ongoing.hours > 0:
        add(ongoing.number, 0.0, ongoing.hours / ongoing.number, _random(seed))
    return min(float(miss.mean()), 1.0), downtime.ravel()


def _all_but_one(
    number: Floats, length: Floats, floor: Floats, shape: tuple[int, int], random: np.random.Generator
) -> Floats:
    """Given that a source has an outage: its least hours, and all the hours of those that follow it.

    The first few are drawn for every period, needed or not, so that no period's luck hangs on another's.
    """
    left = np.minimum(number + np.log1p(random.random(shape) * np.expm1(-number)), _MOST_OUTAGES)
    hours = np.zeros(shape) + floor
    for _ in range(_DRAWN_SINGLY):
        left -= random.standard_exponential(shape)
        if not (left > 0).any():
            return hours
        hours += (left > 0) * (floor + length * random.standard_exponential(shape))
    at = np.flatnonzero(left > 0)
    more, draw = random.poisson(left.take(at)), at % shape[1]
    hours.ravel()[at] += random.standard_gamma(more) * length[draw] + more * floor[draw]
    return hours


def _random(*seed: int) -> np.random.Generator:
    return np.random.Generator(np.random.SFC64(seed))
