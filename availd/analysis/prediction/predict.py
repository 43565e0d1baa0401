"""What each service will deliver, and what that depends on."""

import zlib
from collections.abc import Callable, Iterable, Sequence
from dataclasses import asdict, dataclass, field, replace
from functools import partial
from typing import NamedTuple

from availd.analysis.diagrams import Model
from availd.analysis.prediction.common_causes import common_causes
from availd.analysis.prediction.credits import counting_between, credits_per_year
from availd.analysis.prediction.outlook import forecast, risk
from availd.analysis.prediction.present import StandingFields, standing
from availd.analysis.predictor import Predictor
from availd.analysis.sla.delivery import running_period
from availd.analysis.what_if import WhatIf
from availd.config.model import Service
from availd.errors import InputError
from availd.formats.text import HOUR, YEAR, complement
from availd.results.predictions import (
    BOUNDED,
    PENDING,
    CutSet,
    Importance,
    Mission,
    PartialPrediction,
    PeriodRisk,
    Prediction,
    Predictions,
    ServicePrediction,
)
from availd.results.rules import bounds_meet_target, is_assured, meets_target
from estimator.arrays import Floats
from estimator.model.intervals import Interval, outage_spread, service_interval, stream_draws
from estimator.outlook.period import by_source
from estimator.outlook.planned import LongRun, long_run
from estimator.rbd.figures.shocks import ServiceWithCauses, Streams

SAMPLED_NODES = 100_000_000
"""A large diagram gets fewer draws than configured, so that draws times nodes stays near this."""
FEWEST_SAMPLES = 200
_PRUNING_GAIN = 2
"""A network's circuit is pruned before its draws are evaluated, to well under this part of its size."""
_SPARE_CUT_SETS = 200


@dataclass(frozen=True)
class PredictionOptions:
    what_if: WhatIf = field(default_factory=WhatIf)
    samples: int | None = None
    """None: as configured."""
    mission_hours: float | None = None
    cut_sets: int = 0
    simulate: bool = True
    """False leaves out the figures that take draws or simulated periods, which are the slow ones."""
    period_risks: bool = True
    """False leaves out only the simulated periods: `next_period`, and the risk in `this_period`."""
    wait_for_networks: bool = True
    """False leaves a service pending if it has a network, and its diagram has yet to be solved."""

    def as_baseline(self) -> "PredictionOptions":
        """For the figures that a what-if or another configuration is compared with."""
        return replace(self, what_if=WhatIf(), cut_sets=0)


class Simulated(NamedTuple):
    interval: Interval | None
    next_period: PeriodRisk | None
    rest_of_this_period: PeriodRisk | None


def predictions(
    predictor: Predictor,
    options: PredictionOptions,
    names: Iterable[str] = (),
    track: Callable[[Sequence[Service]], Iterable[Service]] = iter,
) -> Predictions:
    """For the named services, or all. With a what-if, `before` holds the same without it.

    `track` gives the services one by one, and may show the progress.
    """
    config = predictor.config
    services = [config.service(name) for name in names] or list(config.services.values())

    def each(options: PredictionOptions) -> dict[str, Prediction]:
        return {service.name: prediction_of(predictor, service, options) for service in track(services)}

    return as_predictions(predictor, each(options), each(options.as_baseline()) if options.what_if else None)


def as_predictions(
    predictor: Predictor, services: dict[str, Prediction], before: dict[str, Prediction] | None = None
) -> Predictions:
    evidence, estimation = predictor.evidence, predictor.config.estimation
    return Predictions(
        start=evidence.start,
        end=evidence.end,
        confidence=estimation.confidence,
        horizon_hours=estimation.horizon / HOUR,
        services=services,
        before=before,
    )


