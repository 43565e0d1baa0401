"""Why a service has its verdict, in the plain sentences that commands and the page use."""

from collections.abc import Sequence

from availd.formats.text import (
    YEAR,
    complement,
    format_duration,
    format_hours,
    format_prediction,
    format_share,
    format_span,
    in_words,
)
from availd.results.predictions import Observed, Prediction, ServicePrediction
from availd.results.rules import is_partial, is_worse_today, verdict

_ONLY_BOUNDS = "Its network is too large to solve exactly, so the prediction is given as proven bounds."


def reason(service: Prediction) -> str:
    found, observed = verdict(service), service.observed
    sentences = [f"{service.checked_by} fails, and the diagram does not say why."] * service.unexplained_now
    sentences += loss_text(service.loss)
    weights = service.importance
    for state, elements in (("down", service.elements_down), ("unknown", service.elements_unknown)):
        ranked = sorted(elements, key=lambda name: -weights[name].birnbaum if weights else 0)
        sentences += states_text([name for name in ranked if name not in service.element_losses], state)
    sentences += states_text(list(service.element_losses), "partly down")
    forecast = format_prediction(service.forecast_unavailability)
    if service.unprotected:
        sentences.append(f"Losing {in_words(service.unprotected, 'or')} would stop it.")
    elif found == "at_risk":
        sentences.append(f"That brings its forecast down to {forecast}, below the target.")
    elif found == "degraded":
        sentences.append("It still has spares.")
    elif found == "budget_spent":
        down, allowed = format_hours(observed.down_hours), format_hours(observed.error_budget_hours)
        sentences.append(
            f"It has been down for {down} {in_period(observed)}, and its target allows {allowed}."
        )
    if not isinstance(service, ServicePrediction):
        sentences.append(_ONLY_BOUNDS if service.unavailability_bounds else service.unknown_because)
    elif found in ("below_target", "thin_evidence", "up", "ok"):
        sentences.append(_doubt(service) if found == "thin_evidence" else _expected(service))
        if service.meets_target and is_worse_today(service):
            sentences.append(f"Recent failures or planned work bring its forecast down to {forecast}.")
        if (service.assumed_share or 0) > 0.5:
            sentences.append("This rests mostly on default figures.")
    if observed.assumed:
        sentences.append("None of its elements has a probe.")
    return " ".join(sentences)


def against_target(service: ServicePrediction) -> str:
    """The long-run prediction beside what the target allows, and the doubt where the evidence is thin."""
    is_thin = service.meets_target and service.assured is False
    return f"{_expected(service)} {_doubt(service)}" if is_thin else _expected(service)


def _expected(service: ServicePrediction) -> str:
    seconds = service.downtime_seconds_per_year
    down = format_duration(seconds) if seconds >= 1 or not seconds else "under 1 s"
    allowed = format_duration(complement(service.target) * YEAR)
    return f"Expect {down} down a year, {'of' if service.meets_target else 'over the'} {allowed} allowed."


def _doubt(service: ServicePrediction) -> str:
    return f"The chance that it is really below target is {format_share(service.probability_below_target)}."


def loss_text(loss: float | None) -> list[str]:
    return [f"{format_share(loss)} of calls fail."] if is_partial(loss) else []


def states_text(names: Sequence[str], state: str) -> list[str]:
    return [f"{in_words(names)} {'is' if len(names) == 1 else 'are'} {state}."] if names else []


def in_period(observed: Observed) -> str:
    return f"this {observed.period}" if observed.period else f"in {format_span(observed.period_hours)}"
