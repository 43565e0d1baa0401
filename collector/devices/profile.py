"""Profiles: how a vendor's equipment reports the state of its links and trunks. They are data."""

import re
from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from collector.devices.agents import choices
from collector.devices.index_keys import (
    LONGEST_INDEX_BYTES,
    LONGEST_NAME_BYTES,
    Form,
    Regex,
    canonical,
    placeholders,
)
from collector.devices.oid import ONE_OR_MORE, Oid, parse_oid
from collector.devices.passwords import without_passwords
from collector.devices.routing_tables import Routing
from collector.observation import State
from collector.settings import Duration, Port, Settings

Verdict = Literal["up", "down", "shut", "unknown"]
Word = Annotated[str, Field(pattern=r"^\w{0,40}$")]
RESERVED_KEYS = ("agent", "profile", "object", "state", "normal")
NODE = "node"
"""The object that every polled profile has: the agent itself."""
ANY = "*"
"""The default of a key that narrows the choice of rows only if an element gives it."""


def _unnamed(values: Any) -> Any:
    return dict.fromkeys(map(str, values), "") if isinstance(values, list | tuple) else values


def _counter(text: str) -> str:
    """A column, or an OID in which `*` stands for the row's index."""
    column, star, rest = text.partition(".*")
    parsed = parse_oid(column)
    return parsed + star + parse_oid(column + rest).removeprefix(parsed)


Values = Annotated[
    dict[str, Word], BeforeValidator(_unnamed, json_schema_input_type=list[str] | dict[str, Word])
]
"""A list of values, or each value with the word that is logged as its reason."""
Counters = Annotated[tuple[Annotated[str, AfterValidator(_counter)], ...], ONE_OR_MORE]
Bits = tuple[Annotated[int, Field(ge=0)], ...]


class ShutWhen(Settings):
    """Another object, or another command, that tells whether this one was shut on purpose."""

    oid: Oid | None = Field(None, description="Its column")
    index: tuple[str, ...] | None = Field(None, description="The keys that index it, if not all of them")
    row_in: Oid | None = Field(None, description="The column that holds its row's number, if that differs")
    values: tuple[str, ...] = Field((), description="The values that mean shut")
    bits: Bits = Field((), description="For a BITS value, the bits that mean shut")
    command: str | None = Field(None, pattern=r"^[ -z|~]+$", description="What is run, with no {key}")
    section: Regex | None = Field(None, description="A line that gives keys to the lines after it")
    pattern: Regex | None = Field(None, description="The line that means shut")

    @model_validator(mode="after")
    def _can_be_met(self) -> Self:
        over_snmp = any((self.oid, self.index, self.row_in, self.values, self.bits))
        by_command = self.command, self.section, self.pattern
        if any(by_command) if self.oid else over_snmp or not all(by_command):
            raise ValueError("give either `oid`, or `command`, `section` and `pattern`")
        if self.oid and not (self.values or self.bits):
            raise ValueError("give the `values` or the `bits` that mean shut")
        return self


class TrapPattern(Settings):
    """A kind of trap."""

    trap: Oid = Field(
        description="Its snmpTrapOID. In v1, its enterprise, then .0., then its specific number"
    )
    where: dict[Oid, str] = Field(
        {},
        description="The values that it must carry, by OID or column. {key} is the element's value, "
        "* is any text and ? is any character. Line breaks count as spaces",
    )


class TrapRule(TrapPattern):
    """A trap that announces a state. An object's first rule that fits a trap changes its state at once."""

    state: Verdict = Field(description="The state that it announces")


class Resync(Settings):
    """The traps between which a device repeats all its standing alarms."""

    begins: TrapPattern = Field(description="The trap before the first alarm")
    ends: TrapPattern = Field(description="The trap after the last alarm")

    @model_validator(mode="after")
    def _is_about_the_whole_device(self) -> Self:
        if any(placeholders(text) for each in (self.begins, self.ends) for text in each.where.values()):
            raise ValueError("these traps are about the whole device, so `where` can have no {key}")
        return self


class Heartbeat(Settings):
    """The trap that proves that a device's traps still arrive."""

    trap: Oid = Field(description="Its snmpTrapOID")
    timeout: Duration = Field(description="The silence after which the device's elements are unknown")


