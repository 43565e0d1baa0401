"""What the values of one poll mean for each element. No I/O and no clock; constant time for an element."""

from collections.abc import Awaitable, Callable, Collection, Mapping
from dataclasses import dataclass
from typing import Protocol, TypeAlias, runtime_checkable

from collector.agents import choices
from collector.observation import InferredOutage, Observation, State
from collector.oid import SYS_UPTIME, Value, as_text
from collector.probe import Inventory

HOST_UPTIME = "1.3.6.1.2.1.25.1.1.0"
IF_NAME = "1.3.6.1.2.1.31.1.1.1.1"
IF_DESCR, IF_TYPE, IF_ADMIN, IF_OPER, IF_LAST_CHANGE = (f"1.3.6.1.2.1.2.2.1.{n}" for n in (2, 3, 7, 8, 9))
WRAP = 2**32
TICK_SECONDS = 0.01

_SLACK_SECONDS = 2.0
"""How far an agent's clock may seem to differ from ours over one interval, through delay and caching."""
_IF_STATES = {
    2: (State.DOWN, "oper_down"),
    3: (State.UNKNOWN, "testing"),
    5: (State.UNKNOWN, "dormant"),
    6: (State.DOWN, "not_present"),
    7: (State.DOWN, "lower_layer_down"),
}

Values: TypeAlias = Mapping[str, Value]
Walk: TypeAlias = Callable[[str], Awaitable[Values]]


@dataclass(slots=True)
class Moment:
    """When a poll was answered."""

    now: float
    previous: float | None
    """When the poll before it was, unless that one failed."""
    round_trip_seconds: float


def absent(oid: str) -> Observation:
    return Observation(
        State.UNKNOWN, "no_such_instance", f"the agent has no {oid}: check the index and its view"
    )


def was_reset(before: Value | None, after: Value | None, elapsed: float) -> bool:
    """Whether an uptime began again within the last `elapsed` seconds, as opposed to wrapping at 497 days."""
    if not isinstance(before, int) or not isinstance(after, int) or before == after:
        return False
    if after > before:
        return after * TICK_SECONDS < elapsed - _SLACK_SECONDS
    wrapped = (after - before) % WRAP * TICK_SECONDS <= 2 * elapsed + 60
    return not wrapped and after * TICK_SECONDS <= elapsed + _SLACK_SECONDS


class Reading:
    """One element's part of a poll."""

    oids: list[str]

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
        """The column and index at which it was found, or the verdict if it was not."""
        raise NotImplementedError

    def move(self, column: str, row: str) -> None:
        raise NotImplementedError


class NodeReading(Reading):
    """The agent itself. A reboot that fell between two answers shows in its uptimes."""

    def __init__(self, version: str) -> None:
        self.oids = [SYS_UPTIME, HOST_UPTIME]
        self._version = version
        self._last: tuple[float, Value | None, Value | None] | None = None

    def judge(self, values: Values, moment: Moment) -> Observation:
        agent, host = values.get(SYS_UPTIME), values.get(HOST_UPTIME)
        observation = Observation(State.UP, round_trip_seconds=moment.round_trip_seconds)
        if self._last:
            then, agent_then, host_then = self._last
            elapsed = moment.now - then
            if was_reset(agent_then, agent, elapsed):
                # Most routers have no hrSystemUptime, and their sysUpTime is that of the device.
                only_one = host is None and host_then is None
                uptime = agent if only_one else host
                if isinstance(uptime, int) and (only_one or was_reset(host_then, host, elapsed)):
                    booted = min(max(moment.now - uptime * TICK_SECONDS, then + TICK_SECONDS), moment.now)
                    observation.inferred = InferredOutage(then, booted, "reboot")
        elif host is None and self._version == "1":
            self.oids = [SYS_UPTIME]  # In v1 a missing value would cost a second request in every poll.
        self._last = moment.now, agent, host
        return observation


class ValueReading(Reading):
    """Any OID, with the user's lists of values."""

    def __init__(self, oid: str, up: Collection[str], down: Collection[str], shut: Collection[str]) -> None:
        self.oids, self._up, self._down, self._shut = [oid], up, down, shut

    def judge(self, values: Values, moment: Moment) -> Observation:
        oid = self.oids[0]
        if oid not in values:
            return absent(oid)
        text = as_text(values[oid])
        if text in self._up:
            return Observation(State.UP)
        if text in self._shut:
            return Observation(State.SHUT, "admin_down", f"the value is {text!r}")
        if text in self._down or not self._down:
            return Observation(State.DOWN, "reported_down", f"the value is {text!r}")
        detail = f"the value {text[:80]!r} is in no list: add it to `up`, `down` or `shut`"
        return Observation(State.UNKNOWN, "unlisted_value", detail)


class InterfaceReading(SoughtReading):
    """An interface, followed by name. The name is read with every poll, so a new ifIndex never misleads."""

    def __init__(self, name: str) -> None:
        super().__init__()
        self._name, self._encoded = name, name.encode()
        self._last_change: Value | None = None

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
        return Observation(State.UNKNOWN, "no_such_interface", detail)

    def move(self, column: str, row: str) -> None:
        self.oids = [f"{each}.{row}" for each in (column, IF_ADMIN, IF_OPER, IF_LAST_CHANGE)]
        self._last_change = None

    def judge(self, values: Values, moment: Moment) -> Observation:
        before, self._last_change = self._last_change, None
        if not self.holds(values):
            return self.without_row
        _, admin, oper, change = map(values.get, self.oids)
        if admin in (2, 3):
            return Observation(State.SHUT, "admin_down", f"ifAdminStatus is {admin!r}")
        if oper is None:
            return absent(self.oids[2])
        if oper != 1:
            state, reason = _IF_STATES.get(
                oper if isinstance(oper, int) else 0, (State.UNKNOWN, "unlisted_value")
            )
            return Observation(state, reason, f"ifOperStatus is {as_text(oper)[:80]}")
        self._last_change = change
        if before is None or change == before:
            return Observation(State.UP)
        return Observation(State.UP, inferred=_flap(values.get(SYS_UPTIME), change, moment))


def _flap(uptime: Value | None, change: Value | None, moment: Moment) -> InferredOutage | None:
    """The outage that ended at ifLastChange. Its start is unknown, so halfway from the last poll."""
    if moment.previous is None or not isinstance(uptime, int) or not isinstance(change, int) or not change:
        return None
    age_ticks = (uptime - change + WRAP // 2) % WRAP - WRAP // 2
    end = moment.now - age_ticks * TICK_SECONDS
    if not moment.previous - _SLACK_SECONDS <= end <= moment.now + _SLACK_SECONDS:
        return None
    end = min(max(end, moment.previous + TICK_SECONDS), moment.now)
    return InferredOutage((moment.previous + end) / 2, end, "flap")