def prediction_of(predictor: Predictor, service: Service, options: PredictionOptions) -> Prediction:
    models = predictor.models

    def known() -> StandingFields:
        return standing(predictor, models.outline(service), options.what_if)

    if not options.wait_for_networks and not models.is_solved(service) and service.structure.links():
        return PartialPrediction(**known(), unknown_because=PENDING)
    if bounds := predictor.bounds(service, options.what_if):
        meets = bounds_meet_target(*bounds, service.target)
        return PartialPrediction(
            **known(), unknown_because=BOUNDED, unavailability_bounds=bounds, meets_target=meets
        )
    try:
        model = models.of(service)
    except InputError as error:
        return PartialPrediction(**known(), unknown_because=str(error), error=str(error))
    return _exact(predictor, model, options)


def _exact(predictor: Predictor, model: Model, options: PredictionOptions) -> ServicePrediction:
    service, joint = model.service, predictor.with_causes(model, options.what_if)
    result = _long_run(predictor, model, joint)
    ahead = forecast(predictor, model, joint, options.what_if, predictor.config.estimation.horizon / HOUR)
    assumed_share, evidence_share = _grounds(predictor, model, result.criticality)
    weights = map(Importance, result.birnbaum.tolist(), result.criticality.tolist())
    unexplained_share = (
        min(joint.in_series / (result.unavailability or 1), 1.0) if service.checked_by else None
    )
    prediction = ServicePrediction(
        **standing(predictor, model, options.what_if),
        meets_target=meets_target(result.unavailability, service.target),
        unavailability=result.unavailability,
        availability=result.availability,
        unavailability_if_independent=result.unavailability_if_independent,
        common_causes=common_causes(joint, result.unavailability),
        unexplained_share=unexplained_share,
        downtime_seconds_per_year=result.unavailability * YEAR,
        credits_per_year=expected_credits(predictor, model, joint),
        mtbf_hours=result.mtbf_hours,
        mttr_hours=result.mttr_hours,
        forecast_unavailability=ahead.unavailability,
        assumed_share=assumed_share,
        evidence_share=evidence_share,
        importance=dict(zip(model.diagram.names, weights, strict=True)),
        without_repair=_mission(model, joint.mtbf, options.mission_hours) if options.mission_hours else None,
        cut_sets=_cut_sets(joint, options.cut_sets) if options.cut_sets else None,
    )
    return (
        completed(prediction, simulated(predictor, model, options, prediction))
        if options.simulate
        else prediction
    )


def expected_credits(predictor: Predictor, model: Model, joint: ServiceWithCauses) -> float | None:
    """The credits to expect in a year. None for a service with no fee."""
    if model.service.terms.fee is None:
        return None
    fitted, now = predictor.fitted, predictor.evidence.end
    spread = outage_spread(joint, fitted, model.indices)
    return float(credits_per_year(model.service, by_source(joint), now, spread, fitted.burst_factor)[0])


def _mission(model: Model, mtbf: Floats, hours: float) -> Mission:
    from estimator.rbd.figures.mission import without_repair

    found = without_repair(model.diagram, mtbf, hours)
    return Mission(
        mission_hours=hours, failure_probability=found.failure_probability, mttf_hours=found.mttf_hours
    )


def _cut_sets(joint: ServiceWithCauses, count: int) -> tuple[CutSet, ...]:
    """The search ranks them as if independent, so with common causes it is asked for more than are shown."""
    from estimator.rbd.figures.cutsets import ranked_cut_sets

    found = ranked_cut_sets(
        joint.diagram, joint.mtbf, joint.mttr, count + _SPARE_CUT_SETS * bool(joint.shocks)
    )
    if joint.shocks:
        rows = {name: row for row, name in enumerate(joint.diagram.names)}
        down = {cut: joint.all_down([rows[name] for name in cut.elements]) for cut in found}
        found = [
            replace(cut, unavailability=down[cut], share=down[cut] / joint.unavailability)
            for cut in sorted(found, key=lambda cut: -down[cut])[:count]
        ]
    return tuple(CutSet.model_validate(cut, from_attributes=True) for cut in found)


