"""How well predictions held: each period's downtime, predicted from the history before it alone.

A period's downtime is a sum of repairs over a Poisson number of outages. Its interval comes from seeded draws
that allow for the uncertainty of the figures, for rates that wander from period to period, and for
heavy-tailed repairs, whose sum is taken as a log-normal of its mean and variance (Fenton and Wilkinson).
The cost is O(periods x (rows + elements x samples)).
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from estimator.history.measure import measure, ratio
from estimator.history.timeline import Floats, History, Ints, Spans
from estimator.rates.blend import Rates, blend
from estimator.rates.interval import CELLS_PER_BATCH, Adjust, unavailability_draws
from estimator.rbd.diagram import Diagram
from estimator.rbd.predict import predict

USUAL_DRIFT = 0.1
"""The variance of a period's failure rate, relative to the long-run one, until the history shows it."""
DRIFT_WEIGHT = 4.0
"""In periods."""


@dataclass(frozen=True, eq=False)
class Subject:
    """A service to test."""

    diagram: Diagram
    indices: Ints
    history: History
    """The service's own states, as its only element."""
    adjust: Adjust | None = None


@dataclass(frozen=True)
class Score:
    """A coverage is the share of intervals that held. An error is the mean absolute one."""

    predictions: int
    coverage: float
    exponential_coverage: float
    interval_width_hours: float
    error_hours: float
    datasheet_error_hours: float
    last_period_error_hours: float


def score(rows: pd.DataFrame) -> Score:
    actual = rows["actual_hours"]

    def held(kind: str) -> float:
        return float(actual.between(rows[f"{kind}low_hours"], rows[f"{kind}high_hours"]).mean())

    def error(kind: str) -> float:
        return float((rows[f"{kind}_hours"] - actual).abs().mean())

    return Score(
        predictions=len(rows),
        coverage=held(""),
        exponential_coverage=held("exponential_"),
        interval_width_hours=float((rows["high_hours"] - rows["low_hours"]).mean()),
        error_hours=error("predicted"),
        datasheet_error_hours=error("datasheet"),
        last_period_error_hours=error("last_period"),
    )


def backtest(
    history: History,
    planned: Spans,
    mtbf_hours: Floats,
    mttr_hours: Floats,
    group: Ints,
    services: Sequence[Subject],
    edges: Sequence[float],
    start: float,
    confidence: float,
    samples: int,
    progress: Callable[[], None] = lambda: None,
) -> pd.DataFrame:
    """A row for each subject and period (between `edges`) that was observed, as was the period before it.

    `subject` numbers the elements, then the services. History counts from `start`. The `exponential_`
    interval is the textbook one, with a steady rate and exponential repairs.
    """

    def measured(first: float, last: float) -> pd.DataFrame:
        frames = [measure(history, planned, first, last, confidence)]
        frames += [measure(service.history, Spans.none(), first, last, confidence) for service in services]
        return pd.concat(frames, ignore_index=True)

    count = history.count
    datasheet = mttr_hours / (mtbf_hours + mttr_hours)
    datasheet = np.append(datasheet, [_service(each, mtbf_hours, mttr_hours)[0] for each in services])
    failures, up, down, frames = [], [], [], []
    for period in range(len(edges) - 1):
        now = measured(edges[period], edges[period + 1])
        failures.append(now["failures"].to_numpy(float))
        up.append(now["up_hours"].to_numpy())
        down.append(now["down_hours"].to_numpy())
        if period:
            rates = blend(measured(start, edges[period])[:count], mtbf_hours, mttr_hours, group)
            hours, hours_before = up[-1] + down[-1], up[-2] + down[-2]
            drift = _drift(np.array(failures[:-1]), np.array(up[:-1]))
            random = np.random.default_rng(period)
            due = np.flatnonzero((hours > 0) & (hours_before > 0))
            for batch, predicted, draws in _forecasts(rates, services, due, samples, period):
                columns = {
                    "subject": batch,
                    "period": period,
                    "observed_hours": hours[batch],
                    "actual_hours": down[-1][batch],
                    "predicted_hours": predicted * hours[batch],
                    "datasheet_hours": datasheet[batch] * hours[batch],
                    "last_period_hours": down[-2][batch] / hours_before[batch] * hours[batch],
                }
                limits = _intervals(draws, drift[batch, None], hours[batch, None], confidence, random)
                frames.append(pd.DataFrame(columns | limits))
        progress()
    return pd.concat(frames, ignore_index=True) if frames else pd.DataFrame()


