"""How sure a service's prediction is: seeded draws of its elements' figures and of its common causes."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from estimator.history.measure import ratio
from estimator.history.timeline import Floats, Ints
from estimator.rates.blend import Rates
from estimator.rbd.figures.shocks import Joint, Streams

Adjust: TypeAlias = Callable[[Floats, Floats], tuple[Floats, Floats]]
Draw: TypeAlias = Callable[[Ints, int, tuple[int, int]], tuple[Floats, Floats]]

CELLS_PER_BATCH = 1_000_000
FEWEST_EVENTS = 0.7
UNSEEN_CHANCE = 0.8
"""That a redundant service has a common cause which is not in its model, before any evidence."""
UNSEEN_BETAS = (1e-5, 0.5)
"""The range of such a cause's beta factor, in which each power of ten is as likely."""
UNSEEN_BATCH = 4.0
"""The failures that one such shock would make. Their number, over this, is the chances it had to show."""


@dataclass(frozen=True)
class Interval:
    low: float
    high: float
    probability_below_target: float


def central_range(values: Floats, confidence: float) -> tuple[float, float]:
    """The same as `np.quantile` gives, which takes several times as long over a few thousand values."""
    places = np.array([1 - confidence, 1 + confidence]) / 2 * (len(values) - 1)
    low, high = np.interp(places, np.arange(len(values)), np.sort(values)).tolist()
    return low, high


def service_interval(
    joint: Joint, draws: Streams, target_unavailability: float, confidence: float, planned: float = 0.0
) -> Interval:
    """The interval of the long-run unavailability, widened if need be to hold the prediction itself.

    `planned` is what planned work adds. That takes one failure where a pair takes two, so it varies less.
    """
    varied = np.sqrt(ratio(draws.unavailability[0], joint.streams.unavailability[:1], 1.0))
    totals = np.clip(draws.unavailability.sum(axis=0) + planned * varied, 0, 1)
    predicted = joint.unavailability + planned
    low, high = central_range(totals, confidence)
    return Interval(min(low, predicted), max(high, predicted), float(np.mean(totals > target_unavailability)))


def stream_draws(
    joint: Joint,
    rates: Rates,
    indices: ArrayLike,
    samples: int,
    seed: int,
    adjust: Adjust | None = None,
    draw: Draw | None = None,
) -> Streams:
    """The rows of `joint.streams` and one more, for causes not yet seen, with a column for each sample.

    `adjust` turns drawn figures, of shape (elements, any number), into those that this service sees.
    `draw` stands in for `rates.draw`, to share its results.
    """
    chosen = np.asarray(indices, np.intp)
    batch = max(CELLS_PER_BATCH // len(chosen), 1)
    parts = []
    for done in range(0, samples, batch):
        figures = (draw or rates.draw)(chosen, min(batch, samples - done), (seed, done))
        random = np.random.default_rng((seed, done, 1))
        parts.append(_streams(joint, *(adjust(*figures) if adjust else figures), rates, chosen, random))
    return Streams(*np.concatenate(parts, axis=-1))


def _streams(
    joint: Joint, mtbf: Floats, mttr: Floats, rates: Rates, indices: Ints, random: np.random.Generator
) -> Floats:
    samples = mtbf.shape[1]
    down, used_down = mttr / (mtbf + mttr), joint.mttr / (joint.mtbf + joint.mttr)
    rarer = ratio(joint.own_mtbf, np.where(np.isfinite(joint.mtbf), joint.mtbf, 0), 1.0)
    calm = joint.diagram.sampled_unavailability(mtbf * rarer[:, None], mttr)
    point = joint.streams
    # Outages are as much longer as the drawn repairs of the elements that cause them.
    blame = joint.criticality[: len(indices)]
    longer = np.exp(blame @ np.log(mttr / joint.mttr[:, None]) / (joint.criticality.sum() or 1))
    calm_hours = point.unavailability[0] / point.frequency[0] if point.frequency[0] > 0 else np.inf
    rows = [(calm, calm / (calm_hours * longer))]
    for shock, added in zip(joint.shocks, point.unavailability[1:], strict=True):
        # As far as a shock is a share of its members' used downtime, it is as unsure as that.
        hit = shock.reach > 0
        tied = ratio(shock.taken, shock.taken + shock.beyond, 0.0)[hit]
        factor = np.exp(np.log(ratio(down[hit].T, used_down[hit], 1.0)) @ tied / max(len(tied), 1))
        if shock.events:
            # A few shocks rarely include the long one, so the truth is more often above them than below.
            variance = 1 / max(shock.events, FEWEST_EVENTS)
            factor *= random.lognormal(variance / 4, math.sqrt(variance), samples)
        if shock.belief < 1:
            factor *= (random.random(samples) < shock.belief) / shock.belief
        rows.append((added * factor, added * np.sqrt(factor) / shock.mean_hours))
    rows.append(_unseen(joint, mtbf, mttr, rates.failures[indices], random))
    return np.array(rows).swapaxes(0, 1)


def _unseen(
    joint: Joint, mtbf: Floats, mttr: Floats, failures: Floats, random: np.random.Generator
) -> tuple[Floats, Floats]:
    """A beta factor on the service's weakest redundancy. Failures that did not show it tell against it."""
    samples = mtbf.shape[1]
    if (weakest := joint.weakest_redundancy) is None:
        return np.zeros(samples), np.zeros(samples)
    beta = np.exp(random.uniform(math.log(UNSEEN_BETAS[0]), math.log(UNSEEN_BETAS[1]), samples))
    beta *= random.random(samples) < UNSEEN_CHANCE * np.exp(-beta * failures[weakest] / UNSEEN_BATCH)
    cycle = mtbf[weakest] + mttr[weakest]
    return beta * mttr[weakest] / cycle, beta / cycle
