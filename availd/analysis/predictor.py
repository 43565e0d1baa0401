"""The fitted model, applied to each service's diagram. Every prediction is made from this."""

from dataclasses import replace
from functools import cached_property, partial

import numpy as np

from availd.analysis.checked import Unexplained
from availd.analysis.diagrams import Model, Models, Outline
from availd.analysis.element_states import ElementStates
from availd.analysis.maintenance.planned_outages import PlannedOutages
from availd.analysis.model_cache import ModelCache
from availd.analysis.what_if import WhatIf
from availd.config.model import Service
from estimator.dependence.learnt import Dependent, Learnt
from estimator.history.timeline import Floats, Ints
from estimator.outlook.ages import Ages, learn_ages
from estimator.outlook.planned import long_run_unavailability
from estimator.rates.blend import Rates
from estimator.rbd.bounds import Bounds
from estimator.rbd.figures.shocks import Joint


class Predictor:
    """Everything is computed on first use.

    `earlier` is what was fitted a moment ago with the same `models`. It is used if it still holds.
    """

    def __init__(self, states: ElementStates, models: Models, earlier: ModelCache | None = None) -> None:
        self.states, self.models = states, models
        self.evidence, self.config = states.evidence, states.config
        self._earlier = earlier if earlier and earlier.holds_for(self.evidence) else None
        self._drawn: dict[object, tuple[Floats, Floats]] = {}

    @cached_property
    def learning(self) -> ModelCache:
        evidence = self.evidence
        return self._earlier or ModelCache.of(
            self.models.fleet(len(evidence.names), evidence.listed), evidence
        )

    def learning_for_later(self) -> ModelCache | None:
        """What the next analysis may use again, if it has the same `models`.

        It keeps the history of only those services whose common causes have yet to be found. A bounded
        service always counts as one, since its causes are kept under its two sides.
        """
        if not self.learning.is_worth_keeping:
            return None
        needed = np.zeros(len(self.evidence.names), bool)
        for outline in map(self.models.outline, self.config.services.values()):
            needed[outline.indices] |= outline not in self.learning.dependent
        self.learnt.keep_only(needed)
        return self.learning

    @property
    def learnt(self) -> Learnt:
        return self.learning.learnt

    @property
    def rates(self) -> Rates:
        return self.learnt.rates

    @cached_property
    def ages(self) -> Ages:
        evidence, rates, fleet = self.evidence, self.rates, self.learnt.fleet
        record = evidence.history, evidence.planned, evidence.start, evidence.end
        own = learn_ages(*record, rates.mtbf_hours, rates.mttr_hours, fleet.mttr_hours, fleet.like)
        return evidence.lesson.ages(own, evidence.end) if evidence.lesson else own

    @cached_property
    def planned_outages(self) -> PlannedOutages:
        return PlannedOutages(self.evidence)

    def figures(self, model: Outline, what_if: WhatIf | None = None) -> tuple[Floats, Floats]:
        """The MTBF and MTTR in hours that go into a service's diagram."""
        used = self.rates.mtbf_hours[model.indices], self.rates.mttr_hours[model.indices]
        return model.adjusted(*used, what_if or WhatIf())

    def draw(self, indices: Ints, samples: int, seed: tuple[int, int]) -> tuple[Floats, Floats]:
        """As `Rates.draw`. The last is kept, because the services over one backbone all ask for the same."""
        if (key := (indices.tobytes(), samples, seed)) not in self._drawn:
            self._drawn = {key: self.rates.draw(indices, samples, seed)}
        return self._drawn[key]

    def dependent(self, model: Model) -> Dependent:
        known = self.learning.dependent
        if model not in known:
            found = self.learnt.dependent(model.betas, model.indices, *self.figures(model))
            unexplained = self.unexplained(model)
            known[model] = replace(found, unexplained=unexplained.shock) if unexplained else found
        return known[model]

    def unexplained(self, model: Outline) -> Unexplained | None:
        known = self.learning.unexplained
        if model.service.checked_by and model not in known:
            known[model] = Unexplained(self.states, model)
        return known.get(model)

    def joint(self, model: Model, what_if: WhatIf | None = None) -> Joint:
        """A service with its common causes. Every prediction is made from this."""
        known = {} if what_if and what_if.figures else self.learning.joints
        if model not in known:
            known[model] = self.dependent(model).joint(*self.figures(model, what_if))
        return known[model]

    def bounds(self, service: Service, what_if: WhatIf | None = None) -> Bounds | None:
        """Of the long-run unavailability, with common causes and planned work, if only bounds exist."""
        if not (bracket := self.models.bracket(service)):
            return None
        lower, upper = self.models.sides(service, bracket, self.figures(self.models.outline(service)))
        # A record adds what the diagram does not account for, so the better diagram learns the worse causes.
        best, worst = self.joint(upper, what_if), self.joint(lower, what_if)
        figure = partial(long_run_unavailability, work=self.planned_outages.usual(upper.indices))
        return bracket.bounds(best.mtbf, best.mttr, best.shocks, figure, worst.shocks)
