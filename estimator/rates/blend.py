"""Configured figures blended with measured ones.

The other elements of a type first correct the configured figure, and the element's own evidence then updates
the corrected one by the same rule. All of it is closed form and O(elements).
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from estimator.history.measure import ratio
from estimator.history.timeline import Bools, Floats, Ints
from estimator.rates.pool import others, type_total, typical_down_time, typical_failures
from estimator.rates.prior import STEADY
from estimator.rates.uncertainty import RateEvidence, repair_spread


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
    _failing: RateEvidence
    _repairing: RateEvidence

    def draw(self, indices: ArrayLike, samples: int, seed: int | Sequence[int]) -> tuple[Floats, Floats]:
        """Plausible true MTBFs and MTTRs in hours, each of shape (elements, samples)."""
        chosen = np.asarray(indices, np.intp)
        random = np.random.Generator(np.random.SFC64(seed))
        return self._failing.draw(chosen, samples, random), self._repairing.draw(chosen, samples, random)


def blend(measured: pd.DataFrame, mtbf_hours: ArrayLike, mttr_hours: ArrayLike, group: ArrayLike) -> Rates:
    """`measured` comes from `measure`. `group` holds each element's type as a number, or -1 for none."""
    mtbf, mttr, types = (
        np.asarray(mtbf_hours, float),
        np.asarray(mttr_hours, float),
        np.asarray(group, np.intp),
    )
    failures, repairs, up_hours, down_hours, down_squares = (
        measured[column].to_numpy(float)
        for column in ("failures", "repairs", "up_hours", "down_hours", "down_squares")
    )
    up, down = ratio(up_hours, mtbf, 0.0), ratio(down_hours, mttr, 0.0)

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
    return Rates(
        mtbf_hours=used_mtbf,
        mttr_hours=used_mttr,
        pooled=(failing.correction != 1) | (repairing.correction != 1),
        evidence_share=(failing_share + repairing_share) / 2,
        repair_spread=spread,
        _failing=failing,
        _repairing=repairing,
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
