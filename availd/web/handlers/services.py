"""What the page shows of one service, with its diagram, and of an element's loss."""

from availd.analysis.figures import Analysis
from availd.analysis.predict import PredictionOptions, completed, predictions, simulated
from availd.analysis.what_if import WhatIf
from availd.config.model import Service
from availd.results.catalogue import SERVICE_FIGURES, labelled
from availd.results.predictions import Predictions, RefusedPrediction, ServicePrediction
from availd.results.rules import verdict
from availd.text import format_duration, format_prediction, format_share
from availd.web.handlers.wording import in_words, level, sentence_case, summary, terms, why
from availd.web.query import Query
from availd.web.replies import Json
from estimator.rbd.structure import AtLeast, Block, Network, Parallel, Series, Standby

_MOST_CONTRIBUTORS = 8
_MOST_LOSSES = 6
_CHEAP_INTERVAL_CELLS = 3_000_000


def service(analysis: Analysis, predicted: Predictions, query: Query) -> Json:
    query.allow("name")
    chosen = query.named("name", analysis.config.services, "service")
    figures, structure = predicted.services[chosen.name], chosen.structure
    names = structure.elements()
    states = analysis.shown_states(analysis.evidence.numbers_of(names))
    diagram: Json = {
        "root": structure.root,
        "blocks": [block_data(block) for block in structure.blocks],
        "not_up": [pair for pair in zip(names, states, strict=True) if pair[1] != "up"],
    }
    if isinstance(figures, RefusedPrediction):
        diagram |= {"single_points": [], "unprotected": []}
        details: Json = {"facts": {}, "contributors": [], "common_causes": None}
    else:
        figures = _with_cheap_interval(analysis, chosen, figures)
        diagram |= {"single_points": figures.single_points_of_failure, "unprotected": figures.unprotected}
        details = {
            "facts": figures.downtime_ranges | labelled(SERVICE_FIGURES, figures) | figures.candidate_facts,
            "contributors": _contributors(analysis, figures),
            "common_causes": _common_causes(figures),
        }
    return {**summary(chosen.name, figures), **terms(predicted), **details, "diagram": diagram}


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
    advice, independent = causes[0].advice, format_prediction(figures.unavailability_if_independent)
    return {
        "note": f"If its elements failed independently: {independent}."
        + (f" Best fix: {advice}." if advice else ""),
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
    """Among hundreds of services an interval may wait many refreshes for its turn. A cheap one need not."""
    model = analysis.models.of(chosen)
    cells = model.diagram.size * analysis.config.estimation.samples
    if figures.next_period or cells > _CHEAP_INTERVAL_CELLS:
        return figures
    return completed(figures, simulated(analysis, model, PredictionOptions(), figures))


def loss(analysis: Analysis, predicted: Predictions, query: Query) -> Json:
    """`service` comes first, then those that would stop. Only the first few are computed in full."""
    query.allow("element", "service")
    lost, first = query.named("element", analysis.config.elements, "element").name, query.one("service")
    users = {name: each for name, each in predicted.computed.items() if lost in each.importance}
    stopped = {
        name
        for name, each in users.items()
        if each.state != "down" and (lost in each.single_points_of_failure or lost in each.unprotected)
    }
    shown = sorted(users, key=lambda name: (name != first, name not in stopped))[:_MOST_LOSSES]
    options = PredictionOptions(WhatIf(frozenset([lost])), simulate=False)
    after = predictions(analysis, options, shown).computed if shown else {}
    return {
        **terms(predicted),
        "element": lost,
        "state": analysis.shown_states([analysis.evidence.numbers[lost]])[0],
        "total": len(users),
        "stopped": len(stopped),
        "services": [_effect(name, lost, users[name], after[name]) for name in shown],
    }


def _effect(name: str, lost: str, before: ServicePrediction, after: ServicePrediction) -> Json:
    if lost in before.elements_down:
        text = why(before)
    elif after.state == "down":
        text = "It is down already." if before.state == "down" else "It would stop."
    elif after.state == "unknown":
        text = f"That depends on what is unknown: {in_words(after.elements_unknown)}."
    elif after.unprotected:
        text = f"It would go on, but losing {in_words(after.unprotected, 'or')} would then stop it."
    else:
        text = "It would go on, with redundancy to spare."
    return {
        "name": name,
        "verdict": verdict(after),
        "text": text,
        "before": level(before.forecast_unavailability, before.target),
        "after": level(after.forecast_unavailability, after.target),
    }


def _downtime(seconds: float) -> str:
    return format_duration(seconds) if seconds >= 0.1 else "<0.1 s"


def block_data(block: Block) -> Json:
    """A network's members are its links' blocks, then its nodes'."""
    shared: Json = {"name": block.name, "members": block.members}
    match block:
        case Series():
            return shared | {"kind": "series", "need": len(block.members)}
        case Parallel():
            return shared | {"kind": "parallel", "need": 1}
        case Standby():
            return shared | {"kind": "standby", "need": 1}
        case AtLeast():
            return shared | {"kind": "at_least", "need": block.count}
        case Network():
            ends = {"source": block.source, "sink": block.sink}
            return shared | ends | {"kind": "network", "links": block.links, "nodes": block.nodes}
