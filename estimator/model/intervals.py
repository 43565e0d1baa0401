"""How sure a service's prediction is: seeded draws of its elements' figures and of its common causes.

The logarithm of an element's true unavailability is normal. Its variance is 1 / (1 / prior + n), for n
effective outages, and its peers' part of that error is common to all of them.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from estimator.arrays import Floats, Ints
from estimator.history.measure import ratio
from estimator.model.fit import FleetModel
from estimator.model.fleet import completed
from estimator.model.rates import Rates
from estimator.rbd.figures.shocks import ServiceWithCauses, Streams

Adjust: TypeAlias = Callable[[Floats, Floats], tuple[Floats, Floats]]
Draw: TypeAlias = Callable[[Ints, int, tuple[int, int]], tuple[Floats, Floats]]

CELLS_PER_BATCH = 1_000_000
"""Elements times draws. This bounds the memory."""


@dataclass(frozen=True)
class Interval:
    low: float
    high: float
    probability_below_target: float


def central_range(values: Floats, confidence: float) -> tuple[float, float]:
    """The range that holds this share of the values. `np.quantile` gives the same, several times slower."""
    places = np.array([1 - confidence, 1 + confidence]) / 2 * (len(values) - 1)
    low, high = np.interp(places, np.arange(len(values)), np.sort(values)).tolist()
    return low, high


def service_interval(
    service: ServiceWithCauses,
    draws: Streams,
    target_unavailability: float,
    confidence: float,
    planned: float = 0.0,
) -> Interval:
    """The interval of the long-run unavailability, widened if need be to hold the prediction itself.

    `planned` is what planned work adds. That takes one failure where a pair takes two, so it varies less.
    """
    varied = np.sqrt(ratio(draws.unavailability[0], service.streams.unavailability[:1], 1.0))
    totals = np.clip(draws.unavailability.sum(axis=0) + planned * varied, 0, 1)
    predicted = service.unavailability + planned
    low, high = central_range(totals, confidence)
    return Interval(min(low, predicted), max(high, predicted), float(np.mean(totals > target_unavailability)))


def draw_figures(
    model: FleetModel, indices: Ints, samples: int, seed: tuple[int, int]
) -> tuple[Floats, Floats]:
    """Plausible true MTBFs and MTTRs in hours, of shape (elements, samples). Each has half of the error."""
    rates, parameters = Rates(*(column[indices] for column in model.rates)), model.parameters
    per_outage = parameters.variance_inflation * rates.dispersion
    of_peers = 1 / (parameters.datasheet_sigma**-2 + rates.peer_outages / per_outage)
    # Units are taken to differ as much in their repairs as in their failure rates.
    prior = of_peers + 2 * rates.peer_variance
    variance = 1 / (1 / prior + rates.outages / per_outage)
    # The used figure is cautious, so the draws lean from it towards the element's own record.
    seen, due = rates.down_hours, rates.watched_hours * rates.unavailability
    usual = rates.mttr_hours * per_outage / prior
    lean = np.log((usual + seen) / (usual + due))
    common = (variance / prior) ** 2 * of_peers
    own = variance - common

    random, peers = np.random.Generator(np.random.SFC64(seed)), completed(model.fleet.peer_group[indices])
    groups, place = np.unique(peers, return_inverse=True)
    error = (
        np.sqrt(common + parameters.drift_sigma**2)[:, None]
        * random.standard_normal((len(groups), samples))[place]
    )
    error += (lean - (own + parameters.drift_sigma**2) / 2)[:, None] + np.sqrt(own)[
        :, None
    ] * random.standard_normal(error.shape)
    factor = np.exp(error / 2)
    return rates.mtbf_hours[:, None] / factor, rates.mttr_hours[:, None] * factor


def stream_draws(
    service: ServiceWithCauses,
    model: FleetModel,
    indices: Ints,
    samples: int,
    seed: int,
    adjust: Adjust = lambda mtbf, mttr: (mtbf, mttr),
    draw: Draw | None = None,
) -> Streams:
    """The rows of `service.streams` and one more, for causes not yet seen, with a column for each sample.

    `adjust` turns drawn figures, of shape (elements, any number), into those that this service sees.
    `draw` stands in for `draw_figures`, to share its results.
    """
    used_mtbf, used_mttr = adjust(model.rates.mtbf_hours[indices], model.rates.mttr_hours[indices])
    # The service's figures are the used ones, unless they had to make room for its shocks.
    lengthened = (service.mttr / used_mttr)[:, None]
    batch, parts = max(CELLS_PER_BATCH // len(indices), 1), []
    for done in range(0, samples, batch):
        request = indices, min(batch, samples - done), (seed, done)
        mtbf, mttr = adjust(*(draw(*request) if draw else draw_figures(model, *request)))
        rarer = ratio(mtbf, np.where(np.isfinite(used_mtbf), used_mtbf, 0)[:, None], 1.0)
        random = np.random.default_rng((seed, done, 1))
        parts.append(_streams(service, rarer, mttr * lengthened, model, indices, random))
    return Streams(*np.concatenate(parts, axis=-1))


def _streams(
    service: ServiceWithCauses,
    rarer: Floats,
    mttr: Floats,
    model: FleetModel,
    indices: Ints,
    random: np.random.Generator,
) -> Floats:
    """`rarer` holds each drawn MTBF over the used one."""
    samples, point, parameters = mttr.shape[1], service.streams, model.parameters
    mtbf = service.mtbf[:, None] * rarer
    down, used_down = mttr / (mtbf + mttr), service.mttr / (service.mtbf + service.mttr)
    calm = service.diagram.sampled_unavailability(service.own_mtbf[:, None] * rarer, mttr)
    # Outages are as much longer as the drawn repairs of the elements that cause them.
    blame = service.criticality[: len(indices)]
    longer = np.exp(blame @ np.log(mttr / service.mttr[:, None]) / (service.criticality.sum() or 1))
    calm_hours = point.unavailability[0] / point.frequency[0] if point.frequency[0] > 0 else np.inf
    rows = [(calm, calm / (calm_hours * longer))]
    # The shocks of one kind were fitted to the same events, so they err together.
    errors = {shock.kind: random.standard_normal(samples) for shock in service.shocks}
    for shock, added in zip(service.shocks, point.unavailability[1:], strict=True):
        if shock.events:
            variance = 1 / (parameters.datasheet_sigma**-2 + shock.events / parameters.usual_dispersion)
            factor = np.exp(math.sqrt(variance) * errors[shock.kind])
        else:
            # A configured beta factor is a share of its members' downtime, and as unsure as that.
            hit = shock.reach > 0
            factor = np.exp(np.log(ratio(down[hit].T, used_down[hit], 1.0)).mean(axis=1))
        rows.append((added * factor, added * np.sqrt(factor) / shock.mean_hours))
    # A cause not yet seen strikes the weakest redundancy. Failures that did not show it tell against it.
    beta, at = np.zeros(samples), service.weakest_redundancy
    if at is not None:
        failures = model.rates.outages[indices[at]] + model.rates.peer_outages[indices[at]]
        beta = random.beta(parameters.unseen_beta_shape, 1 + failures, samples)
    rows.append((beta * down[at or 0], beta * down[at or 0] / mttr[at or 0]))
    return np.array(rows).swapaxes(0, 1)


def element_spread(model: FleetModel, indices: Ints) -> Floats:
    """The squared coefficient of variation of each element's outage lengths. With no history it is 1.

    It is c - 1. A record misses more of a heavier tail, so a c above the usual c₀ counts as c² / c₀.
    """
    dispersion = model.rates.dispersion[indices]
    dispersion = dispersion * np.maximum(dispersion / model.parameters.usual_dispersion, 1)
    return np.maximum(1 + (dispersion - 2) * model.rates.evidence_share[indices], 1)


def outage_spread(service: ServiceWithCauses, model: FleetModel, indices: Ints) -> float:
    """The `element_spread` of a service's outages, with each element weighed by its criticality."""
    excess = element_spread(model, indices) - 1
    return 1 + float(service.criticality[: len(indices)] @ excess) / (float(service.criticality.sum()) or 1)
