"""What a service's `checked_by` element shows that its diagram has left out."""

from collections.abc import Iterable
from typing import TYPE_CHECKING

import numpy as np

from availd.config.model import Service
from availd.results.predictions import Candidate
from estimator.history.checked import CheckTerms, hours_within
from estimator.history.delivered import Delivered, Design, delivered
from estimator.history.timeline import DOWN, HOUR, UP, Spans
from estimator.rbd.figures.shocks import Shock

if TYPE_CHECKING:
    from availd.analysis.diagrams import Outline
    from availd.analysis.figures import Analysis

CLEAN_HOURS = 720.0
"""Added to the time checked, so that one failed call on the first day does not decide the prediction."""
MOST_CANDIDATES = 5


def check_terms(analysis: "Analysis", service: Service) -> CheckTerms | None:
    if not (check := service.checked_by):
        return None
    index = analysis.evidence.numbers[check.element]
    return CheckTerms(index, check.lag_seconds, check.confirm_seconds, analysis.record_ends)


class Unexplained:
    """The whole history through today's diagram, so that adding the missing element explains the past too."""

    def __init__(self, analysis: "Analysis", model: "Outline") -> None:
        evidence, check = analysis.evidence, check_terms(analysis, model.service)
        assert check
        found = _replayed(analysis, model, evidence.start)
        self.candidates = candidates(analysis, found, model.diagram.elements)
        self.shock = None
        if hours := found.unexplained_hours:
            outages = int((np.diff(found.unexplained.astype(np.int8), prepend=0) > 0).sum())
            seen_up = (
                evidence.history.states_at(np.full(len(found.states), check.number), found.edges[:-1]) == UP
            )
            passed_hours = float(np.diff(found.edges) @ (seen_up & (found.states == UP))) / HOUR
            share = hours / (hours + passed_hours + CLEAN_HOURS)
            self.shock = Shock.in_series(len(model.indices), share, hours / outages, outages)


def is_unexplained_now(analysis: "Analysis", model: "Outline") -> bool:
    check = check_terms(analysis, model.service)
    if not check or analysis.present.state[check.number] != DOWN:
        return False
    return bool(_replayed(analysis, model, analysis.evidence.end - 1).unexplained[-1:].any())


def hours_left(analysis: "Analysis", model: "Outline") -> float:
    """Of an unexplained outage under way: the usual length of one, or as long again as it has lasted."""
    check, unexplained = check_terms(analysis, model.service), analysis.unexplained(model)
    if not check or not unexplained or not is_unexplained_now(analysis, model):
        return 0.0
    age = float(analysis.evidence.end - analysis.present.since[check.number]) / HOUR
    return max(age, unexplained.shock.mean_hours if unexplained.shock else 0.0)


def _replayed(analysis: "Analysis", model: "Outline", start: float) -> Delivered:
    evidence, assumed_up = analysis.evidence, analysis.up_where_unknown[model.indices]
    check = check_terms(analysis, model.service)
    design = Design(start, evidence.end, model.diagram, model.indices, assumed_up, check=check)
    return delivered([design], evidence.history, evidence.planned)


def candidates(analysis: "Analysis", found: Delivered, members: Iterable[str]) -> tuple[Candidate, ...]:
    """Elements outside the diagram that were down or shut in unexplained time, the best match first.

    A match is as good as the share that both have of the time that either has. So an element that is always
    down comes last, although it covers every outage.
    """
    if not (marked := found.unexplained).any():
        return ()
    evidence, (start, end) = analysis.evidence, found.edges[[0, -1]].tolist()
    rows = evidence.history.window(None, start, end)
    out = rows.state >= DOWN
    spans = Spans(rows.element[out], rows.time[out], rows.ends(end)[out])
    both = hours_within(spans, rows.count, found.edges, marked)
    checks = (each.checked_by.element for each in analysis.config.services.values() if each.checked_by)
    both[evidence.numbers_of([*members, *checks])] = 0
    own = np.bincount(spans.element, spans.end - spans.start, rows.count) / HOUR
    total = float(np.diff(found.edges) @ marked) / HOUR
    best = np.argsort(-both / (own + total - both), kind="stable")[:MOST_CANDIDATES]
    return tuple(
        Candidate(evidence.names[number], min(float(both[number]) / total, 1.0), float(own[number]))
        for number in best.tolist()
        if both[number] > 1e-9
    )
