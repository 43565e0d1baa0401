"""The planning questions for several services at once. What they share is paid for once."""

from collections.abc import Callable, Sequence

from estimator.planning.choices import Catalogue, Picks
from estimator.planning.joint_search import Found, JointSearch
from estimator.planning.measure import Measure
from estimator.planning.purchases import trimmed, with_free_gains, without_negligible

Advance = Callable[[float], None]


def within_reach(catalogue: Catalogue, measure: Measure, limit: float) -> Found:
    """Any plan that keeps this one measure within its limit, or else the one that comes nearest."""
    found = JointSearch(catalogue, [measure]).lowest(enough=limit, hasty=True)
    settled = measure(found.picks) <= limit or (found.bound or 0) > limit
    return found._replace(proven=found.proven or settled)


def to_limits(
    catalogue: Catalogue,
    measures: Sequence[Measure],
    limits: Sequence[float],
    alone: Sequence[Picks],
    advance: Advance = lambda rounds: None,
) -> Found:
    """The cheapest plan that keeps the measures within their limits. `alone` has a plan for each.

    Where two need different options of one element, as few as can be are left out.
    """
    if not measures:
        return Found({}, True, 0.0)
    merged = {name: at for picks in alone for name, at in picks.items()}
    found = JointSearch(catalogue, measures, advance).cheapest(limits, merged)
    kept = [(each, limit) for each, limit in zip(measures, limits, strict=True) if each(found.picks) <= limit]
    picks = with_free_gains(catalogue, trimmed(catalogue, found.picks, kept), measures)
    cost = catalogue.extra_cost(picks)
    all_met = len(kept) == len(measures) and found.bound is not None
    return Found(picks, found.proven or (all_met and cost <= (found.bound or 0) + 1e-6), found.bound)


def within_budget(
    catalogue: Catalogue,
    measures: Sequence[Measure],
    weights: Sequence[float],
    budget: float,
    advance: Advance = lambda rounds: None,
) -> Found:
    """The plan with the least weighted sum of the figures, for an extra cost within the budget."""
    if not measures:
        return Found({}, True, 0.0)
    found = JointSearch(catalogue, measures, advance).lowest(budget, weights)
    picks = without_negligible(catalogue, found.picks, measures)
    return found._replace(picks=with_free_gains(catalogue, picks, measures))
