"""A device's objects that are read over SNMP, as their profile describes. No I/O and no clock."""

import ipaddress
from collections.abc import Iterable, Mapping

from collector.devices.agents import choices
from collector.devices.index_keys import Form
from collector.devices.oid import LARGEST_ARC, Value, arcs, as_text
from collector.devices.passwords import without_passwords
from collector.devices.profile import ProfileObject
from collector.observation import Observation, State
from collector.probes.device.alarms import AlarmReading
from collector.probes.snmp.states.counters import CounterReading
from collector.probes.snmp.states.inference import Counters, Moment
from collector.probes.snmp.states.readings import Reading, SoughtReading, Values, Walk, absent, no_row
from collector.probes.snmp.states.uptime import Uptime


def encode_index(
    forms: Mapping[str, Form], keys: Mapping[str, str], only: Iterable[str] | None = None
) -> str:
    """The end of a row's OIDs, with its leading dot (RFC 2578, 7.7)."""
    numbers: list[int] = []
    for key in forms if only is None else only:
        form, value = forms[key], keys[key]
        if form == "number":
            numbers.append(int(value))
        elif form == "address":
            numbers += ipaddress.ip_address(value).packed
        else:
            numbers += [len(value.encode())] * (form == "text") + list(value.encode())
    return "".join(f".{number}" for number in numbers)


def decode_index(forms: Mapping[str, Form], row: str) -> dict[str, str] | None:
    """The keys of a row, or None if its index has another form."""
    keys, rest = {}, list(arcs(row))
    try:
        for key, form in forms.items():
            if form == "number":
                keys[key] = str(rest.pop(0))
                continue
            length = rest.pop(0) if form == "text" else 4 if form == "address" else len(rest)
            octets, rest = bytes(rest[:length]), rest[length:]
            keys[key] = str(ipaddress.ip_address(octets)) if form == "address" else octets.decode()
    except (ValueError, IndexError):
        return None
    return keys if encode_index(forms, keys) == f".{row}" else None


def _inet_address_index(address: str) -> str:
    """An InetAddressType and an InetAddress, as the end of an OID (RFC 4001)."""
    octets = ipaddress.ip_address(address).packed
    return "".join(f".{number}" for number in (1 if len(octets) == 4 else 2, len(octets), *octets))


def key_text(form: Form, value: Value) -> str:
    """A column's value, spelt as an element's key is."""
    if form == "address" and isinstance(value, bytes) and len(value) in (4, 16):
        return str(ipaddress.ip_address(value))
    return without_passwords(as_text(value))


def _counter_reading(kind: ProfileObject, row: str, normal: float) -> CounterReading:
    attempts, successes = (
        [oid.replace(".*", row) if ".*" in oid else oid + row for oid in oids]
        for oids in (kind.attempts, kind.successes)
    )
    return CounterReading(attempts, successes, normal, State.UNKNOWN)


class IndexedReading(Reading):
    """A row whose index is known."""

    def __init__(self, kind: ProfileObject, row: str, admin_rows: list[str]) -> None:
        self._kind, self._admin_rows = kind, admin_rows
        self._state = f"{kind.oid}{row}"
        self._pointers = [when.row_in and when.row_in + row for when in kind.shut_when]
        self._counters = [column + row for column in (kind.failures, kind.unavailable_seconds) if column]
        self._cause = kind.cause + row if kind.cause else ""
        self._shut_seconds = kind.shut_seconds + row if kind.shut_seconds else ""
        self._seconds_shut_so_far: Value | None = None
        self._history = Counters()
        self.follows = any(self._pointers)
        self.optional = list(
            filter(None, (*self._counters, self._shut_seconds, self._cause, *self._pointers))
        )
        self._choose_oids()

    def _choose_oids(self) -> None:
        admin = zip(self._kind.shut_when, self._admin_rows, strict=True)
        self._admin = [(f"{when.oid}{row}", when) for when, row in admin]
        self.oids = [self._state, *(oid for oid, _ in self._admin), *self.optional]
        self.oids += filter(None, [self._kind.requires])

    def follow(self, values: Values, uptime: Uptime) -> None:
        for position, pointer in enumerate(self._pointers):
            number = values.get(pointer or "")
            if (
                isinstance(number, int)
                and 0 < number <= LARGEST_ARC
                and f".{number}" != self._admin_rows[position]
            ):
                self._admin_rows[position] = f".{number}"
                self._choose_oids()

    def judge(self, values: Values, moment: Moment) -> Observation:
        for oid, when in self._admin:
            if oid in values and (as_text(values[oid]) in when.values or _has_bit(values[oid], when.bits)):
                self._history.forget()
                return Observation(State.SHUT, "admin_down", f"{oid} is {as_text(values[oid])}")
        if self._state not in values:
            return missing_row(self._kind, self._kind.requires in values) or absent(self._state)
        state, reason = meaning(self._kind, values[self._state])
        if state is State.UP:
            if (seconds_shut := values.get(self._shut_seconds)) != self._seconds_shut_so_far:
                self._seconds_shut_so_far = seconds_shut
                self._history.forget()  # It was shut between two polls, which its other counters count too.
            counts = [values.get(oid) for oid in self._counters]
            inferred = self._history.up(counts[0], counts[1], moment) if counts else None
            return Observation(state, reason, inferred=inferred)
        if state is State.DOWN:
            self._history.down(reason, moment)
        else:
            self._history.forget()
        cause = f"; the cause is {as_text(values[self._cause])[:80]}" if self._cause in values else ""
        return Observation(state, reason, f"the value is {as_text(values[self._state])[:80]}{cause}")


