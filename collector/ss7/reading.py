"""SS7 objects that are read over SNMP, as their profile describes. No I/O and no clock."""

import ipaddress
from collections.abc import Iterable, Mapping

from collector.observation import InferredOutage, Observation, State
from collector.oid import Value, arcs, as_text
from collector.profile import Form, ProfileObject
from collector.snmp.readings import WRAP, Moment, Reading, SoughtReading, Values, Walk, absent

_UNDER_A_SECOND = 0.5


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


def key_text(form: Form, value: Value) -> str:
    """A column's value, spelt as an element's key is."""
    if form == "address" and isinstance(value, bytes) and len(value) in (4, 16):
        return str(ipaddress.ip_address(value))
    return as_text(value)


class IndexedReading(Reading):
    """A row whose index is known."""

    def __init__(self, kind: ProfileObject, row: str, admin_rows: list[str]) -> None:
        self._kind = kind
        self._state = f"{kind.oid}{row}"
        self._admin = [
            (when.oid + at, when.values) for when, at in zip(kind.shut_when, admin_rows, strict=True)
        ]
        self._counters = [column + row for column in (kind.failures, kind.unavailable_seconds) if column]
        self._cause = kind.cause + row if kind.cause else ""
        self.oids = [self._state, *(oid for oid, _ in self._admin), *self._counters]
        self.oids += filter(None, (self._cause, kind.requires))
        self._last_counts: list[Value | None] = []

    def judge(self, values: Values, moment: Moment) -> Observation:
        before, self._last_counts = self._last_counts, []
        for oid, shut in self._admin:
            if oid in values and as_text(values[oid]) in shut:
                return Observation(State.SHUT, "admin_down", f"{oid} is {as_text(values[oid])}")
        if self._state not in values:
            return missing_row(self._kind, self._kind.requires in values) or absent(self._state)
        state, reason = meaning(self._kind, values[self._state])
        if state is not State.UP:
            cause = f"; the cause is {as_text(values[self._cause])[:80]}" if self._cause in values else ""
            return Observation(state, reason, f"the value is {as_text(values[self._state])[:80]}{cause}")
        self._last_counts = counts = [values.get(oid) for oid in self._counters]
        return Observation(
            state, reason, inferred=None if counts == before else _flap(before, counts, moment)
        )


def meaning(kind: ProfileObject, value: Value) -> tuple[State, str]:
    if kind.down_bits:
        if not isinstance(value, bytes):
            return State.UNKNOWN, "unlisted_value"
        if any(bit // 8 < len(value) and value[bit // 8] & 0x80 >> bit % 8 for bit in kind.down_bits):
            return State.DOWN, "reported_down"
    return kind.meaning(as_text(value))


def missing_row(kind: ProfileObject, has_required: bool) -> Observation | None:
    """Down, where no row means down and the agent does serve the table."""
    if kind.missing == "down" and (has_required or not kind.requires):
        return Observation(State.DOWN, "no_row", "the agent lists no such row")
    return None


def _flap(before: list[Value | None], after: list[Value | None], moment: Moment) -> InferredOutage | None:
    """The counters give the outage's length and not its time, so it is put midway between the polls."""
    steps = [
        (new - old) % WRAP
        for old, new in zip(before, after, strict=False)
        if isinstance(old, int) and isinstance(new, int)
    ]
    if moment.previous is None or len(steps) != 2 or not steps[0] or max(steps) >= WRAP // 2:
        return None  # A counter that fell was cleared.
    middle, seconds = (moment.previous + moment.now) / 2, steps[1] or _UNDER_A_SECOND
    return InferredOutage(
        max(middle - seconds / 2, moment.previous), min(middle + seconds / 2, moment.now), "flap"
    )


class FoundReading(SoughtReading):
    """A row that is known by what its columns hold."""

    def __init__(self, kind: ProfileObject, keys: Mapping[str, str]) -> None:
        super().__init__()
        self._kind, self._keys = kind, keys
        self._row = ""
        self._reading: IndexedReading | None = None

    def _matches(self, key: str, value: Value | None) -> bool:
        return value is not None and key_text(self._kind.index[key], value) == self._keys[key]

    def holds(self, values: Values) -> bool:
        columns = self._kind.find.items()
        return bool(self.oids) and all(
            self._matches(key, values.get(oid + self._row)) for key, oid in columns
        )

    def is_content(self, values: Values) -> bool:
        # A row that is closing may linger beside its replacement.
        return self.holds(values) and self._is_up(values.get(self.oids[0]))

    def _is_up(self, value: Value | None) -> bool:
        return value is not None and meaning(self._kind, value)[0] is State.UP

    async def seek(self, walk: Walk) -> tuple[str, str] | Observation:
        kind = self._kind
        states = await walk(str(kind.oid))
        rows = list(states)
        for key, column in kind.find.items():
            table = await walk(column) if rows else {}
            rows = [row for row in rows if self._matches(key, table.get(row))]
        if rows:
            return str(kind.oid), max(rows, key=lambda row: self._is_up(states[row]))
        served = bool(states or (kind.requires and await walk(kind.requires.rpartition(".")[0])))
        detail = f"the agent has no such row in {kind.oid}: check that it serves this MIB, and its view"
        return missing_row(kind, served) or Observation(State.UNKNOWN, "no_such_instance", detail)

    def move(self, column: str, row: str) -> None:
        self._row = f".{row}"
        self._reading = IndexedReading(self._kind, self._row, [self._row] * len(self._kind.shut_when))
        self.oids = self._reading.oids + [oid + self._row for oid in self._kind.find.values()]

    def judge(self, values: Values, moment: Moment) -> Observation:
        return (
            self._reading.judge(values, moment) if self._reading and self.holds(values) else self.without_row
        )


def reading_for(kind: ProfileObject, keys: Mapping[str, str]) -> Reading:
    if kind.find:
        return FoundReading(kind, keys)
    admin_rows = [encode_index(kind.index, keys, when.index) for when in kind.shut_when]
    return IndexedReading(kind, encode_index(kind.index, keys), admin_rows)