def _service(service: Subject, mtbf_hours: Floats, mttr_hours: Floats) -> tuple[float, float]:
    """Its unavailability and MTTR."""
    mtbf, mttr = mtbf_hours[service.indices, None], mttr_hours[service.indices, None]
    if service.adjust:
        mtbf, mttr = service.adjust(mtbf, mttr)
    prediction = predict(service.diagram, mtbf[:, 0], mttr[:, 0], np.full(len(mtbf), np.nan), 1.0)
    return prediction.unavailability, prediction.mttr_hours or 1.0


def _forecasts(
    rates: Rates, services: Sequence[Subject], due: Ints, samples: int, seed: int
) -> Iterator[tuple[Ints, Floats, tuple[Floats, Floats, Floats]]]:
    """Batches of subjects, their unavailability, and draws of it and the MTTR, with the repairs' spread."""
    count = len(rates.mtbf_hours)
    elements, size = due[due < count], max(CELLS_PER_BATCH // samples, 1)
    predicted = rates.mttr_hours / (rates.mtbf_hours + rates.mttr_hours)
    for first in range(0, len(elements), size):
        batch = elements[first : first + size]
        mtbf, mttr = rates.draw(batch, samples, (seed, first))
        yield batch, predicted[batch], (mttr / (mtbf + mttr), mttr, rates.repair_spread[batch, None])
    for subject in due[due >= count].tolist():
        service = services[subject - count]
        unavailability, mttr_hours = _service(service, rates.mtbf_hours, rates.mttr_hours)
        draws = unavailability_draws(service.diagram, rates, service.indices, samples, seed, service.adjust)
        spread = np.average(rates.repair_spread[service.indices], weights=predicted[service.indices] + 1e-300)
        yield (
            np.array([subject]),
            np.array([unavailability]),
            (draws[None], np.full((1, 1), mttr_hours), np.full((1, 1), spread)),
        )


def _drift(failures: Floats, up_hours: Floats) -> Floats:
    """How far each subject's counts (periods in rows) vary beyond Poisson, as a relative variance."""
    total, total_hours = failures.sum(axis=0), up_hours.sum(axis=0)
    expected = up_hours * ratio(total, total_hours, 0.0)
    freedom = np.maximum((up_hours > 0).sum(axis=0) - 1, 0) * (total > 0)
    pearson = ratio((failures - expected) ** 2, expected, 0.0).sum(axis=0)
    mean = total / (freedom + 1)
    own = ratio(pearson - freedom, freedom * mean, 0.0)
    # Periods with few failures say little of their rate.
    weight = freedom * (mean / (mean + 2)) ** 2
    shared = ((own * weight).sum() + USUAL_DRIFT * DRIFT_WEIGHT) / (weight.sum() + DRIFT_WEIGHT)
    drift: Floats = np.maximum((own * weight + shared * DRIFT_WEIGHT) / (weight + DRIFT_WEIGHT), 1e-3)
    return drift


def _intervals(
    draws: tuple[Floats, Floats, Floats],
    drift: Floats,
    hours: Floats,
    confidence: float,
    random: np.random.Generator,
) -> dict[str, Floats]:
    unavailability, mttr, spread = draws
    expected = np.minimum(hours * unavailability / mttr, 1e12)
    exponential = random.standard_gamma(random.poisson(expected)) * mttr
    outages = random.poisson(expected * drift * random.standard_gamma(1 / drift, expected.shape))
    variance = np.log1p(spread / np.maximum(outages, 1))
    heavy = outages * mttr * random.lognormal(-variance / 2, np.sqrt(variance))
    limits = {}
    for kind, downtime in (("", heavy), ("exponential_", exponential)):
        ends = np.quantile(np.minimum(downtime, hours), [(1 - confidence) / 2, (1 + confidence) / 2], axis=1)
        limits[f"{kind}low_hours"], limits[f"{kind}high_hours"] = ends
    return limits
