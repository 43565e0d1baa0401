"""The front of cost against unavailability for a whole service.

The diagram is split into independent parts in series and in parallel for as long as it can be, and their
fronts are merged exactly. Only what is left, such as a network or a vote, has to be searched.
"""

import numpy as np

from estimator.arrays import Floats
from estimator.planning.choices import Catalogue
from estimator.planning.front import Bounds, Front, money, prefixes
from estimator.planning.relaxation import Relaxation
from estimator.planning.search import EFFORT, Search, shares
from estimator.rbd.compose import factored, independent_parts, joined
from estimator.rbd.diagram import compile_diagram
from estimator.rbd.structure import Parallel, Series, Structure

_MAX_SPLITS = 40
"""Levels of nesting that are split. Each walks the structure again, and recurses."""


def availability_front(
    structure: Structure, catalogue: Catalogue, bounds: Bounds, effort: float = EFFORT, depth: int = 0
) -> Front:
    """If it is complete, it holds every optimal plan within the bounds. It may hold others too."""
    if isinstance(name := structure.root, str):
        mtbf, mttr = np.array([choice.as_one_element() for choice in catalogue.choices[name]]).T
        cost = money(np.array([choice.cost for choice in catalogue.choices[name]], dtype=float))
        return Front(cost, mttr / (mtbf + mttr), lambda at: {name: int(at)}, complete=True).unbeaten()
    if depth < _MAX_SPLITS and _has_options(structure, catalogue):
        for kind, merge in ((Series, _either), (Parallel, np.multiply)):
            parts = independent_parts(structure, kind, catalogue.ties)
            if len(parts) == 1:
                continue
            open_parts = [part for part in parts if _has_options(part, catalogue)]
            fixed = [part for part in parts if not _has_options(part, catalogue)]
            share = shares([part.elements() for part in open_parts], catalogue, effort)
            # A part in parallel may be far less available than the whole has to be.
            inner = bounds if kind is Series else Bounds(extra_cost=bounds.extra_cost)
            parts = [joined(fixed, kind), *open_parts] if fixed else open_parts
            fronts = [availability_front(part, catalogue, inner, share, depth + 1) for part in parts]
            bounded = kind is Series and bounds.loss < 1
            return prefixes(fronts, merge, Relaxation(fronts, bounds, _hazard).admits if bounded else None)[
                -1
            ]
    diagram = compile_diagram(structure)
    # A more available member can mean more switchovers, so a standby gives the search no bound.
    monotone = diagram.names == diagram.elements
    if monotone and depth < _MAX_SPLITS and _has_options(structure, catalogue):
        apart = factored(structure, diagram.single_points_of_failure)
        if apart and _falls_apart(apart, catalogue):
            return availability_front(apart, catalogue, bounds, effort, depth + 1)
    return Search(diagram, catalogue, diagram.unavailability, monotone).front(bounds, effort)


def _has_options(structure: Structure, catalogue: Catalogue) -> bool:
    return bool(catalogue.decisions(structure.elements()))


def _falls_apart(structure: Structure, catalogue: Catalogue) -> bool:
    return len(independent_parts(structure, Series, catalogue.ties)) > 1


def _either(one: Floats, other: Floats) -> Floats:
    return one + other * (1 - one)


def _hazard(unavailability: Floats) -> Floats:
    return -np.log1p(-np.minimum(unavailability, np.nextafter(1, 0)))
