"""The states of all elements, with failures blamed on the right one.

A failed probe of an element that is `behind` others is held until one of them is known to have been
reachable at the time, or all of them are known not to have been. It then goes to confirmation as a failure,
or as unknown. Later observations wait behind it, so the order and the dates are kept.
"""

import math
from collections import deque
from dataclasses import dataclass
from typing import TypeAlias

from collector.observation import InferredOutage, Observation, State
from collector.probe import Target
from collector.states.confirmation import Confirmation, Emit
from collector.states.path import PathLog

_Probe: TypeAlias = tuple[float, float, Observation]
_BEHIND = Observation(State.UNKNOWN, "behind")


@dataclass(frozen=True, slots=True)
class ElementStatus:
    state: State
    since: float | None
    """None until a first state is confirmed."""
    reason: str
    last_probe_time: float | None
    last_observation: Observation | None
    round_trip_seconds: float | None
    blips: int
    flapping: bool


class TrackedElement(Confirmation):
    __slots__ = ("answered", "held", "last_observation", "last_probe_time", "path")

    def __init__(self, target: Target, emit: Emit) -> None:
        super().__init__(target, emit)
        self.path = PathLog()
        self.held: deque[_Probe] | None = None
        self.answered = -math.inf
        self.last_probe_time: float | None = None
        self.last_observation: Observation | None = None

    def status(self, now: float) -> ElementStatus:
        seen = self.last_observation
        return ElementStatus(
            self.state,
            self.since,
            self.reason,
            self.last_probe_time,
            seen,
            seen.round_trip_seconds if seen else None,
            self.blips,
            now < self.flapping_until,
        )


class StateTracker:
    def __init__(self, emit: Emit) -> None:
        self._emit = emit
        self.elements: dict[str, TrackedElement] = {}
        self._waiting_for: dict[str, dict[TrackedElement, None]] = {}

    def put(self, target: Target, now: float) -> None:
        """Add an element, or give one new settings and keep its state."""
        if element := self.elements.get(target.name):
            element.target = target
            self._release(element)
        else:
            element = self.elements[target.name] = TrackedElement(target, self._emit)
            element.start_afresh(now)

    def remove(self, name: str, now: float) -> None:
        element = self.elements.pop(name)
        element.lose_sight(self._drop_held(element, now), "removed")
        self._wake(name)

    def parents(self, element: TrackedElement) -> list[TrackedElement]:
        """Those that are polled here. Nothing is known of the others."""
        found = map(self.elements.get, element.target.behind)
        return [parent for parent in found if parent and parent is not element]

    def record(self, element: TrackedElement, start: float, end: float, seen: Observation) -> None:
        """Take the result of a probe that ran from `start` to `end`."""
        target = element.target
        element.last_probe_time, element.last_observation = start, seen
        element.path.record(start, end, seen, target.fail_after)
        if element.held is not None:
            element.held.append((start, end, seen))
        elif seen.inferred or (target.behind and seen.state is State.DOWN):
            element.held = deque([(start, end, seen)])
            self._release(element)
        else:
            self._pass_on(element, start, seen)
        if target.name in self._waiting_for:
            self._wake(target.name)

    def lose_sight(self, since: float, until: float, reason: str) -> None:
        """Nothing was watched between these times."""
        self._waiting_for.clear()
        for element in self.elements.values():
            start = self._drop_held(element, since)
            if element.state is not State.UNKNOWN:
                element.lose_sight(start, reason)
            element.start_afresh(until)

    def stop(self, now: float) -> None:
        """Failures that will never be confirmed must not count as up time."""
        self._waiting_for.clear()
        for element in self.elements.values():
            start = self._drop_held(element, now)
            if element.state is State.UP and (start < now or element.run_since is not None):
                element.lose_sight(start, "stopped")

    @staticmethod
    def _drop_held(element: TrackedElement, time: float) -> float:
        """The earlier of `time` and the start of what was held."""
        held, element.held = element.held, None
        if not held:
            return time
        start, _, seen = held[0]
        return min(time, start, seen.inferred.start if seen.inferred else start)

    @staticmethod
    def _pass_on(element: TrackedElement, start: float, seen: Observation) -> None:
        if seen.state is State.UP:
            element.answered = start
        element.observe(start, seen)

    def _wake(self, parent: str) -> None:
        for child in self._waiting_for.pop(parent, ()):
            self._release(child)

    def _release(self, element: TrackedElement) -> None:
        while element.held:
            start, end, seen = element.held[0]
            outage = seen.inferred
            failure_hidden = seen.state is State.DOWN and self._cut_off(element, start, end)
            outage_hidden = outage is not None and self._cut_off(element, outage.start, min(outage.end, end))
            if failure_hidden is None or outage_hidden is None:
                for parent in self.parents(element):
                    self._waiting_for.setdefault(parent.target.name, {})[element] = None
                return
            element.held.popleft()
            if outage and outage_hidden:
                element.infer(InferredOutage(outage.start, outage.end, "behind"), end, State.UNKNOWN)
            elif outage:
                element.infer(outage, end)
            self._pass_on(element, start, _BEHIND if failure_hidden else seen)
        element.held = None

    def _cut_off(self, element: TrackedElement, start: float, end: float) -> bool | None:
        """Whether every path to the element was cut. None while that is open."""
        settle = element.target.settle
        cuts = [parent.path.was_cut(start, end, element.answered, settle) for parent in self.parents(element)]
        if not cuts or False in cuts:
            return False
        return None if None in cuts else True
