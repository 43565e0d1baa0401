"""What lies ahead for a service, given its elements' present states: the forecast, and a period's risk."""

import zlib

import numpy as np

from availd.analysis.checked import hours_left
from availd.analysis.diagrams import Model
from availd.analysis.predictor import Predictor
from availd.analysis.what_if import WhatIf
from availd.formats.text import HOUR
from estimator.arrays import Bools, Floats
from estimator.history.timeline import DOWN, SHUT, UNKNOWN
from estimator.model.intervals import outage_spread
from estimator.outlook.counting import Counting
from estimator.outlook.forecast import Forecast
from estimator.outlook.period import MissRisk, period_risk
from estimator.rbd.figures.shocks import ServiceWithCauses, Streams


def forecast(
    predictor: Predictor,
    model: Model,
    joint: ServiceWithCauses,
    what_if: WhatIf,
    hours: float,
    *,
    rough: bool = False,
    down_from: float | None = None,
) -> Forecast:
    indices = model.indices
    down, unknown, last_seen_down = predictor.states.of_service(model, what_if)
    down = down | last_seen_down
    losses = _chances_down(model, down, predictor.states.outage_losses(model, what_if), down_from)
    # Nobody has seen an assumed element up, so it starts at its long-run figure.
    start = np.where((unknown | predictor.states.assumed_up[indices]) & ~down, np.nan, losses)
    out_until = _out_until(predictor, model, joint) if down.any() else np.full(len(indices), np.nan)
    start[out_until > 0] = 0
    schedule = predictor.planned_outages.ahead(indices, hours, out_until)
    return Forecast(
        joint,
        start,
        hours,
        predictor.ages.select(indices),
        schedule,
        hours_left(predictor.states, model, predictor.unexplained(model)),
        rough,
    )


def _chances_down(model: Model, down: Bools, losses: Floats, down_from: float | None) -> Floats:
    """Each element's chance of being down now. For one that is partly down that is its loss, pro rata.

    It is 0 or 1 where the loss counts wholly or not at all: in a pool that it decides, or under `down_from`.
    """
    chances: Floats = down * losses
    if (partial := down & (losses < 1)).any():
        [loss] = model.diagram.loss(chances[:, None])
        if loss in (0, 1) and model.diagram.is_down(down) and not model.diagram.is_down(down & ~partial):
            chances[partial] = loss
        elif down_from:
            chances[partial] = losses[partial] >= down_from
    return chances


def _out_until(predictor: Predictor, model: Model, joint: ServiceWithCauses) -> Floats:
    """When each element that is out for planned work now should be back, and NaN for the others.

    That is at the end of its window. With none, it is after as long again as it has been shut, or its MTTR.
    """
    present, indices, now = predictor.states.present, model.indices, predictor.evidence.end
    state = np.where(present.state[indices] == UNKNOWN, present.last_known[indices], present.state[indices])
    window_ends = predictor.planned_outages.window_ends[indices]
    # An outage that began before the window is a failure still.
    planned: Bools = (state == SHUT) | ((state == DOWN) & (window_ends > 0) & ~predictor.ages.down[indices])
    guess = now + np.fmax(now - present.since[indices], joint.mttr * HOUR)
    return np.where(planned, np.where(window_ends > 0, window_ends, guess), np.nan)


def risk(
    predictor: Predictor,
    model: Model,
    joint: ServiceWithCauses,
    what_if: WhatIf,
    draws: Streams | None,
    hours: float,
    budget_hours: float,
    counting: Counting | None = None,
) -> MissRisk:
    """Of more unplanned downtime than the budget, in that many hours from now."""
    spread = outage_spread(joint, predictor.fitted, model.indices)
    ahead = forecast(
        predictor, model, joint, what_if, hours, rough=True, down_from=model.service.terms.down_from
    )
    confidence, seed = predictor.config.estimation.confidence, zlib.crc32(model.service.name.encode())
    return period_risk(
        joint,
        hours,
        budget_hours,
        confidence,
        draws,
        ahead,
        spread,
        seed,
        counting,
        predictor.fitted.burst_factor,
    )
