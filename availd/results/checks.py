"""Whether the history bears out the assumptions, and how well past predictions would have held."""

from typing import Literal

from availd.results.base import ForPeriod, Number, Refused, Result
from availd.results.predictions import CommonCause


class DependentPair(Result):
    elements: tuple[str, str]
    joint_outages: int
    expected_joint_outages: float
    joint_hours: float
    expected_joint_hours: float
    p_value: float


class ServiceDependence(Result):
    target: float
    pairs_tested: int
    dependent_pairs: tuple[DependentPair, ...]
    common_causes: tuple[CommonCause, ...]
    """Those of the service's prediction, without planned work."""
    unavailability: float
    unavailability_with_dependence: float
    meets_target_with_dependence: bool


class RefusedDependence(Refused):
    in_place_of = ServiceDependence

    target: float


class RateTrend(Result):
    failure_rate: Literal["rising", "falling"]
    element: int
    """The element's place among the elements, counted from 0."""
    failures: int
    laplace: float
    p_value: float
    earlier_mtbf_hours: Number
    later_mtbf_hours: Number


class Assumptions(ForPeriod):
    services: dict[str, ServiceDependence | RefusedDependence]
    elements_tested: int
    trends: dict[str, RateTrend]


class BacktestSkill(Result):
    """How one way of predicting did. The ratio should be near 1, and lower scores are better."""

    delivered_over_predicted: Number
    interval_score_hours: float
    expected_misses: float
    brier_score: float


class BacktestScore(BacktestSkill):
    predictions: int
    misses: int
    independent: BacktestSkill
    own_mean: BacktestSkill
    coverage: float
    exponential_coverage: float
    interval_width_hours: float
    error_hours: float
    datasheet_error_hours: float
    last_period_error_hours: float


class BacktestPeriod(ForPeriod):
    observed_hours: float
    actual_hours: float
    predicted_hours: float
    independent_hours: float
    own_mean_hours: float
    spreadsheet_hours: float
    datasheet_hours: float
    last_period_hours: float
    interval_hours: tuple[float, float]
    held: bool
    probability_of_miss: float
    missed: bool


class BacktestRecord(BacktestScore):
    periods: tuple[BacktestPeriod, ...]


class BacktestSummary(Result):
    elements: BacktestScore | None
    services: BacktestScore | None


class BacktestBand(Result):
    """The services' periods for which availd predicted an unavailability within one range."""

    lowest_unavailability: float
    highest_unavailability: float
    predictions: int
    actual_hours: float
    predicted_hours: float
    spreadsheet_hours: float
    """What a block diagram of the measured figures, with one pooled beta factor, predicted for the same."""
    delivered_over_predicted: Number
    delivered_over_spreadsheet: Number


class Backtest(ForPeriod):
    periods: int
    confidence: float
    summary: BacktestSummary
    elements: dict[str, BacktestRecord]
    services: dict[str, BacktestRecord]
    refused: dict[str, str]
    bands: tuple[BacktestBand, ...]
