"""What a plan does: each service before and after, the ranked purchases, and what limits a service."""

from collections.abc import Mapping, Sequence
from functools import partial

from availd.analysis.diagrams import Model
from availd.analysis.planning.offers import valuation
from availd.analysis.prediction.common_causes import common_causes
from availd.analysis.prediction.credits import periods_a_year
from availd.analysis.prediction.predict import expected_credits
from availd.analysis.predictor import Predictor
from availd.formats.text import YEAR, complement, format_duration, in_words
from availd.results.fixes import cause_in_words
from availd.results.planning import Outcome, PlannedService, Purchase, ServiceFigures, weight_in_user_minutes
from availd.results.rules import meets_target
from estimator.outlook.planned import long_run
from estimator.planning.choices import Catalogue, Picks
from estimator.planning.measure import ROUNDING
from estimator.planning.purchases import Harm, ranked

NEGLIGIBLE_CREDITS = 1e-4
"""Credits under this share of a service's fees are next to nothing."""


class Candidate:
    """A service that is planned for. `downtime` and `credits` measure it under any plan."""

    def __init__(self, predictor: Predictor, model: Model, target: float | None, per_element: bool) -> None:
        self.service = service = model.service
        self.target = service.target if target is None else target
        self.limit = complement(self.target) * ROUNDING
        self.valuation = valuation(predictor, model, per_element)
        self.downtime = self.valuation.downtime
        self.credits = self.valuation.measure(
            lambda joint: expected_credits(predictor, model, joint) or 0.0,
            NEGLIGIBLE_CREDITS * periods_a_year(service) * (service.terms.fee or 0),
        )
        self.user_minutes = weight_in_user_minutes(service.users) * YEAR / 60
        """Those of a year in which it is always down."""

    def figures(self, picks: Picks) -> ServiceFigures:
        down = self.downtime(picks)
        return ServiceFigures(
            unavailability=down,
            availability=1 - down,
            downtime_seconds_per_year=down * YEAR,
            meets_target=meets_target(down, self.target),
            credits_per_year=None if self.service.terms.fee is None else self.credits(picks),
        )

    def shortfall(self) -> Harm:
        """The share of its present distance from the target that is left."""
        distance = self.downtime({}) - self.limit
        return self.downtime, partial(_share_left, self.limit, distance if distance > 0 else self.limit or 1)

    def limited_by(self, best: Picks) -> str:
        """Why the service misses its target even with its best plan."""
        joint = self.valuation.joint(best)
        figures = long_run(joint, self.valuation.work)
        down, names = figures.unavailability, joint.diagram.names
        worst = sorted(range(len(names)), key=lambda row: -figures.criticality[row])
        largest = figures.criticality[worst[0]]
        cause = next(iter(common_causes(joint, down)), None)
        if joint.in_series > down * max(largest, cause.share if cause else 0):
            check = self.service.checked_by
            what = f"{check and check.element} fails when the diagram says that it should not."
        elif cause and cause.share * down > joint.own_costs.max():
            what = cause_in_words(cause)
        else:
            # Those that matter at least half as much as the worst one.
            culprits = [names[row] for row in worst if figures.criticality[row] >= largest / 2]
            what = f"The largest part of that comes from {in_words(culprits)}."
        least, allowed = (format_duration(each * YEAR) for each in (down, complement(self.target)))
        return f"The best options leave {least} of downtime a year, and the target allows {allowed}. {what}"


def _share_left(limit: float, distance: float, unavailability: float) -> float:
    return max(unavailability - limit, 0) / distance


def outcome(
    predictor: Predictor,
    catalogue: Catalogue,
    candidates: Sequence[Candidate],
    picks: Picks,
    harms: Sequence[Harm],
    unreachable: Mapping[str, str],
) -> Outcome:
    """The purchases are ranked by the `harms` that they save. `unreachable` says what limits each service."""
    so_far: Picks = {}
    purchases = []
    for bought in ranked(catalogue, picks, harms):
        purchases.append(_purchase(catalogue, candidates, so_far, bought))
        so_far = so_far | bought
    services = {
        each.service.name: PlannedService(
            target=each.target,
            users=each.service.users,
            before=each.figures({}),
            after=each.figures(picks),
            limited_by=unreachable.get(each.service.name),
        )
        for each in candidates
    }
    return Outcome(
        start=predictor.evidence.start,
        end=predictor.evidence.end,
        choices=catalogue.options(picks),
        extra_cost=catalogue.extra_cost(picks),
        purchases=tuple(purchases),
        services=services,
        unreachable=tuple(unreachable),
    )


def _purchase(
    catalogue: Catalogue, candidates: Sequence[Candidate], so_far: Picks, bought: Picks
) -> Purchase:
    after = so_far | bought
    [option] = set(catalogue.options(bought).values())
    touched = [each for each in candidates if not each.downtime.elements.isdisjoint(bought)]
    saved = {each: each.downtime(so_far) - each.downtime(after) for each in touched}
    credits = (each.credits(so_far) - each.credits(after) for each in touched if each.service.terms.credits)
    return Purchase(
        option=option,
        elements=tuple(bought),
        labels=dict(label for choice in catalogue.chosen(bought, bought) for label in choice.labels),
        cost=round(catalogue.extra_cost(after) - catalogue.extra_cost(so_far), 6),
        brought_to_target=tuple(
            each.service.name
            for each in touched
            if each.downtime(so_far) > each.limit >= each.downtime(after)
        ),
        services_at_target=sum(each.downtime(after) <= each.limit for each in candidates),
        downtime_seconds_saved=sum(saved.values()) * YEAR,
        user_minutes_saved=sum(each.user_minutes * down for each, down in saved.items()),
        credits_saved=sum(credits) if any(each.service.terms.credits for each in candidates) else None,
    )
