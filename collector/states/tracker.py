"""The states of all elements, with failures blamed on the right one.

A failed probe of an element that is `behind` others is held until one of them is known to have been
reachable at the time, or all of them are known not to have been. It then goes to confirmation as a failure,
or as unknown. A silent probe is held in the same way until it is known whether the network worked.
Later observations wait behind a held one, so the order and the dates are kept.

If a parent loses a single probe, a child that is down may therefore show as unknown for two intervals.
"""

import heapq
import logging
import math
import sys
from collections import deque
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import TypeAlias

from collector.address import is_loopback
from collector.observation import DOWN, UNKNOWN, UP, InferredOutage, Observation, State
from collector.probe import Target
from collector.states.confirmation import Confirmation, Emit, EmitBlip
from collector.states.path_cuts import PathLog
from collector.states.reachability import LONGEST_WAIT_SECONDS, SILENCE, Reachability, is_answer
from collector.states.traffic import Judge, judge_for

log = logging.getLogger(__name__)

MOST_ASKED = 500
MANY_WAITING = 500
PROOF_SECONDS = 0.25
"""While MANY_WAITING silent elements wait for an answer, those that still answer are asked this often."""
RELEASES_A_TURN = 1000
"""How many held elements are released at once. All 50,000 of a mass failure would hold up the polls."""

_Probe: TypeAlias = tuple[float, float, Observation]
_BEHIND = Observation(UNKNOWN, "behind")
_BLIND = Observation(UNKNOWN, "blind")


@dataclass(frozen=True, slots=True)
class ElementStatus:
    state: State
    since: float | None
    """When the state began, or None until a first state is confirmed."""
    reason: str
    last_probe_time: float | None
    last_observation: Observation | None
    round_trip_seconds: float | None
    blips: int
    flapping: bool
    loss: float
    """While the state is down, the share of the element's work that fails."""


class TrackedElement(Confirmation):
    __slots__ = ("answered", "held", "host", "judge", "last_observation", "last_probe_time", "local", "path")

    def __init__(self, target: Target, emit: Emit, emit_blip: EmitBlip) -> None:
        super().__init__(target, emit, emit_blip)
        self.host, self.local = "", False
        self.path = PathLog()
        self.judge: Judge | None = None
        self.held: list[_Probe] | None = None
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
            self.loss,
        )


