"""What the configuration says that elements have in common: which are peers, and which may fail together."""

from collections.abc import Hashable, Iterable

import numpy as np

from availd.config.model import Config, Element
from availd.results.predictions import BEHIND, FLEET, OWN_KINDS, TYPE
from estimator.arrays import Floats, Ints
from estimator.model.fleet import Fleet, Grouping


def fleet_of(config: Config, count: int, listed: int, checks_elsewhere: Iterable[str] = ()) -> Fleet:
    """Of `count` elements, the configured ones come first. Those beyond `listed` are in no group."""
    elements = [*config.elements.values(), *[config.unlisted] * (count - len(config.elements))]
    retired = [None] * (count - listed)
    shared: dict[str, Iterable[str | None]] = {
        grouping_name(key): [element.labels.get(key) for element in elements]
        for key in dict.fromkeys(key for element in elements for key in element.labels)
    }
    shared[BEHIND] = (", ".join(sorted(element.behind)) for element in elements)
    shared[TYPE] = (element.type for element in elements)
    shared[FLEET] = [*["all"] * listed, *retired]
    # A check fails with the elements that it checks by design, which is no common cause.
    checking = {each.checked_by.element for each in config.services.values() if each.checked_by}
    checking.update(checks_elsewhere)
    checks = [number for number, name in enumerate(config.elements) if name in checking]
    groupings = {}
    for name, values in shared.items():
        names, group = _numbered(values)
        group[checks] = -1
        groupings[name] = Grouping(tuple(map(str, names)), group)
    return Fleet(
        np.array([element.mtbf_hours for element in elements], float),
        np.array([element.mttr_hours for element in elements], float),
        _numbered([*map(_peer_group, elements[:listed]), *retired])[1],
        groupings,
        life_times(config, count)[1],
    )


def grouping_name(label: str) -> str:
    """The name under which a label's groups are fitted, and its common causes are shown."""
    return f"labels.{label}" if label in OWN_KINDS else label


def life_times(config: Config, count: int) -> Floats:
    """A row of each element's `since`, and one of its `replaced`. Minus infinity stands for none."""
    times = np.full((2, count), -np.inf)
    for number, element in enumerate(config.elements.values()):
        if element.since is not None:
            times[0, number] = element.since
        if element.replaced is not None:
            times[1, number] = element.replaced
    return times


def _peer_group(element: Element) -> Hashable:
    """What an element's peers share: its type or, if it has no type and no figures, its kind of probe."""
    return element.type or (element.assumed and (element.probe,))


def _numbered(values: Iterable[Hashable]) -> tuple[list[Hashable], Ints]:
    """The distinct values, and each one's place among them. An empty one gets -1."""
    places: dict[Hashable, int] = {}
    numbers = np.array([places.setdefault(value, len(places)) if value else -1 for value in values], np.intp)
    return list(places), numbers
