"""What each service will deliver, and what that depends on."""

import zlib
from collections.abc import Iterable
from dataclasses import asdict, dataclass, field, replace
from functools import partial
from itertools import compress
from typing import NamedTuple

import numpy as np

from availd.analysis.causes import common_causes
from availd.analysis.checked import is_unexplained_now
from availd.analysis.delivery import observed, running_period, this_period
from availd.analysis.figures import Analysis, Model
from availd.analysis.outlook import forecast, risk
from availd.analysis.what_if import WhatIf
from availd.config.model import Service
from availd.errors import InputError
from availd.results.predictions import (
    CutSet,
    Importance,
    Mission,
    PeriodRisk,
    Prediction,
    Predictions,
    RefusedPrediction,
    ServicePrediction,
)
from availd.results.rules import meets_target
from availd.text import HOUR, YEAR, complement
from estimator.history.timeline import Floats
from estimator.outlook.counting import Counting
from estimator.outlook.planned import LongRun, long_run
from estimator.rates.interval import Interval, service_interval, stream_draws
from estimator.rbd.shocks import Joint, Streams

SAMPLED_NODES = 100_000_000
"""A large diagram gets fewer draws than configured, so that draws times nodes stays near this."""
FEWEST_SAMPLES = 200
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

    def as_baseline(self) -> "PredictionOptions":
        """For the figures that a what-if or another configuration is compared with."""
        return PredictionOptions(
            samples=self.samples, mission_hours=self.mission_hours, simulate=self.simulate
        )


class Simulated(NamedTuple):
    interval: Interval | None
    next_period: PeriodRisk
    rest_of_this_period: PeriodRisk | None


def predictions(analysis: Analysis, options: PredictionOptions, names: Iterable[str] = ()) -> Predictions:
    """For the named services, or all. With a what-if, `before` holds the same without it."""
    config, evidence = analysis.config, analysis.evidence
    services = [config.service(name) for name in names] or list(config.services.values())

    def each(options: PredictionOptions) -> dict[str, Prediction]:
        return {service.name: _service(analysis, service, options) for service in services}

    return Predictions(
        start=evidence.start,
        end=evidence.end,
        confidence=config.estimation.confidence,
        horizon_hours=config.estimation.horizon / HOUR,
        services=each(options),
        before=each(options.as_baseline()) if options.what_if else None,
    )


def _service(analysis: Analysis, service: Service, options: PredictionOptions) -> Prediction:
    try:
        model = analysis.models.of(service)
    except InputError as error:
        return RefusedPrediction(target=service.target, labels=dict(service.labels), error=str(error))
    diagram = model.diagram
    down, unknown, _ = analysis.states(model, options.what_if)
    assumed_up = analysis.assumed_up[model.indices] & ~down
    joint = analysis.joint(model, options.what_if)
    result = _long_run(analysis, model, joint)
    ahead = forecast(analysis, model, joint, options.what_if, analysis.config.estimation.horizon / HOUR)
    surely_down, possibly_down = diagram.is_down(np.column_stack([down, down | unknown]))
    critical = compress(diagram.elements, diagram.critical(down)) if down.any() else ()
    single_points = set(diagram.single_points_of_failure)
    assumed_share, evidence_share = _grounds(analysis, model, result.criticality)
    weights = map(Importance, result.birnbaum.tolist(), result.criticality.tolist())
    so_far = observed(analysis, service)
    unexplained, unexplained_now = analysis.unexplained(model), is_unexplained_now(analysis, model)
    prediction = ServicePrediction(
        target=service.target,
        users=service.users,
        labels=dict(service.labels),
        state="down" if surely_down or unexplained_now else "unknown" if possibly_down else "up",
        meets_target=meets_target(result.unavailability, service.target),
        unavailability=result.unavailability,
        availability=result.availability,
        unavailability_if_independent=result.unavailability_if_independent,
        common_causes=common_causes(joint, result.unavailability),
        checked_by=service.checked_by.element if service.checked_by else None,
        unexplained_share=min(joint.in_series / (result.unavailability or 1), 1.0) if unexplained else None,
        unexplained_now=unexplained_now,
        unexplained_candidates=unexplained.candidates if unexplained else (),
        downtime_seconds_per_year=result.unavailability * YEAR,
        mtbf_hours=result.mtbf_hours,
        mttr_hours=result.mttr_hours,
        forecast_unavailability=ahead.unavailability,
        unavailability_interval=None,
        probability_below_target=None,
        next_period=None,
        this_period=this_period(service, so_far, analysis.evidence.end),
        assumed_share=assumed_share,
        evidence_share=evidence_share,
        single_points_of_failure=diagram.single_points_of_failure,
        elements_down=tuple(compress(diagram.elements, down)),
        elements_unknown=tuple(compress(diagram.elements, unknown)),
        elements_assumed_up=tuple(compress(diagram.elements, assumed_up)),
        unprotected=tuple(name for name in critical if name not in single_points),
        importance=dict(zip(diagram.names, weights, strict=True)),
        observed=so_far,
        without_repair=_mission(model, joint.mtbf, options.mission_hours) if options.mission_hours else None,
        cut_sets=_cut_sets(joint, options.cut_sets) if options.cut_sets else None,
    )
    return (
        completed(prediction, simulated(analysis, model, options, prediction))
        if options.simulate
        else prediction
    )