class StateTracker:
    """Tracks all elements. `ask` polls one out of turn, and `on_failure` is told of each failed probe."""

    def __init__(
        self,
        emit: Emit,
        emit_blip: EmitBlip = lambda blip: None,
        ask: Callable[[TrackedElement], None] = lambda element: None,
        on_failure: Callable[[str, float, str], None] = lambda name, start, reason: None,
    ) -> None:
        self._emit, self._emit_blip, self._ask = emit, emit_blip, ask
        self._on_failure = on_failure
        self.elements: dict[str, TrackedElement] = {}
        self.last_losses: dict[str, float] = {}
        """The losses with which the log left elements that are yet to be added."""
        self.reachability = Reachability()
        self._witnesses: set[TrackedElement] = set()
        self._to_ask: list[TrackedElement] = []
        self._asked = 0
        self._waiting_for: dict[str, dict[TrackedElement, None]] = {}
        self._waiting_for_answer: dict[TrackedElement, None] = {}
        self._freed: deque[TrackedElement] = deque()
        self._last_to_answer: TrackedElement | None = None
        self._next_proof = -math.inf

    def put(self, target: Target, now: float, host: str = "") -> None:
        """Add an element, or give one new settings and keep its state."""
        if element := self.elements.get(target.name):
            element.target = target
            element.judge = judge_for(element, element.judge)
            self._release(element)
        else:
            element = self.elements[target.name] = TrackedElement(target, self._emit, self._emit_blip)
            element.start_afresh(now)
            element.judge = judge_for(element, None)
            if element.judge and (loss := self.last_losses.pop(target.name, None)):
                element.judge.recall(loss)
        element.host, element.local = sys.intern(host), is_loopback(host)

    def set_witnesses(self, names: Iterable[str], now: float) -> None:
        """Sets the witnesses. Call it after every change of the elements, as it also counts their hosts."""
        self._witnesses = {self.elements[name] for name in names if name in self.elements}
        hosts = {element.host for element in self.elements.values()} - {""}
        self.reachability.watch(hosts, (witness.host for witness in self._witnesses), now)
        self._wake_silent()

    def remove(self, name: str, now: float) -> None:
        element = self.elements.pop(name)
        element.mark_unknown(self._drop_held(element, now), "removed")
        self._wake(name)

    def parents(self, element: TrackedElement) -> list[TrackedElement]:
        """The elements that this one is `behind`, as far as they are polled here."""
        found = map(self.elements.get, element.target.behind)
        return [parent for parent in found if parent and parent is not element]

    def record(self, element: TrackedElement, start: float, end: float, seen: Observation) -> None:
        """Take the result of a probe that ran from `start` to `end`."""
        target = element.target
        element.last_probe_time, element.last_observation = start, seen
        element.path.record(start, end, seen, target.fail_after)
        if seen.state is DOWN:
            self._on_failure(target.name, start, seen.reason)
        silent = False
        if self.reachability.guarded and self._shows_reachability(element):
            if silent := seen.reason in SILENCE:
                if self.reachability.in_doubt(end, target.interval):
                    self._ask_the_others(target, end)
                elif self.reachability.blind:
                    self._ask_witnesses(target.interval, end)
            elif is_answer(seen):
                self._last_to_answer = element
                self._answered(end)
        if element.held is not None:
            element.held.append((start, end, seen))
        elif seen.inferred or (seen.state is DOWN and (silent or target.behind)):
            element.held = [(start, end, seen)]
            self._release(element)
        else:
            self._pass_on(element, start, seen)
        if self._waiting_for and target.name in self._waiting_for:
            self._wake(target.name)

    def tick(self, now: float) -> None:
        reachability = self.reachability
        self._release_freed()
        if len(self._waiting_for_answer) >= MANY_WAITING and now >= self._next_proof:
            self._ask_for_proof(now)
        if reachability.deadline < math.inf and self._asked < len(self._to_ask):
            self._ask_more(now)
        elif now >= reachability.deadline and not reachability.blind:
            reachability.blind = True
            log.error(
                "availd is blind: nothing has answered for %.0f s, so silent elements are unknown. Check "
                "this machine's network. If that works, everything is down: name `witnesses` that prove it.",
                now - reachability.last_answer,
            )
            self._wake_silent()

    def record_gap(self, since: float, until: float, reason: str) -> None:
        """Makes every element unknown, since nothing was watched between these times."""
        if not self.reachability.blind:
            self.reachability.answered(until)
        self._waiting_for.clear()
        for element in self.elements.values():
            start = self._drop_held(element, since)
            if element.state is not UNKNOWN:
                element.mark_unknown(start, reason)
            element.start_afresh(until)

    def stop(self, now: float) -> None:
        """Makes unconfirmed failures unknown at a stop, so that they do not count as up time."""
        self._waiting_for.clear()
        for element in self.elements.values():
            start = self._drop_held(element, now)
            if element.state is UP and (start < now or element.run_since is not None):
                element.mark_unknown(start, "stopped")

    @staticmethod
    def _drop_held(element: TrackedElement, time: float) -> float:
        """Drops the held probes. Returns the earlier of `time` and their start."""
        held, element.held = element.held, None
        if not held:
            return time
        start, _, seen = held[0]
        return min(time, start, seen.inferred.start if seen.inferred else start)

    @staticmethod
    def _pass_on(element: TrackedElement, start: float, seen: Observation) -> None:
        if seen.state is UP:
            element.answered = start
        (element.judge or element).observe(start, seen)

    def _shows_reachability(self, element: TrackedElement) -> bool:
        return not (element.local and self.reachability.ignores_loopback) or element in self._witnesses

    def _answered(self, now: float) -> None:
        if self.reachability.blind:
            log.warning("availd can see again, after %.0f s.", now - self.reachability.last_answer)
        self.reachability.answered(now)
        if self._waiting_for_answer:
            self._wake_silent()

    def _ask_the_others(self, silent: Target, now: float) -> None:
        """Asks the elements with no probe since the last answer: witnesses, then the latest to answer."""
        since = self.reachability.last_answer
        unasked = [
            element
            for element in self.elements.values()
            if element.path.judged_until <= since and self._shows_reachability(element)
        ]
        slower = (element for element in unasked if element.target.interval > silent.interval)
        wait = max((element.target.timeout for element in unasked), default=0.0)
        self.reachability.deadline = now + min(wait, max(LONGEST_WAIT_SECONDS, silent.timeout))
        self._to_ask = heapq.nlargest(
            MOST_ASKED, slower, key=lambda each: (each in self._witnesses, each.answered)
        )
        self._asked = 0
        self._ask_more(now)

    def _ask_more(self, now: float) -> None:
        """Asks twice as many elements at each tick. One answer is enough, and the first usually gives it."""
        wave = self._to_ask[self._asked : 2 * self._asked + 1]
        self._asked += len(wave)
        for element in wave:
            self._ask(element)
            self.reachability.deadline = max(
                self.reachability.deadline, now + min(element.target.timeout, LONGEST_WAIT_SECONDS)
            )

    def _ask_witnesses(self, interval: float, now: float) -> None:
        """Polls the witnesses as often as the silent elements, while the monitor is blind."""
        for witness in self._witnesses:
            if witness.target.interval > interval and now - witness.path.judged_until >= interval:
                self._ask(witness)

    def _ask_for_proof(self, now: float) -> None:
        """Polls the witnesses and the last element to answer, to prove that the network works.

        One with a change pending is left out, since quick polls would confirm the change too soon.
        """
        self._next_proof = now + PROOF_SECONDS
        for element in filter(None, (self._last_to_answer, *self._witnesses)):
            seen = element.last_observation
            if seen and is_answer(seen) and element.run_since is None and not element.held:
                self._ask(element)

    def _wake_silent(self) -> None:
        idle = not self._freed
        self._freed.extend(self._waiting_for_answer)
        self._waiting_for_answer.clear()
        if idle:
            self._release_freed()

    def _release_freed(self) -> None:
        for _ in range(min(len(self._freed), RELEASES_A_TURN)):
            self._release(self._freed.popleft())

    def _wake(self, parent: str) -> None:
        for child in self._waiting_for.pop(parent, ()):
            self._release(child)

    def _release(self, element: TrackedElement) -> None:
        while element.held:
            start, end, seen = element.held[0]
            outage = seen.inferred
            failed = seen.state is DOWN
            silent = failed and seen.reason in SILENCE and self._shows_reachability(element)
            blind = silent and self.reachability.hid(start, end)
            if blind is None:
                self._waiting_for_answer[element] = None
                return
            failure_hidden = blind or (failed and self._cut_off(element, start, end))
            outage_hidden = outage is not None and self._cut_off(element, outage.start, min(outage.end, end))
            if failure_hidden is None or outage_hidden is None:
                for parent in self.parents(element):
                    self._waiting_for.setdefault(parent.target.name, {})[element] = None
                return
            del element.held[0]
            if outage and outage_hidden:
                element.infer(InferredOutage(outage.start, outage.end, "behind"), end, UNKNOWN)
            elif outage:
                element.infer(outage, end)
            self._pass_on(element, start, _BLIND if blind else _BEHIND if failure_hidden else seen)
        element.held = None

    def _cut_off(self, element: TrackedElement, start: float, end: float) -> bool | None:
        """Whether every path to the element was cut. None while that is open."""
        if not element.target.behind:
            return False
        settle = element.target.settle
        cuts = [parent.path.was_cut(start, end, element.answered, settle) for parent in self.parents(element)]
        if not cuts or False in cuts:
            return False
        return None if None in cuts else True
