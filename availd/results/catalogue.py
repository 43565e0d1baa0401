"""Every figure that is shown in more than one place, with its unit, its label and its metric.

A row with a `metric` is exported. One with a `label` is listed by the command's table and on the page. One
with a `key` describes that key of the JSON in the OpenAPI document.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Generic, TypeVar

from availd.formats.text import (
    HOUR,
    complement,
    format_availability,
    format_duration,
    format_hours,
    format_money,
    format_share,
)
from availd.results.estimates import ElementEstimate
from availd.results.planning import CellTraffic
from availd.results.predictions import Prediction

R = TypeVar("R")


@dataclass(frozen=True)
class Unit:
    name: str
    text: Callable[[float], str]
    metric_factor: float = 1.0
    """What the figure is multiplied by as a metric. Prometheus wants base units, so hours become seconds."""


AVAILABILITY = Unit("ratio", lambda value: format_availability(complement(value)))
UNAVAILABILITY = Unit("ratio", format_availability)
SHARE = Unit("ratio", format_share)
FINE_SHARE = Unit("ratio", lambda value: f"{100 * value:.3g}%")
HOURS = Unit("hours", format_hours, HOUR)
BUDGET = Unit("hours", lambda hours: f"{format_hours(abs(hours))} {'over' if hours < 0 else 'left'}", HOUR)
SECONDS = Unit("seconds", format_duration)
COUNT = Unit("count", lambda value: f"{value:,.0f}")


@dataclass(frozen=True)
class Figure(Generic[R]):
    value: Callable[[R], float | None]
    unit: Unit
    about: str
    key: str | None = None
    """The figure's place in the JSON, such as `observed.coverage`. None for one derived from other keys."""
    metric: str | None = None
    """The metric's name, without the prefix of its kind, such as `availd_service_`."""
    label: str | None = None
    applies: Callable[[R], bool] = lambda result: True
    """Whether the figure applies to a result. If not, the page leaves it out and does not call it unknown."""

    def text(self, result: R) -> str:
        return "unknown" if (value := self.value(result)) is None else self.unit.text(value)

    def sample(self, result: R) -> float | None:
        return None if (value := self.value(result)) is None else value * self.unit.metric_factor


def labelled(figures: Iterable[Figure[R]], result: R) -> dict[str, str]:
    """The figures that have a label, as text."""
    return {
        figure.label: figure.text(result) for figure in figures if figure.label and figure.applies(result)
    }


