"""The estimates and predictions as metrics. A figure that does not exist has no series."""

import heapq
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np
from prometheus_client.core import Metric

from availd.analysis.figures import Analysis
from availd.metrics.families import gauge
from availd.metrics.text import samples
from availd.text import HOUR

MOST_IMPORTANT = 10
"""Importance is exported for this many of a service's elements, so that series do not multiply."""


def _times(value: float | None, factor: float) -> float | None:
    return None if value is None else value * factor


def _observed(figures: dict[str, Any], key: str) -> float | None:
    """A series cannot say that it is only assumed, so such a figure has none."""
    return None if figures["observed"]["assumed"] else figures["observed"][key]


_SERVICE: dict[str, tuple[str, Callable[[dict[str, Any]], float | None]]] = {
    "up": (
        "1 while the service is up, 0 while it is down. Absent while unknown elements could decide it.",
        lambda figures: {"up": 1, "down": 0}.get(figures["state"]),
    ),
    "predicted_availability_ratio": ("Long-run availability.", lambda figures: figures["availability"]),
    "predicted_unavailability_ratio": (
        "Long-run unavailability, which stays exact where availability rounds to 1.",
        lambda figures: figures["unavailability"],
    ),
    "forecast_availability_ratio": (
        "Mean availability over the horizon, given present states.",
        lambda figures: 1 - figures["forecast_unavailability"],
    ),
    "forecast_unavailability_ratio": (
        "Mean unavailability over the horizon, given present states.",
        lambda figures: figures["forecast_unavailability"],
    ),
    "predicted_mtbf_seconds": (
        "Predicted mean up time.",
        lambda figures: _times(figures["mtbf_hours"], HOUR),
    ),
    "predicted_mttr_seconds": ("Predicted mean outage.", lambda figures: _times(figures["mttr_hours"], HOUR)),
    "probability_below_target_ratio": (
        "The chance that the true long-run availability is below the target.",
        lambda figures: figures["probability_below_target"],
    ),
    "assumed_share_ratio": (
        "How much of the prediction rests on default figures.",
        lambda figures: figures["assumed_share"],
    ),
    "evidence_share_ratio": (
        "How much of the prediction rests on recorded history.",
        lambda figures: figures["evidence_share"],
    ),
    "single_points_of_failure": (
        "Elements whose failure alone stops the service, by design.",
        lambda figures: len(figures["single_points_of_failure"]),
    ),
    "unprotected_elements": (
        "Elements whose failure would stop the service now, because their redundancy is lost.",
        lambda figures: len(figures["unprotected"]),
    ),
    "observed_availability_ratio": (
        "Availability delivered in the service's period.",
        lambda figures: _observed(figures, "availability"),
    ),
    "observed_downtime_seconds": (
        "Unplanned downtime in the service's period.",
        lambda figures: figures["observed"]["down_hours"] * HOUR if _observed(figures, "coverage") else None,
    ),
    "coverage_ratio": (
        "The share of the service's period in which it was known to be up or down.",
        lambda figures: _observed(figures, "coverage"),
    ),
    "error_budget_remaining_ratio": (
        "The share of the period's allowed downtime that is left. Negative once overspent.",
        lambda figures: _observed(figures, "error_budget_remaining"),
    ),
}
_CELL = {
    "blocking_probability": ("blocking_ratio", "The share of requests that the cell blocks."),
    "mean_wait_seconds": ("mean_wait_seconds", "The mean wait before service starts."),
    "mean_interruption_seconds": ("mean_interruption_seconds", "The mean delay from the station's failures."),
}


def service_families(services: Mapping[str, dict[str, Any]]) -> Iterator[Metric]:
    """From the answer of `predict`."""
    yield gauge(
        "service_target_availability_ratio",
        "The target.",
        ["service"],
        ((name, each["target"]) for name, each in services.items()),
    )
    yield gauge(
        "service_model_refused",
        "1 while the service's diagram is too large to compute.",
        ["service"],
        ((name, 1) for name, each in services.items() if "error" in each),
    )
    solved = {name: each for name, each in services.items() if "error" not in each}
    for key, (about, figure) in _SERVICE.items():
        yield gauge(
            f"service_{key}", about, ["service"], ((name, figure(each)) for name, each in solved.items())
        )
    yield gauge(
        "service_predicted_unavailability_bound_ratio",
        "The ends of the interval of the long-run unavailability.",
        ["service", "bound"],
        (
            (name, *end)
            for name, each in solved.items()
            for end in zip(("lower", "upper"), each["unavailability_interval"] or (), strict=False)
        ),
    )
    foremost = [
        (name, element, importance)
        for name, each in solved.items()
        for element, importance in heapq.nlargest(
            MOST_IMPORTANT, each["importance"].items(), key=lambda item: item[1]["criticality"]
        )
    ]
    for key, about in (
        ("criticality", "The share of the service's downtime that the element accounts for."),
        ("birnbaum", "The service's unavailability with the element down, less that with it up."),
    ):
        rows = ((name, element, importance[key]) for name, element, importance in foremost)
        yield gauge(f"service_element_{key}_ratio", about, ["service", "element"], rows)
    yield gauge(
        "service_element_down",
        "1 for each element of the service that is down or shut.",
        ["service", "element"],
        (
            (name, element, 1)
            for name, each in solved.items()
            for element in each["elements_down"][:MOST_IMPORTANT]
        ),
    )


def cell_families(cells: Mapping[str, object]) -> Iterator[Metric]:
    for key, (name, about) in _CELL.items():
        yield gauge(
            f"cell_{name}",
            about,
            ["element"],
            ((element, getattr(cell, key)) for element, cell in cells.items()),
        )


def element_text(analysis: Analysis, labels: Sequence[str]) -> str:
    """`labels` holds one for each configured element."""
    measured, rates = analysis.measured, analysis.rates
    columns = {
        "measured_mtbf_seconds": ("Up time divided by failures.", measured["mtbf_hours"] * HOUR),
        "measured_mttr_seconds": ("Down time divided by repairs.", measured["mttr_hours"] * HOUR),
        "used_mtbf_seconds": ("The MTBF that predictions use.", rates.mtbf_hours * HOUR),
        "used_mttr_seconds": ("The MTTR that predictions use.", rates.mttr_hours * HOUR),
        "coverage_ratio": (
            "The share of the history in which it was known to be up or down.",
            measured["coverage"],
        ),
    }
    parts = [
        samples(f"availd_element_{name}", about, zip(labels, np.asarray(values).tolist(), strict=False))
        for name, (about, values) in columns.items()
    ]
    failed = np.flatnonzero(measured["failures"].to_numpy()[: len(labels)]).tolist()
    bounds = (
        (f'{labels[number]},bound="{bound}"', hours * HOUR)
        for bound, column in (("lower", "mtbf_low_hours"), ("upper", "mtbf_high_hours"))
        for number, hours in zip(failed, measured[column].to_numpy()[failed].tolist(), strict=True)
    )
    about = "The ends of the interval of the measured MTBF, for elements that have failed."
    return "".join(parts) + samples("availd_element_measured_mtbf_bound_seconds", about, bounds)
