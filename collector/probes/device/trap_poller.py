"""The poller for a device that only sends traps. Nothing is sent to it."""

from collections.abc import Mapping, Sequence

from collector.devices.agents import Agent
from collector.devices.profile import Profile, ProfileObject
from collector.net.agent_failures import Failure, resolve
from collector.observation import Observation
from collector.probe import Context, Inventory, Target, Trace
from collector.probes.device.announcements import Announcements
from collector.probes.device.settings import DeviceSettings
from collector.probes.snmp.traps import Subscription, Trap


class _Memory:
    """Keeps announced states through a reload, since the device will not announce them again."""

    def __init__(self, context: Context) -> None:
        self._elements: dict[str, tuple[object, Announcements]] = {}
        self._inventory: Inventory | None = None

    def recall(self, name: str, agent: Agent, kind: ProfileObject, keys: Mapping[str, str]) -> Announcements:
        identity = agent, kind, keys
        if name not in self._elements or self._elements[name][0] != identity:
            self._elements[name] = identity, Announcements(kind, keys)
        return self._elements[name][1]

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
        self._context, self._profile = context, profile
        self._agent = context.inventory.agents[agent]
        self._memory = context.shared(_Memory)
        self._elements = []
        for target in targets:
            assert isinstance(target.probe, DeviceSettings)
            kind, keys = target.probe.locate(context.inventory)
            self._elements.append(self._memory.recall(target.name, self._agent, kind, keys))
        self._traps = Subscription.open(context, self._agent, self._on_trap)

    def _on_trap(self, trap: Trap | Failure) -> None:
        now = self._context.now()
        for element in self._elements:
            if isinstance(trap, Failure):
                element.lose(trap.reason, trap.detail)
            else:
                element.hear(trap, self._profile, now)
        self._report_soon()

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
            element.expire(self._profile, now)
        observations = [
            each.unreported.popleft() if each.unreported else each.latest for each in self._elements
        ]
        self._report_soon()
        return observations

    def close(self) -> None:
        if self._traps:
            self._traps.close()
