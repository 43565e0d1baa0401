"""What the configuration says that elements have in common: which are alike, and which may fail together."""

from collections.abc import Hashable, Iterable

import numpy as np

from availd.config.model import Config, Element
from availd.results.predictions import BEHIND, FLEET, OWN_KINDS, TYPE
from estimator.dependence.fleet import Grouping
from estimator.dependence.learnt import Fleet
from estimator.history.timeline import Ints


def fleet_of(config: Config, count: int, listed: int, checks_elsewhere: Iterable[str] = ()) -> Fleet:
    """Of `count` elements, the configured ones come first. Those beyond `listed` are in no group."""
    elements = [*config.elements.values(), *[config.unlisted] * (count - len(config.elements))]
    retired = [None] * (count - listed)
    shared: dict[str, Iterable[str | None]] = {
        f"labels.{key}" if key in OWN_KINDS else key: [element.labels.get(key) for element in elements]
        for key in dict.fromkeys(key for element in elements for key in element.labels)
    }
    shared[BEHIND] = (", ".join(sorted(element.behind)) for element in elements)
    shared[TYPE] = (element.type for element in elements)
    shared[FLEET] = [*["all"] * listed, *retired]
    # A check fails with the elements that it checks by design, which is no common cause.
    checking = {each.checked_by.element for each in config.services.values() if each.checked_by}
    checking.update(checks_elsewhere)
    checks = [number for number, name in enumerate(config.elements) if name in checking]
    kinds = {}
    for name, values in shared.items():
        names, group = _numbered(values)
        group[checks] = -1
        kinds[name] = Grouping(tuple(map(str, names)), group)
    return Fleet(
        np.array([element.mtbf_hours for element in elements], float),
        np.array([element.mttr_hours for element in elements], float),
        _numbered([*map(_like, elements[:listed]), *retired])[1],
        kinds,
    )


def _like(element: Element) -> Hashable:
    """Its type. With neither a type nor figures of its own, the others of that sort that are probed alike."""
    return element.type or (element.assumed and (element.probe,))


def _numbered(values: Iterable[Hashable]) -> tuple[list[Hashable], Ints]:
    """The distinct values, and each one's place among them. An empty one gets -1."""
    places: dict[Hashable, int] = {}
    numbers = np.array([places.setdefault(value, len(places)) if value else -1 for value in values], np.intp)
    return list(places), numbers
