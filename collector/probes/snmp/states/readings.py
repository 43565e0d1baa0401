"""What the values of one poll mean for each element. No I/O and no clock; constant time for an element."""

import sys
from collections.abc import Awaitable, Callable, Collection, Mapping, Sequence
from typing import Protocol, TypeAlias, runtime_checkable

from collector.devices.agents import choices
from collector.devices.oid import Value, as_text
from collector.observation import InferredOutage, Observation, State
from collector.probe import Inventory
from collector.probes.snmp.states.inference import LastChanges, Moment, Reboots
from collector.probes.snmp.states.uptime import Uptime

HOST_UPTIME = "1.3.6.1.2.1.25.1.1.0"
ENGINE_TIME = "1.3.6.1.6.3.10.2.1.3.0"
IF_NAME = "1.3.6.1.2.1.31.1.1.1.1"
IF_DESCR, IF_TYPE, IF_ADMIN, IF_OPER, IF_LAST_CHANGE = (f"1.3.6.1.2.1.2.2.1.{n}" for n in (2, 3, 7, 8, 9))

_IF_STATES: dict[Value, tuple[State, str]] = {
    2: (State.DOWN, "oper_down"),
    3: (State.UNKNOWN, "testing"),
    5: (State.UNKNOWN, "dormant"),
    6: (State.DOWN, "not_present"),
    7: (State.DOWN, "lower_layer_down"),
}
_UP = Observation(State.UP)

Values: TypeAlias = Mapping[str, Value]
Walk: TypeAlias = Callable[[str], Awaitable[Values]]


def absent(oid: str) -> Observation:
    return Observation(
        State.UNKNOWN, "no_such_instance", f"the agent has no {oid}: check the index and its view"
    )


def no_row(detail: str) -> Observation:
    return Observation(State.DOWN, "no_row", detail)


class Reading:
    """One element's part of a poll."""

    oids: list[str]
    """The OIDs to read. The list is replaced, and never changed in place."""
    optional: Sequence[str] = ()
    """The OIDs among `oids` that no verdict rests on."""
    follows = False
    """Whether `follow` does anything."""

    def follow(self, values: Values, uptime: Uptime) -> None:
        """Choose other OIDs, if these values call for them. They are read before `judge`."""

    def judge(self, values: Values, moment: Moment) -> Observation:
        raise NotImplementedError


@runtime_checkable
class Readable(Protocol):
    """A probe of any kind whose element is read from an SNMP agent."""

    def reading(self, inventory: Inventory) -> Reading: ...


class SoughtReading(Reading):
    """A reading from a row that has to be looked for, and that may move."""

    LOOKING_UP = Observation(State.UNKNOWN, "looking_up", "its row is being looked for")

    def __init__(self) -> None:
        self.oids = []
        self.without_row = self.LOOKING_UP
        """The verdict while the row is not at hand."""

    def holds(self, values: Values) -> bool:
        """Whether the row that was read is still this element's."""
        raise NotImplementedError

    def is_content(self, values: Values) -> bool:
        """Whether there is no need to look for a better row."""
        return self.holds(values)

    async def seek(self, walk: Walk) -> tuple[str, str] | Observation:
        """The column and index at which the row was found, or the verdict if it was not."""
        raise NotImplementedError

    def move(self, column: str, row: str) -> None:
        raise NotImplementedError


class NodeReading(Reading):
    """The reading of the agent itself, which is up once it has answered."""

    follows = True

    def __init__(self) -> None:
        self.oids, self.optional = [], [HOST_UPTIME, ENGINE_TIME]
        self._reboots = Reboots()

    def follow(self, values: Values, uptime: Uptime) -> None:
        # These clocks are asked for only when they matter, since an agent that lacks one may stay silent.
        if bool(self.oids) != self._reboots.is_open(uptime):
            self.oids = [] if self.oids else list(self.optional)

    def judge(self, values: Values, moment: Moment) -> Observation:
        return Observation(State.UP, round_trip_seconds=moment.round_trip_seconds)

    def reboot(self, values: Values, moment: Moment) -> InferredOutage | None:
        if not self.oids:
            return None
        return self._reboots.up(values.get(HOST_UPTIME), values.get(ENGINE_TIME), moment)


