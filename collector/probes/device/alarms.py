"""Which alarms are about an element, in a trap or in a table of active alarms. No I/O and no clock."""

import fnmatch
import glob
import re
from collections.abc import Iterator, Mapping

from collector.devices.agents import choices
from collector.devices.oid import Value, as_text
from collector.devices.passwords import without_passwords
from collector.devices.profile import ProfileObject
from collector.observation import Observation, State
from collector.probes.snmp.states.readings import Reading, Values

_SPACE = re.compile(r"[\s\x00-\x1f]+")
_WORST_FIRST = [State.SHUT, State.DOWN, State.UNKNOWN, State.UP]


class Where:
    """The values that an alarm must carry, with an element's keys filled in.

    Any run of spaces and line breaks counts as one space, since devices lay their texts out for a terminal.
    """

    def __init__(self, where: Mapping[str, str], keys: Mapping[str, str]) -> None:
        literal = {key: glob.escape(value) for key, value in keys.items()}
        self._patterns = {
            oid: _SPACE.sub(" ", text.replace("[", "[[]").format_map(literal)) for oid, text in where.items()
        }

    def is_met(self, values: Values) -> bool:
        """Whether each pattern fits a value at its OID."""
        return all(
            any(_fits(value, pattern) for value in values_at(values, column))
            for column, pattern in self._patterns.items()
        )


def values_at(values: Values, column: str) -> Iterator[Value]:
    """The values at an OID, or in rows below it."""
    return (value for oid, value in values.items() if f"{oid}.".startswith(f"{column}."))


def _fits(value: Value, pattern: str) -> bool:
    spellings = [as_text(value)]
    if isinstance(value, bytes):
        text = _SPACE.sub(" ", value.decode(errors="replace"))
        spellings += text.strip(), text.lstrip()
    return any(fnmatch.fnmatchcase(text, pattern) for text in spellings)


class AlarmReading(Reading):
    """An element that is up unless a table of active alarms has a row about it. The worst row decides."""

    def __init__(self, kind: ProfileObject, keys: Mapping[str, str], row: str) -> None:
        """`row` is the element's index in the column `listed_in`."""
        self.oids, self.requires, self._kind, self._row = [], kind.requires, kind, row
        self._alarms = [Where(where, keys) for where in kind.alarms]
        self._columns = list(dict.fromkeys([str(kind.oid), *(oid for where in kind.alarms for oid in where)]))
        self.walked = [*self._columns, *filter(None, [kind.listed_in])]

    def judge_table(self, columns: Mapping[str, Values]) -> Observation:
        found = []
        for row in dict.fromkeys(row for column in self._columns for row in columns[column]):
            alarm = {column: columns[column][row] for column in self._columns if row in columns[column]}
            if any(where.is_met(alarm) for where in self._alarms):
                found.append(self._meaning(row, alarm))
            elif not any(where.keys() <= alarm.keys() for where in self._kind.alarms):
                detail = f"the agent does not say what its alarm {row} is about: check its view"
                found.append(Observation(State.UNKNOWN, "no_such_instance", detail))
        if found:
            return min(found, key=lambda seen: _WORST_FIRST.index(seen.state))
        if (listed := columns.get(self._kind.listed_in or "")) and self._row not in listed:
            detail = (
                f"the agent lists no {self._row!r} in {self._kind.listed_in}: {choices(self._row, listed)}"
            )
            return Observation(State.UNKNOWN, "no_such_instance", detail)
        return Observation(State.UP, "", "no active alarm is about it")

    def _meaning(self, row: str, alarm: Values) -> Observation:
        texts = (without_passwords(as_text(value)) for value in alarm.values())
        detail = f"the alarm {row} has {', '.join(repr(text[:120]) for text in texts)}"
        if (severity := alarm.get(str(self._kind.oid))) is None:
            return Observation(State.UNKNOWN, "no_such_instance", f"{detail}, but no severity")
        return Observation(*self._kind.meaning(as_text(severity)), detail)
