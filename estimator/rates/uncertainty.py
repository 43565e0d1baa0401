"""Draws from the posterior of each element's rate.

An element of no type has the wary prior around its configured figure. In a type, the type's rate has that
prior; a typical unit varies around the type's rate, and an odd one has the wary prior to itself. A draw picks
one of these gamma components and then a rate from it, at O(1) for each element and sample.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import gammaln, logsumexp

from estimator.history.measure import ratio
from estimator.history.timeline import Floats, Ints
from estimator.rates.pool import type_total
from estimator.rates.prior import WARY, log_fit, normalised


@dataclass(frozen=True)
class Likeness:
    """How alike the units of a type are."""

    shape: float
    """Of the gamma distribution of a typical unit's rate around the type's."""
    odd_share: float
    """The units that are taken to be unlike the rest, before any evidence."""

    def log_odds(self, centre: Floats, count: Floats, expected: Floats) -> Floats:
        """A unit's weight as a typical one, on the scale of the wary prior's components."""
        odds: Floats = log_fit(self.shape, self.shape / centre, count, expected)
        # The terms that log_fit leaves out differ between two shapes.
        odds += gammaln(self.shape + count) - gammaln(self.shape)
        odds -= gammaln(WARY.shape + count) - gammaln(WARY.shape)
        odds += np.log((1 - self.odd_share) / self.odd_share)
        return odds


LIKENESSES = (Likeness(1.0, odd_share=0.02), Likeness(2.0, odd_share=0.02), Likeness(6.0, odd_share=0.002))
"""Draws use each as far as the type's record allows. With a loose one alone, a service of many like
units would always be drawn with some bad ones, and its interval would lie above the truth."""

USUAL_REPAIR_SPREAD = 2.0
USUAL_REPAIR_SPREAD_WEIGHT = 8.0
"""In outages. A few repairs rarely include the long one, so they understate their own spread."""
TAIL_EXPONENT = 1.4
"""The heavier a tail, the more of it a sample misses. Set by the simulation in benchmarks/calibration.py."""


def repair_spread(types: Ints, outages: Floats, hours: Floats, squares: Floats, weight: Floats) -> Floats:
    """The squared coefficient of variation of repair times, pooled by type and never below exponential."""
    freedom = np.maximum(outages - 1, 0)
    # Greenwood's statistic, scaled so that it averages 1 for exponential times however few they are.
    excess = np.maximum(ratio(outages * squares, hours**2, 1.0) - 1, 0) * (outages + 1)
    own = (1 - weight) * np.array([excess, freedom])
    total = type_total(types, excess * weight) + own[0] + USUAL_REPAIR_SPREAD * USUAL_REPAIR_SPREAD_WEIGHT
    spread: Floats = total / (type_total(types, freedom * weight) + own[1] + USUAL_REPAIR_SPREAD_WEIGHT)
    return np.maximum(spread, 1.0) ** TAIL_EXPONENT


@dataclass(frozen=True, eq=False)
class RateEvidence:
    """What is known of one rate, of failure or of repair, for every element."""

    types: Ints
    configured_hours: Floats
    correction: Floats
    """The multiple of the configured rate that the rest of an element's type points to."""
    count: Floats
    expected: Floats
    counted: Floats
    """`count` as far as it speaks for the type; likewise `counted_expected`."""
    counted_expected: Floats

    @cached_property
    def _of_type(self) -> dict[Likeness, tuple[Floats, Floats]]:
        """Each element's type's count and expected count. Units differ, so one says only so much."""
        rate = (type_total(self.types, self.counted) + 1) / (
            type_total(self.types, self.counted_expected) + 1e-9
        )
        totals = {}
        for likeness in LIKENESSES:
            weight = likeness.shape / (likeness.shape + rate * self.counted_expected)
            count = type_total(self.types, weight * self.counted)
            totals[likeness] = count, type_total(self.types, weight * self.counted_expected)
        return totals

    @cached_property
    def _likeness_weights(self) -> Floats:
        """How far each element's (columns) type's record favours each likeness (rows)."""
        expected = self.expected * self.correction
        odd = logsumexp(WARY.log_weights(self.count, expected), axis=0)
        fits = []
        for likeness in LIKENESSES:
            centre = WARY.posterior_rate(*self._of_type[likeness]) / self.correction
            fit = np.logaddexp(odd, likeness.log_odds(centre, self.count, expected))
            fits.append(type_total(self.types, fit + np.log(likeness.odd_share)))
        return normalised(np.array(fits))

    def draw(self, indices: Ints, samples: int, random: np.random.Generator) -> Floats:
        """Mean times in hours, of shape (elements, samples)."""
        typed = indices[self.types[indices] >= 0]
        weights = self._likeness_weights[:, typed].mean(axis=1) if len(typed) else np.eye(len(LIKENESSES))[0]
        shares = np.diff(np.round(samples * np.cumsum(weights)).astype(int), prepend=0)
        parts = zip(LIKENESSES, shares.tolist(), strict=True)
        return np.hstack([self._draw(indices, share, random, likeness) for likeness, share in parts if share])

    def _draw(self, indices: Ints, samples: int, random: np.random.Generator, likeness: Likeness) -> Floats:
        count, expected, correction = self.count[indices], self.expected[indices], self.correction[indices]
        log_weights = WARY.log_weights(count, expected * correction)
        inverse_scales = WARY.inverse_scales[:, None] / correction
        typed = np.flatnonzero(self.types[indices] >= 0)
        if len(typed):
            members = indices[typed]
            _, first, place = np.unique(self.types[members], return_index=True, return_inverse=True)
            type_count, type_expected = (values[members[first]] for values in self._of_type[likeness])
            centre = WARY.posterior_rate(type_count, type_expected)[place] / correction[typed]
            typical = np.full(len(indices), -np.inf)
            typical[typed] = likeness.log_odds(centre, count[typed], (expected * correction)[typed])
            # NaN marks the draws that follow the type.
            log_weights = np.vstack([log_weights, typical])
            inverse_scales = np.vstack([inverse_scales, np.full(len(indices), np.nan)])
        hours = _pick(inverse_scales, log_weights, samples, random)
        shapes: Floats | float = WARY.shape
        if len(typed):
            shared = _pick(
                WARY.inverse_scales[:, None], WARY.log_weights(type_count, type_expected), samples, random
            )
            shared = likeness.shape * _inverse_rates(WARY.shape, shared, type_count, type_expected, random)
            follows = np.isnan(hours)
            hours[typed] = np.where(follows[typed], shared[place], hours[typed])
            shapes = np.where(follows, likeness.shape, WARY.shape)
        hours = _inverse_rates(shapes, hours, count, expected, random)
        hours *= self.configured_hours[indices, None]
        return hours


def _pick(values: Floats, log_weights: Floats, samples: int, random: np.random.Generator) -> Floats:
    """For each column of `log_weights`, a row of `values` drawn with those weights."""
    times = random.multinomial(samples, normalised(log_weights).T)
    picked = np.repeat(np.broadcast_to(values, log_weights.shape).T.ravel(), times.ravel())
    return random.permuted(picked.reshape(len(times), samples), axis=1)


def _inverse_rates(
    shapes: Floats | float,
    inverse_scales: Floats,
    count: Floats,
    expected: Floats,
    random: np.random.Generator,
) -> Floats:
    """One over a draw from each chosen component's posterior. Overwrites `inverse_scales`."""
    inverse_scales += expected[:, None]
    inverse_scales /= random.standard_gamma(shapes + count[:, None], inverse_scales.shape)
    return inverse_scales
