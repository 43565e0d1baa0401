"""Shares the change in a prediction among design, elements, common causes and planned work.

The design is changed first, at the earlier figures. Everything else is then judged within today's design.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import cached_property

import numpy as np

from availd.analysis.diagrams import Model, Models
from availd.analysis.element_states import ElementStates
from availd.analysis.predictor import Predictor
from availd.analysis.sla.changes import differences
from availd.config.versions import version_of
from availd.errors import InputError
from availd.formats.text import YEAR, counted, format_hours
from availd.results.explanations import ChangeShare, Explanation, Explanations, PartKind, RefusedExplanation
from availd.results.predictions import cause_text
from estimator.arrays import Floats
from estimator.outlook.planned import long_run
from estimator.rbd.figures.attribution import attributed

_ROUNDING = 1e-9


class _Prediction:
    """One design under one date's evidence."""

    def __init__(self, predictor: Predictor, model: Model) -> None:
        self.joint = joint = predictor.with_causes(model)
        self.total = long_run(joint, predictor.planned_outages.usual(model.indices)).unavailability
        self.planned = self.total - joint.unavailability
        self.dependence = joint.unavailability - joint.in_series - joint.unavailability_if_independent
        self.mtbf, self.mttr = model.diagram.figures(joint.mtbf, joint.mttr)

    @cached_property
    def down(self) -> Floats:
        return self.mttr / (self.mtbf + self.mttr)


def explanations(now: Predictor, then: Predictor, names: Sequence[str]) -> Explanations:
    """`then` holds the earlier date's history and configuration."""
    todays = Models(then.config, then.models)
    between = ElementStates(now.evidence.during(then.evidence.end, None))
    services: dict[str, Explanation | RefusedExplanation] = {}
    for name in names:
        try:
            services[name] = _explanation(name, now, then, between, todays)
        except InputError as error:
            services[name] = RefusedExplanation(error=str(error))
    return Explanations(start=then.evidence.end, end=now.evidence.end, services=services)


def _explanation(
    name: str, now: Predictor, then: Predictor, between: ElementStates, todays: Models
) -> Explanation:
    old, new = then.config.services[name], now.config.services[name]
    model = now.models.of(new)
    first, last = _Prediction(then, then.models.of(old)), _Prediction(now, model)
    same = all(getattr(old, key) == getattr(new, key) for key in ("structure", "skip_layers", "checked_by"))
    middle = first if same else _Prediction(then, todays.of(new))
    words = differences(version_of(then.config, old), version_of(now.config, new))
    parts = [
        _part(
            "design", "diagram", middle.total - first.total, words.get("diagram", "Other layers are skipped.")
        ),
        *_elements(between, model, middle, last),
        *_common_causes(middle, last),
        _part(
            "unexplained",
            "unexplained",
            last.joint.in_series - middle.joint.in_series,
            "downtime that only the check saw",
        ),
        _part("planned_work", "planned work", last.planned - middle.planned, "time with a spare taken out"),
    ]
    least = _ROUNDING * max(first.total, middle.total, last.total)
    kept = sorted((part for part in parts if abs(part.change) > least), key=lambda part: -abs(part.change))
    return Explanation(unavailability_before=first.total, unavailability=last.total, parts=tuple(kept))


def _elements(
    between: ElementStates, model: Model, before: _Prediction, after: _Prediction
) -> Iterator[ChangeShare]:
    """Switchovers, which follow the elements in the diagram's names, have no record of their own."""
    changes = attributed(model.diagram, before.down, after.down)
    failures = between.measured["failures"][model.indices]
    for row in np.flatnonzero(changes).tolist():
        words = [counted(int(failures[row]), "failure")] if row < len(failures) else []
        for figure, old, new in ("MTBF", before.mtbf, after.mtbf), ("MTTR", before.mttr, after.mttr):
            if format_hours(old[row]) != format_hours(new[row]):
                words.append(f"{figure} from {format_hours(old[row])} to {format_hours(new[row])}")
        yield _part("element", model.diagram.names[row], float(changes[row]), "; ".join(words))


def _common_causes(before: _Prediction, after: _Prediction) -> Iterator[ChangeShare]:
    changes: dict[str, float] = defaultdict(float)
    values: dict[str, dict[str, None]] = defaultdict(dict)
    for sign, joint in (1, after.joint), (-1, before.joint):
        for shock, cost in zip(joint.shocks, joint.costs.tolist(), strict=True):
            if cost:
                changes[shock.kind] += sign * cost
                values[shock.kind][shock.name] = None
    for kind, change in changes.items():
        yield _part("common_cause", kind, change, cause_text(kind, tuple(values[kind])))
    overlap = after.dependence - before.dependence - sum(changes.values())
    yield _part("common_cause", "overlap", overlap, "outages of elements in series that coincide count once")


def _part(kind: PartKind, name: str, change: float, detail: str) -> ChangeShare:
    return ChangeShare(
        kind=kind, name=name, change=change, downtime_seconds_per_year=change * YEAR, detail=detail
    )
