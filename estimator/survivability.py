"""Whether services outlive an adverse impact on a network whose control is spread over districts.

The impact is equally likely in each district, on each of its levels and on each element of that level.
`survival` takes hits as independent, so it is one evaluation of the service's diagram. For
`survival_of_one_impact` exactly one element is hit, so only single points of failure count.
"""

import math
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from estimator.arrays import Floats
from estimator.rbd.bdd import UP
from estimator.rbd.circuit import column_chunks
from estimator.rbd.compose import joined
from estimator.rbd.diagram import Diagram, compile_diagram
from estimator.rbd.figures.cutsets import SearchTooLong, minimal_sets
from estimator.rbd.structure import Parallel, Series, Structure


class Position(NamedTuple):
    district: str
    level: str


@dataclass(frozen=True)
class Survival:
    """`route_product` is None where the service has too many routes to list."""

    survival: float
    survival_of_one_impact: float
    route_product: float | None
    lost_with_district: tuple[str, ...]


@dataclass(frozen=True)
class GroupSurvival:
    all: float
    any: float


class Impact:
    """An impact that occurs with `probability`. An element with no place is never hit."""

    def __init__(self, places: Mapping[str, Position], probability: float) -> None:
        self._places = places
        on_level = Counter(places.values())
        levels = Counter(place.district for place in on_level)
        self.hit_probability = {
            name: probability / (len(levels) * levels[place.district] * on_level[place])
            for name, place in places.items()
        }

    def on_service(self, diagram: Diagram) -> Survival:
        return Survival(
            survival=self._survival(diagram),
            survival_of_one_impact=self._survival_of_one_impact(diagram),
            route_product=self._route_product(diagram),
            lost_with_district=self._fatal_districts(diagram),
        )

    def on_class(self, services: Sequence[Structure]) -> GroupSurvival:
        """Raises DiagramTooLarge if the services cannot be compiled together."""
        return GroupSurvival(
            all=self._survival(compile_diagram(joined(services, Series))),
            any=self._survival(compile_diagram(joined(services, Parallel))),
        )

    def _spared(self, diagram: Diagram) -> Floats:
        return np.array([1 - self.hit_probability.get(name, 0.0) for name in diagram.names])

    def _survival(self, diagram: Diagram) -> float:
        return float(diagram.circuit.up_probabilities(self._spared(diagram))[diagram.circuit.root])

    def _survival_of_one_impact(self, diagram: Diagram) -> float:
        if diagram.is_down(np.zeros(len(diagram.elements), dtype=bool)):
            return 0.0
        fatal = math.fsum(self.hit_probability.get(name, 0.0) for name in diagram.single_points_of_failure)
        return max(1 - fatal, 0.0)

    def _route_product(self, diagram: Diagram) -> float | None:
        spared = self._spared(diagram)
        all_fail = 1.0
        try:
            for route in minimal_sets(diagram.circuit, spared, goal=UP):
                all_fail *= 1 - float(spared[route].prod())
                if 1 - all_fail == 1:
                    break
        except SearchTooLong:
            return None
        return 1 - all_fail

    def _fatal_districts(self, diagram: Diagram) -> tuple[str, ...]:
        rows = defaultdict(list)
        for row, name in enumerate(diagram.elements):
            if name in self._places:
                rows[self._places[name].district].append(row)
        districts = sorted(rows)
        fatal: list[str] = []
        for chunk in column_chunks(len(districts), len(diagram.elements)):
            lost = np.zeros((len(diagram.elements), len(districts[chunk])), dtype=bool)
            for column, district in enumerate(districts[chunk]):
                lost[rows[district], column] = True
            fatal.extend(districts[chunk][column] for column in np.flatnonzero(diagram.is_down(lost)))
        return tuple(fatal)
