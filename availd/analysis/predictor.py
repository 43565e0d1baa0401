"""The fitted model, applied to each service's diagram. Every prediction is made from this."""

from dataclasses import replace
from functools import cached_property, partial

import numpy as np

from availd.analysis.checked import Unexplained
from availd.analysis.diagrams import Model, Models, Outline
from availd.analysis.element_states import ElementStates
from availd.analysis.fleet import grouping_name
from availd.analysis.maintenance.planned_outages import PlannedOutages
from availd.analysis.model_cache import ModelCache
from availd.analysis.what_if import WhatIf
from availd.config.model import Service
from estimator.arrays import Floats, Ints
from estimator.model.fit import FleetModel
from estimator.model.intervals import draw_figures
from estimator.model.moves import Move, after_moves
from estimator.model.rates import Rates
from estimator.model.service_causes import ServiceCauses
from estimator.outlook.ages import Ages, present_ages
from estimator.outlook.planned import long_run_unavailability
from estimator.rbd.bounds import Bounds
from estimator.rbd.figures.shocks import ServiceWithCauses


class Predictor:
    """Fits the model to the evidence, and applies it to services. Everything is computed on first use.

    `earlier` is what was fitted a moment ago with the same `models`. It is used if it still holds.
    """

    def __init__(self, states: ElementStates, models: Models, earlier: ModelCache | None = None) -> None:
        self.states, self.models = states, models
        self.evidence, self.config = states.evidence, states.config
        self._earlier = earlier if earlier and earlier.holds_for(self.evidence) else None
        self._drawn: dict[object, tuple[Floats, Floats]] = {}
        self._causes: dict[Model, ServiceCauses] = {}
        self._unexplained: dict[Outline, Unexplained] = {}
        self._with_causes: dict[Model, ServiceWithCauses] = {}

    @cached_property
    def cache(self) -> ModelCache:
        evidence = self.evidence
        return self._earlier or ModelCache.of(
            self.models.fleet(len(evidence.names), evidence.listed), evidence
        )

    @property
    def fitted(self) -> FleetModel:
        return self.cache.fitted

    @property
    def rates(self) -> Rates:
        return self.fitted.rates

    @cached_property
    def ages(self) -> Ages:
        return present_ages(self.evidence.observed, self.fitted.life_tables)

    @cached_property
    def planned_outages(self) -> PlannedOutages:
        return PlannedOutages(self.evidence)

    def figures(self, model: Outline, what_if: WhatIf | None = None) -> tuple[Floats, Floats]:
        """The MTBF and MTTR in hours that go into a service's diagram."""
        used = self.rates.mtbf_hours[model.indices], self.rates.mttr_hours[model.indices]
        return model.adjusted(*used, what_if or WhatIf())

    def draw(self, indices: Ints, samples: int, seed: tuple[int, int]) -> tuple[Floats, Floats]:
        """The last draws are kept, because the services over one backbone all ask for the same."""
        if (key := (indices.tobytes(), samples, seed)) not in self._drawn:
            self._drawn = {key: draw_figures(self.fitted, indices, samples, seed)}
        return self._drawn[key]

    def causes(self, model: Model, what_if: WhatIf | None = None) -> ServiceCauses:
        labels = what_if.labels if what_if else {}
        moves = [
            Move(row, grouping_name(label), value)
            for row, name in enumerate(model.diagram.elements if labels else ())
            for label, value in labels.get(name, {}).items()
        ]
        known = {} if moves else self._causes
        if model not in known:
            fitted, indices = self.fitted, model.indices
            if moves:
                fitted, indices = after_moves(fitted.subset(indices), moves), np.arange(len(indices))
            found = ServiceCauses.of(fitted, model.betas, indices, 1 / model.layer_factors)
            unexplained = self.unexplained(model)
            known[model] = replace(found, unexplained=unexplained.shock) if unexplained else found
        return known[model]

    def unexplained(self, model: Outline) -> Unexplained | None:
        known = self._unexplained
        if model.service.checked_by and model not in known:
            known[model] = Unexplained(self.states, model)
        return known.get(model)

    def with_causes(self, model: Model, what_if: WhatIf | None = None) -> ServiceWithCauses:
        """A service with its common causes, for the used figures or those of a what-if."""
        known = {} if what_if and (what_if.figures or what_if.labels) else self._with_causes
        if model not in known:
            known[model] = self.causes(model, what_if).with_figures(*self.figures(model, what_if))
        return known[model]

    def bounds(self, service: Service, what_if: WhatIf | None = None) -> Bounds | None:
        """Bounds on the unavailability, with common causes and planned work. None if it has an exact one."""
        if not (bracket := self.models.bracket(service)):
            return None
        upper = self.models.upper_bound(service, bracket, self.figures(self.models.outline(service)))
        found = self.with_causes(upper, what_if)
        figure = partial(long_run_unavailability, work=self.planned_outages.usual(upper.indices))
        return bracket.bounds(found.mtbf, found.mttr, found.shocks, figure)
