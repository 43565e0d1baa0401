"""A service's figures as the page words them: why it stands as it does, and by how much."""

import math
from collections.abc import Sequence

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
from availd.results.predictions import Observed, Prediction, ServicePrediction
from availd.results.rules import Verdict, meets_target, verdict
from availd.web.http.replies import Json

_MOST_NAMES = 3
_ONLY_BOUNDS = "Its network is too large to solve exactly, so the prediction is given as proven bounds."


def why(service: Prediction) -> str:
    found, observed = verdict(service), service.observed
    sentences = [f"{service.checked_by} fails, and the diagram does not say why."] * service.unexplained_now
    weights = service.importance
    for state, elements in (("down", service.elements_down), ("unknown", service.elements_unknown)):
        sentences += states_text(
            sorted(elements, key=lambda name: -weights[name].birnbaum if weights else 0), state
        )
    if service.unprotected:
        sentences.append(f"Losing {in_words(service.unprotected, 'or')} would stop it.")
    elif found == "at_risk":
        sentences.append("The forecast is below the target.")
    if found == "budget_spent":
        sentences.append(f"Down for {format_hours(observed.down_hours)} {_in_period(observed)}.")
    if not isinstance(service, ServicePrediction):
        sentences.append(_ONLY_BOUNDS if service.unavailability_bounds else service.unknown_because)
    elif found in ("below_target", "ok") and service.unavailability:
        sentences.append(_main_cause(service))
        if (service.assumed_share or 0) > 0.5:
            sentences.append("This rests mostly on default figures.")
    if observed.assumed:
        sentences.append("None of its elements has a probe.")
    return " ".join(sentences)


def states_text(names: Sequence[str], state: str) -> list[str]:
    return [f"{in_words(names)} {'is' if len(names) == 1 else 'are'} {state}."] if names else []


def _main_cause(service: ServicePrediction) -> str:
    [(name, importance)] = service.most_critical(1)
    share = importance.criticality
    if (causes := service.common_causes) and (causes[0].best_fix or causes[0].share > 0.5):
        name, share = sentence_case(causes[0].text), causes[0].share
    if (unexplained := service.unexplained_share or 0) > share:
        name, share = f"What only {service.checked_by} sees", unexplained
    return f"{name} accounts for {format_share(share)} of its downtime."


def sentence_case(text: str) -> str:
    return text[:1].upper() + text[1:]


def in_words(names: Sequence[str], joint: str = "and") -> str:
    shown = list(names[:_MOST_NAMES])
    if more := len(names) - len(shown):
        shown.append(f"{'any of ' if joint == 'or' and more > 1 else ''}{more:,} more")
    return f"{', '.join(shown[:-1])} {joint} {shown[-1]}" if len(shown) > 1 else shown[0]


def _in_period(observed: Observed) -> str:
    return f"this {observed.period}" if observed.period else f"in {format_span(observed.period_hours)}"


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
    unknown = dict.fromkeys(("predicted", "bounds", "interval", "forecast", "budget"))
    return {"name": name, "verdict": verdict, "why": why, "target": shown, **unknown}


def summary(name: str, service: Prediction) -> Json:
    target = service.target
    shown = without_figures(name, verdict(service), why(service), target) | {"budget": _budget(service)}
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
        "detail": f"{format_hours(observed.down_hours)} down {_in_period(observed)}"
        + ("" if risk is None else f", {format_share(risk)} chance of a miss"),
        "coverage": format_share(observed.coverage) if (observed.coverage or 0) < 0.99 else None,
    }


def terms(config: Config) -> dict[str, str]:
    estimation = config.estimation
    return {
        "horizon": format_span(estimation.horizon / HOUR),
        "confidence": format_share(estimation.confidence),
    }