def _has_bit(value: Value, bits: Iterable[int]) -> bool:
    """Whether a BITS value has any of these bits. Bit 0 is the first octet's highest (RFC 3417, 8)."""
    return isinstance(value, bytes) and any(
        bit // 8 < len(value) and value[bit // 8] & 0x80 >> bit % 8 for bit in bits
    )


class CountedReading(IndexedReading):
    """A row with a state, whose counters of calls are read while that state is up."""

    def __init__(self, kind: ProfileObject, row: str, admin_rows: list[str], normal: float) -> None:
        self._traffic = _counter_reading(kind, row, normal)
        super().__init__(kind, row, admin_rows)
        self.optional = [*self.optional, *self._traffic.oids]
        self._choose_oids()

    def judge(self, values: Values, moment: Moment) -> Observation:
        seen = super().judge(values, moment)
        if seen.state is not State.UP:
            self._traffic.counters.forget()
            return seen
        counted = self._traffic.judge(values, moment)
        if counted.state is State.UP:
            counted.reason, counted.inferred = seen.reason, seen.inferred
        return counted


def _row_reading(
    kind: ProfileObject, row: str, admin_rows: list[str], normal: float | None
) -> IndexedReading:
    return CountedReading(kind, row, admin_rows, normal) if normal else IndexedReading(kind, row, admin_rows)


def meaning(kind: ProfileObject, value: Value) -> tuple[State, str]:
    if kind.down_bits or kind.up_bits:
        if not isinstance(value, bytes):
            return State.UNKNOWN, "unlisted_value"
        if _has_bit(value, kind.down_bits):
            return State.DOWN, "reported_down"
        if _has_bit(value, kind.up_bits):
            return State.UP, ""
    return kind.meaning(as_text(value))


def missing_row(kind: ProfileObject, has_required: bool) -> Observation | None:
    """The verdict down, if the profile says so of a missing row and the agent serves the table."""
    if kind.missing == "down" and (has_required or not kind.requires):
        return no_row("the agent lists no such row")
    return None


class FoundReading(SoughtReading):
    """A row that is known by what its columns hold."""

    def __init__(self, kind: ProfileObject, keys: Mapping[str, str], normal: float | None) -> None:
        super().__init__()
        self._kind, self._keys, self._normal = kind, keys, normal
        self._row = ""
        self._reading: IndexedReading | None = None
        self._address_indexes = {key: _inet_address_index(keys[key]) for key in kind.any_address}
        self._listed: dict[str, str] = {}
        """For a key under `any_address`, the OID that exists while the row has that address."""

    def _matches(self, key: str, value: Value | None) -> bool:
        return value is not None and key_text(self._kind.index[key], value) == self._keys[key]

    def holds(self, values: Values) -> bool:
        return bool(self.oids) and all(
            self._matches(key, values.get(column + self._row)) or self._listed.get(key) in values
            for key, column in self._kind.find.items()
        )

    def is_content(self, values: Values) -> bool:
        # Where a failure removes rows, one that is closing may linger beside its replacement.
        return self.holds(values) and (self._kind.missing != "down" or self._is_up(values.get(self.oids[0])))

    def _is_up(self, value: Value | None) -> bool:
        return value is not None and meaning(self._kind, value)[0] is State.UP

    async def seek(self, walk: Walk) -> tuple[str, str] | Observation:
        kind = self._kind
        states = await walk(str(kind.oid))
        rows = list(states)
        served = bool(states or (kind.requires and await walk(kind.requires.rpartition(".")[0])))
        lists = {key: await walk(column) if rows else {} for key, column in kind.any_address.items()}
        for key, column in kind.find.items():
            table, listed = await walk(column) if rows else {}, lists.get(key, {})
            served = served and bool(table or listed or not rows)
            index = self._address_indexes.get(key, "")
            rows = [row for row in rows if self._matches(key, table.get(row)) or row + index in listed]
        if not rows:
            detail = f"the agent has no such row in {kind.oid}: check that it serves this MIB, and its view"
            if served and states and len(kind.find) == 1:
                ((key, column),) = kind.find.items()
                names = [key_text(kind.index[key], name) for name in (await walk(column)).values()]
                detail = (
                    f"the agent has no {key} {self._keys[key]!r}: {choices(self._keys[key], names[:200])}"
                )
            return missing_row(kind, served) or Observation(State.UNKNOWN, "no_such_instance", detail)
        row = max(rows, key=lambda row: self._is_up(states[row]))
        self._listed = {
            key: f"{kind.any_address[key]}.{row}{index}"
            for key, index in self._address_indexes.items()
            if row + index in lists[key]
        }
        return str(kind.oid), row

    def move(self, column: str, row: str) -> None:
        if not self._reading or self._row != f".{row}":
            self._row = f".{row}"
            self._reading = _row_reading(
                self._kind, self._row, [self._row] * len(self._kind.shut_when), self._normal
            )
        keys = [*(oid + self._row for oid in self._kind.find.values()), *self._listed.values()]
        self.oids, self.optional = self._reading.oids + keys, self._reading.optional

    def judge(self, values: Values, moment: Moment) -> Observation:
        return (
            self._reading.judge(values, moment) if self._reading and self.holds(values) else self.without_row
        )


def reading_for(kind: ProfileObject, keys: Mapping[str, str], normal: float | None = None) -> Reading:
    if normal and not kind.oid:
        return _counter_reading(kind, encode_index(kind.index, keys), normal)
    if kind.alarms:
        return AlarmReading(kind, keys, encode_index(kind.index, keys).removeprefix("."))
    if kind.find:
        return FoundReading(kind, keys, normal)
    admin_rows = [encode_index(kind.index, keys, when.index) for when in kind.shut_when]
    return _row_reading(kind, encode_index(kind.index, keys), admin_rows, normal)
