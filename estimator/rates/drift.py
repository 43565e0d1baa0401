"""How fast to forget: at the pace that would have predicted the record best.

Each half-life in turn predicts every epoch's failures from the epochs before it, and counts in proportion to
how well it did. With no sign of drift, that leaves nearly all the weight on forgetting nothing. This is done
twice. A like's many failures show quickly how its level moves, and each element's few show slowly how it
stands among its like. The cost is O(half-lives x epochs^2 x elements).
"""

from dataclasses import replace

import numpy as np

from estimator.history.epochs import Epochs
from estimator.history.measure import Columns, ratio
from estimator.history.timeline import DAY, Floats, Ints
from estimator.rates.pool import others, type_total, typical_failures
from estimator.rates.prior import normalised

HALF_LIVES_DAYS = np.array([np.inf, 720, 240, 80, 27])
PRIOR = np.array([0.8, 0.05, 0.05, 0.05, 0.05])[:, None]
BURST_SHAPE = 4.0
"""Of the negative binomial that scores a count. Failures come in bursts, so one epoch proves only so much."""
OWN_PACE = 0.01
"""The share of elements that drift in a way of their own, before any evidence."""
STEADY_LEVEL_WEIGHT = 5.0
"""In failures."""
LAG_VARIANCE = 0.14
"""What drift adds to the variance of a log failure rate, because any estimate lags. Set by simulation."""
DRIFT_CHANCES = (0.2, 0.35)
"""Between these chances of drift, that variance goes from 0 to all. With no evidence it is the first."""

_ELEMENTS_AT_ONCE = 2000
"""Few enough for the CPU's cache."""
_RATES = (np.log(2) / (HALF_LIVES_DAYS * DAY))[:, None, None]


class Drift:
    """`group` numbers each element's like, with -1 for none."""

    def __init__(self, epochs: Epochs, mtbf_hours: Floats, group: Ints) -> None:
        self._decay = _decay(epochs.edges)
        levels, level_drifts = _levels(epochs, mtbf_hours, group)
        # An hour in which the like failed twice as much as now is as hard a test as two hours now.
        up_hours = levels[:, group + 1]
        up_hours *= epochs.up_hours
        self._pace = _paces(self._decay, epochs.failures, up_hours / mtbf_hours, group)
        drifts = np.array([level_drifts[group + 1] * (group >= 0), 1 - self._pace[0]])
        self.recent = _weighed(replace(epochs, up_hours=up_hours), self.weights())
        """Each element's record as `blend` takes it, with old evidence weighed down."""
        self.recent["lag_variance"] = np.interp(drifts, DRIFT_CHANCES, (0, LAG_VARIANCE)).sum(axis=0)

    def weights(self, indices: Ints | slice = slice(None)) -> Floats:
        """The weight of each epoch (rows) for these elements (columns). It is 1 for the present."""
        weights = (self._decay[:, -1] - 1).T @ self._pace[:, indices]
        weights += 1
        return np.maximum(weights, 0, out=weights)


def _weighed(epochs: Epochs, weights: Floats) -> Columns:
    tables = ("failures", "repairs", "up_hours", "down_hours")
    columns = {name: np.einsum("be,be->e", weights, getattr(epochs, name)) for name in tables}
    squares = epochs.down_squares * ratio(columns["down_hours"], epochs.down_hours.sum(axis=0), 0.0)
    return columns | {"down_squares": squares, "blip_share": epochs.blip_share}


def weights_of_series(edges: Floats, counts: Floats, exposure: Floats) -> Floats:
    """Epoch weights for a fleet's joint outages.

    On real logs these drift more than failures do, yet are too few to prove it, so half-lives start level.
    """
    decay = _decay(edges)
    pace = normalised(_series_scores(decay, counts[:, None], exposure[:, None]))[:, 0]
    return as_evidence(ratio(pace, decay[:, -1] @ exposure, 0.0) @ decay[:, -1], exposure)


def as_evidence(weights: Floats, exposure: Floats) -> Floats:
    """The weights, scaled so that a weighted count is as sure as a plain count of the same size."""
    relative: Floats = weights / weights.max()
    return relative * float(relative @ exposure / (relative**2 @ exposure))


def _decay(edges: Floats) -> Floats:
    """For each half-life, the weight of each epoch (last axis) as seen from each edge (middle axis)."""
    age = np.maximum(edges[:, None] - edges[1:], 0)
    fading = _RATES * np.diff(edges)
    weights: Floats = np.exp(-_RATES * age) * ratio(-np.expm1(-fading), fading, 1.0)
    return weights * np.tri(len(edges), len(edges) - 1, -1)


