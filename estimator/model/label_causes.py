"""Common causes that may strike any group of elements with a label in common, such as any site.

Two members of a group are down together, beyond chance and beyond repeats, for the product of their loadings.
A loading is sqrt(beta x exposure), with one beta for the label's key. The betas are fitted together, so that
each key's groups get the joint downtime that they had. The cost is one sweep over the outages for each key,
and O(elements) for each two keys that show any excess.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from estimator.arrays import Floats, Ints
from estimator.history.measure import ratio, sums
from estimator.history.spans import Spans
from estimator.model.fleet import Grouping, completed, group_total, of_others
from estimator.model.overlap import Sweep
from estimator.model.parameters import Parameters
from estimator.model.rates import MOST_UNAVAILABILITY, Rates
from estimator.model.record import Memory, on_clock
from estimator.model.repeats import Repeats


class LabelCause(NamedTuple):
    """While a group's shock is under way, each member is down with the chance loading / sqrt(share)."""

    loading: Floats
    share: Floats
    """For each element, the share of all time in which its group's shock is under way."""
    beta: float
    """The squared loading over the unavailability, for an element that is added later."""
    reach: float
    """The share of a member's fellow members that were down with it, whenever any was."""
    mean_hours: float
    events: float
    """The effective number of shocks that were seen, for each group."""

    @property
    def reaches(self) -> Floats:
        return np.minimum(ratio(self.loading, np.sqrt(self.share), 0.0), 1)


class _Seen(NamedTuple):
    """What the record shows of the joint downtime within the groups of one grouping."""

    group: Ints
    excess_hours: float
    repeated_hours: float
    """The joint downtime beyond chance, and the part of it that repeats account for."""
    exposure: Floats
    recurring: float
    """The part of the joint downtime that is expected again."""
    reach: float
    mean_hours: float
    events: float


def distinct_groups(groupings: Mapping[str, Grouping]) -> dict[str, Ints]:
    """The groupings that pair any elements, the narrowest first. Of equal ones, the first is kept."""
    found: dict[bytes, tuple[int, str, Ints]] = {}
    for name, grouping in groupings.items():
        group = completed(grouping.group)
        _, first, place, size = np.unique(group, return_index=True, return_inverse=True, return_counts=True)
        if size.max(initial=0) > 1:
            found.setdefault(first[place].tobytes(), (int(size @ size), name, group))
    return {name: group for _, name, group in sorted(found.values(), key=lambda entry: entry[0])}


def fit_label_causes(
    outages: Spans,
    watched_hours: Floats,
    memory: Memory,
    groups: Mapping[str, Ints],
    peers: Ints,
    rates: Rates,
    repeats: Repeats,
    parameters: Parameters,
) -> dict[str, LabelCause]:
    weighted = on_clock(outages, memory)
    age_weight = memory.weight(outages.start)
    seen = {
        name: found
        for name, group in groups.items()
        if (found := _seen(weighted, age_weight, watched_hours, group, peers, rates, repeats, parameters))
    }
    if not seen:
        return {}
    from scipy.optimize import nnls

    # Two elements are taken to have been watched together for the geometric mean of their times.
    root_hours = np.sqrt(watched_hours + parameters.clean_hours * (watched_hours > 0))
    crossed = np.array(
        [
            [
                _pair_sum(_both(row.group, key.group), root_hours * np.sqrt(key.exposure))
                for key in seen.values()
            ]
            for row in seen.values()
        ]
    )
    # Chance adds a variance in proportion to a key's pairs, so each equation is divided by the root of that.
    noise = np.sqrt([_pair_sum(key.group, root_hours) for key in seen.values()])
    unit = crossed.diagonal() / noise

    def betas(hours: list[float]) -> Floats:
        scaled = np.array(hours) / noise
        size = np.abs(scaled).max() or 1.0
        return np.asarray(nnls(crossed / noise[:, None] / unit, scaled / size)[0] * size / unit)

    with_repeats = betas([key.excess_hours for key in seen.values()])
    beyond_repeats = betas([max(key.excess_hours - key.repeated_hours, 0) for key in seen.values()])
    # An element that was watched less has had less chance to show repeats, so it takes the usual ones.
    unwatched = 1 - watched_hours / watched_hours.max()
    causes = {}
    for (name, key), whole, rest in zip(seen.items(), with_repeats, beyond_repeats, strict=True):
        if whole > 0 or rest > 0:
            loading = np.sqrt((rest + max(whole - rest, 0) * unwatched) * key.recurring * key.exposure)
            usual = (
                max(whole, rest)
                * key.recurring
                * key.exposure.sum()
                / (rates.long_run_unavailability @ (key.exposure > 0))
            )
            share = shock_shares(loading, key.group, key.reach)
            causes[name] = LabelCause(loading, share, float(usual), key.reach, key.mean_hours, key.events)
    return causes