SERVICE_FIGURES: tuple[Figure[Prediction], ...] = (
    Figure(
        lambda service: service.availability,
        AVAILABILITY,
        "Long-run availability.",
        key="availability",
        metric="predicted_availability_ratio",
    ),
    Figure(
        lambda service: service.unavailability,
        UNAVAILABILITY,
        "Long-run unavailability, which stays exact where availability rounds to 1.",
        key="unavailability",
        metric="predicted_unavailability_ratio",
    ),
    Figure(
        lambda service: service.unavailability_if_independent,
        UNAVAILABILITY,
        "Long-run unavailability if no elements failed together: the classical block diagram.",
        key="unavailability_if_independent",
        metric="predicted_unavailability_if_independent_ratio",
    ),
    Figure(
        lambda service: None if (down := service.forecast_unavailability) is None else 1 - down,
        AVAILABILITY,
        "Mean availability over the horizon, given present states and planned work.",
        metric="forecast_availability_ratio",
    ),
    Figure(
        lambda service: service.forecast_unavailability,
        UNAVAILABILITY,
        "Mean unavailability over the horizon, given present states and planned work.",
        key="forecast_unavailability",
        metric="forecast_unavailability_ratio",
    ),
    Figure(
        lambda service: service.probability_below_target,
        SHARE,
        "The chance that the true long-run availability is below the target.",
        key="probability_below_target",
        metric="probability_below_target_ratio",
        label="Chance below target",
    ),
    Figure(
        lambda service: service.assured,
        Unit("boolean", lambda value: "yes" if value else "no"),
        "Whether the prediction meets the target, with at most a 5% chance that the truth is below it.",
        key="assured",
        metric="assured",
    ),
    Figure(
        lambda service: risk.probability_of_miss if (risk := service.next_period) else None,
        SHARE,
        "The chance that unplanned downtime in one whole period from now exceeds what the target allows.",
        key="next_period.probability_of_miss",
        metric="next_period_probability_of_miss_ratio",
        label="Chance of missing the next period",
    ),
    Figure(
        lambda service: period.budget_remaining_hours if (period := service.this_period) else None,
        BUDGET,
        "The downtime still allowed in the running calendar period. Negative once overspent.",
        key="this_period.budget_remaining_hours",
        metric="this_period_budget_remaining_seconds",
        label="Budget for this period",
        applies=lambda service: bool(service.this_period),
    ),
    Figure(
        lambda service: period.probability_of_miss if (period := service.this_period) else None,
        SHARE,
        "The chance that the running calendar period ends over its budget, given what it has used.",
        key="this_period.probability_of_miss",
        metric="this_period_probability_of_miss_ratio",
        label="Chance of missing this period",
        applies=lambda service: bool(service.this_period),
    ),
    Figure(
        lambda service: service.credits_per_year,
        Unit("money", format_money),
        "The credits to expect in a year, in the currency of the fee.",
        key="credits_per_year",
        label="Credits to expect in a year",
        applies=lambda service: service.credits_per_year is not None,
    ),
    Figure(
        lambda service: service.users,
        COUNT,
        "The users that an outage hits.",
        key="users",
        metric="users",
        label="Users",
        applies=lambda service: service.users is not None,
    ),
    Figure(
        lambda service: service.mtbf_hours,
        HOURS,
        "Predicted mean up time.",
        key="mtbf_hours",
        metric="predicted_mtbf_seconds",
        label="MTBF",
    ),
    Figure(
        lambda service: service.mttr_hours,
        HOURS,
        "Predicted mean outage.",
        key="mttr_hours",
        metric="predicted_mttr_seconds",
        label="MTTR",
    ),
    Figure(
        lambda service: service.unexplained_share,
        SHARE,
        "How much of the predicted downtime only the service's check has seen.",
        key="unexplained_share",
        metric="unexplained_share_ratio",
        label="Unexplained by its diagram",
        applies=lambda service: bool(service.checked_by),
    ),
    Figure(
        lambda service: service.evidence_share,
        SHARE,
        "How much of the prediction rests on recorded history.",
        key="evidence_share",
        metric="evidence_share_ratio",
        label="Rests on recorded history",
    ),
    Figure(
        lambda service: service.assumed_share,
        SHARE,
        "How much of the prediction rests on default figures.",
        key="assumed_share",
        metric="assumed_share_ratio",
        label="Rests on default figures",
    ),
    Figure(
        lambda service: len(service.single_points_of_failure),
        COUNT,
        "Elements whose failure alone stops the service, by design.",
        metric="single_points_of_failure",
    ),
    Figure(
        lambda service: len(service.unprotected),
        COUNT,
        "Elements whose failure would stop the service now, because their redundancy is lost.",
        metric="unprotected_elements",
    ),
    Figure(
        lambda service: seen.availability if (seen := service.recorded) else None,
        AVAILABILITY,
        "Availability delivered in the service's period.",
        key="observed.availability",
        metric="observed_availability_ratio",
        label="Delivered in its period",
    ),
    Figure(
        lambda service: seen.down_hours if (seen := service.recorded) and seen.coverage else None,
        HOURS,
        "Unplanned downtime in the service's period.",
        key="observed.down_hours",
        metric="observed_downtime_seconds",
    ),
    Figure(
        lambda service: seen.coverage if (seen := service.recorded) else None,
        SHARE,
        "The share of the service's period in which it was known to be up or down.",
        key="observed.coverage",
        metric="coverage_ratio",
        label="Share of that period known",
    ),
    Figure(
        lambda service: seen.error_budget_remaining if (seen := service.recorded) else None,
        SHARE,
        "The share of the period's allowed downtime that is left. Negative once overspent.",
        key="observed.error_budget_remaining",
        metric="error_budget_remaining_ratio",
    ),
)

ELEMENT_FIGURES: tuple[Figure[ElementEstimate], ...] = (
    Figure(lambda each: each.failures, COUNT, "Changes from up to down.", key="failures", label="Failures"),
    Figure(
        lambda each: each.measured_unavailability,
        UNAVAILABILITY,
        "Up time as a share of up and down time.",
        label="Availability",
    ),
    Figure(
        lambda each: each.coverage,
        SHARE,
        "The share of the history in which it was known to be up or down.",
        key="coverage",
        metric="coverage_ratio",
        label="Coverage",
    ),
    Figure(
        lambda each: each.mtbf_hours,
        HOURS,
        "Up time divided by failures.",
        key="mtbf_hours",
        metric="measured_mtbf_seconds",
    ),
    Figure(
        lambda each: each.mttr_hours,
        HOURS,
        "Down time divided by repairs.",
        key="mttr_hours",
        metric="measured_mttr_seconds",
    ),
    Figure(
        lambda each: each.used.mtbf_hours,
        HOURS,
        "The MTBF that predictions use.",
        key="used.mtbf_hours",
        metric="used_mtbf_seconds",
    ),
    Figure(
        lambda each: each.used.mttr_hours,
        HOURS,
        "The MTTR that predictions use.",
        key="used.mttr_hours",
        metric="used_mttr_seconds",
    ),
)

CELL_FIGURES: tuple[Figure[CellTraffic], ...] = (
    Figure(
        lambda cell: cell.blocking_probability,
        FINE_SHARE,
        "The share of requests that the cell blocks.",
        key="blocking_probability",
        metric="blocking_ratio",
        label="Requests blocked",
    ),
    Figure(
        lambda cell: cell.mean_wait_seconds,
        SECONDS,
        "The mean wait before service starts.",
        key="mean_wait_seconds",
        metric="mean_wait_seconds",
        label="Mean wait before service",
    ),
    Figure(
        lambda cell: cell.mean_interruption_seconds,
        SECONDS,
        "The mean delay from the station's failures.",
        key="mean_interruption_seconds",
        metric="mean_interruption_seconds",
        label="Mean delay from interruptions",
    ),
)
