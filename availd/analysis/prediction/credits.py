"""The credits that a service's contract should cost in a year."""

import numpy as np

from availd.config.model import Service
from availd.config.terms import PERIODS_A_YEAR
from availd.formats.text import HOUR, YEAR, complement
from estimator.arrays import Floats
from estimator.outlook.counting import Counting
from estimator.outlook.tail import chances_over
from estimator.rbd.figures.shocks import Streams


def counting_between(service: Service, start: float, end: float) -> Counting:
    """What the service's contract counts of that time."""
    covered = (np.array(service.terms.covered(start, end)).reshape(-1, 2) - start) / HOUR
    return Counting(covered, service.terms.shortest_outage_seconds / HOUR)


def earns_credits(service: Service) -> bool:
    """Whether an outage can cost anything. With a fee of 0, or only shares of 0, it cannot."""
    return bool(service.terms.fee) and any(tier.share for tier in service.terms.credits)


def periods_a_year(service: Service) -> float:
    calendar = service.terms.calendar
    return PERIODS_A_YEAR[calendar] if calendar else YEAR / service.period_seconds


def credits_per_year(
    service: Service, streams: Streams, now: float, spread: float = 1.0, burst_factor: float = 1.0
) -> Floats:
    """The credits to expect from unplanned outages, for each column of `streams`. With no fee they are 0.

    credits = periods a year x fee x sum over the tiers of (share - the last tier's) x P(below the tier).

    `streams` has a row for each source of outages, and `by_source` makes them of a service. `now` places the
    contract's hours and holidays. `spread` and `burst_factor` are as in `period_risk`.
    """
    terms = service.terms
    streams = Streams(*(np.reshape(each, (len(each), -1)) for each in streams))
    periods = periods_a_year(service)
    counting = counting_between(service, round(now), round(now) + YEAR / periods)
    if not (terms.fee and terms.credits and counting.hours):
        return np.zeros(streams.frequency.shape[1])
    budgets = [complement(tier.below) * counting.hours for tier in terms.credits]
    chances = chances_over(streams, YEAR / periods / HOUR, budgets, counting, spread, burst_factor)
    steps = np.diff(np.maximum.accumulate([tier.share for tier in terms.credits]), prepend=0.0)
    return np.asarray(periods * terms.fee * (steps @ chances))