def shock_shares(loading: Floats, group: Ints, reach: float) -> Floats:
    """share = mean squared loading / reach², or the root of that mean if it is less: a shock is rare."""
    size = group_total(group, np.ones(len(group)))
    together = np.minimum(group_total(group, loading**2) / size, MOST_UNAVAILABILITY) * (size > 1)
    share: Floats = np.minimum(together / reach**2, np.sqrt(together))
    return share


def _seen(
    outages: Spans,
    age_weight: Floats,
    watched_hours: Floats,
    group: Ints,
    peers: Ints,
    rates: Rates,
    repeats: Repeats,
    parameters: Parameters,
) -> _Seen | None:
    """None if chance accounts for all the joint downtime. The outages are on the weighted clock."""
    sweep, count = Sweep.of(outages, group[outages.element]), len(group)
    pair_hours = sweep.pair_hours
    joint_hours, down_hours = (
        float(pair_hours.sum()),
        sums(outages.element, outages.end - outages.start, count),
    )
    chance = _pair_sum(group, ratio(down_hours, np.sqrt(watched_hours), 0.0))
    excess = joint_hours - parameters.chance_margin * chance
    if not excess > 1e-9 * joint_hours:
        return None
    # An episode lasts while any member of a group is down. The rth largest counts r / (r + d) times.
    episodes = -np.sort(-sums(np.cumsum((sweep.step > 0) & (sweep.down == 1)), pair_hours))
    events = joint_hours**2 / float(episodes @ episodes)
    meetings = 2 * float(((sweep.step > 0) * (sweep.down - 1)) @ age_weight[sweep.outage])
    rank = np.arange(1, len(episodes) + 1)
    others = np.bincount(group)[group] - 1
    in_company = sums(
        outages.element, sweep.during_each_outage(sweep.length * (sweep.down > 1)).clip(0), count
    )
    # The share of a peer group's downtime that was in company, with one usual outage at the overall share.
    usual = parameters.peer_weight * rates.mttr_hours
    overall = in_company.sum() / (down_hours @ (others > 0))
    accompanied = (group_total(peers, in_company) + overall * usual) / (
        group_total(peers, down_hours) + usual
    )
    return _Seen(
        group,
        excess,
        repeats.pair_hours(group, watched_hours),
        exposure=rates.long_run_unavailability * accompanied * (others > 0),
        recurring=float(episodes @ (rank / (rank + parameters.one_off_weight))) / joint_hours,
        reach=joint_hours / float(in_company @ others),
        mean_hours=joint_hours / meetings,
        events=events / np.count_nonzero(np.bincount(group) > 1),
    )


def _pair_sum(group: Ints, values: Floats) -> float:
    """The sum of the products of the values of each two members of a group, taken in both orders."""
    return float(values @ of_others(group, values))


def _both(one: Ints, other: Ints) -> Ints:
    """Groups of the elements that are together in both groupings."""
    return np.unique(one.astype(np.int64) * (other.max() + 1) + other, return_inverse=True)[1]
