"""Each service's diagram: as laid out, and then solved exactly or between bounds."""

from collections.abc import Hashable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from availd.analysis.fleet import fleet_of
from availd.analysis.what_if import WhatIf
from availd.config.model import Config, Element, Service
from availd.errors import InputError
from availd.formats.text import complement
from estimator.arrays import Floats, Ints
from estimator.model.beta_factors import BetaFactors
from estimator.model.fleet import Fleet
from estimator.rbd.bounds import Bracket, solve
from estimator.rbd.diagram import Diagram, DiagramTooLarge
from estimator.rbd.layout import Layout
from estimator.rbd.limits import NetworkTooLarge
from estimator.rbd.structure import Structure


@dataclass(frozen=True, eq=False)
class Outline:
    """A service's diagram, which need not be compiled. Arrays follow `diagram.elements`."""

    service: Service
    diagram: Layout
    indices: Ints
    """Each element's number in the evidence."""
    layer_factors: Floats
    """By how much skipping layers lengthens each MTBF."""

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


@dataclass(frozen=True, eq=False)
class Model(Outline):
    """With its diagram compiled."""

    diagram: Diagram

    @cached_property
    def betas(self) -> BetaFactors:
        return BetaFactors(self.diagram)


class Models:
    """Solves each diagram once, and keeps it across reloads for as long as a service has it."""

    def __init__(self, config: Config, earlier: "Models | None" = None) -> None:
        self._config = config
        self._numbers = {name: number for number, name in enumerate(config.elements)}
        self._outlines: dict[str, Outline] = {}
        self._models: dict[str, Model] = {}
        self._upper_bounds: dict[str, Model] = {}
        self._fleets: dict[tuple[int, int], Fleet] = {}
        self._layouts: dict[Structure, Layout] = {}
        self._by_shape: dict[Hashable, Diagram] = {}
        wanted = {service.structure for service in config.services.values()} if earlier else set()
        known = earlier._solutions.items() if earlier else ()
        self._solutions: dict[Structure, Diagram | Bracket | str] = {
            key: value for key, value in known if key in wanted
        }

    def layout(self, service: Service) -> Layout:
        """For any version of a service, however large."""
        if not (layout := self._layouts.get(service.structure)):
            layout = self._layouts[service.structure] = Layout(service.structure)
        return layout

    def outline(self, service: Service) -> Outline:
        if service.name in self._models:
            return self._models[service.name]
        if service.name not in self._outlines:
            layout = self.layout(service)
            indices = np.array([self._numbers[name] for name in layout.elements])
            factors = [_layer_factor(self._config.elements[name], service) for name in layout.elements]
            self._outlines[service.name] = Outline(service, layout, indices, np.array(factors))
        return self._outlines[service.name]

    def of(self, service: Service) -> Model:
        """Raises InputError, naming the service and the limit, if its diagram cannot be solved exactly."""
        if service.name not in self._models:
            solution = self._solution(service)
            if not isinstance(solution, Diagram):
                bounded = f"{NetworkTooLarge()} Only predictions and reports can use its bounds."
                reason = solution if isinstance(solution, str) else bounded
                raise InputError(f"Service {service.name!r}: {reason}")
            self._models[service.name] = self._with(service, solution)
        return self._models[service.name]

    def bracket(self, service: Service) -> Bracket | None:
        """For a service whose unavailability can only be bounded."""
        solution = None if service.name in self._models else self._solution(service)
        return solution if isinstance(solution, Bracket) else None

    def upper_bound(self, service: Service, bracket: Bracket, figures: tuple[Floats, Floats]) -> Model:
        """The diagram that bounds a service's unavailability from above, to carry its common causes."""
        if service.name not in self._upper_bounds:
            bracket.bounds(*figures)
            self._upper_bounds[service.name] = self._with(service, bracket.upper)
        return self._upper_bounds[service.name]

    def is_solved(self, service: Service) -> bool:
        return service.name in self._models or service.structure in self._solutions

    def fleet(self, count: int, listed: int) -> Fleet:
        """The configured elements, and then those that only the history names."""
        if (count, listed) not in self._fleets:
            self._fleets = {(count, listed): fleet_of(self._config, count, listed)}
        return self._fleets[count, listed]

    def _with(self, service: Service, diagram: Diagram) -> Model:
        outline = self.outline(service)
        return Model(service, diagram, outline.indices, outline.layer_factors)

    def _solution(self, service: Service) -> Diagram | Bracket | str:
        if (solution := self._solutions.get(service.structure)) is None:
            try:
                solution = solve(service.structure, self._by_shape)
            except DiagramTooLarge as error:
                solution = str(error)
            self._solutions[service.structure] = solution
        return solution


def _layer_factor(element: Element, service: Service) -> float:
    if element.layers.keys().isdisjoint(service.skip_layers):
        return 1.0
    needed_rate = sum(1 / mtbf for layer, mtbf in element.layers.items() if layer not in service.skip_layers)
    return 1 / (element.mtbf_hours * needed_rate) if needed_rate else np.inf