def _by_like(table: Floats | Ints, group: Ints) -> Floats:
    """Sums over each like. The first column gathers the elements that have none."""
    return np.array([np.bincount(group + 1, row, 1) for row in table], float)


def _series_scores(decay: Floats, counts: Floats, exposure: Floats) -> Floats:
    """Each half-life's quasi-likelihood (rows) for each series (columns), which allows for its bursts."""
    before, seen = decay[:, 1:-1], counts[1:]
    # A little of the long-run rate keeps one burst after a lull from ruling out every short half-life.
    steady = ratio(np.cumsum(counts, axis=0)[:-1] + 1, np.cumsum(exposure, axis=0)[:-1], 0.0)
    mean = exposure[1:] * (0.9 * ratio(before @ counts, before @ exposure, 0.0) + 0.1 * steady)
    misfit = np.where(mean > 0, seen * np.log(ratio(seen, mean * (seen > 0), 1.0)) - seen + mean, 0).sum(
        axis=1
    )
    scores: Floats = -misfit / np.maximum(2 * misfit.min(axis=0) / max(len(seen), 1), 1)
    return scores


def _levels(epochs: Epochs, mtbf_hours: Floats, group: Ints) -> tuple[Floats, Floats]:
    """Each like's failure rate in each epoch, as a multiple of its present one. Columns are as `_by_like`.

    With it comes the chance that each like's level drifts at all.
    """
    failures, up_hours = epochs.failures.sum(axis=0, dtype=float), epochs.up_hours.sum(axis=0)
    counted = typical_failures(group, failures, up_hours / mtbf_hours) * (group >= 0)
    seen = _by_like(epochs.failures * ratio(counted, failures, 0.0), group)
    expected = _by_like(epochs.up_hours * ratio(counted, up_hours, 0.0), group)
    decay = _decay(epochs.edges)
    pace = normalised(np.log(PRIOR) + _series_scores(decay, seen, expected))
    # Looking back, an epoch's level is told by the epochs on both sides of it.
    middles = (epochs.edges[1:] + epochs.edges[:-1]) / 2
    near = np.exp(-_RATES * np.abs(middles[:, None] - middles))
    levels = np.log((near @ seen + STEADY_LEVEL_WEIGHT) / (near @ expected + STEADY_LEVEL_WEIGHT))
    return np.exp(np.einsum("hl,hbl->bl", pace, levels - levels[:, -1:])), 1 - pace[0]


def _alikeness(failures: Floats, expected: Floats, group: Ints) -> Floats:
    """How many of an element's own failures its like's rate is worth, from how little the units differ.

    With too few, forgetting would win among equal units merely by pulling each towards the rest.
    """
    mean = expected * ratio(type_total(group, failures), type_total(group, expected), 0.0)
    variance = ratio(type_total(group, (failures - mean) ** 2 - mean), type_total(group, mean**2), 1.0)
    return np.where(group >= 0, 1 / variance.clip(0.01, 1), 1.0)


def _paces(decay: Floats, failures: Ints, expected: Floats, group: Ints) -> Floats:
    """The weight of each half-life (rows) for each element (columns), from its like's scores and its own."""
    totals = np.array([_by_like(failures, group), _by_like(expected, group)])
    totals[:, :, 0] = 0
    alike = _alikeness(failures.sum(axis=0, dtype=float), expected.sum(axis=0), group).astype(np.float32)
    like_seen, like_due = (decay[:, 1:-1] @ totals[:, None] + 1).astype(np.float32)
    before, due_of_one = decay[:, 1:-1].astype(np.float32), like_due / like_seen
    scores = np.zeros((len(PRIOR), len(group)))
    for first in range(0, len(group), _ELEMENTS_AT_ONCE):
        these = slice(first, first + _ELEMENTS_AT_ONCE)
        counts, due = failures[:, these].astype(np.float32), expected[:, these].astype(np.float32)
        prior = alike[these] * due_of_one.take(group[these] + 1, axis=2)
        mean = due[1:] * ((before @ counts + alike[these]) / (before @ due + prior)) + 1e-20
        fit = counts[1:] * np.log(mean) - (counts[1:] + BURST_SHAPE) * np.log1p(mean / BURST_SHAPE)
        scores[:, these] = fit.sum(axis=1)
    scores -= scores.min(axis=0)
    of_like = normalised(np.log(PRIOR) + np.array([others(group, row) for row in scores]))
    return normalised(np.log((1 - OWN_PACE) * of_like + OWN_PACE * PRIOR) + scores)