class ProfileObject(Settings):
    """A kind of thing that has a state, such as a link or an ASP.

    Each key under `index` has a form: `number`, `text` (in an OID, with its length first), `implied` (text
    without its length), `address` or, in a command's reply, `point_code`. If two objects have the same keys,
    an element chooses one with `object`. `up`, `down` and `shut` each list values, or give each value the
    word that is logged as its reason.

    With `alarms`, `oid` is the alarm table's column of severities, and each entry gives columns and their
    texts, as a trap's `where` does.

    `pattern`, `heading` and `section` are regular expressions for the start of a line. If a reply lacks the
    `heading`, a missing row is unknown. Only keys of the form `number` can go into a `command`: names are
    matched against the reply and are never sent. Of several rows for one element, the best counts. A key
    whose default is `*` fits any row. A path under `fields` passes through every item of a list.
    """

    index: dict[Annotated[str, Field(pattern=r"^[a-z][a-z0-9_]*$")], Form] = Field(
        {}, description="The keys that an element gives, in the index's order, each with its form"
    )
    defaults: dict[str, str] = Field({}, description="Values for keys that an element may leave out")
    up: Values = Field({}, description="The values that mean up")
    down: Values = Field({}, description="The values that mean down")
    shut: Values = Field({}, description="The values that mean administratively down")
    otherwise: Verdict = Field("unknown", description="The state for any other value.")
    missing: Literal["down", "unknown"] = Field("unknown", description="The state when there is no such row.")
    oid: Oid | None = Field(None, description="SNMP: the column that holds the state")
    requires: Oid | None = Field(None, description="SNMP: an object without which a missing row is unknown")
    down_bits: Bits = Field((), description="SNMP: BITS that mean down")
    up_bits: Bits = Field((), description="SNMP: BITS that mean up, unless one means down")
    alarms: tuple[Annotated[dict[Oid, str], Field(min_length=1)], ...] = Field(
        (), description="SNMP: what the columns of an active alarm about it hold. With no such row it is up"
    )
    listed_in: Oid | None = Field(None, description="SNMP: with `alarms`, a column with a row for each")
    find: dict[str, Oid] = Field({}, description="SNMP: the column of each key, where row numbers change")
    any_address: dict[str, Oid] = Field(
        {},
        description="SNMP: for an address under `find`, a column that is indexed by the row and each address",
    )
    shut_when: tuple[ShutWhen, ...] = Field((), description="SNMP, commands: what shows that it was shut")
    cause: Oid | None = Field(None, description="SNMP: the column with the cause of the last change")
    failures: Oid | None = Field(None, description="SNMP: the column that counts failures")
    unavailable_seconds: Oid | None = Field(None, description="SNMP: the column that counts time down")
    shut_seconds: Oid | None = Field(None, description="SNMP: the column that counts time shut")
    attempts: Counters = Field(
        (), description="SNMP: the columns that add up to the calls tried. `*` places the index, if not last"
    )
    successes: Counters = Field((), description="SNMP: the same for the calls that succeeded")
    command: str | None = Field(None, pattern=r"^[ -~]+$", description="What is run, or for JSON the path")
    pattern: Regex | None = Field(None, description="Commands: a row's line, with groups for state and keys")
    heading: Regex | None = Field(None, description="Commands: the line before the rows, even if none follow")
    section: Regex | None = Field(None, description="Commands: a line that gives keys to the lines after it")
    body: str | None = Field(None, min_length=1, description="JSON: what is posted. Without it, GET is used")
    fields: dict[str, str] = Field({}, description="JSON: the dotted path of the state and of each key")
    dynamic: dict[str, Regex] = Field({}, description="Commands: keys' values that do not outlive a failure")
    traps: tuple[TrapRule, ...] = Field((), description="Traps: those that announce a state")
    part: Literal["ss7", "voice"] = Field("ss7", description="Its part, for `availd discover --only`.")

    @model_validator(mode="after")
    def _uses_only_its_own_keys(self) -> Self:
        if reserved := set(self.index) & set(RESERVED_KEYS):
            raise ValueError(f"{min(reserved)!r} cannot be the name of a key: choose another")
        in_command = placeholders(self.command or "")
        groups = self._reply_fields()
        used = {*self.defaults, *self.find, *self.dynamic, *in_command, *groups - {"state"}}
        for admin in self.shut_when:
            used.update(admin.index or (), re.compile(admin.section or "").groupindex)
        patterns = [*self.alarms, *(rule.where for rule in self.traps)]
        used.update(key for where in patterns for text in where.values() for key in placeholders(text))
        if stray := used - set(self.index):
            raise ValueError(f"{min(stray)!r} is not a key under `index`: {choices(min(stray), self.index)}")
        if any(self.index[key] != "number" for key in in_command):
            raise ValueError("only keys of the form `number` may be in a command: match text in `pattern`")
        absent = {"state", *self.index} - groups - in_command
        if self.pattern and absent:
            raise ValueError(f"the pattern needs a group (?P<{min(absent)}>...)")
        if self.fields and absent:
            raise ValueError(f"`fields` needs the path of {min(absent)!r}")
        if self.fields and not re.fullmatch(r"/\S*", self.command or "/"):
            raise ValueError("with `fields`, the command is a URL's path, such as /status")
        if (self.oid or self.attempts) and "point_code" in self.index.values():
            raise ValueError("over SNMP, a point code has the form `number` or `text`")
        if self.alarms and (self.find or self.shut_when or self.failures or self.missing == "down"):
            raise ValueError("`alarms` does not go with `find`, `shut_when`, `failures` or `missing`")
        if self.find and (
            set(self.find) != set(self.index) or any(a.index or a.row_in for a in self.shut_when)
        ):
            raise ValueError(
                "with `find`, give a column for every key, and no `index` or `row_in` under `shut_when`"
            )
        if any(key not in self.find or self.index[key] != "address" for key in self.any_address):
            raise ValueError("`any_address` is for a key of the form `address` that is under `find`")
        if bool(self.failures) != bool(self.unavailable_seconds):
            raise ValueError("give both `failures` and `unavailable_seconds`, or neither")
        if bool(self.attempts) != bool(self.successes) or (self.attempts and self.alarms):
            raise ValueError("give both `attempts` and `successes`, or neither, and not with `alarms`")
        if len({*self.up, *self.down, *self.shut}) < len(self.up) + len(self.down) + len(self.shut):
            raise ValueError("a value may be in only one of up, down and shut")
        for key, value in self.defaults.items():
            canonical(key, self.index[key], value)
        return self

    def _reply_fields(self) -> set[str]:
        """The names of what is read from a command's reply: the state, and keys."""
        in_section = set(re.compile(self.section or "").groupindex) - {"state"}
        return {*self.fields, *re.compile(self.pattern or "").groupindex, *in_section}

    def reply_keys(self) -> list[str]:
        """The keys that are read from a command's reply, and not put into the command."""
        fields = self._reply_fields()
        return [key for key in self.index if key in fields]

    def canonical_keys(self, given: Mapping[str, str]) -> dict[str, str]:
        """A value for every key of the index. Raises ValueError for one that does not fit its form."""
        values = self.defaults | dict(given)
        if self.command or self.find:  # These keys are matched against text whose passwords were removed.
            values = {key: without_passwords(value) for key, value in values.items()}
        most_bytes = (
            LONGEST_INDEX_BYTES if (self.oid or self.attempts) and not self.find else LONGEST_NAME_BYTES
        )
        return {key: canonical(key, form, values[key], most_bytes) for key, form in self.index.items()}

    def is_dynamic(self, keys: Mapping[str, str]) -> bool:
        """Whether these keys are a name that the device made up for one connection."""
        return any(re.fullmatch(pattern, keys[key]) for key, pattern in self.dynamic.items())

    def lists(self, value: str) -> bool:
        return value in self.up or value in self.down or value in self.shut

    def meaning(self, value: str) -> tuple[State, str]:
        """The state that a value stands for, and its reason."""
        if value in self.up:
            return State.UP, self.up[value]
        if value in self.down:
            return State.DOWN, self.down[value] or "reported_down"
        if value in self.shut:
            return State.SHUT, self.shut[value] or "admin_down"
        reasons = {"up": "", "down": "reported_down", "shut": "admin_down", "unknown": "unlisted_value"}
        return State(self.otherwise), reasons[self.otherwise]


