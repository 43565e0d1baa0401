"""The poller for a device that only sends traps. An element's state is the last that a trap announced.

The state holds only while the device's heartbeat arrives and none of its traps is dropped. Nothing is sent.
"""

import fnmatch
import glob
from collections import deque
from collections.abc import Mapping, Sequence

from collector.devices.agents import Agent
from collector.devices.oid import as_text
from collector.devices.profile import Profile, ProfileObject
from collector.net.agent_failures import Failure, resolve
from collector.observation import Observation, State
from collector.probe import Context, Inventory, Target, Trace
from collector.probes.device.settings import DeviceSettings
from collector.probes.snmp.traps import Subscription, Trap

_MOST_UNREPORTED = 16
_REASONS = {"up": "", "down": "trap", "shut": "admin_down"}


class _Element:
    def __init__(self, agent: Agent, kind: ProfileObject, keys: Mapping[str, str]) -> None:
        self.identity = agent, kind, keys
        literal = {key: glob.escape(value) for key, value in keys.items()}
        self._rules = [
            (rule, {oid: text.replace("[", "[[]").format_map(literal) for oid, text in rule.where.items()})
            for rule in kind.traps
        ]
        self.latest = Observation(State.UNKNOWN, "no_trap_yet", "no trap has announced its state yet")
        self.unreported: deque[Observation] = deque(maxlen=_MOST_UNREPORTED)
        self.heard: float | None = None

    def announce(self, trap: Trap) -> bool:
        """Takes the state that a trap announces. Returns whether the trap is about this element."""
        for rule, where in self._rules:
            if rule.trap == trap.oid and all(_carries(trap, oid, text) for oid, text in where.items()):
                self.become(State(rule.state), _REASONS[rule.state], f"announced by the trap {trap.oid}")
                return True
        return False

    def become(self, state: State, reason: str, detail: str) -> None:
        if state is not self.latest.state:
            self.latest = Observation(state, reason, detail, conclusive=True)
            self.unreported.append(self.latest)


def _carries(trap: Trap, column: str, pattern: str) -> bool:
    values = (value for oid, value in trap.values.items() if f"{oid}.".startswith(f"{column}."))
    return any(fnmatch.fnmatchcase(as_text(value), pattern) for value in values)


class _Memory:
    """Keeps announced states through a reload, since the device will not announce them again."""

    def __init__(self, context: Context) -> None:
        self._elements: dict[str, _Element] = {}
        self._inventory: Inventory | None = None

    def recall(self, name: str, fresh: _Element) -> _Element:
        if name not in self._elements or self._elements[name].identity != fresh.identity:
            self._elements[name] = fresh
        return self._elements[name]

    def keep_only(self, inventory: Inventory) -> None:
        if inventory is not self._inventory:
            self._inventory = inventory
            self._elements = {
                name: each for name, each in self._elements.items() if name in inventory.targets
            }

    async def aclose(self) -> None:
        self._elements.clear()


class TrapPoller:
    """Reports one change for each element in a poll, so that a quick down and up both count."""

    def __init__(self, agent: str, profile: Profile, targets: Sequence[Target], context: Context) -> None:
        assert profile.heartbeat
        self._context, self._heartbeat = context, profile.heartbeat
        self._agent = context.inventory.agents[agent]
        self._memory = context.shared(_Memory)
        self._elements = []
        for target in targets:
            assert isinstance(target.probe, DeviceSettings)
            fresh = _Element(self._agent, *target.probe.locate(context.inventory))
            self._elements.append(self._memory.recall(target.name, fresh))
        self._traps = Subscription.open(context, self._agent, self._on_trap)

    def _on_trap(self, trap: Trap | None) -> None:
        now = self._context.now()
        for element in self._elements:
            self._expire(element, now)
            if trap is None:
                element.become(State.UNKNOWN, "traps_dropped", "traps came faster than snmp.traps allows")
            elif element.announce(trap) or trap.oid == self._heartbeat.trap:
                element.heard = now
        self._report_soon()

    def _expire(self, element: _Element, now: float) -> None:
        if element.heard is not None and now - element.heard > self._heartbeat.timeout:
            element.become(
                State.UNKNOWN, "no_heartbeat", f"no heartbeat came for {self._heartbeat.timeout:g} s"
            )

    def _report_soon(self) -> None:
        if any(element.unreported for element in self._elements):
            self._context.poll_now(self)

    async def poll(self, trace: Trace | None = None) -> list[Observation]:
        self._memory.keep_only(self._context.inventory)
        try:
            if not self._traps:
                raise Failure(
                    "no_trap_yet", "its state comes only from traps, which the running daemon receives"
                )
            if self._traps.problem:
                raise Failure("local_error", self._traps.problem)
            self._traps.expect(await resolve(self._context, self._agent.host))
        except Failure as failure:
            return [failure.of_element() for _ in self._elements]
        now = self._context.now()
        for element in self._elements:
            self._expire(element, now)
        observations = [
            each.unreported.popleft() if each.unreported else each.latest for each in self._elements
        ]
        self._report_soon()
        return observations

    def close(self) -> None:
        if self._traps:
            self._traps.close()
