"""Each element's measured and used figures."""

from array import array
from collections.abc import Iterable, Sequence

import numpy as np

from availd.analysis.evidence import STATE_NAMES
from availd.analysis.predictor import Predictor
from availd.formats.text import HOUR
from availd.results.base import finite
from availd.results.catalogue import ELEMENT_FIGURES
from availd.results.estimates import ElementEstimate, Estimates, MeanTimes, Used, interval_of
from availd.results.live import ElementColumns
from estimator.arrays import Floats
from estimator.history.measure import rows_of


def estimates(predictor: Predictor, numbers: Iterable[int] | None = None) -> Estimates:
    evidence = predictor.evidence
    chosen = list(range(evidence.listed) if numbers is None else numbers)
    rows = zip(chosen, rows_of(predictor.states.measured, chosen), strict=True)
    return Estimates(
        start=evidence.start,
        end=evidence.end,
        confidence=predictor.config.estimation.confidence,
        elements={evidence.names[number]: _element(predictor, number, row) for number, row in rows},
    )


def _element(predictor: Predictor, number: int, measured: dict[str, float]) -> ElementEstimate:
    element, rates, present = predictor.states.elements[number], predictor.rates, predictor.states.present
    observed = measured["up_hours"] + measured["down_hours"] > 0
    basis = ["assumed" if element.assumed else "configured"]
    basis += ["history"] * observed + ["type" if element.type else "peers"] * bool(rates.peer_hours[number])
    basis += ["common_causes"] * bool(predictor.fitted.common_unavailability[number])
    return ElementEstimate(
        type=element.type,
        state="up" if predictor.states.assumed_up[number] else STATE_NAMES[present.state[number]],
        reason=predictor.states.reason(number),
        loss=finite(predictor.states.losses[number]),
        since=finite(present.since[number]),
        failures=int(measured["failures"]),
        repairs=int(measured["repairs"]),
        up_hours=measured["up_hours"],
        down_hours=measured["down_hours"],
        unknown_hours=measured["unknown_hours"],
        planned_hours=measured["planned_hours"],
        availability=measured["availability"],
        coverage=measured["coverage"],
        mtbf_hours=measured["mtbf_hours"],
        mttr_hours=measured["mttr_hours"],
        mtbf_interval_hours=interval_of(measured["mtbf_low_hours"], measured["mtbf_high_hours"]),
        mttr_interval_hours=interval_of(measured["mttr_low_hours"], measured["mttr_high_hours"]),
        configured=MeanTimes(mtbf_hours=element.mtbf_hours, mttr_hours=element.mttr_hours),
        used=Used(
            mtbf_hours=rates.mtbf_hours[number],
            mttr_hours=rates.mttr_hours[number],
            basis="+".join(basis),
            evidence_share=rates.evidence_share[number],
        ),
    )


def element_columns(predictor: Predictor, names: Sequence[str]) -> ElementColumns:
    """For the metrics, where an `ElementEstimate` for each of 50,000 elements would cost a second."""
    rates, numbers = predictor.rates, np.array([predictor.evidence.numbers[name] for name in names])
    columns = predictor.states.measured | {
        "used.mtbf_hours": rates.mtbf_hours,
        "used.mttr_hours": rates.mttr_hours,
    }
    bound_unit = np.where(columns["failures"][numbers], HOUR, np.nan)
    return ElementColumns(
        names,
        {
            figure.metric: _rounded(columns[figure.key][numbers] * figure.unit.metric_factor)
            for figure in ELEMENT_FIGURES
            if figure.metric and figure.key
        },
        {
            "lower": _rounded(columns["mtbf_low_hours"][numbers] * bound_unit),
            "upper": _rounded(columns["mtbf_high_hours"][numbers] * bound_unit),
        },
    )


def _rounded(values: Floats) -> "array[float]":
    """To nine significant digits, or to a whole number if that has more. More only lengthen a scrape."""
    magnitude = np.floor(np.log10(values, out=np.zeros(len(values)), where=values > 0))
    scale = 10 ** (8 - magnitude).clip(0, 300)
    return array("d", (np.round(values * scale) / scale).tobytes())