_ANY_POLL = {"up", "down", "shut", "otherwise", "missing"}
_SNMP = {"oid", "requires", "down_bits", "up_bits", "find", "any_address", "shut_when", "alarms", "listed_in"}
_HISTORY = {"cause", "failures", "unavailable_seconds", "shut_seconds"}
_COUNTERS = {"attempts", "successes"}
_TEXT = {"command", "pattern"}, {"heading", "section", "dynamic", "shut_when", *_ANY_POLL}
_OBJECT_KEYS: dict[str, tuple[set[str], set[str]]] = {
    "snmp": ({"oid"}, {*_SNMP, *_HISTORY, *_COUNTERS, *_ANY_POLL}),
    "console": _TEXT,
    "ami": _TEXT,
    "esl": _TEXT,
    "json": ({"command", "fields"}, {"body", "dynamic", *_ANY_POLL}),
    "traps": ({"traps"}, set()),
}
"""For each `via`, the keys that an object needs, and those that it may also have."""


class Profile(Settings):
    """How one vendor's equipment reports the state of its parts.

    A console must echo commands and must not page its output. A JSON API is asked over plain HTTP. Both get
    the agent's `user` and `password`.
    """

    via: Literal["snmp", "traps", "console", "ami", "esl", "json"] = Field(
        "snmp", description="How the state is learnt."
    )
    port: Port | None = Field(None, description="Commands, JSON: the port of an agent that gives none")
    prompt: Regex | None = Field(None, description="Console: a regular expression for the prompt's line")
    heartbeat: Heartbeat | None = Field(None, description="Traps: the proof that they still arrive")
    sequence: Oid | None = Field(None, description="Traps: the value that numbers them")
    resync: Resync | None = Field(None, description="Traps: after these, whatever has no alarm is up")
    assume_up: bool = Field(False, description="Traps: take what has sent no alarm as up, at some risk")
    objects: dict[str, ProfileObject] = Field(min_length=1, description="The kinds of thing with a state")
    routing: Routing | None = Field(
        None, description="The tables from which `availd discover` draws route sets"
    )

    @model_validator(mode="after")
    def _routing_fits(self) -> Self:
        for name, table in self.routing.tables.items() if self.routing else ():
            if self.via in ("traps", "json"):
                raise ValueError(f"a profile with `via: {self.via}` has no use for `routing`")
            for key in ("oid", "index") if self.via == "snmp" else ("command", "pattern"):
                if not getattr(table, key):
                    raise ValueError(f"with `via: {self.via}`, `{name}` under `routing` needs `{key}`")
            if table.object and table.object not in self.objects:
                raise ValueError(
                    f"there is no object {table.object!r}: {choices(table.object, self.objects)}"
                )
            if table.object and (absent := self.objects[table.object].index.keys() - table.fields()):
                raise ValueError(
                    f"`{name}` under `routing` needs the field {min(absent)!r} of {table.object}"
                )
        return self

    @model_validator(mode="after")
    def _has_what_its_source_needs(self) -> Self:
        needs = {"port": ("console", "ami", "esl", "json"), "prompt": ("console",), "heartbeat": ("traps",)}
        for key, sources in needs.items():
            if (getattr(self, key) is None) == (self.via in sources):
                verb = "needs" if self.via in sources else "has no use for"
                raise ValueError(f"a profile with `via: {self.via}` {verb} `{key}`")
        for key in "sequence", "resync", "assume_up":
            if getattr(self, key) and self.via != "traps":
                raise ValueError(f"a profile with `via: {self.via}` has no use for `{key}`")
        needed, optional = _OBJECT_KEYS[self.via]
        if NODE in self.objects:
            raise ValueError(f"{NODE!r} stands for the agent itself: give the object another name")
        for name, kind in self.objects.items():
            given = {key for key in kind.model_fields_set if getattr(kind, key)} - {
                "index",
                "defaults",
                "part",
            }
            if self.via == "snmp" and given - {"part"} == _COUNTERS:
                continue
            if absent := needed - given:
                raise ValueError(f"with `via: {self.via}`, the object {name!r} needs `{min(absent)}`")
            if stray := given - needed - optional:
                raise ValueError(f"with `via: {self.via}`, the object {name!r} has no use for `{min(stray)}`")
            source = "oid" if self.via == "snmp" else "command"
            if not all(getattr(admin, source) for admin in kind.shut_when):
                raise ValueError(f"with `via: {self.via}`, `shut_when` needs `{source}`")
            if (
                self.via != "traps"
                and not (kind.up or kind.up_bits or kind.alarms)
                and kind.otherwise != "up"
            ):
                raise ValueError(f"the object {name!r} can never be up: list values under `up`")
        return self
