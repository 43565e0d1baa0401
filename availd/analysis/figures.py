"""Estimates for every element, and each service's diagram with the figures that go into it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from availd.analysis.checked import Unexplained
from availd.analysis.delivery import designs
from availd.analysis.evidence import STATE_NAMES, Evidence
from availd.analysis.fleet import fleet_of
from availd.analysis.learning import Learning
from availd.analysis.planned_work import PlannedOutages
from availd.analysis.what_if import WhatIf
from availd.config.model import Config, Element, Service
from availd.errors import InputError
from availd.results.rules import is_assumed
from availd.text import complement
from estimator.dependence.beta import BetaFactors
from estimator.dependence.learnt import Dependent, Fleet, Learnt
from estimator.history.delivered import Delivered, Design, delivered
from estimator.history.measure import Columns, measure
from estimator.history.timeline import DOWN, SHUT, UNKNOWN, UP, Bools, Floats, Ints, Present
from estimator.outlook.ages import Ages, learn_ages
from estimator.rates.blend import Rates
from estimator.rbd.diagram import Diagram, DiagramTooLarge, compile_diagram
from estimator.rbd.shocks import Joint
from estimator.rbd.structure import Structure


@dataclass(frozen=True, eq=False)
class Model:
    """A service's compiled diagram. Arrays follow `diagram.elements`."""

    service: Service
    diagram: Diagram
    indices: Ints
    """Each element's number in the evidence."""
    layer_factors: Floats
    """By how much skipping layers lengthens each MTBF."""

    @cached_property
    def betas(self) -> BetaFactors:
        return BetaFactors(self.diagram)

    def adjusted(self, mtbf: Floats, mttr: Floats, what_if: WhatIf) -> tuple[Floats, Floats]:
        """Used figures or draws of them, a row for each element, as this service and a what-if see them."""
        if what_if.figures:
            mtbf, mttr = mtbf.copy(), mttr.copy()
            for row, name in enumerate(self.diagram.elements):
                if figures := what_if.figures.get(name):
                    mtbf[row], mttr[row] = figures.get("mtbf", mtbf[row]), figures.get("mttr", mttr[row])
                    if availability := figures.get("availability"):
                        mtbf[row] = mttr[row] * availability / complement(availability)
        return (mtbf.T * self.layer_factors).T, mttr


class Models:
    """Compiles each diagram once, and keeps it across reloads for as long as a service has it."""

    def __init__(self, config: Config, earlier: "Models | None" = None) -> None:
        self._config = config
        self._numbers = {name: number for number, name in enumerate(config.elements)}
        self._models: dict[str, Model] = {}
        self._fleets: dict[tuple[int, int], Fleet] = {}
        wanted = {service.structure for service in config.services.values()} if earlier else set()
        known = earlier._diagrams.items() if earlier else ()
        self._diagrams: dict[Structure, Diagram | str] = {key: value for key, value in known if key in wanted}

    def of(self, service: Service) -> Model:
        """Raises InputError, naming the service and the limit, if its diagram is too large."""
        if service.name not in self._models:
            diagram = self.diagram(service)
            indices = np.array([self._numbers[name] for name in diagram.elements])
            factors = [_layer_factor(self._config.elements[name], service) for name in diagram.elements]
            self._models[service.name] = Model(service, diagram, indices, np.array(factors))
        return self._models[service.name]

    def diagram(self, service: Service) -> Diagram:
        """For any version of a service. Raises as `of` does."""
        diagram = self._compiled(service.structure)
        if isinstance(diagram, str):
            raise InputError(f"Service {service.name!r}: {diagram}")
        return diagram

    def fleet(self, count: int, listed: int) -> Fleet:
        """The configured elements, and then those that only the history names."""
        if (count, listed) not in self._fleets:
            self._fleets = {(count, listed): fleet_of(self._config, count, listed)}
        return self._fleets[count, listed]

    def _compiled(self, structure: Structure) -> Diagram | str:
        if structure not in self._diagrams:
            try:
                self._diagrams[structure] = compile_diagram(structure)
            except DiagramTooLarge as error:
                self._diagrams[structure] = str(error)
        return self._diagrams[structure]


def _layer_factor(element: Element, service: Service) -> float:
    if element.layers.keys().isdisjoint(service.skip_layers):
        return 1.0
    needed_rate = sum(1 / mtbf for layer, mtbf in element.layers.items() if layer not in service.skip_layers)
    return 1 / (element.mtbf_hours * needed_rate) if needed_rate else np.inf


class Analysis:
    """Everything is computed on first use. Arrays follow `evidence.names`.

    `earlier` is what was learnt a moment ago with the same `models`. It is used if it still holds.
    """

    def __init__(
        self, evidence: Evidence, models: Models | None = None, earlier: Learning | None = None
    ) -> None:
        self.evidence = evidence
        self.config = evidence.config
        self.models = models or Models(self.config)
        self._earlier = earlier if earlier and earlier.holds_for(evidence) else None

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
    def learning(self) -> Learning:
        evidence = self.evidence
        return self._earlier or Learning.of(self.models.fleet(len(evidence.names), evidence.listed), evidence)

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

    def only_assumed(self, model: Model) -> bool:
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

    def figures(self, model: Model, what_if: WhatIf | None = None) -> tuple[Floats, Floats]:
        """The MTBF and MTTR in hours that go into a service's diagram."""
        used = self.rates.mtbf_hours[model.indices], self.rates.mttr_hours[model.indices]
        return model.adjusted(*used, what_if or WhatIf())

    def dependent(self, model: Model) -> Dependent:
        known = self.learning.dependent
        if model not in known:
            found = self.learnt.dependent(model.betas, model.indices, *self.figures(model))
            unexplained = self.unexplained(model)
            known[model] = replace(found, unexplained=unexplained.shock) if unexplained else found
        return known[model]

    def unexplained(self, model: Model) -> Unexplained | None:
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

    def states(self, model: Model, what_if: WhatIf) -> tuple[Bools, Bools, Bools]:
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

    def replayed(self, model: Model, start: float, end: float) -> Delivered:
        """Through today's diagram, and with no terms: what its prediction is to be held against."""
        design = Design(start, end, model.diagram, model.indices, self.up_where_unknown[model.indices])
        return delivered([design], self.evidence.history, self.evidence.planned)
