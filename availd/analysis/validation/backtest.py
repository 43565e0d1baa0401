"""Predicts each past period from the history before it, and scores how well that held."""

from collections.abc import Callable, Sequence
from dataclasses import asdict
from datetime import tzinfo
from functools import partial

import numpy as np
import pandas as pd

from availd.analysis.diagrams import Model, Models
from availd.analysis.element_states import ElementStates
from availd.analysis.evidence import Evidence
from availd.analysis.fleet import fleet_of
from availd.analysis.periods import UNITS, boundaries
from availd.analysis.what_if import WhatIf
from availd.errors import InputError, parameter
from availd.formats.text import complement, format_duration
from availd.results.checks import (
    Backtest,
    BacktestBand,
    BacktestPeriod,
    BacktestRecord,
    BacktestScore,
    BacktestSummary,
)
from collector.settings import parse_positive_duration
from estimator.checks.backtest import Subject, backtest
from estimator.checks.scores import bands, score
from estimator.history.delivered import Design, delivered
from estimator.history.measure import Columns, rows_of
from estimator.history.timeline import History

MOST_PERIODS = 1000
MOST_SAMPLES, FEWEST_SAMPLES = 4000, 200
DRAWS_IN_ALL = 100_000_000
"""About a minute's work. A large back-test gets fewer samples for each prediction."""


def backtest_edges(evidence: Evidence, length: str, zone: tzinfo) -> list[float]:
    """The boundaries of the whole periods in the history. `length` is a calendar unit or a duration."""
    start, end, name = evidence.start, evidence.end, parameter("period")
    if length in UNITS:
        edges = boundaries(start, end, length, zone)
    else:
        try:
            seconds = parse_positive_duration(length)
        except ValueError:
            raise InputError(
                f"{name} {length}: write week, month, quarter, year, or a duration such as 30d."
            ) from None
        edges = [
            start + seconds * step for step in range(min(int((end - start) / seconds), MOST_PERIODS + 1) + 1)
        ]
    if len(edges) < 3:
        raise InputError(
            f"A back-test needs two whole periods, and the history spans {format_duration(end - start)}. "
            f"Choose a shorter {name} than {length}, or add history with `availd import`."
        )
    if len(edges) > MOST_PERIODS + 1:
        raise InputError(f"{name} {length}: that makes over {MOST_PERIODS:,} periods. Choose a longer one.")
    return edges


def backtests(
    states: ElementStates, models: Models, edges: Sequence[float], progress: Callable[[float], None]
) -> Backtest:
    """`progress` is given each share of the predictions that is done."""
    evidence, confidence = states.evidence, states.config.estimation.confidence
    count = evidence.listed
    tested, refused = [], {}
    for service in states.config.services.values():
        try:
            tested.append(models.of(service))
        except InputError as error:
            refused[service.name] = str(error)
    tested = [model for model in tested if not states.only_assumed(model)]
    draws = len(edges) * (count + sum(len(model.indices) for model in tested))
    rows = backtest(
        fleet_of(states.config, count, count),
        *evidence.listed_part(evidence.history),
        [_subject(states, model) for model in tested],
        edges,
        evidence.start,
        confidence,
        min(max(DRAWS_IN_ALL // max(draws, 1), FEWEST_SAMPLES), MOST_SAMPLES),
        progress,
    )
    if rows.empty:
        raise InputError(
            f"Nothing was observed in two periods in a row. Choose a shorter {parameter('period')}."
        )
    names = [*evidence.names[:count], *(model.service.name for model in tested)]
    elements, services = rows[rows["subject"] < count], rows[rows["subject"] >= count]

    def summary(part: pd.DataFrame) -> BacktestScore | None:
        return BacktestScore.model_validate(asdict(score(_columns(part), confidence))) if len(part) else None

    def records(part: pd.DataFrame) -> dict[str, BacktestRecord]:
        columns = _columns(part)
        return {
            names[columns["subject"][own[0]]]: _record(
                {key: each[own] for key, each in columns.items()}, edges, confidence
            )
            for own in part.groupby("subject").indices.values()
        }

    return Backtest(
        start=edges[0],
        end=edges[-1],
        periods=len(edges) - 1,
        confidence=confidence,
        summary=BacktestSummary(elements=summary(elements), services=summary(services)),
        elements=records(elements),
        services=records(services),
        refused=refused,
        bands=tuple(BacktestBand.model_validate(asdict(each)) for each in bands(_columns(services))),
    )


def _subject(states: ElementStates, model: Model) -> Subject:
    evidence, assumed_up = states.evidence, states.up_where_unknown[model.indices]
    design = Design(evidence.start, evidence.end, model.diagram, model.indices, assumed_up)
    found = delivered([design], evidence.history, evidence.planned)
    history = History.from_changes(
        1, np.zeros(len(found.states)), found.edges[:-1], found.states, loss=found.weights
    )
    return Subject(
        model.betas,
        model.indices,
        history,
        complement(model.service.target),
        partial(model.adjusted, what_if=WhatIf()),
        model.layer_factors,
    )


def _columns(rows: pd.DataFrame) -> Columns:
    """Plain arrays, of which thousands of small parts can be taken quickly."""
    return {key: rows[key].to_numpy() for key in rows.columns}


def _record(rows: Columns, edges: Sequence[float], confidence: float) -> BacktestRecord:
    periods = tuple(
        BacktestPeriod(
            start=edges[int(row["period"])],
            end=edges[int(row["period"]) + 1],
            observed_hours=row["observed_hours"],
            actual_hours=row["actual_hours"],
            predicted_hours=row["predicted_hours"],
            independent_hours=row["independent_hours"],
            own_mean_hours=row["own_mean_hours"],
            probability_of_miss=row["predicted_miss"],
            missed=row["actual_hours"] > row["budget_hours"],
            spreadsheet_hours=row["spreadsheet_hours"],
            datasheet_hours=row["datasheet_hours"],
            last_period_hours=row["last_period_hours"],
            interval_hours=(row["predicted_low"], row["predicted_high"]),
            held=row["predicted_low"] <= row["actual_hours"] <= row["predicted_high"],
        )
        for row in rows_of(rows, range(len(rows["period"])))
    )
    return BacktestRecord.model_validate(asdict(score(rows, confidence)) | {"periods": periods})
