"""The settings of the `device` probe."""

import builtins
from collections.abc import Hashable

from pydantic import ConfigDict, Field

from collector.devices.agents import choices, find_agent
from collector.devices.profile import NODE, Profile, ProfileObject
from collector.probe import Inventory, Probe
from collector.probes.device.profile import find_profile
from collector.probes.device.snmp_readings import reading_for
from collector.probes.snmp.states.readings import NodeReading, Reading
from collector.settings import NormalRatio

PASSING_NAME = (
    "a name that lasts for one connection, and that the next peer may get. "
    "Watch something that lasts, such as its point code (`dpc`)."
)


class DeviceSettings(Probe):
    model_config = ConfigDict(extra="allow")
    __pydantic_extra__: dict[str, str] = Field(init=False)

    agent: str = Field(description="A name under `agents`")
    profile: str = Field(description="A built-in profile, or a name under `profiles`")
    object: str | None = Field(None, description="Needed where the keys fit several; node is the agent")
    normal: NormalRatio | None = Field(
        None, description="The share of calls that succeed while all is well. With it, a loss is logged"
    )

    @property
    def is_node(self) -> bool:
        """Whether the element stands for the agent itself."""
        return self.object == NODE

    def locate(self, inventory: Inventory) -> tuple[ProfileObject, dict[str, str]]:
        """The profile's object that the keys name, and a value for every key of its index."""
        objects = self.find_profile(inventory).objects
        if self.object is not None:
            if self.object not in objects:
                raise ValueError(
                    f"{self.profile} has no object {self.object!r}: {choices(self.object, objects)}"
                )
            objects = {self.object: objects[self.object]}
        given = self.__pydantic_extra__
        fitting = {
            name: kind
            for name, kind in objects.items()
            if given.keys() | kind.defaults.keys() == kind.index.keys()
            # An element that forgot its keys must not become one that is up for lack of an alarm.
            and (given or self.object or not kind.alarms)
        }
        if len(fitting) > 1:
            raise ValueError(f"these keys fit {' and '.join(fitting)}: add `object: {min(fitting)}` or so")
        if not fitting:
            raise ValueError(self._misfit(objects))
        ((name, kind),) = fitting.items()
        if self.normal and not kind.attempts:
            raise ValueError(f"{self.profile} has no counters of calls for its {name}: remove `normal`")
        if kind.attempts and not (kind.oid or self.normal):
            raise ValueError("add `normal`: the share of these calls that usually succeed, such as 60%")
        return kind, kind.canonical_keys(given)

    def _misfit(self, objects: dict[str, ProfileObject]) -> str:
        known = dict.fromkeys(key for kind in objects.values() for key in kind.index)
        if stray := self.__pydantic_extra__.keys() - known:
            return f"{self.profile} has no key {min(stray)!r}: {choices(min(stray), known)}"
        forms = (
            f"{' and '.join(key for key in kind.index if key not in kind.defaults) or '`object`'} ({name})"
            for name, kind in objects.items()
        )
        return f"these keys name no object of {self.profile}: give {', or '.join(forms)}"

    def find_profile(self, inventory: Inventory) -> Profile:
        return find_profile(inventory.profiles, self.profile)

    def _has_alarms(self, inventory: Inventory) -> bool:
        """Whether the element is read from a table of active alarms."""
        objects = self.find_profile(inventory).objects.values()
        if self.is_node or not any(kind.alarms for kind in objects):
            return False
        return bool(self.locate(inventory)[0].alarms)

    def normal_ratio(self) -> float | None:
        return self.normal

    def batch(self, inventory: Inventory) -> Hashable:
        via = self.find_profile(inventory).via
        if self._has_alarms(inventory):
            return "alarms", self.agent
        return (via, self.agent) if via == "snmp" else (via, self.agent, self.profile)

    def depends_on(self, inventory: Inventory) -> builtins.object:
        return inventory.agents.get(self.agent), inventory.profiles.get(self.profile), inventory.snmp

    def check(self, inventory: Inventory) -> None:
        agent = find_agent(inventory.agents, self.agent)
        via = self.find_profile(inventory).via
        if not self.is_node:
            self.locate(inventory)
        elif via == "traps" or self.__pydantic_extra__ or self.normal:
            raise ValueError("`object: node` takes no other keys, and needs a profile that polls")
        if via == "ami" and not (agent.user and agent.password):
            raise ValueError(f"AMI needs a login: give the agent {self.agent!r} a `user` and a `password`")
        if via == "esl" and not agent.password:
            raise ValueError(f"the event socket needs a login: give the agent {self.agent!r} a `password`")
        if via == "traps" and not (inventory.snmp and inventory.snmp.traps):
            raise ValueError(
                f"{self.profile} relies on traps: add `snmp: {{traps: {{listen: 0.0.0.0:162}}}}`"
            )

    def warning(self, inventory: Inventory) -> str:
        objects = self.find_profile(inventory).objects.values()
        if self.is_node or not any(kind.dynamic for kind in objects):
            return ""
        kind, keys = self.locate(inventory)
        return PASSING_NAME if kind.is_dynamic(keys) else ""

    def reading(self, inventory: Inventory) -> Reading:
        if self.is_node:
            return NodeReading()
        return reading_for(*self.locate(inventory), self.normal)
