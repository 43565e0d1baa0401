"""What the page shows of one service, with its diagram, and of an element's loss."""

from availd.analysis.analysis import Analysis
from availd.analysis.prediction.predict import PredictionOptions, completed, predictions, simulated
from availd.analysis.what_if import WhatIf
from availd.config.model import Service
from availd.formats.text import format_duration, format_prediction, format_share, in_words
from availd.results.catalogue import SERVICE_FIGURES, labelled
from availd.results.predictions import Prediction, Predictions, ServicePrediction
from availd.results.reasons import reason
from availd.results.rules import is_partial, verdict
from availd.web.handlers.days import last_days
from availd.web.handlers.elements import page_states
from availd.web.handlers.roles import outside_roles
from availd.web.http.query import Query
from availd.web.http.replies import Json
from availd.web.page.diagrams import diagram_data
from availd.web.page.wording import level, sentence_case, summary, terms

_MOST_CONTRIBUTORS = 8
_MOST_LOSSES = 6
_CHEAP_INTERVAL_CELLS = 3_000_000


def service(analysis: Analysis, predicted: Predictions, query: Query) -> Json:
    query.allow("name")
    chosen = query.named("name", analysis.config.services, "service")
    figures, structure = predicted.services[chosen.name], chosen.structure
    states = analysis.states.shown_states(analysis.evidence.numbers_of(structure.elements()))
    details: Json = {"contributors": [], "common_causes": None}
    if isinstance(figures, ServicePrediction):
        figures = _with_cheap_interval(analysis, chosen, figures)
        details = {"contributors": _contributors(analysis, figures), "common_causes": _common_causes(figures)}
    facts = figures.downtime_ranges | labelled(SERVICE_FIGURES, figures) | figures.candidate_facts
    return {
        **summary(chosen.name, figures),
        **terms(analysis.config),
        **details,
        "facts": facts,
        "days": last_days(analysis)(chosen.name),
        "diagram": diagram_data(
            structure, states, figures.element_losses, figures.single_points_of_failure, figures.unprotected
        ),
    }


def _contributors(analysis: Analysis, figures: ServicePrediction) -> list[Json]:
    shares = [(name, weight.criticality) for name, weight in figures.most_critical(_MOST_CONTRIBUTORS)]
    shares.append(("(unexplained)", figures.unexplained_share or 0))
    return [
        {
            "name": name,
            "is_element": name in analysis.config.elements,
            "share": share,
            "text": format_share(share),
            "downtime": _downtime(share * figures.downtime_seconds_per_year),
        }
        for name, share in sorted(shares, key=lambda pair: -pair[1])
        if share > 0
    ]


def _common_causes(figures: ServicePrediction) -> Json | None:
    if not (causes := figures.common_causes):
        return None
    independent = format_prediction(figures.unavailability_if_independent)
    return {
        "note": f"If its elements failed independently: {independent}.",
        "causes": [
            {
                "name": sentence_case(cause.text),
                "share": cause.share,
                "text": format_share(cause.share),
                "downtime": _downtime(cause.share * figures.downtime_seconds_per_year),
            }
            for cause in causes
        ],
    }


def _with_cheap_interval(
    analysis: Analysis, chosen: Service, figures: ServicePrediction
) -> ServicePrediction:
    """The figures with their interval, if that is cheap.

    Otherwise it may wait many refreshes for its turn.
    """
    model = analysis.models.of(chosen)
    cells = model.diagram.size * analysis.config.estimation.samples
    if figures.next_period or cells > _CHEAP_INTERVAL_CELLS:
        return figures
    return completed(figures, simulated(analysis.predictor, model, PredictionOptions(), figures))


def loss(analysis: Analysis, predicted: Predictions, query: Query) -> Json:
    """What an element's loss would do to its services.

    `service` comes first, then those that would stop. Only the first few are computed in full.
    """
    query.allow("element", "service")
    lost, first = query.named("element", analysis.config.elements, "element").name, query.one("service")
    users = {
        name: each
        for name, each in predicted.services.items()
        if lost
        in (each.importance or analysis.models.outline(analysis.config.services[name]).diagram.elements)
    }
    stopped = {
        name
        for name, each in users.items()
        if each.loss != 1 and (lost in each.single_points_of_failure or lost in each.unprotected)
    }
    shown = sorted(users, key=lambda name: (name != first, name not in stopped))[:_MOST_LOSSES]
    options = PredictionOptions(WhatIf(frozenset([lost])), simulate=False, wait_for_networks=False)
    after = predictions(analysis.predictor, options, shown).services if shown else {}
    roles = list(outside_roles(analysis, predicted, [lost]))
    return {
        **terms(analysis.config),
        "element": lost,
        "state": page_states(analysis, [analysis.evidence.numbers[lost]])[0],
        "total": len(users),
        "stopped": len(stopped),
        "roles": roles[:_MOST_LOSSES],
        "more_roles": max(len(roles) - _MOST_LOSSES, 0),
        "services": [_effect(name, lost, users[name], after[name]) for name in shown],
    }


def _effect(name: str, lost: str, before: Prediction, after: Prediction) -> Json:
    if lost in before.elements_down:
        text = reason(before)
    elif is_partial(after.loss):
        text = f"{format_share(after.loss)} of its calls would fail."
    elif after.state == "down":
        text = "It is down already." if before.loss == 1 else "It would stop."
    elif after.state == "unknown":
        text = f"That depends on what is unknown: {in_words(after.elements_unknown)}."
    elif after.unprotected:
        text = f"It would go on, but losing {in_words(after.unprotected, 'or')} would then stop it."
    else:
        text = "It would go on, with redundancy to spare."
    return {
        "name": name,
        "verdict": verdict(before if lost in before.elements_down else after),
        "text": text,
        "before": _forecast(before),
        "after": _forecast(after),
    }


def _forecast(service: Prediction) -> Json | None:
    return None if (down := service.forecast_unavailability) is None else level(down, service.target)


def _downtime(seconds: float) -> str:
    return format_duration(seconds) if seconds >= 0.1 else "<0.1 s"
