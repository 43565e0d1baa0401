"""What a service's `checked_by` element shows that its diagram has left out."""

from collections.abc import Iterable

import numpy as np

from availd.analysis.diagrams import Outline
from availd.analysis.element_states import ElementStates
from availd.config.model import Service
from availd.results.predictions import Candidate
from estimator.history.checked import CheckTerms, hours_within
from estimator.history.delivered import Delivered, Design, delivered
from estimator.history.spans import Spans
from estimator.history.timeline import DOWN, UP
from estimator.model.parameters import Parameters
from estimator.rbd.figures.shocks import Shock
from estimator.units import HOUR

MOST_CANDIDATES = 5


def check_terms(states: ElementStates, service: Service) -> CheckTerms | None:
    if not (check := service.checked_by):
        return None
    index = states.evidence.numbers[check.element]
    return CheckTerms(index, check.lag_seconds, check.confirm_seconds, states.record_ends)


class Unexplained:
    """The whole history through today's diagram, so that adding the missing element explains the past too."""

    def __init__(self, states: ElementStates, model: Outline) -> None:
        evidence, check = states.evidence, check_terms(states, model.service)
        assert check
        found = _replayed(states, model, evidence.start)
        self.candidates = candidates(states, found, model.diagram.elements)
        self.shock = None
        if hours := found.unexplained_hours:
            outages = int((np.diff(found.unexplained.astype(np.int8), prepend=0) > 0).sum())
            seen_up = (
                evidence.history.states_at(np.full(len(found.states), check.number), found.edges[:-1]) == UP
            )
            passed_hours = float(np.diff(found.edges) @ (seen_up & (found.states == UP))) / HOUR
            share = hours / (hours + passed_hours + Parameters().clean_hours)
            self.shock = Shock.in_series(len(model.indices), share, hours / outages, outages)


def unexplained_loss(states: ElementStates, model: Outline) -> float:
    """The check's present loss if the diagram does not explain it, and otherwise 0."""
    check = check_terms(states, model.service)
    if not check or states.present.state[check.number] != DOWN:
        return 0.0
    is_unexplained = _replayed(states, model, states.evidence.end - 1).unexplained[-1:].any()
    return float(states.present.loss[check.number] * is_unexplained)


def hours_left(states: ElementStates, model: Outline, unexplained: Unexplained | None) -> float:
    """Of an unexplained outage under way: the usual length of one, or as long again as it has lasted.

    Both are weighted by the loss.
    """
    check = check_terms(states, model.service)
    if not check or not unexplained or not (loss := unexplained_loss(states, model)):
        return 0.0
    age = float(states.evidence.end - states.present.since[check.number]) / HOUR
    return max(loss * age, unexplained.shock.mean_hours if unexplained.shock else 0.0)


def _replayed(states: ElementStates, model: Outline, start: float) -> Delivered:
    evidence, assumed_up = states.evidence, states.up_where_unknown[model.indices]
    check = check_terms(states, model.service)
    design = Design(start, evidence.end, model.diagram, model.indices, assumed_up, check=check)
    return delivered([design], evidence.history, evidence.planned)


def candidates(states: ElementStates, found: Delivered, members: Iterable[str]) -> tuple[Candidate, ...]:
    """Elements outside the diagram that were down or shut in unexplained time, the best match first.

    A match is as good as the share that both have of the time that either has. So an element that is always
    down comes last, although it covers every outage.
    """
    if not (marked := found.unexplained).any():
        return ()
    evidence, (start, end) = states.evidence, found.edges[[0, -1]].tolist()
    rows = evidence.history.window(None, start, end)
    out = rows.state >= DOWN
    spans = Spans(rows.element[out], rows.time[out], rows.ends(end)[out])
    both = hours_within(spans, rows.count, found.edges, marked)
    checks = (each.checked_by.element for each in states.config.services.values() if each.checked_by)
    both[evidence.numbers_of([*members, *checks])] = 0
    own = np.bincount(spans.element, spans.end - spans.start, rows.count) / HOUR
    total = float(np.diff(found.edges) @ marked) / HOUR
    best = np.argsort(-both / (own + total - both), kind="stable")[:MOST_CANDIDATES]
    return tuple(
        Candidate(evidence.names[number], min(float(both[number]) / total, 1.0), float(own[number]))
        for number in best.tolist()
        if both[number] > 1e-9
    )
