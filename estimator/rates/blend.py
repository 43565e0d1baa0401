"""Configured figures blended with measured ones.

The other elements of a type first correct the configured figure, and the element's own evidence then updates
the corrected one by the same rule. All of it is closed form and O(elements).
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from estimator.history.measure import Columns, ratio
from estimator.history.timeline import Bools, Floats, Ints
from estimator.rates.pool import others, type_total, typical_down_time, typical_failures
from estimator.rates.prior import STEADY
from estimator.rates.uncertainty import RateEvidence, repair_spread
from estimator.rbd.figures.shocks import Joint

FEW_FAILURES, MANY_FAILURES = 11, 20
"""Up to the first, blips say nothing of the unavailability. From the second, every failure counts in full."""


@dataclass(frozen=True, eq=False)
class Rates:
    mtbf_hours: Floats
    mttr_hours: Floats
    pooled: Bools
    """Whether the other elements of its type moved an element's figures."""
    evidence_share: Floats
    """From 0, the configured figures alone, towards 1. The MTBF and the MTTR each make up half."""
    repair_spread: Floats
    """The squared coefficient of variation of repair times, which is 1 for exponential ones."""
    failures: Floats
    """How many the element and its like have had."""
    blip_gain: Floats
    """The factor by which blips have raised the unavailability, while they count in part."""
    _lag_variance: Floats
    _failing: RateEvidence
    _repairing: RateEvidence

    @cached_property
    def outage_spread(self) -> Floats:
        """As `repair_spread`, but repairs are exponential until there is a history to say otherwise."""
        return 1 + (self.repair_spread - 1) * self.evidence_share

    def spread_of(self, joint: Joint, indices: Ints) -> float:
        """That of a service's outages, with each element weighed by its criticality."""
        excess = self.outage_spread[indices] - 1
        return 1 + float(joint.criticality[: len(indices)] @ excess) / (float(joint.criticality.sum()) or 1)

    def draw(self, indices: ArrayLike, samples: int, seed: int | Sequence[int]) -> tuple[Floats, Floats]:
        """Plausible true MTBFs and MTTRs in hours, each of shape (elements, samples)."""
        chosen = np.asarray(indices, np.intp)
        random = np.random.Generator(np.random.SFC64(seed))
        mtbf, mttr = (
            self._failing.draw(chosen, samples, random),
            self._repairing.draw(chosen, samples, random),
        )
        if (variance := self._lag_variance[chosen, None]).any():
            likes, place = np.unique(self._failing.types[chosen], return_inverse=True)
            lag = np.sqrt(variance) * random.standard_normal((len(likes), samples))[place]
            mtbf *= np.exp(lag + variance / 2)  # which keeps the mean failure rate
        return mtbf, mttr


def blend(measured: Columns, mtbf_hours: ArrayLike, mttr_hours: ArrayLike, group: ArrayLike) -> Rates:
    """`measured` comes from `recent` or `measure`. `group` numbers each element's like, with -1 for none."""
    mtbf, mttr, types = (
        np.asarray(mtbf_hours, float),
        np.asarray(mttr_hours, float),
        np.asarray(group, np.intp),
    )
    all_failures, all_repairs, up_hours, down_hours, down_squares = (
        np.asarray(measured[column], float)
        for column in ("failures", "repairs", "up_hours", "down_hours", "down_squares")
    )
    up, down = ratio(up_hours, mtbf, 0.0), ratio(down_hours, mttr, 0.0)
    # Blips would discredit the configured figures, and so leave one long outage to speak alone.
    few = np.clip((MANY_FAILURES - all_failures) / (MANY_FAILURES - FEW_FAILURES), 0, 1)
    real = 1 - np.asarray(measured.get("blip_share", np.zeros(len(mtbf))))
    kept = real**few
    failures, repairs = all_failures * kept, all_repairs * kept

    counted_failures = typical_failures(types, failures, up)
    # A flapping unit's many short repairs are discounted more than its failures. Otherwise its siblings
    # would get its MTTR without its MTBF, and look far better than they are.
    weight = ratio(counted_failures, failures, 1.0) ** 2
    counted_repairs = repairs * weight
    counted_down = typical_down_time(types, counted_repairs, down * weight)

    spread = repair_spread(types, np.maximum(failures, repairs), down_hours, down_squares, weight)
    used_mtbf, failing, failing_share = _update(types, mtbf, failures, up, counted_failures, up, 1.0)
    used_mttr, repairing, repairing_share = _update(
        types, mttr, repairs, down, counted_repairs, counted_down, spread
    )
    # Blips do count as failures: they make outages more frequent and shorter by one factor.
    with_blips = np.ones(len(mtbf))
    if (kept < 1).any():
        counted_failures = typical_failures(types, all_failures, up)
        with_blips = used_mtbf / _update(types, mtbf, all_failures, up, counted_failures, up, 1.0)[0]

    # A datasheet is given up within a failure or two. So it is the unavailability, and not the count, that
    # moves in equal steps from the figure without blips to the one with them.
    fading = np.flatnonzero((few > 0) & (few < 1) & (real < 1))

    def log_odds(share: Floats | float) -> Floats:
        fails, mends = (
            STEADY.posterior_rate(count[fading] * share, expected[fading] * rate.correction[fading])
            for count, expected, rate in ((all_failures, up, failing), (all_repairs, down, repairing))
        )
        return np.log(fails / mends)

    without, blip_gain = log_odds(real[fading]), np.ones(len(mtbf))
    blip_gain[fading] = np.exp((1 - few[fading]) * (log_odds(1.0) - without))
    used_mttr[fading] *= blip_gain[fading] * np.exp(without - log_odds(kept[fading]))
    return Rates(
        mtbf_hours=used_mtbf / with_blips,
        mttr_hours=used_mttr / with_blips,
        pooled=(failing.correction != 1) | (repairing.correction != 1),
        evidence_share=(failing_share + repairing_share) / 2,
        repair_spread=spread,
        failures=type_total(types, failures),
        blip_gain=blip_gain,
        _lag_variance=np.zeros(len(mtbf)) + np.asarray(measured.get("lag_variance", 0.0)),
        _failing=replace(failing, configured_hours=mtbf / with_blips),
        _repairing=replace(repairing, configured_hours=mttr / with_blips),
    )


def _update(
    types: Ints,
    configured_hours: Floats,
    count: Floats,
    expected: Floats,
    counted: Floats,
    counted_expected: Floats,
    spread: Floats | float,
) -> tuple[Floats, RateEvidence, Floats]:
    """One rate's used mean time, the evidence for its draws, and the share that rests on that evidence."""
    correction = STEADY.posterior_rate(others(types, counted), others(types, counted_expected))
    used_hours = configured_hours / (correction * STEADY.posterior_rate(count, expected * correction))
    # The configured figure weighs as much as one event, seen or expected.
    events = np.maximum(type_total(types, counted), type_total(types, counted_expected))
    events = np.maximum(events, np.maximum(count, expected))
    # A mean of n times with a squared coefficient of variation c is as sure as one of n / c exponential ones.
    evidence = RateEvidence(
        types,
        configured_hours,
        correction,
        count / spread,
        expected / spread,
        counted / spread,
        counted_expected / spread,
    )
    return used_hours, evidence, events / (events + 1)
