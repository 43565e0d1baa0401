"""The answers of `availd assumptions` and `availd backtest`: how far the predictions can be trusted."""

import dataclasses
from collections.abc import Callable, Sequence
from datetime import tzinfo
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from availd.analysis.estimate import period
from availd.analysis.figures import Analysis, Model
from availd.analysis.periods import UNITS, boundaries
from availd.analysis.source import WhatIf
from availd.config.model import Service
from availd.errors import InputError
from availd.text import complement, format_duration, format_time
from collector.settings import parse_positive_duration
from estimator.checks.backtest import Subject, backtest, score
from estimator.checks.dependence import find_dependence
from estimator.checks.trend import find_trends
from estimator.history.timeline import History, Spans

MOST_PERIODS = 1000
MOST_SAMPLES, FEWEST_SAMPLES = 4000, 200
DRAWS_IN_ALL = 100_000_000
"""About a minute's work. A large back-test gets fewer samples for each prediction."""


def assumptions(analysis: Analysis) -> dict[str, Any]:
    evidence = analysis.evidence
    found, tested = find_trends(_listed(analysis), _planned(analysis), evidence.start, evidence.end)
    trends = {}
    for trend in found:
        figures = dataclasses.asdict(trend)
        direction = "rising" if trend.laplace > 0 else "falling"
        trends[evidence.names[figures.pop("element")]] = {"failure_rate": direction, **figures}
    return {
        **period(evidence),
        "services": {
            name: _dependence(analysis, service) for name, service in analysis.config.services.items()
        },
        "elements_tested": tested,
        "trends": trends,
    }


def _dependence(analysis: Analysis, service: Service) -> dict[str, Any]:
    try:
        model = analysis.models.of(service)
    except InputError as error:
        unknown = (
            "pairs_tested",
            "dependent_pairs",
            "unavailability",
            "unavailability_with_dependence",
            "meets_target_with_dependence",
        )
        return {"target": service.target, "error": str(error)} | dict.fromkeys(unknown)
    evidence, figures = analysis.evidence, analysis.figures(model)
    found = find_dependence(
        model.diagram,
        evidence.history,
        model.indices,
        *figures,
        evidence.planned,
        evidence.start,
        evidence.end,
    )
    predicted = model.diagram.unavailability(*figures)
    with_dependence = min(predicted + found.added_unavailability, 1.0)
    return {
        "target": service.target,
        "pairs_tested": found.pairs_tested,
        "dependent_pairs": [
            dataclasses.asdict(pair) | {"elements": [evidence.names[number] for number in pair.elements]}
            for pair in found.pairs
        ],
        "unavailability": predicted,
        "unavailability_with_dependence": with_dependence,
        "meets_target_with_dependence": with_dependence <= complement(service.target),
    }


def backtest_edges(analysis: Analysis, length: str, zone: tzinfo) -> list[float]:
    """The boundaries of the whole periods in the history. `length` is a calendar unit or a duration."""
    start, end = analysis.evidence.start, analysis.evidence.end
    if length in UNITS:
        edges = boundaries(start, end, length, zone)
    else:
        try:
            seconds = parse_positive_duration(length)
        except ValueError:
            raise InputError(
                f"--period {length}: write week, month, quarter, year, or a duration such as 30d."
            ) from None
        edges = [
            start + seconds * step for step in range(min(int((end - start) / seconds), MOST_PERIODS + 1) + 1)
        ]
    if len(edges) < 3:
        raise InputError(
            f"A back-test needs two whole periods, and the history spans {format_duration(end - start)}. "
            f"Choose a shorter --period than {length}, or add history with `availd import`."
        )
    if len(edges) > MOST_PERIODS + 1:
        raise InputError(f"--period {length}: that makes over {MOST_PERIODS:,} periods. Choose a longer one.")
    return edges


def backtests(analysis: Analysis, edges: Sequence[float], progress: Callable[[], None]) -> dict[str, Any]:
    """`progress` is called after each period."""
    evidence, confidence = analysis.evidence, analysis.config.estimation.confidence
    count = evidence.listed
    models, refused = [], {}
    for service in analysis.config.services.values():
        try:
            models.append(analysis.models.of(service))
        except InputError as error:
            refused[service.name] = str(error)
    models = [model for model in models if not analysis.only_assumed(model)]
    draws = len(edges) * (count + sum(len(model.indices) for model in models))
    mtbf, mttr, types = analysis.configured
    rows = backtest(
        _listed(analysis),
        _planned(analysis),
        mtbf[:count],
        mttr[:count],
        types[:count],
        [_subject(analysis, model) for model in models],
        edges,
        evidence.start,
        confidence,
        min(max(DRAWS_IN_ALL // max(draws, 1), FEWEST_SAMPLES), MOST_SAMPLES),
        progress,
    )
    if rows.empty:
        raise InputError("Nothing was observed in two periods in a row. Choose a shorter --period.")
    names = [*evidence.names[:count], *(model.service.name for model in models)]
    times = [format_time(edge) for edge in edges]
    kinds = {"elements": rows[rows["subject"] < count], "services": rows[rows["subject"] >= count]}
    return {
        "from": times[0],
        "to": times[-1],
        "periods": len(edges) - 1,
        "confidence": confidence,
        "summary": {
            kind: dataclasses.asdict(score(part)) if len(part) else None for kind, part in kinds.items()
        },
        **{
            kind: {names[own["subject"].iloc[0]]: _record(own, times) for _, own in part.groupby("subject")}
            for kind, part in kinds.items()
        },
        "refused": refused,
    }


def _listed(analysis: Analysis) -> History:
    """Without the elements that are in the log but no longer in the configuration."""
    evidence = analysis.evidence
    whole = evidence.listed == evidence.history.count
    return evidence.history if whole else evidence.history.select(np.arange(evidence.listed))


def _planned(analysis: Analysis) -> Spans:
    spans = analysis.evidence.planned
    keep = spans.element < analysis.evidence.listed
    return Spans(spans.element[keep], spans.start[keep], spans.end[keep])


def _subject(analysis: Analysis, model: Model) -> Subject:
    found = analysis.delivered(model, analysis.evidence.start, analysis.evidence.end)
    history = History.from_changes(1, np.zeros(len(found.states)), found.edges[:-1], found.states)
    return Subject(model.diagram, model.indices, history, partial(model.adjusted, what_if=WhatIf()))


def _record(rows: pd.DataFrame, times: list[str]) -> dict[str, Any]:
    keys = ("observed_hours", "actual_hours", "predicted_hours", "datasheet_hours", "last_period_hours")
    periods = [
        {
            "from": times[row["period"]],
            "to": times[row["period"] + 1],
            **{key: row[key] for key in keys},
            "interval_hours": [row["low_hours"], row["high_hours"]],
            "held": row["low_hours"] <= row["actual_hours"] <= row["high_hours"],
        }
        for row in rows.to_dict("records")
    ]
    return dataclasses.asdict(score(rows)) | {"periods": periods}
