"""A service's verdict and figures, rounded and worded for the page."""

import math

from availd.config.model import Config
from availd.formats.text import (
    BEST_CLAIM,
    HOUR,
    YEAR,
    complement,
    format_bounds,
    format_hours,
    format_prediction,
    format_share,
    format_span,
    format_target,
)
from availd.results.fixes import best_fix
from availd.results.predictions import Prediction, ServicePrediction
from availd.results.reasons import in_period, reason
from availd.results.rules import Verdict, meets_target, verdict
from availd.web.http.replies import Json

WELL_KNOWN = 0.99
"""A figure that rests on less than this share of its time says how much is known."""


def sentence_case(text: str) -> str:
    return text[:1].upper() + text[1:]


def level(unavailability: float, target: float) -> Json:
    """One availability in the page's three units. The nines are rounded down, as the percentage is."""
    minutes = unavailability * YEAR / 60
    minutes_text = f"{minutes:,.0f}" if minutes >= 100 else f"{minutes:.3g}"
    return {
        "percent": format_prediction(unavailability),
        "nines": math.floor(round(-math.log10(max(unavailability, BEST_CLAIM)) * 100, 9)) / 100,
        "minutes_a_year": f"<{BEST_CLAIM * YEAR / 60:.2g}"
        if 0 < unavailability < BEST_CLAIM
        else minutes_text,
        "meets_target": meets_target(unavailability, target),
    }


def without_figures(name: str, verdict: Verdict, why: str, target: float) -> Json:
    shown = level(complement(target), target) | {"percent": format_target(target)}
    unknown = dict.fromkeys(("predicted", "bounds", "interval", "forecast", "budget", "fix"))
    return {"name": name, "verdict": verdict, "why": why, "target": shown, **unknown}


def summary(name: str, service: Prediction) -> Json:
    target = service.target
    shown = without_figures(name, verdict(service), reason(service), target) | {"budget": _budget(service)}
    if fix := best_fix(service):
        shown["fix"] = fix.text
    shown["weak"] = service.meets_target is False
    if isinstance(service, ServicePrediction):
        interval = service.unavailability_interval
        return shown | {
            "predicted": level(service.unavailability, target),
            "interval": interval and [level(end, target) for end in reversed(interval)],
            "forecast": level(service.forecast_unavailability, target),
        }
    if bounds := service.unavailability_bounds:
        ends = [level(end, target) for end in reversed(bounds)]
        shown["bounds"] = {"text": format_bounds(*bounds), "ends": ends, "meets_target": service.meets_target}
    return shown


def _budget(service: Prediction) -> Json | None:
    if not (observed := service.recorded) or (remaining := observed.error_budget_remaining) is None:
        return None
    risk = service.this_period.probability_of_miss if service.this_period and remaining >= 0 else None
    return {
        "remaining": remaining,
        "text": f"{format_share(remaining)} left" if remaining >= 0 else "overspent",
        "detail": f"{format_hours(observed.down_hours)} down {in_period(observed)}"
        + ("" if risk is None else f", {format_share(risk)} chance of a miss"),
        "coverage": format_share(observed.coverage) if (observed.coverage or 0) < WELL_KNOWN else None,
    }


def terms(config: Config) -> dict[str, str]:
    estimation = config.estimation
    return {
        "horizon": format_span(estimation.horizon / HOUR),
        "confidence": format_share(estimation.confidence),
    }
