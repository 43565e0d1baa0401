"""Each service's present state, from its elements' states in this process.

It needs neither the store nor the estimator process, so an outage pages while either of them is away.
"""

import math
import time
from collections import defaultdict
from collections.abc import Callable, Mapping, Set
from dataclasses import dataclass, replace
from typing import Literal

from availd.analysis.maintenance.occurrences import is_planned
from availd.config.model import Config
from availd.process.pacing import paced
from estimator.rbd.evaluate import is_up
from estimator.rbd.structure import Structure


@dataclass(frozen=True, slots=True)
class ServiceState:
    state: Literal["up", "down", "unknown"]
    elements_down: tuple[str, ...]
    """Those that are down or shut, in the diagram's order."""
    unexplained: bool | None = None
    """Whether it is down only because its check is. None with no check."""


def service_state(structure: Structure, down: set[str], unknown: set[str]) -> ServiceState:
    """It is unknown only if its unknown elements could decide it."""
    if down and not is_up(structure, down):
        state: Literal["up", "down", "unknown"] = "down"
    else:
        state = "unknown" if unknown and not is_up(structure, down | unknown) else "up"
    return ServiceState(state, tuple(name for name in structure.elements() if name in down) if down else ())


class ServiceStates:
    """For one configuration. A service is evaluated when it is asked for, and only if it has been touched."""

    def __init__(self, config: Config, clock: Callable[[], float] = time.monotonic) -> None:
        self._config, self._clock = config, clock
        self._members = {name: each.structure.elements() for name, each in paced(config.services.items())}
        self._users: defaultdict[str, list[str]] = defaultdict(list)
        for service, members in paced(self._members.items()):
            for element in members:
                self._users[element].append(service)
        self._known: dict[str, ServiceState] = {}
        self._recovered: dict[str, float] = {}
        """When each diagram was first seen to have stopped being down. Infinite while it is down."""

    def touch(self, element: str) -> None:
        """Call this when an element's state changes."""
        for service in self._users.get(element, ()):
            self._known.pop(service, None)

    def touch_all(self) -> None:
        self._known.clear()

    def names(self) -> list[str]:
        return list(self._members)

    def of(self, service: str, elements: Mapping[str, tuple[str, str]]) -> ServiceState:
        """`elements` holds states and reasons. One with no probe, of which nothing is known here, is up."""
        if service not in self._known:
            down, unknown = set(), set()
            for name in self._members[service]:
                state, reason = elements.get(name, ("unknown", "starting"))
                if state in ("down", "shut"):
                    down.add(name)
                elif state == "unknown" and (reason != "starting" or self._config.elements[name].probe):
                    unknown.add(name)
            self._known[service] = service_state(self._config.services[service].structure, down, unknown)
        return self._checked(service, self._known[service], elements)

    def _checked(
        self, service: str, state: ServiceState, elements: Mapping[str, tuple[str, str]]
    ) -> ServiceState:
        """After an outage that the diagram explained, the check needs time to confirm its own recovery."""
        if not (check := self._config.services[service].checked_by):
            return state
        now = self._clock()
        if state.state == "down":
            self._recovered[service] = math.inf
        elif service in self._recovered:
            self._recovered[service] = min(self._recovered[service], now)
        settled = now - self._recovered.get(service, -math.inf) > check.confirm_seconds
        if state.state == "up" and settled and elements.get(check.element, ("", ""))[0] == "down":
            return ServiceState("down", (check.element, *state.elements_down), unexplained=True)
        return replace(state, unexplained=False)

    def is_planned(self, service: str, state: ServiceState, maintained: Set[str]) -> bool:
        if state.unexplained:
            return state.elements_down[0] in maintained
        return is_planned(self._config.services[service].structure, state.elements_down, maintained)
