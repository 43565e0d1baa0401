"""Mixtures of gamma priors on a rate, which update in closed form.

A rate here is a multiple of a configured one, and evidence is a `count` of events where the configured
rate `expected` some other number. One gamma prior would cling to a datasheet that is 1,000 times off; in a
mixture, a far component takes over as soon as the evidence favours it. The cost is O(elements x components).
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from estimator.history.timeline import Floats


@dataclass(frozen=True, eq=False)
class Mixture:
    shape: float
    means: Floats
    weights: Floats

    @cached_property
    def inverse_scales(self) -> Floats:
        return self.shape / self.means

    def log_weights(self, count: Floats, expected: Floats) -> Floats:
        """Each component's posterior weight (rows) for each element (columns), not normalised."""
        fit = log_fit(self.shape, self.inverse_scales[:, None], count, expected)
        fit += np.log(self.weights / self.weights.sum())[:, None]
        return fit

    def posterior_rate(self, count: Floats, expected: Floats) -> Floats:
        """The components' posterior means, averaged geometrically. Exactly 1 where there is no evidence.

        In an arithmetic mean, a component with a thousandth of the weight and 10,000 times the rate would
        let one short outage cut an MTTR to a quarter.
        """
        rate = np.ones(len(count))
        some = np.flatnonzero((count > 0) | (expected > 0))
        count, expected = count[some], expected[some]
        weights = normalised(self.log_weights(count, expected))
        weights *= np.log(self.inverse_scales[:, None] + expected)
        rate[some] = (self.shape + count) * np.exp(-weights.sum(axis=0))
        return rate


def log_fit(shape: float, inverse_scale: Floats, count: Floats, expected: Floats) -> Floats:
    """The evidence's log likelihood under one gamma prior, less terms that all of one shape share."""
    fit: Floats = shape * np.log(inverse_scale) - (shape + count) * np.log(inverse_scale + expected)
    return fit


def normalised(log_weights: Floats) -> Floats:
    # The floor keeps exp() out of subnormal numbers, which are a hundred times slower.
    weights: Floats = np.exp(np.maximum(log_weights - log_weights.max(axis=0), -200))
    weights /= weights.sum(axis=0)
    return weights


def _steady() -> Mixture:
    means = 10.0 ** np.arange(-4, 6)
    weights = np.where(means == 1, 1, 0.001 / np.maximum(means, 1))
    return Mixture(1.0, means / np.exp(np.average(np.log(means), weights=weights)), weights)


def _wary() -> Mixture:
    steps = np.arange(-8, 9)
    weights = np.where(abs(steps) <= 1, 1, 0.03 / 4.0 ** (abs(steps) - 2))
    weights[steps > 2] /= 2.0 ** (steps[steps > 2] - 2)
    # The median of a gamma of shape 2 is 0.84 of its mean.
    return Mixture(2.0, 4.0**steps / 0.84, weights)


STEADY = _steady()
"""For the used figure. It trusts the configured one, so that one blip does not move a prediction."""

WARY = _wary()
"""For intervals. Anything within about ten times the configured figure, either way, is as likely."""
