"""What taking some elements out would do, given the other windows and what is down now."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from itertools import compress

import numpy as np

from availd.analysis.diagrams import Model, Models
from availd.analysis.maintenance.occurrences import in_maintenance, occurrences
from availd.analysis.maintenance.stopped_services import minimal_cut
from availd.analysis.predictor import Predictor
from availd.analysis.what_if import WhatIf
from availd.config.model import Service
from availd.errors import InputError
from availd.formats.text import HOUR
from availd.results.base import Names
from availd.results.work import (
    EFFECTS,
    GOING_ON,
    Effect,
    GroupImpact,
    GroupImpacts,
    Occurrence,
    ServiceImpact,
    WorkImpact,
)
from estimator.arrays import Bools
from estimator.history.spans import Spans
from estimator.outlook.forecast import Forecast
from estimator.outlook.period import period_risk
from estimator.outlook.planned import WorkSchedule
from estimator.rbd.layout import Layout


def impact(
    predictor: Predictor, elements: Sequence[str], start: float, end: float, *, with_risk: bool = True
) -> WorkImpact:
    """Without the risk, no model is fitted and no diagram is solved."""
    config, evidence = predictor.config, predictor.evidence
    corrections, now = evidence.record.corrections, evidence.end
    work = Occurrence(start=start, end=end, elements=tuple(elements), outage=True, note="")
    members = {name: set(service.structure.elements()) for name, service in config.services.items()}
    affected = [name for name, own in members.items() if not own.isdisjoint(elements)]
    near = set().union(*(members[name] for name in affected))
    others = [
        each
        for each in occurrences(config, corrections, start, end)
        if each.start < end and not near.isdisjoint(each.elements)
    ]
    # What is out for work now is expected back when its window closes.
    excused = in_maintenance(occurrences(config, corrections, now, now), now)
    found = {
        name: _service(predictor, config.services[name], work, others, excused, with_risk)
        for name in affected
    }
    order = sorted(
        found, key=lambda name: (EFFECTS.index(found[name].effect), -(found[name].added_probability or 0))
    )
    return WorkImpact(
        start=start,
        end=end,
        elements=work.elements,
        safe=all(each.is_safe for each in found.values()),
        services={name: found[name] for name in order},
        windows=tuple(others),
    )


def impact_of_each(
    models: Models, services: Iterable[Service], groups: Mapping[str, Sequence[str]]
) -> GroupImpacts:
    """The loss of each group of elements in turn. It rests on the diagrams alone, and solves none of them."""
    value_of = {name: value for value, names in groups.items() for name in names}
    hit: dict[tuple[str, Effect], list[str]] = defaultdict(list)
    for service in services:
        diagram = models.layout(service)
        nothing = np.zeros(len(diagram.elements), bool)
        for value in {value_of[name] for name in diagram.elements if name in value_of}:
            lost = np.array([value_of.get(name) == value for name in diagram.elements])
            hit[value, _effect(diagram, lost, nothing[:, None], nothing)[0]].append(service.name)
    return GroupImpacts(
        groups={
            value: GroupImpact(
                elements=tuple(names),
                stops=tuple(hit[value, "stops"]),
                last_spare=tuple(hit[value, "last_spare"]),
                goes_on=tuple(hit[value, "goes_on"]),
            )
            for value, names in groups.items()
        }
    )


def _service(
    predictor: Predictor,
    service: Service,
    work: Occurrence,
    others: Sequence[Occurrence],
    excused: set[str],
    with_risk: bool,
) -> ServiceImpact:
    model = predictor.models.outline(service)
    diagram = model.diagram
    own = _among(diagram, work.elements)
    down, unknown, last_seen_down = predictor.states.of_service(model, WhatIf())
    # Beyond the forecast's horizon, today's faults say little.
    matters = ~_among(diagram, excused)
    matters &= work.start < predictor.evidence.end + predictor.config.estimation.horizon
    down, unknown = (down | last_seen_down) & matters & ~own, unknown & matters & ~own
    # The work's own window may be booked already, and must not hide what the work does.
    without = _schedule(diagram, others, work, but=work.elements)
    elsewhere = without.sets[:, np.unique(without.which)]
    effect, because_of = _effect(diagram, own, elsewhere, down)
    result = ServiceImpact(effect=effect, because_of=because_of, users=service.users)
    if effect not in GOING_ON or not with_risk:
        return result
    spares = _among(diagram, because_of)
    if not (unknown & spares).any():
        # Several of unknown state may be all that is left. A single point of failure is no spare.
        spares = unknown & ~_among(diagram, diagram.single_points_of_failure)
        spares &= diagram.is_down(own | down | spares)
    result = result.model_copy(update={"unknown": tuple(compress(diagram.elements, unknown & spares))})
    try:
        solved = predictor.models.of(service)
    except InputError:
        return result
    chance, seconds = _risk(predictor, solved, down, _schedule(diagram, [work, *others], work))
    usual_chance, usual_seconds = _risk(predictor, solved, down, without)
    return result.model_copy(
        update={
            "probability_of_outage": chance,
            "added_probability": max(chance - usual_chance, 0.0),
            "added_downtime_seconds": max(seconds - usual_seconds, 0.0),
        }
    )


def _among(diagram: Layout, names: Iterable[str]) -> Bools:
    wanted = set(names)
    return np.array([name in wanted for name in diagram.elements])


def _schedule(
    diagram: Layout, windows: Sequence[Occurrence], period: Occurrence, but: Names = ()
) -> WorkSchedule:
    rows = {name: row for row, name in enumerate(diagram.elements)}
    for name in but:
        rows.pop(name, None)
    spans = [(rows[name], each.start, each.end) for each in windows for name in each.elements if name in rows]
    element, start, end = np.array(spans, float).reshape(-1, 3).T
    return WorkSchedule.of(
        Spans(element.astype(int), start, end), len(diagram.elements), period.start, period.end
    )


def _effect(diagram: Layout, own: Bools, elsewhere: Bools, down: Bools) -> tuple[Effect, Names]:
    """`elsewhere` has a column for each set of elements that other windows hold at some time of the work."""
    if diagram.is_down(own):
        return "stops", ()
    causes: tuple[tuple[Effect, Bools], ...] = (
        ("clashes", elsewhere),
        ("needs_repair", elsewhere | down[:, None]),
    )
    for effect, before in causes:
        after = before | own[:, None]
        if (tipped := np.flatnonzero(diagram.is_down(after) & ~diagram.is_down(before))).size:
            cut = minimal_cut(diagram, set(compress(diagram.elements, after[:, tipped[0]])))
            blamed = set(compress(diagram.elements, (down if effect == "needs_repair" else True) & ~own))
            return effect, tuple(name for name in cut if name in blamed)
    if diagram.is_down(down):
        return "down_already", ()
    exposed = np.zeros(len(own), bool)
    for out in (elsewhere | down[:, None]).T:
        exposed |= diagram.critical(out | own) & ~diagram.critical(out)
    return ("last_spare", tuple(compress(diagram.elements, exposed))) if exposed.any() else ("goes_on", ())


def _risk(predictor: Predictor, model: Model, down: Bools, schedule: WorkSchedule) -> tuple[float, float]:
    """The chance of an unplanned outage in the schedule's time, and the expected seconds of downtime."""
    joint, hours = predictor.with_causes(model), float(schedule.edges[-1])
    forecast = Forecast(joint, down, hours, schedule=schedule)
    risk = period_risk(joint, hours, 0.0, predictor.config.estimation.confidence, forecast=forecast)
    return risk.probability_of_miss, forecast.unavailability * hours * HOUR
