"""How a service stands now, and what it has delivered. None of this needs its diagram compiled."""

from itertools import compress
from typing import TypedDict

import numpy as np

from availd.analysis.checked import unexplained_loss
from availd.analysis.diagrams import Outline
from availd.analysis.predictor import Predictor
from availd.analysis.sla.delivery import observed, this_period
from availd.analysis.what_if import WhatIf
from availd.results.base import Names
from availd.results.predictions import Candidate, Observed, ServiceState, ThisPeriod
from availd.results.rules import service_state


class StandingFields(TypedDict):
    """Those of `Standing`, which every kind of prediction has."""

    target: float
    users: int | None
    labels: dict[str, str]
    state: ServiceState
    loss: float | None
    checked_by: str | None
    unexplained_now: bool
    unexplained_candidates: tuple[Candidate, ...]
    this_period: ThisPeriod | None
    single_points_of_failure: Names
    elements_down: Names
    element_losses: dict[str, float]
    elements_unknown: Names
    elements_assumed_up: Names
    unprotected: Names
    observed: Observed


def standing(predictor: Predictor, model: Outline, what_if: WhatIf) -> StandingFields:
    service, diagram = model.service, model.diagram
    down, unknown, _ = predictor.states.of_service(model, what_if)
    assumed_up = predictor.states.assumed_up[model.indices] & ~down
    surely_down, possibly_down = diagram.is_down(np.column_stack([down, down | unknown]))
    loss, losses = float(surely_down), predictor.states.outage_losses(model, what_if)
    if possibly_down and (losses < 1).any():
        loss, possibly_down = diagram.loss(
            np.column_stack([losses * down, np.maximum(losses * down, unknown)])
        )
    # A pool that would fall with a partly failed member, and still stands, has a spare to lose.
    lost = down & (losses == 1) if surely_down and not loss else down
    critical = compress(diagram.elements, diagram.critical(lost)) if lost.any() else ()
    single_points = set(diagram.single_points_of_failure)
    so_far = observed(predictor.states, predictor.models, service)
    unexplained, of_check = predictor.unexplained(model), unexplained_loss(predictor.states, model)
    state = service_state(diagram_down=loss > 0, could_be_down=possibly_down > 0, unexplained=of_check > 0)
    return StandingFields(
        target=service.target,
        users=service.users,
        labels=dict(service.labels),
        state=state,
        loss=None if state == "unknown" else max(loss, of_check),
        checked_by=service.checked_by.element if service.checked_by else None,
        unexplained_now=of_check > 0,
        unexplained_candidates=unexplained.candidates if unexplained else (),
        this_period=this_period(service, so_far, predictor.evidence.end),
        single_points_of_failure=diagram.single_points_of_failure,
        elements_down=tuple(compress(diagram.elements, down)),
        element_losses={
            diagram.elements[at]: float(losses[at]) for at in np.flatnonzero(down & (losses < 1))
        },
        elements_unknown=tuple(compress(diagram.elements, unknown)),
        elements_assumed_up=tuple(compress(diagram.elements, assumed_up)),
        unprotected=tuple(name for name in critical if name not in single_points),
        observed=so_far,
    )