def _mission(model: Model, mtbf: Floats, hours: float) -> Mission:
    from estimator.rbd.mission import without_repair

    found = without_repair(model.diagram, mtbf, hours)
    return Mission(
        mission_hours=hours, failure_probability=found.failure_probability, mttf_hours=found.mttf_hours
    )


def _cut_sets(joint: Joint, count: int) -> tuple[CutSet, ...]:
    """The search ranks them as if independent, so with common causes it is asked for more than are shown."""
    from estimator.rbd.cutsets import ranked_cut_sets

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
    interval, running, rest = figures.interval, prediction.this_period, figures.rest_of_this_period
    return prediction.model_copy(
        update={
            "unavailability_interval": interval and (interval.low, interval.high),
            "probability_below_target": interval and interval.probability_below_target,
            "next_period": figures.next_period,
            "this_period": running.with_risk(rest) if running and rest else running,
        }
    )


def simulated(
    analysis: Analysis, model: Model, options: PredictionOptions, prediction: ServicePrediction
) -> Simulated:
    service, now = model.service, analysis.evidence.end
    joint = analysis.joint(model, options.what_if)
    draws = _draws(analysis, model, joint, options)

    def until(end: float, budget_hours: float | None = None) -> PeriodRisk:
        covered = (np.array(service.terms.covered(now, end)).reshape(-1, 2) - now) / HOUR
        counting = Counting(covered, service.terms.shortest_outage_seconds / HOUR)
        budget_hours = complement(service.target) * counting.hours if budget_hours is None else budget_hours
        found = risk(
            analysis, model, joint, options.what_if, draws, (end - now) / HOUR, budget_hours, counting
        )
        return PeriodRisk(period_hours=round(counting.hours, 9), **asdict(found))

    start, end = running_period(service, now)
    left_hours = prediction.this_period.budget_remaining_hours if prediction.this_period else None
    rest = None if left_hours is None else until(end, left_hours)
    return Simulated(_interval(analysis, model, joint, draws), until(now + end - start), rest)


def long_run_figures(analysis: Analysis, model: Model) -> tuple[float, Interval | None]:
    """The unavailability and its interval, without the rest of a prediction."""
    joint = analysis.joint(model)
    interval = _interval(analysis, model, joint, _draws(analysis, model, joint, PredictionOptions()))
    return _long_run(analysis, model, joint).unavailability, interval


def _long_run(analysis: Analysis, model: Model, joint: Joint) -> LongRun:
    return long_run(joint, analysis.planned_outages.usual(model.indices))


def _draws(analysis: Analysis, model: Model, joint: Joint, options: PredictionOptions) -> Streams | None:
    """They are seeded by the service's name, so the same evidence gives the same figures."""
    affordable = max(FEWEST_SAMPLES, SAMPLED_NODES // max(model.diagram.size, 1))
    samples = (
        min(analysis.config.estimation.samples, affordable) if options.samples is None else options.samples
    )
    if not samples:
        return None
    seed, adjust = zlib.crc32(model.service.name.encode()), partial(model.adjusted, what_if=options.what_if)
    return stream_draws(joint, analysis.rates, model.indices, samples, seed, adjust)


def _interval(analysis: Analysis, model: Model, joint: Joint, draws: Streams | None) -> Interval | None:
    if not draws:
        return None
    planned = _long_run(analysis, model, joint).unavailability - joint.unavailability
    target, confidence = complement(model.service.target), analysis.config.estimation.confidence
    return service_interval(joint, draws, target, confidence, planned)


def _grounds(analysis: Analysis, model: Model, criticality: Floats) -> tuple[float | None, float | None]:
    """How much rests on default figures, and on history, with each element weighed by its criticality."""
    total = float(criticality.sum())
    if not total > 0:
        return None, None
    weights = criticality[: len(model.indices)] / total
    evidence = analysis.rates.evidence_share[model.indices]
    assumed = analysis.assumed_figures[model.indices] * (1 - evidence)
    return min(float(weights @ assumed), 1.0), float(weights @ evidence)
