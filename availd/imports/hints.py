"""What the user says about an event file: which column is which, which rows count, and what states mean."""

import re
import shlex
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from availd.errors import InputError, parameter, suggestion
from availd.spreadsheets.cells import folded

UNIT_ROLES = ("seconds", "minutes", "hours", "days")
"""The roles that mean a `duration` column whose numbers have that unit."""
LOSS_SCALES = {"loss_percent": 100, "loss_ratio": 1}
"""The roles that mean a `loss` column, each with the number that stands for a whole loss."""
_TIMES = ("time", "start", "end")
ROLES = (
    "element",
    "state",
    *_TIMES,
    "duration",
    *UNIT_ROLES,
    "loss",
    *LOSS_SCALES,
    "reason",
    "ticket",
    "category",
    "flags",
    "zone",
    *(f"{role}_day" for role in _TIMES),
)
STATES = ("up", "down", "unknown", "shut")


class Condition(NamedTuple):
    heading: str
    equal: bool
    value: str

    def __str__(self) -> str:
        return f"{self.heading}{'=' if self.equal else '!='}{self.value}"


@dataclass(frozen=True)
class Hints:
    columns: Mapping[str, str] = field(default_factory=dict)
    """The heading of each role."""
    where: tuple[Condition, ...] = ()
    states: Mapping[str, str] = field(default_factory=dict)
    """What each value of the state column means, by the value's `state_key`."""
    element: str | None = None
    """The element that every row is about."""

    @classmethod
    def parse(
        cls,
        columns: Iterable[str] = (),
        where: Iterable[str] = (),
        states: Iterable[str] = (),
        element: str | None = None,
    ) -> "Hints":
        roles: dict[str, str] = {}
        for text in columns:
            role, _, heading = (part.strip() for part in text.partition("="))
            if not heading or (role := role.lower()) not in ROLES:
                hint = suggestion(role, ROLES) if heading else ""
                raise _bad("column", text, f"write ROLE=HEADING. The roles are {', '.join(ROLES)}.{hint}")
            if roles.setdefault(role, heading) != heading:
                raise _bad("column", text, f"the {role} is already {roles[role]!r}.")
        conditions = []
        for text in where:
            if not (parts := re.fullmatch(r"(.+?)(!=|==?)(.*)", text, re.DOTALL)):
                raise _bad("where", text, "write HEADING=VALUE or HEADING!=VALUE.")
            conditions.append(Condition(parts[1].strip(), parts[2] != "!=", parts[3].strip()))
        meanings: dict[str, str] = {}
        for text in states:
            value, equals, state = text.rpartition("=")
            if not equals or (state := folded(state)) not in STATES:
                raise _bad("state", text, "write VALUE=STATE, where STATE is up, down, unknown or shut.")
            if meanings.setdefault(state_key(value), state) != state:
                raise _bad("state", text, f"{value!r} is already {meanings[state_key(value)]}.")
        if element is not None and not element.strip():
            raise _bad("as_element", element, "give the element's name.")
        if element and "element" in roles:
            raise _bad("as_element", element, f"the element is already in {roles['element']!r}.")
        return cls(roles, tuple(conditions), meanings, element and element.strip())


def state_key(value: str) -> str:
    """Returns the key by which states are compared: `1.0` becomes `1`, and `Down` becomes `down`."""
    try:
        return f"{float(value.replace(',', '.')):g}"
    except ValueError:
        return folded(value)


def flag(name: str, value: str) -> str:
    """A parameter with its value, ready to be pasted."""
    return f"{parameter(name)} {shlex.quote(value)}"


def _bad(name: str, text: str, cause: str) -> InputError:
    return InputError(f"{flag(name, text)}: {cause}")
