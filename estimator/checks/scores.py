"""Scores for the rows of a back-test. Those that lead cannot be won by predicting too little."""

from dataclasses import dataclass

import numpy as np

from estimator.arrays import Floats
from estimator.history.measure import Columns


@dataclass(frozen=True)
class Skill:
    """How one way of predicting did."""

    delivered_over_predicted: float | None
    interval_score_hours: float
    """The interval's width, plus 2 / (1 - confidence) times any distance outside it."""
    expected_misses: float
    brier_score: float
    """The mean squared error of the chance of a miss."""


@dataclass(frozen=True)
class Score(Skill):
    """A coverage is the share of intervals that held. An error is the mean absolute one."""

    predictions: int
    misses: int
    independent: Skill
    own_mean: Skill
    coverage: float
    exponential_coverage: float
    interval_width_hours: float
    error_hours: float
    datasheet_error_hours: float
    last_period_error_hours: float


BAND_EDGES = (0.0, 1e-5, 1e-4, 1e-3, 1e-2, 1.0)
"""Predicted unavailabilities: five nines or better, four, three, two, and worse."""


@dataclass(frozen=True)
class Band:
    """availd's predictions within a range of unavailability, and the spreadsheet's for the same."""

    lowest_unavailability: float
    highest_unavailability: float
    predictions: int
    actual_hours: float
    predicted_hours: float
    spreadsheet_hours: float
    delivered_over_predicted: float | None
    delivered_over_spreadsheet: float | None


def bands(rows: Columns) -> list[Band]:
    """The bands that hold any prediction, the best first."""
    band = np.searchsorted(BAND_EDGES[1:-1], rows["predicted_hours"] / rows["observed_hours"])
    found = []
    for at in np.unique(band).tolist():
        own = band == at
        actual, *said = (
            float(rows[f"{name}_hours"][own].sum()) for name in ("actual", "predicted", "spreadsheet")
        )
        ours, theirs = (actual / hours if hours else None for hours in said)
        found.append(
            Band(BAND_EDGES[at], BAND_EDGES[at + 1], int(own.sum()), actual, said[0], said[1], ours, theirs)
        )
    return found


def score(column: Columns, confidence: float) -> Score:
    actual = column["actual_hours"]
    missed = actual > column["budget_hours"]

    def outside(method: str) -> Floats:
        distance: Floats = np.abs(actual - actual.clip(column[f"{method}_low"], column[f"{method}_high"]))
        return distance

    def skill(method: str) -> Skill:
        predicted, chance = float(column[f"{method}_hours"].sum()), column[f"{method}_miss"]
        width = column[f"{method}_high"] - column[f"{method}_low"]
        return Skill(
            delivered_over_predicted=float(actual.sum()) / predicted if predicted else None,
            interval_score_hours=float(np.mean(width + 2 / (1 - confidence) * outside(method))),
            expected_misses=float(chance.sum()),
            brier_score=float(np.mean((chance - missed) ** 2)),
        )

    def error(method: str) -> float:
        return float(np.abs(column[f"{method}_hours"] - actual).mean())

    return Score(
        **vars(skill("predicted")),
        predictions=len(actual),
        misses=int(missed.sum()),
        independent=skill("independent"),
        own_mean=skill("own_mean"),
        coverage=float(np.mean(outside("predicted") == 0)),
        exponential_coverage=float(np.mean(outside("exponential") == 0)),
        interval_width_hours=float(np.mean(column["predicted_high"] - column["predicted_low"])),
        error_hours=error("predicted"),
        datasheet_error_hours=error("datasheet"),
        last_period_error_hours=error("last_period"),
    )
