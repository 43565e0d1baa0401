"""Common causes, learnt from outages that overlap more than chance allows.

A kind of cause is a way of grouping the elements, such as by site. Two elements of one group are down
together, beyond chance, for the product of their *loadings*. A loading starts as sqrt(beta x unavailability),
with one beta factor for the kind. It then follows the record of the element's like, of its group and of
itself, as far as those records differ by more than noise (Bühlmann's credibility).
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from estimator.dependence.overlap import FleetOutages, Overlap, Sweep, both
from estimator.dependence.selection import believed_kinds, shared_out
from estimator.history.measure import ratio, sums
from estimator.history.outages import OutageLog
from estimator.history.timeline import Floats, Ints
from estimator.rates.drift import weights_of_series

MOST_OUTAGES = 300_000
"""Of a longer log, the latest epochs that hold about this many are read, but never less than a year."""
GROUP_VARIANCE = 0.5
"""Groups are taken to differ at least this much, as a relative variance. A few shocks each cannot show it."""
_LEAST_FACTOR = 0.01


@dataclass(frozen=True, eq=False)
class Grouping:
    """A way of grouping the elements."""

    values: tuple[str, ...]
    group: Ints
    """Each element's place in `values`, or -1 for none."""


@dataclass(frozen=True, eq=False)
class Cause:
    name: str
    kind: Grouping
    loading: Floats
    reach: float
    mean_hours: float
    events: Floats
    """For each group, how many shocks it would take to make its loadings as sure as they are."""
    evidence: Floats
    """Each element's share of the overlap that the cause was learnt from."""


def recurring(events: float) -> float:
    """How much of what was seen to expect again. What happened once may have been a one-off."""
    return (events + 1) / (events + 2)


def find_causes(
    outages: OutageLog, kinds: Mapping[str, Grouping], unavailability: Floats, like: Ints
) -> list[Cause]:
    """The whole record says which kinds are causes. The recent record says how strong they are."""
    outages = outages.latest(MOST_OUTAGES)
    sweep = Sweep(outages)
    if len(sweep.element) < 2 or not (groups := _distinct(kinds)):
        return []
    whole = FleetOutages(outages, sweep, np.ones(len(outages.edges) - 1))
    if not (believed := believed_kinds(whole, groups)):
        return []
    chosen = [groups[name] for name in believed]
    weights = weights_of_series(outages.edges, *whole.series(chosen[0]))
    del whole  # its tables are large
    record = FleetOutages(outages, sweep, weights)
    overlaps = [record.overlap(group) for group in chosen]
    # The excess is over the used figures, because those are what a prediction adds it to.
    independent = [record.pair_hours(group, unavailability) for group in chosen]
    hours = np.array([found.hours.sum() for found in overlaps]) - np.sum(independent, axis=1)
    meetings = np.array([2 * np.subtract(*record.meetings(group)).sum() for group in chosen])

    base = np.sqrt(unavailability)
    crossed = record.crossed(chosen, base)
    frequencies = shared_out(crossed, meetings)
    # One long overlap more or less by chance must not hide many short ones that are no chance.
    betas = np.maximum(shared_out(crossed, hours), frequencies * [found.usual_hours for found in overlaps])
    # The hours came in one meeting at least. That fades as they do, so an old cause grows rarer, not shorter.
    fewest = [2 * found.meeting_weight for found in overlaps] / crossed.diagonal()
    mean_hours = ratio(betas, np.maximum(frequencies, fewest), 0.0)

    loadings, causes = [base * np.sqrt(beta) for beta in betas], []
    for at, (name, belief) in enumerate(believed.items()):
        if not betas[at] > 0:
            continue
        group, found, otherwise = chosen[at], overlaps[at], independent[at]
        for other in set(range(len(chosen))) - {at}:
            otherwise = otherwise + record.pair_hours(both(group, chosen[other]), loadings[other])
        loadings[at], doubt = _refined(record, group, found, loadings[at], otherwise, _completed(like))
        events = betas[at] * crossed[at, at] / found.shock_hours
        loading = loadings[at] * np.sqrt(belief * recurring(events))
        excess = np.maximum(found.hours - otherwise, 0)
        sureness, evidence = 1 / (1 / events + doubt), excess / (excess.sum() or 1)
        causes.append(Cause(name, kinds[name], loading, found.reach, mean_hours[at], sureness, evidence))
    return causes


def _completed(group: Ints) -> Ints:
    """With a group to itself for each element that has none."""
    alone = group < 0
    return np.where(alone, group.max(initial=0) + np.cumsum(alone), group)


def _distinct(kinds: Mapping[str, Grouping]) -> dict[str, Ints]:
    """The groupings that pair some elements up, each once, and the narrowest first."""
    found: dict[bytes, tuple[int, str, Ints]] = {}
    for name, kind in kinds.items():
        group = _completed(kind.group)
        _, first, place, size = np.unique(group, return_index=True, return_inverse=True, return_counts=True)
        if size.max() > 1:
            found.setdefault(first[place].tobytes(), (int(size @ size), name, group))
    return {name: group for _, name, group in sorted(found.values(), key=lambda entry: entry[0])}


def _refined(
    record: FleetOutages, group: Ints, found: Overlap, loading: Floats, otherwise: Floats, like: Ints
) -> tuple[Floats, Floats]:
    """Loadings with the same total overlap, and the relative variance that is left for each group.

    `otherwise` is the overlap that each element would have without this kind of cause.
    """
    total = record.pair_hours(group, loading).sum()

    def corrected(
        loading: Floats, cells: Ints, unit_hours: float, power: float, least_variance: float = 0.0
    ) -> tuple[Floats, Floats]:
        fitted = sums(cells, record.pair_hours(group, loading))
        expected = fitted + sums(cells, otherwise)
        miss, noise = sums(cells, found.hours) - expected, unit_hours * expected
        variance = max((miss @ miss - noise.sum()) / (fitted @ fitted), least_variance)
        trust = ratio(variance * fitted**2, variance * fitted**2 + noise, 0.0)
        factor = np.maximum(1 + trust * ratio(miss, fitted, 0.0), _LEAST_FACTOR)
        loading = loading * factor[cells] ** power
        return loading * np.sqrt(total / record.pair_hours(group, loading).sum()), variance * (
            1 - trust
        ) / factor

    # Overlap grows with the square of a like's loadings where its members are each other's mates, and in
    # proportion where they are not. Steps of a square root reach the answer in both cases.
    for _ in range(3):
        loading, _ = corrected(loading, like, found.shock_hours, 0.5)
    loading, doubt = corrected(loading, group, found.shock_hours, 0.5, GROUP_VARIANCE)
    return corrected(loading, np.arange(len(group)), found.outage_hours, 1.0)[0], doubt
