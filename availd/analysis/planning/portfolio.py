"""Which upgrades to buy for several services at once."""

from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager
from functools import partial
from operator import mul

from availd.analysis.planning.offers import joint_catalogue
from availd.analysis.planning.outcome import Candidate, outcome
from availd.analysis.prediction.credits import earns_credits
from availd.analysis.predictor import Predictor
from availd.config.model import Service
from availd.errors import InputError
from availd.results.planning import Minimised, PortfolioPlan
from estimator.planning.joint_search import MOST_ROUNDS
from estimator.planning.portfolio import Advance, to_limits, within_budget, within_reach
from estimator.planning.purchases import Harm
from estimator.rbd.diagram import DiagramTooLarge

Progress = Callable[[str, float | None], AbstractContextManager[Advance]]

_IN_CONFLICT = "Alone it could reach its target, but other services need other options of the same elements."


def portfolio(
    predictor: Predictor,
    services: Sequence[Service],
    progress: Progress,
    target: float | None = None,
    budget: float | None = None,
    per_element: bool = False,
) -> PortfolioPlan:
    """With a budget, the least credits or user-minutes for that extra cost. With none, all to target."""
    candidates, not_planned = [], {}
    with progress("Evaluating the services", len(services)) as advance:
        for service in services:
            try:
                candidates.append(Candidate(predictor, predictor.models.of(service), target, per_element))
            except (InputError, DiagramTooLarge) as error:
                not_planned[service.name] = str(error)
            advance(1)
    catalogue = joint_catalogue(predictor, (each.valuation for each in candidates), per_element)

    alone, limited_by, reach_proven = {}, {}, True
    with progress("Trying each service alone", len(candidates)) as advance:
        for each in candidates:
            found = within_reach(catalogue, each.downtime, each.limit)
            if each.downtime(found.picks) <= each.limit:
                alone[each] = found.picks
            else:
                limited_by[each] = each.limited_by(found.picks)
            reach_proven &= found.proven
            advance(1)

    minimised: Minimised
    harms: list[Harm]
    with progress("Searching", MOST_ROUNDS) as advance:
        if budget is None:
            minimised, harms = "extra_cost", [each.shortfall() for each in alone]
            measures, limits = [each.downtime for each in alone], [each.limit for each in alone]
            found = to_limits(catalogue, measures, limits, list(alone.values()), advance)
            limited_by |= {each: _IN_CONFLICT for each in alone if each.downtime(found.picks) > each.limit}
        else:
            weights = {each.credits: 1.0 for each in candidates if earns_credits(each.service)}
            minimised = "credits_per_year" if weights else "user_minutes_per_year"
            weights = weights or {
                each.downtime: each.user_minutes for each in candidates if each.user_minutes
            }
            harms = [(measure, partial(mul, weight)) for measure, weight in weights.items()]
            found = within_budget(catalogue, list(weights), list(weights.values()), budget, advance)

    unreachable = {each.service.name: limited_by[each] for each in candidates if each in limited_by}
    with progress("Ranking the purchases", None):
        bought = outcome(predictor, catalogue, candidates, found.picks, harms, unreachable)
    return PortfolioPlan(
        **dict(bought),
        budget=budget,
        minimised=minimised,
        reached=not not_planned and (budget is not None or not unreachable),
        proven=found.proven and (budget is not None or reach_proven),
        lower_bound=found.bound,
        not_planned=not_planned,
    )
