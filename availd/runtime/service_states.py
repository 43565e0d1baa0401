"""Each service's present state, from its elements' states in this process.

It needs neither the store nor the estimator process, so an outage pages while either of them is away.
"""

import math
import time
from collections import defaultdict
from collections.abc import Callable, Mapping, Set
from dataclasses import dataclass

from availd.analysis.maintenance.occurrences import is_planned
from availd.config.model import Config
from availd.process.pacing import paced
from availd.results.predictions import ServiceState
from availd.results.rules import service_state
from estimator.rbd.evaluate import is_up


@dataclass(frozen=True, slots=True)
class PresentState:
    state: ServiceState
    elements_down: tuple[str, ...]
    """The elements that are down or shut, in the diagram's order."""
    unexplained: bool | None
    """Whether the service is down only because its check is. None for a service with no check."""


@dataclass(frozen=True, slots=True)
class _Evaluated:
    """What a diagram gives for its elements' present states. `service_state` says what the fields mean."""

    down: bool
    could_be_down: bool
    elements_down: tuple[str, ...]


class ServiceStates:
    """The services of one configuration. A diagram is evaluated on demand, and again only after `touch`."""

    def __init__(self, config: Config, clock: Callable[[], float] = time.monotonic) -> None:
        self.config, self._clock = config, clock
        self._members = {name: each.structure.elements() for name, each in paced(config.services.items())}
        self._users: defaultdict[str, list[str]] = defaultdict(list)
        for service, members in paced(self._members.items()):
            for element in members:
                self._users[element].append(service)
        self._checked: defaultdict[str, list[str]] = defaultdict(list)
        for name, each in config.services.items():
            if each.checked_by:
                self._checked[each.checked_by.element].append(name)
        self._known: dict[str, _Evaluated] = {}
        self._recovered: dict[str, float] = {}
        """When each diagram was first seen to have stopped being down. Infinite while it is down."""

    def touch(self, element: str) -> None:
        """Call this when an element's state changes."""
        for service in self._users.get(element, ()):
            self._known.pop(service, None)

    def touch_all(self) -> None:
        self._known.clear()

    def using(self, element: str) -> list[str]:
        """The services that have this element in their diagram, or as their check."""
        return [*self._users.get(element, ()), *self._checked.get(element, ())]

    def names(self) -> list[str]:
        return list(self._members)

    def of(self, service: str, elements: Mapping[str, tuple[str, str]]) -> PresentState:
        """`elements` holds each element's state and reason."""
        if not (diagram := self._known.get(service)):
            diagram = self._known[service] = self._evaluate(service, elements)
        down, unexplained = diagram.elements_down, None
        if check := self.config.services[service].checked_by:
            settled = self._seconds_since_down(service, diagram) > check.confirm_seconds
            failing = elements.get(check.element, ("", ""))[0] == "down"
            if unexplained := failing and settled and not diagram.could_be_down:
                down = (check.element, *down)
        state = service_state(
            diagram_down=diagram.down, could_be_down=diagram.could_be_down, unexplained=bool(unexplained)
        )
        return PresentState(state, down, unexplained)

    def _evaluate(self, service: str, elements: Mapping[str, tuple[str, str]]) -> _Evaluated:
        """An element with no probe, of which nothing is known yet, counts as up."""
        down, unknown = [], []
        for name in self._members[service]:
            state, reason = elements.get(name, ("unknown", "starting"))
            if state in ("down", "shut"):
                down.append(name)
            elif state == "unknown" and (reason != "starting" or self.config.elements[name].probe):
                unknown.append(name)
        structure = self.config.services[service].structure
        is_down = bool(down) and not is_up(structure, set(down))
        could_be_down = is_down or (bool(unknown) and not is_up(structure, {*down, *unknown}))
        return _Evaluated(is_down, could_be_down, tuple(down))

    def _seconds_since_down(self, service: str, diagram: _Evaluated) -> float:
        """After an outage that the diagram explained, the check needs time to confirm its own recovery."""
        now = self._clock()
        if diagram.down:
            self._recovered[service] = math.inf
        elif service in self._recovered:
            self._recovered[service] = min(self._recovered[service], now)
        return now - self._recovered.get(service, -math.inf)

    def is_planned(self, service: str, state: PresentState, maintained: Set[str]) -> bool:
        if state.unexplained:
            return state.elements_down[0] in maintained
        return is_planned(self.config.services[service].structure, state.elements_down, maintained)
