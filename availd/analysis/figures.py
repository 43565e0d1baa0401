"""Estimates for every element, and the figures that go into each service's diagram."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property, partial

import numpy as np

from availd.analysis.checked import Unexplained
from availd.analysis.diagrams import Model, Models, Outline
from availd.analysis.evidence import STATE_NAMES, Evidence
from availd.analysis.maintenance.planned_outages import PlannedOutages
from availd.analysis.model_cache import ModelCache
from availd.analysis.sla.delivery import designs
from availd.analysis.what_if import WhatIf
from availd.config.model import Element, Service
from availd.results.rules import is_assumed
from estimator.dependence.learnt import Dependent, Learnt
from estimator.history.delivered import Delivered, Design, delivered
from estimator.history.measure import Columns, measure
from estimator.history.timeline import DOWN, SHUT, UNKNOWN, UP, Bools, Floats, Ints, Present
from estimator.outlook.ages import Ages, learn_ages
from estimator.outlook.planned import long_run_unavailability
from estimator.rates.blend import Rates
from estimator.rbd.bounds import Bounds
from estimator.rbd.figures.shocks import Joint


class Analysis:
    """Everything is computed on first use. Arrays follow `evidence.names`.

    `earlier` is what was learnt a moment ago with the same `models`. It is used if it still holds.
    """

    def __init__(
        self, evidence: Evidence, models: Models | None = None, earlier: ModelCache | None = None
    ) -> None:
        self.evidence = evidence
        self.config = evidence.config
        self.models = models or Models(self.config)
        self._earlier = earlier if earlier and earlier.holds_for(evidence) else None
        self._drawn: dict[object, tuple[Floats, Floats]] = {}

    def as_it_was(self, earlier: Evidence) -> "Analysis":
        """For evidence that ends earlier, with the services and figures that were configured at its end."""
        then = earlier.as_configured_at(earlier.end)
        return Analysis(then, Models(then.config, self.models))

    @cached_property
    def elements(self) -> list[Element]:
        configured = list(self.config.elements.values())
        return configured + [self.config.unlisted] * (len(self.evidence.names) - len(configured))

    @cached_property
    def measured(self) -> Columns:
        evidence = self.evidence
        confidence = self.config.estimation.confidence
        return measure(evidence.history, evidence.planned, evidence.start, evidence.end, confidence)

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
    def present(self) -> Present:
        return self.evidence.history.present(self.evidence.end)

    @cached_property
    def ages(self) -> Ages:
        evidence, rates, fleet = self.evidence, self.rates, self.learnt.fleet
        record = evidence.history, evidence.planned, evidence.start, evidence.end
        own = learn_ages(*record, rates.mtbf_hours, rates.mttr_hours, fleet.mttr_hours, fleet.like)
        return evidence.lesson.ages(own, evidence.end) if evidence.lesson else own

    @cached_property
    def planned_outages(self) -> PlannedOutages:
        return PlannedOutages(self.evidence)

    @cached_property
    def assumed_figures(self) -> Bools:
        return np.array([element.assumed for element in self.elements], bool)

    @cached_property
    def first_recorded(self) -> Floats:
        """When each element's history begins. Infinite for one that has none, or only entered outages."""
        record = self.evidence.record
        history = record.history if record.without_entered is None else record.without_entered
        times, has_rows = np.full(history.count, np.inf), np.diff(history.offsets) > 0
        times[has_rows] = history.time[history.offsets[:-1][has_rows]]
        return times

    @cached_property
    def record_ends(self) -> float:
        """The present, also for evidence of an earlier period."""
        return float(self.evidence.history.time.max(initial=self.evidence.end))

    @cached_property
    def up_where_unknown(self) -> Bools:
        """Elements with no probe, such as a carrier, that have no history or are marked `assume_up`."""
        assumed: Bools = np.isinf(self.first_recorded)
        assumed |= np.array([element.assume_up for element in self.elements], bool)
        assumed &= np.array([element.probe is None for element in self.elements], bool)
        return assumed

    @cached_property
    def assumed_up(self) -> Bools:
        """Elements that are assumed up and have no known state now."""
        assumed: Bools = self.up_where_unknown & (self.present.state == UNKNOWN)
        return assumed

    def only_assumed(self, model: Outline) -> bool:
        offsets = self.evidence.history.offsets
        events = int((offsets[model.indices + 1] - offsets[model.indices]).sum())
        return is_assumed(self.up_where_unknown[model.indices], events)

    def shown_states(self, numbers: Sequence[int]) -> list[str]:
        """The present state of each of these elements, or `assumed`."""
        chosen = np.asarray(numbers, np.intp)
        codes = np.where(self.assumed_up[chosen], len(STATE_NAMES), self.present.state[chosen])
        return list(np.array([*STATE_NAMES, "assumed"], object)[codes].tolist())

    def reason(self, number: int) -> str:
        """Why an element is in its present state."""
        if self.assumed_up[number]:
            return "assumed"
        reason = self.evidence.record.remarks[int(self.present.ref[number])].reason
        if reason or self.present.state[number] != UNKNOWN:
            return reason
        return "not_watched" if self.elements[number].probe else "no_probe"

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
            known[model] = Unexplained(self, model)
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

    def states(self, model: Outline, what_if: WhatIf) -> tuple[Bools, Bools, Bools]:
        """Which of a service's elements are down or shut, unknown, and unknown but last seen down."""
        state = np.where(self.assumed_up[model.indices], UP, self.present.state[model.indices])
        if what_if.down:
            state[[name in what_if.down for name in model.diagram.elements]] = DOWN
        unknown, last = state == UNKNOWN, self.present.last_known[model.indices]
        return (state == DOWN) | (state == SHUT), unknown, unknown & ((last == DOWN) | (last == SHUT))

    def delivered(self, service: Service, start: float, end: float, *, terms: bool = True) -> Delivered:
        """Through the versions then in force. Without `terms`, every hour and every outage counts.

        For a time within the evidence's period, or within the service's own period before its end.
        """
        found = designs(self, service.name, start, end, terms=terms)
        return delivered(found, self.evidence.history, self.evidence.planned)

    def replayed(self, model: Outline, start: float, end: float) -> Delivered:
        """Through today's diagram, and with no terms: what its prediction is to be held against."""
        design = Design(start, end, model.diagram, model.indices, self.up_where_unknown[model.indices])
        return delivered([design], self.evidence.history, self.evidence.planned)
