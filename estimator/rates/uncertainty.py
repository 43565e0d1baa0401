"""Draws from the posterior of each element's rate.

An element of no type has the wary prior around its configured figure. In a type, the type's rate has that
prior; a typical unit varies around the type's rate, and an odd one has the wary prior to itself. A draw picks
one of these gamma components and then a rate from it, at O(1) for each element and sample.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from estimator.history.measure import ratio
from estimator.history.timeline import Floats, Ints
from estimator.rates.pool import type_total
from estimator.rates.prior import WARY, log_fit, normalised


@dataclass(frozen=True)
class Likeness:
    """How alike the units of a type are."""

    shape: int
    """Of the gamma distribution of a typical unit's rate around the type's."""
    odd_share: float
    """The units that are taken to be unlike the rest, before any evidence."""

    def log_odds(self, centre: Floats, count: Floats, expected: Floats) -> Floats:
        """A unit's weight as a typical one, on the scale of the wary prior's components."""
        odds: Floats = log_fit(self.shape, self.shape / centre, count, expected)
        # The terms that log_fit leaves out differ between two shapes.
        odds += _log_ways(self.shape, count) - _log_ways(int(WARY.shape), count)
        odds += np.log((1 - self.odd_share) / self.odd_share)
        return odds


def _log_ways(shape: int, count: Floats) -> Floats:
    """The logarithm of Γ(shape + count) / (Γ(shape) Γ(1 + count)), which is a product for a whole shape."""
    return sum((np.log1p(count / step) for step in range(1, shape)), np.zeros(len(count)))


LIKENESSES = (Likeness(1, 0.02), Likeness(2, 0.02), Likeness(6, 0.002), Likeness(12, 0.002))
"""Draws use each as far as the type's record allows. With a loose one alone, a service of many like
units would always be drawn with some bad ones, and its interval would lie above the truth."""

USUAL_REPAIR_SPREAD = 1.7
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
class _Pooled:
    """For each element, what its type's record says, under one likeness."""

    likeness: Likeness
    count: Floats
    expected: Floats
    typical: Floats
    """Each element's log weight as a typical unit of its type."""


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
    def _pooled(self) -> list[_Pooled]:
        """Units differ, so the record of one says only so much of its type."""
        types, typed = self.types, self.types >= 0
        rate = (type_total(types, self.counted) + 1) / (type_total(types, self.counted_expected) + 1e-9)
        correction, pooled = self.correction[typed], []
        for likeness in LIKENESSES:
            weight = likeness.shape / (likeness.shape + rate * self.counted_expected)
            count, expected = (
                np.bincount(types[typed], (weight * each)[typed]).astype(float)
                for each in (self.counted, self.counted_expected)
            )
            centre = WARY.posterior_rate(count, expected)[types[typed]] / correction
            typical = np.full(len(types), -np.inf)
            typical[typed] = likeness.log_odds(centre, self.count[typed], self.expected[typed] * correction)
            pooled.append(
                _Pooled(likeness, np.append(count, 0)[types], np.append(expected, 0)[types], typical)
            )
        return pooled

    @cached_property
    def _likeness_weights(self) -> Floats:
        """How far each element's (columns) type's record favours each likeness (rows)."""
        odd = np.logaddexp.reduce(WARY.log_weights(self.count, self.expected * self.correction), axis=0)
        fits = [np.logaddexp(odd, each.typical) + np.log(each.likeness.odd_share) for each in self._pooled]
        return normalised(np.array([type_total(self.types, fit) for fit in fits]))

    def draw(self, indices: Ints, samples: int, random: np.random.Generator) -> Floats:
        """Mean times in hours, of shape (elements, samples)."""
        count, expected, correction = self.count[indices], self.expected[indices], self.correction[indices]
        log_weights, typed = WARY.log_weights(count, expected * correction), self.types[indices] >= 0
        shapes: Floats | float = WARY.shape
        if typed.any():
            shapes, scales = self._priors(indices, log_weights, samples, random)
        else:
            scales = _pick(
                WARY.inverse_scales[:, None] / correction, normalised(log_weights), samples, random
            )
        return _inverse_rates(shapes, scales, count, expected, random) * self.configured_hours[indices, None]

    def _priors(
        self, indices: Ints, log_weights: Floats, samples: int, random: np.random.Generator
    ) -> tuple[Floats, Floats]:
        """The shape and inverse scale of each draw's gamma prior. Each sample takes one of the likenesses."""
        types = self.types[indices]
        weights = self._likeness_weights[:, indices[types >= 0]].sum(axis=1).cumsum()
        which = np.searchsorted(weights, (np.arange(samples) + 0.5) * (weights[-1] / samples))

        _, first, place = np.unique(types, return_index=True, return_inverse=True)
        count, expected = np.array(
            [(each.count[indices[first]], each.expected[indices[first]]) for each in self._pooled]
        ).swapaxes(0, 1)
        chances = normalised(WARY.log_weights(count.ravel(), expected.ravel()))
        column = which * len(first) + np.arange(len(first))[:, None]
        of_type = WARY.inverse_scales[_rows(chances, column, random)] + expected.take(column)
        of_type /= random.standard_gamma(WARY.shape + count.take(column))
        shape = np.array([float(each.likeness.shape) for each in self._pooled])[which]
        scales, shapes = (shape * of_type)[place], np.repeat(shape[None], len(indices), axis=0)

        typical = np.array([each.typical[indices] for each in self._pooled]).T
        odd_weight = np.logaddexp.reduce(log_weights, axis=0)[:, None]
        odd_chance = np.exp(odd_weight - np.logaddexp(odd_weight, typical))
        odd = np.flatnonzero(random.random(scales.shape) < odd_chance[:, which])
        component = _rows(normalised(log_weights), odd // samples, random)
        scales.put(odd, WARY.inverse_scales[component] / self.correction[indices][odd // samples])
        shapes.put(odd, WARY.shape)
        return shapes, scales


def _rows(chances: Floats, columns: Ints, random: np.random.Generator) -> Ints:
    """For each of `columns`, a row drawn with that column's chances."""
    # Each column adds up to 1, so column n takes up the running total from n to n + 1.
    found = np.searchsorted(chances.T.cumsum(), columns + random.random(columns.shape))
    rows: Ints = np.clip(found - columns * len(chances), 0, len(chances) - 1)
    return rows


def _pick(values: Floats, chances: Floats, samples: int, random: np.random.Generator) -> Floats:
    """For each column, a row of its `values` drawn with its `chances`."""
    times = random.multinomial(samples, chances.T)
    picked = values.T.repeat(times.ravel()).reshape(len(times), samples)
    return random.permuted(picked, axis=1, out=picked)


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
