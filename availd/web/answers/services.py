"""What the page shows of services: all of them by urgency, one with its diagram, and an element's loss."""

import heapq
from collections import Counter
from typing import Any

from availd.analysis.figures import Analysis
from availd.analysis.predict import Question, predictions, uncertainty
from availd.analysis.source import WhatIf
from availd.config.model import Service
from availd.text import complement, format_duration, format_hours, format_share
from availd.web.answers.elements import states
from availd.web.answers.verdicts import VERDICTS, level, listed, span, summary, verdict, why
from availd.web.query import Query
from estimator.rbd.structure import AtLeast, Block, Network, Parallel, Series, Standby

_PAGE_SIZE = 25
_MOST_CONTRIBUTORS = 8
_MOST_LOSSES = 6
_CHEAP_INTERVAL_CELLS = 3_000_000


def overview(analysis: Analysis, predicted: dict[str, Any], query: Query) -> dict[str, Any]:
    query.allow("search", "verdict", "page")
    services, words, wanted = predicted["services"], query.words(), query.choice("verdict", VERDICTS)
    verdicts = {name: verdict(figures) for name, figures in services.items()}

    def urgency(name: str) -> tuple[int, float]:
        found, figures = verdicts[name], services[name]
        # Only services in trouble are ranked by their figures, so that the others keep their places.
        ranked = found in ("at_risk", "below_target")
        excess = figures["forecast_unavailability"] / complement(figures["target"]) if ranked else 0
        return VERDICTS.index(found), -excess

    found = [
        name
        for name in sorted(services, key=urgency)
        if wanted in (None, verdicts[name]) and all(word in name.casefold() for word in words)
    ]
    shown, paging = query.page(found, _PAGE_SIZE)
    return {
        **paging,
        **_terms(predicted),
        "counts": dict.fromkeys(VERDICTS, 0) | Counter(verdicts.values()),
        "element_counts": Counter(states(analysis)),
        "services": [_summary(analysis, name, services[name]) for name in found[shown]],
    }


def service(analysis: Analysis, predicted: dict[str, Any], query: Query) -> dict[str, Any]:
    query.allow("name")
    chosen = query.named("name", analysis.config.services, "service")
    figures, structure = (
        _with_interval(analysis, chosen, predicted["services"][chosen.name]),
        chosen.structure,
    )
    names = structure.elements()
    numbers = [analysis.evidence.numbers[name] for name in names]
    observed = {} if _is_unwatched(analysis, chosen.name, figures) else figures["observed"] or {}
    foremost = heapq.nlargest(
        _MOST_CONTRIBUTORS, (figures["importance"] or {}).items(), key=lambda item: item[1]["criticality"]
    )
    delivered = observed.get("availability")
    return {
        **_summary(analysis, chosen.name, figures),
        **_terms(predicted),
        "observed": level(None if delivered is None else 1 - delivered, chosen.target),
        "coverage": format_share(observed.get("coverage")),
        "mtbf": format_hours(figures["mtbf_hours"]),
        "mttr": format_hours(figures["mttr_hours"]),
        "chance_below_target": format_share(figures["probability_below_target"]),
        "evidence_share": format_share(figures["evidence_share"]),
        "assumed_share": format_share(figures["assumed_share"]),
        "contributors": [
            {
                "name": name,
                "is_element": name in analysis.config.elements,
                "share": weight["criticality"],
                "text": format_share(weight["criticality"]),
                "downtime": _downtime(weight["criticality"] * figures["downtime_seconds_per_year"]),
            }
            for name, weight in foremost
            if weight["criticality"] > 0
        ],
        "diagram": {
            "root": structure.root,
            "blocks": [block_data(block) for block in structure.blocks],
            "not_up": [
                pair for pair in zip(names, states(analysis, numbers), strict=True) if pair[1] != "up"
            ],
            "single_points": figures["single_points_of_failure"] or [],
            "unprotected": figures["unprotected"] or [],
        },
    }


def _is_unwatched(analysis: Analysis, name: str, figures: dict[str, Any]) -> bool:
    assumed = figures["elements_assumed_up"]
    return bool(assumed) and len(assumed) == len(analysis.config.services[name].structure.elements())


def _summary(analysis: Analysis, name: str, figures: dict[str, Any]) -> dict[str, Any]:
    """A service that nothing watches has a prediction, but no record of what it delivered."""
    found = summary(name, figures)
    if _is_unwatched(analysis, name, figures):
        found |= {"budget": None, "why": f"{found['why']} None of its elements has a probe.".strip()}
    return found


def _with_interval(analysis: Analysis, chosen: Service, figures: dict[str, Any]) -> dict[str, Any]:
    """Among hundreds of services an interval may wait many refreshes for its turn. A cheap one need not."""
    if figures["unavailability_interval"] or "error" in figures:
        return figures
    model = analysis.models.of(chosen)
    if model.diagram.size * analysis.config.estimation.samples > _CHEAP_INTERVAL_CELLS:
        return figures
    return figures | uncertainty(analysis, model, Question())


def loss(analysis: Analysis, predicted: dict[str, Any], query: Query) -> dict[str, Any]:
    """`service` comes first, then those that would stop. Only the first few are computed in full."""
    query.allow("element", "service")
    lost, first = query.named("element", analysis.config.elements, "element").name, query.one("service")
    users = {name: each for name, each in predicted["services"].items() if lost in (each["importance"] or ())}
    stopped = {
        name
        for name, each in users.items()
        if each["state"] != "down"
        and (lost in each["single_points_of_failure"] or lost in each["unprotected"])
    }
    shown = sorted(users, key=lambda name: (name != first, name not in stopped))[:_MOST_LOSSES]
    question = Question(WhatIf(frozenset([lost])), samples=0)
    after = predictions(analysis, question, shown)["services"] if shown else {}
    return {
        **_terms(predicted),
        "element": lost,
        "state": states(analysis, [analysis.evidence.numbers[lost]])[0],
        "total": len(users),
        "stopped": len(stopped),
        "services": [_effect(name, lost, users[name], after[name]) for name in shown],
    }


def _effect(name: str, lost: str, before: dict[str, Any], after: dict[str, Any]) -> dict[str, Any]:
    if lost in before["elements_down"]:
        text = why(before)
    elif after["state"] == "down":
        text = "It is down already." if before["state"] == "down" else "It would stop."
    elif after["state"] == "unknown":
        text = f"That depends on what is unknown: {listed(after['elements_unknown'])}."
    elif after["unprotected"]:
        text = f"It would go on, but losing {listed(after['unprotected'], 'or')} would then stop it."
    else:
        text = "It would go on, with redundancy to spare."
    return {
        "name": name,
        "verdict": verdict(after),
        "text": text,
        "before": level(before["forecast_unavailability"], before["target"]),
        "after": level(after["forecast_unavailability"], after["target"]),
    }


def _downtime(seconds: float) -> str:
    return format_duration(seconds) if seconds >= 0.1 else "<0.1 s"


def _terms(predicted: dict[str, Any]) -> dict[str, str]:
    return {"horizon": span(predicted["horizon_hours"]), "confidence": format_share(predicted["confidence"])}


def block_data(block: Block) -> dict[str, Any]:
    """A network's members are its links' blocks, then its nodes'."""
    shared = {"name": block.name, "members": block.members}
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
