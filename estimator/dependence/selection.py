"""Which ways of grouping the elements are common causes.

The test counts meetings: outages that began while a mate was down. Under independence they are a Poisson
count with a known mean. Hours would make a poor test, because a few long outages hold most of them.
"""

import math

import numpy as np

from estimator.dependence.overlap import FleetOutages, both
from estimator.history.measure import sums
from estimator.history.timeline import Floats, Ints

DOUBT = 4.0
"""The log likelihood ratio at which a common cause is half believed."""
_LEAST_CREDENCE = 0.05


def surprise(count: Floats, expected: Floats) -> Floats:
    """The Poisson log likelihood ratio of a count above what was expected."""
    expected = np.maximum(expected, 1e-300)
    count = np.maximum(count, expected)
    log_ratio: Floats = count * (np.log(count) - np.log(expected) - 1) + expected
    return log_ratio


def credence(log_ratio: float, doubt: float) -> float:
    """How far to believe in a cause. It rises from 0 without a jump, so that figures do not flicker."""
    chance = float(np.exp(-np.logaddexp(0, doubt - log_ratio)))
    return max(chance - _LEAST_CREDENCE, 0.0) / (1 - _LEAST_CREDENCE)


def believed_kinds(record: FleetOutages, groups: dict[str, Ints]) -> dict[str, float]:
    """Kinds and their credence. Each in turn is the one that best explains what those before it leave.

    Of kinds that the record cannot tell apart, the first wins.
    """
    meetings = {name: record.meetings(group) for name, group in groups.items()}
    base, outages = np.sqrt(record.frequency), float(record.outages.sum())
    believed: dict[str, float] = {}
    factors: dict[str, float] = {}

    def explained(group: Ints) -> Floats:
        total = np.zeros(len(group))
        for name, factor in factors.items():
            total += factor * record.pair_hours(both(group, groups[name]), base)
        return sums(group, total)

    while waiting := [name for name in groups if name not in believed]:
        in_all = float(explained(np.zeros(len(base), int)).sum())
        scores = np.array(
            [_score(*meetings[name], explained(groups[name]), in_all, outages) for name in waiting]
        )
        best = int(np.argmax(scores >= scores.max() * (1 - 1e-6)))
        if not (belief := credence(scores[best], DOUBT + np.log(len(groups)))):
            break
        believed[waiting[best]] = belief
        excess = np.array([np.subtract(*meetings[name]).sum() for name in believed])
        solved = shared_out(record.crossed([groups[name] for name in believed], base), excess)
        factors = dict(zip(believed, solved.tolist(), strict=True))
    return believed


def shared_out(crossed: Floats, excess: Floats) -> Floats:
    """A factor for each kind, none negative, which together give each kind its excess."""
    scale, kept = np.sqrt(crossed.diagonal()), np.ones(len(excess), bool)
    factors = np.zeros(len(excess))
    while kept.any():
        factors[kept] = np.linalg.lstsq(
            (crossed / scale / scale[:, None])[kept][:, kept], (excess / scale)[kept]
        )[0]
        if factors.min() >= 0:
            break
        worst = factors.argmin()
        kept[worst], factors[worst] = False, 0
    return np.asarray(factors / scale)


def _score(seen: Floats, chance: Floats, explained: Floats, explained_in_all: float, outages: float) -> float:
    """From each group's meetings: the evidence for the kind as a whole, or for its most striking group."""
    # Where elements fail in batches, two batches that meet by chance make many meetings at once.
    batch = (1 + 2 * explained.sum() / (outages or 1)) ** 2
    # The meetings that the earlier kinds were fitted to are explained exactly, so they add no noise.
    exact = explained.sum() ** 2 / (explained_in_all or 1)
    whole = surprise(seen.sum() - exact, (chance + explained).sum() - exact) / batch
    tried = max(int(np.count_nonzero(chance)), 1)
    return max(float(whole), float(surprise(seen, chance + explained).max() / batch) - 2 * math.log(tried))