class ValueReading(Reading):
    """The reading of any OID, judged by the user's lists of values."""

    def __init__(
        self, oid: str, up: Collection[str], down: Collection[str], shut: Collection[str], missing: State
    ) -> None:
        self.oids, self._up, self._down, self._shut = [oid], up, down, shut
        self._missing = missing

    def judge(self, values: Values, moment: Moment) -> Observation:
        oid = self.oids[0]
        if oid not in values:
            return no_row(f"the agent has no {oid}") if self._missing is State.DOWN else absent(oid)
        text = as_text(values[oid])
        if text in self._up:
            return _UP
        if text in self._shut:
            return Observation(State.SHUT, "admin_down", f"the value is {text!r}")
        if text in self._down or not self._down:
            return Observation(State.DOWN, "reported_down", f"the value is {text!r}")
        detail = f"the value {text[:80]!r} is in no list: add it to `up`, `down` or `shut`"
        return Observation(State.UNKNOWN, "unlisted_value", detail)


class InterfaceReading(SoughtReading):
    """An interface, followed by name. The name is read with every poll, so a new ifIndex never misleads."""

    def __init__(self, name: str, missing: State) -> None:
        super().__init__()
        self._name, self._encoded = name, name.encode()
        self._missing, self._changes = missing, LastChanges()

    def holds(self, values: Values) -> bool:
        name = values.get(self.oids[0]) if self.oids else None
        return name == self._encoded or (name is not None and as_text(name) == self._name)

    async def seek(self, walk: Walk) -> tuple[str, str] | Observation:
        for column in IF_NAME, IF_DESCR:
            table = await walk(column)
            rows = [row for row, name in table.items() if name == self._encoded]
            rows = rows or [row for row, name in table.items() if as_text(name) == self._name]
            if len(rows) == 1:
                return column, rows[0]
            if rows:
                detail = f"{len(rows)} interfaces are called {self._name!r}: watch one by its `oid`"
                return Observation(State.UNKNOWN, "ambiguous_name", detail)
        names = list(map(as_text, (await walk(IF_NAME) or await walk(IF_DESCR)).values()))[:200]
        detail = f"the agent has no interface {self._name!r}: {choices(self._name, names)}"
        # An empty table shows only that the agent does not serve it.
        if names and self._missing is State.DOWN:
            return no_row(detail)
        return Observation(State.UNKNOWN, "no_such_interface", detail)

    def move(self, column: str, row: str) -> None:
        # Agents share most of their OIDs, and one copy of each stays in the processor's cache.
        self.oids = [sys.intern(f"{each}.{row}") for each in (column, IF_ADMIN, IF_OPER, IF_LAST_CHANGE)]
        self.optional = self.oids[-1:]
        self._changes.forget()

    def judge(self, values: Values, moment: Moment) -> Observation:
        if not self.holds(values):
            return self.without_row
        _, admin, oper, change = map(values.get, self.oids)
        if admin in (2, 3):
            self._changes.forget()
            return Observation(State.SHUT, "admin_down", f"ifAdminStatus is {admin!r}")
        if oper == 1:
            outage = self._changes.up(change, moment)
            return Observation(State.UP, inferred=outage) if outage else _UP
        if oper is None:
            return absent(self.oids[2])
        state, reason = _IF_STATES.get(oper, (State.UNKNOWN, "unlisted_value"))
        if state is State.DOWN:
            self._changes.down(change, reason, moment)
        elif not self._changes.was_down:
            self._changes.forget()
        return Observation(state, reason, f"ifOperStatus is {as_text(oper)[:80]}")
