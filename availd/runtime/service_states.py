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
from estimator.rbd.evaluate import loss_of


@dataclass(frozen=True, slots=True)
class PresentState:
    state: ServiceState
    elements_down: tuple[str, ...]
    """The elements that are down or shut, in the diagram's order."""
    unexplained: bool | None
    """Whether the service is down only because its check is. None for a service with no check."""
    loss: float | None
    """The share of its calls that fail. None while its state is unknown."""
    partial: tuple[tuple[str, float], ...]
    """Those of `elements_down` that are only partly down, each with its loss."""

    @property
    def element_losses(self) -> dict[str, float]:
        return dict.fromkeys(self.elements_down, 1.0) | dict(self.partial)


@dataclass(frozen=True, slots=True)
class _Evaluated:
    """What a diagram gives for its elements' present states. `service_state` says what the fields mean."""

    loss: float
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

    def of(
        self, service: str, elements: Mapping[str, tuple[str, str]], losses: Mapping[str, float]
    ) -> PresentState:
        """`elements` holds each element's state and reason, and `losses` those that are only partly down."""
        if not (diagram := self._known.get(service)):
            diagram = self._known[service] = self._evaluate(service, elements, losses)
        down, loss, unexplained = diagram.elements_down, diagram.loss, None
        if check := self.config.services[service].checked_by:
            of_check = losses.get(check.element, float(elements.get(check.element, ("", ""))[0] == "down"))
            # A partial outage does not explain a check that fails wholly.
            is_worse = 0 < loss < of_check == 1
            settled = self._seconds_since_down(service, loss > 0 and not is_worse) > check.confirm_seconds
            if unexplained := of_check > 0 and settled and (is_worse or not diagram.could_be_down):
                down, loss = (check.element, *down), of_check
        state = service_state(
            diagram_down=diagram.loss > 0, could_be_down=diagram.could_be_down, unexplained=bool(unexplained)
        )
        partial = tuple((name, losses[name]) for name in down if name in losses)
        return PresentState(state, down, unexplained, None if state == "unknown" else loss, partial)

    def _evaluate(
        self, service: str, elements: Mapping[str, tuple[str, str]], losses: Mapping[str, float]
    ) -> _Evaluated:
        """An element with no probe, of which nothing is known yet, counts as up."""
        down, unknown = {}, {}
        for name in self._members[service]:
            state, reason = elements.get(name, ("unknown", "starting"))
            if state in ("down", "shut"):
                down[name] = losses.get(name, 1.0)
            elif state == "unknown" and (reason != "starting" or self.config.elements[name].probe):
                unknown[name] = 1.0
        structure = self.config.services[service].structure
        loss = loss_of(structure, down) if down else 0.0
        could_be_down = loss > 0 or (bool(unknown) and loss_of(structure, down | unknown) > 0)
        return _Evaluated(loss, could_be_down, tuple(down))

    def _seconds_since_down(self, service: str, is_down: bool) -> float:
        """After an outage that the diagram explained, the check needs time to confirm its own recovery."""
        now = self._clock()
        if is_down:
            self._recovered[service] = math.inf
        elif service in self._recovered:
            self._recovered[service] = min(self._recovered[service], now)
        return now - self._recovered.get(service, -math.inf)

    def is_planned(self, service: str, state: PresentState, maintained: Set[str]) -> bool:
        if state.unexplained:
            return state.elements_down[0] in maintained
        return is_planned(self.config.services[service].structure, state.element_losses, maintained)