def completed(prediction: ServicePrediction, figures: Simulated) -> ServicePrediction:
    """The figures may be older than the prediction, so their interval is widened if need be to hold it."""
    point = prediction.unavailability
    interval, running, rest = figures.interval, prediction.this_period, figures.rest_of_this_period
    return prediction.model_copy(
        update={
            "unavailability_interval": interval and (min(interval.low, point), max(interval.high, point)),
            "probability_below_target": interval and interval.probability_below_target,
            "assured": interval and is_assured(prediction.meets_target, interval.probability_below_target),
            "next_period": figures.next_period,
            "this_period": running.with_risk(rest) if running and rest else running,
        }
    )


def simulated(
    predictor: Predictor, model: Model, options: PredictionOptions, prediction: ServicePrediction
) -> Simulated:
    service, now = model.service, predictor.evidence.end
    joint = predictor.with_causes(model, options.what_if)
    draws = _draws(predictor, model, joint, options)
    interval = _interval(predictor, model, joint, draws)
    if not options.period_risks:
        return Simulated(interval, None, None)

    def until(end: float, budget_hours: float | None = None) -> PeriodRisk:
        counting = counting_between(service, now, end)
        budget_hours = complement(service.target) * counting.hours if budget_hours is None else budget_hours
        found = risk(
            predictor, model, joint, options.what_if, draws, (end - now) / HOUR, budget_hours, counting
        )
        return PeriodRisk(period_hours=round(counting.hours, 9), **asdict(found))

    start, end = running_period(service, now)
    left_hours = prediction.this_period.budget_remaining_hours if prediction.this_period else None
    rest = None if left_hours is None else until(end, left_hours)
    return Simulated(interval, until(now + end - start), rest)


def long_run_figures(
    predictor: Predictor, model: Model, samples: int | None = None
) -> tuple[float, Interval | None]:
    """The unavailability and its interval, without the rest of a prediction."""
    joint = predictor.with_causes(model)
    interval = _interval(
        predictor, model, joint, _draws(predictor, model, joint, PredictionOptions(samples=samples))
    )
    return _long_run(predictor, model, joint).unavailability, interval


def _long_run(predictor: Predictor, model: Model, joint: ServiceWithCauses) -> LongRun:
    return long_run(joint, predictor.planned_outages.usual(model.indices))


def _draws(
    predictor: Predictor, model: Model, joint: ServiceWithCauses, options: PredictionOptions
) -> Streams | None:
    """They are seeded by name, so the same evidence gives the same figures.

    A service over a network takes its elements' names, so that those over one backbone share their draws.
    """
    has_network = model.service.structure.links() > 0
    nodes = SAMPLED_NODES * (_PRUNING_GAIN if has_network else 1)
    affordable = max(FEWEST_SAMPLES, nodes // max(model.diagram.size, 1))
    samples = (
        min(predictor.config.estimation.samples, affordable) if options.samples is None else options.samples
    )
    if not samples:
        return None
    seed = zlib.crc32(("\n".join(model.diagram.elements) if has_network else model.service.name).encode())
    adjust = partial(model.adjusted, what_if=options.what_if)
    return stream_draws(joint, predictor.fitted, model.indices, samples, seed, adjust, predictor.draw)


def _interval(
    predictor: Predictor, model: Model, joint: ServiceWithCauses, draws: Streams | None
) -> Interval | None:
    if not draws:
        return None
    planned = _long_run(predictor, model, joint).unavailability - joint.unavailability
    target, confidence = complement(model.service.target), predictor.config.estimation.confidence
    return service_interval(joint, draws, target, confidence, planned)


def _grounds(predictor: Predictor, model: Model, criticality: Floats) -> tuple[float | None, float | None]:
    """How much rests on default figures, and on history, with each element weighed by its criticality."""
    total = float(criticality.sum())
    if not total > 0:
        return None, None
    weights = criticality[: len(model.indices)] / total
    evidence = predictor.rates.evidence_share[model.indices]
    assumed = predictor.states.assumed_figures[model.indices] * (1 - evidence)
    return min(float(weights @ assumed), 1.0), float(weights @ evidence)
