"""The settings of the `snmp` probe."""

from collections.abc import Hashable
from typing import Literal, Self

from pydantic import Field, model_validator

from collector.devices.agents import find_agent
from collector.devices.oid import Oid, Oids
from collector.net.counters import check_counters
from collector.observation import State
from collector.probe import Inventory, Probe
from collector.probes.snmp.states.counters import CounterReading
from collector.probes.snmp.states.readings import InterfaceReading, NodeReading, Reading, ValueReading
from collector.settings import NormalRatio


class SnmpElementSettings(Probe):
    agent: str = Field(description="A name under `agents`")
    interface: str | None = Field(None, min_length=1, description="An ifName or ifDescr")
    oid: Oid | None = Field(None, description="A numeric OID, with its instance")
    up: tuple[str, ...] = Field((), description="The OID's values that mean up")
    down: tuple[str, ...] = Field((), description="Those that mean down; by default, all others")
    shut: tuple[str, ...] = Field((), description="Those that mean administratively down")
    attempts: Oids = Field((), description="The OID that counts attempts, or several that add up to them")
    successes: Oids = Field((), description="The same for the attempts that succeeded")
    normal: NormalRatio | None = Field(None, description="The share that succeed while all is well")
    missing: Literal["down", "unknown"] = Field(
        "unknown", description="The state when the agent has no such interface or OID"
    )

    @property
    def is_node(self) -> bool:
        """Whether the element stands for the agent itself."""
        return self.interface is None and self.oid is None and not self.attempts

    @model_validator(mode="after")
    def _watches_one_thing(self) -> Self:
        if self.interface and self.oid:
            raise ValueError("give `interface` or `oid`, not both")
        check_counters(self.attempts, self.successes, self.normal)
        if self.attempts and (self.interface or self.oid):
            raise ValueError("counters make an element of their own: remove `interface` or `oid`")
        if self.oid and not self.up:
            raise ValueError("an oid needs the values that mean up, such as `up: [1]`")
        values = [*set(self.up), *set(self.down), *set(self.shut)]
        if values and not self.oid:
            raise ValueError("up, down and shut list the values of an OID: add `oid`")
        if len(set(values)) < len(values):
            raise ValueError("a value may be in only one of up, down and shut")
        if self.missing == "down" and self.is_node:
            raise ValueError("`missing` is about a row of the agent's: add `interface` or `oid`")
        return self

    def normal_ratio(self) -> float | None:
        return self.normal

    def batch(self, inventory: Inventory) -> Hashable:
        return ("snmp", self.agent)

    def depends_on(self, inventory: Inventory) -> object:
        return inventory.agents.get(self.agent), inventory.snmp

    def check(self, inventory: Inventory) -> None:
        find_agent(inventory.agents, self.agent)

    def reading(self, inventory: Inventory) -> Reading:
        if self.normal:
            return CounterReading(self.attempts, self.successes, self.normal, State(self.missing))
        if self.oid:
            return ValueReading(self.oid, self.up, self.down, self.shut, State(self.missing))
        if self.interface:
            return InterfaceReading(self.interface, State(self.missing))
        return NodeReading()
