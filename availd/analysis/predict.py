"""The answer of `availd predict`: what each service will deliver, and what that depends on."""

import zlib
from collections.abc import Iterable
from dataclasses import asdict, dataclass, field
from functools import partial
from itertools import compress
from typing import Any

import numpy as np

from availd.analysis.estimate import finite, period
from availd.analysis.figures import Analysis, Model
from availd.analysis.source import WhatIf
from availd.config.model import Service
from availd.errors import InputError
from availd.text import HOUR, YEAR, complement
from estimator.rates.interval import service_interval
from estimator.rbd.predict import Prediction, critical_now, predict

SAMPLED_NODES = 100_000_000
"""A large diagram gets fewer draws than configured, so that draws times nodes stays near this."""
FEWEST_SAMPLES = 200

_ROUNDING = 1e-9
"""A figure that equals its target meets it, whichever way the last digit falls."""
_OBSERVED = (
    "up_hours", "down_hours", "unknown_hours", "planned_hours", "availability", "coverage",
    "error_budget_remaining",
)  # fmt: skip
_UNKNOWN_IF_REFUSED = (
    "meets_target", "unavailability", "availability", "downtime_seconds_per_year", "mtbf_hours", "mttr_hours",
    "forecast_unavailability", "unavailability_interval", "probability_below_target", "assumed_share",
    "evidence_share", "single_points_of_failure", "elements_down", "elements_unknown", "elements_assumed_up",
    "unprotected", "importance", "observed",
)  # fmt: skip


@dataclass(frozen=True)
class Question:
    what_if: WhatIf = field(default_factory=WhatIf)
    samples: int | None = None
    """None: as configured."""
    mission_hours: float | None = None
    cut_sets: int = 0


def predictions(analysis: Analysis, question: Question, names: Iterable[str] = ()) -> dict[str, Any]:
    """For the named services, or all. With a what-if, `before` holds the same without it."""
    config = analysis.config
    services = [config.service(name) for name in names] or list(config.services.values())
    answer = {
        **period(analysis.evidence),
        "confidence": config.estimation.confidence,
        "horizon_hours": config.estimation.horizon / HOUR,
        "services": {service.name: _service(analysis, service, question) for service in services},
    }
    if question.what_if:
        plain = Question(WhatIf(), question.samples, question.mission_hours)
        answer["before"] = {service.name: _service(analysis, service, plain) for service in services}
    return answer


def _service(analysis: Analysis, service: Service, question: Question) -> dict[str, Any]:
    try:
        model = analysis.models.of(service)
    except InputError as error:
        return {"target": service.target, "state": "unknown", "error": str(error)} | dict.fromkeys(
            _UNKNOWN_IF_REFUSED
        )
    diagram, end = model.diagram, analysis.evidence.end
    mtbf, mttr = analysis.figures(model, question.what_if)
    down, unknown, last_seen_down = analysis.states(model, question.what_if)
    assumed_up = analysis.assumed_up[model.indices] & ~down
    # Nobody has seen an assumed element up, so the forecast starts it at its long-run figure.
    start = np.where((unknown & ~last_seen_down) | assumed_up, np.nan, down | last_seen_down)
    result = predict(diagram, mtbf, mttr, start, analysis.config.estimation.horizon / HOUR)
    surely_down, possibly_down = diagram.is_down(np.column_stack([down, down | unknown]))
    critical = compress(diagram.elements, critical_now(diagram, down)) if down.any() else ()
    single_points = set(result.single_points_of_failure)
    observed = analysis.delivered(model, end - service.period_seconds, end)
    answer = {
        "target": service.target,
        "state": "down" if surely_down else "unknown" if possibly_down else "up",
        "meets_target": bool(result.unavailability <= complement(service.target) * (1 + _ROUNDING)),
        "unavailability": result.unavailability,
        "availability": result.availability,
        "downtime_seconds_per_year": result.unavailability * YEAR,
        "mtbf_hours": finite(result.mtbf_hours),
        "mttr_hours": finite(result.mttr_hours),
        "forecast_unavailability": result.forecast_unavailability,
        **uncertainty(analysis, model, question),
        **_grounds(analysis, model, result),
        "single_points_of_failure": list(result.single_points_of_failure),
        "elements_down": list(compress(diagram.elements, down)),
        "elements_unknown": list(compress(diagram.elements, unknown)),
        "elements_assumed_up": list(compress(diagram.elements, assumed_up)),
        "unprotected": [name for name in critical if name not in single_points],
        "importance": {
            name: {"birnbaum": birnbaum, "criticality": criticality}
            for name, birnbaum, criticality in zip(
                result.names, result.birnbaum.tolist(), result.criticality.tolist(), strict=True
            )
        },
        "observed": {"period_hours": service.period_seconds / HOUR, "assumed": analysis.only_assumed(model)}
        | {key: finite(getattr(observed, key)) for key in _OBSERVED},
    }
    if question.mission_hours:
        from estimator.rbd.mission import without_repair

        mission = without_repair(diagram, mtbf, question.mission_hours)
        answer["without_repair"] = {
            "mission_hours": question.mission_hours,
            "failure_probability": mission.failure_probability,
            "mttf_hours": finite(mission.mttf_hours),
        }
    if question.cut_sets:
        from estimator.rbd.cutsets import ranked_cut_sets

        answer["cut_sets"] = [
            asdict(cut) | {"elements": list(cut.elements)}
            for cut in ranked_cut_sets(diagram, mtbf, mttr, question.cut_sets)
        ]
    return answer


def uncertainty(analysis: Analysis, model: Model, question: Question) -> dict[str, Any]:
    """The draws are seeded by the service's name, so the same evidence gives the same interval."""
    estimation, service = analysis.config.estimation, model.service
    affordable = max(FEWEST_SAMPLES, SAMPLED_NODES // max(model.diagram.size, 1))
    samples = min(estimation.samples, affordable) if question.samples is None else question.samples
    if not samples:
        return {"unavailability_interval": None, "probability_below_target": None}
    interval = service_interval(
        model.diagram,
        analysis.rates,
        model.indices,
        complement(service.target),
        estimation.confidence,
        samples,
        zlib.crc32(service.name.encode()),
        partial(model.adjusted, what_if=question.what_if),
    )
    return {
        "unavailability_interval": [interval.low, interval.high],
        "probability_below_target": interval.probability_below_target,
    }


def _grounds(analysis: Analysis, model: Model, result: Prediction) -> dict[str, float | None]:
    """What the prediction rests on, with each element weighed by its criticality."""
    total = float(result.criticality.sum())
    if not total > 0:
        return {"assumed_share": None, "evidence_share": None}
    weights = result.criticality[: len(model.indices)] / total
    evidence = analysis.rates.evidence_share[model.indices]
    assumed = analysis.assumed_figures[model.indices] * (1 - evidence)
    return {"assumed_share": min(float(weights @ assumed), 1.0), "evidence_share": float(weights @ evidence)}
