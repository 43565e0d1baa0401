"""Resolves each element against its type and the defaults, into figures and a target to poll."""

import re
import warnings
from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, fields, replace
from functools import cache
from graphlib import CycleError, TopologicalSorter
from typing import Any, NamedTuple

from pydantic import ValidationError, create_model

from availd.config.keys import ElementKeys, Inherited
from availd.config.model import ELEMENT_DEFAULTS, Check, Element, Service
from availd.config.yaml.problems import KeyPath, Problems
from availd.config.yaml.tree import Map
from availd.errors import suggestion
from availd.formats.text import HOUR, complement
from collector.kinds import KINDS, names_of
from collector.probe import Pace, Probe, Target

_POLLING = frozenset(each.name for each in fields(Target))
_FAILURE_FIGURES = frozenset({"mtbf", "availability", "layers"})
_LABEL_NAME = re.compile(r"\w+", re.ASCII)
_NONE: dict[str, Any] = {}
_NO_SETTINGS = Map()
_TEXT = frozenset({str})
_MOST_PATTERNS = 5000
"""The most patterns that are kept, so that elements that all differ do not fill the memory with them."""


@cache
def _with_probes(base: type[Inherited]) -> type[Inherited]:
    """Adds a key for each kind of probe. Its settings are validated later, once the levels are merged."""
    probes: dict[str, Any] = dict.fromkeys(KINDS, (dict[str, Any] | None, None))
    with warnings.catch_warnings():
        # Every abstract class has a method `register`, which these never use.
        warnings.filterwarnings("ignore", 'Field name "register"')
        return create_model(base.__name__, __base__=base, **probes)


@dataclass(frozen=True, slots=True)
class _Level:
    """The settings in force at one level: the defaults, a type or an element."""

    values: dict[str, Any]
    probes: dict[str, Map]
    """The settings of each kind as they are written in the defaults and the type."""
    own: frozenset[str] = frozenset()
    """The keys set at this level."""

    def overridden_by(self, keys: Inherited, data: dict[str, Any] | None) -> "_Level":
        given = {key: value for key in data or () if (value := getattr(keys, key)) is not None}
        values = self.values | given
        if not _FAILURE_FIGURES.isdisjoint(given):
            for key in _FAILURE_FIGURES.difference(given):
                values.pop(key, None)
        if "labels" in given and "labels" in self.values:
            values["labels"] = self.values["labels"] | given["labels"]
        return _Level(values, self.probes, frozenset(given))


class _Pattern(NamedTuple):
    """What is resolved once for the elements that differ only in name, labels' values and probe settings."""

    element_fields: dict[str, Any]
    """The arguments of `Element` other than its name and labels."""
    labels: dict[str, str]
    """The first element's labels, inherited ones included. Each later one overwrites those that it sets."""
    kind: str | None
    probe: Map
    """The probe settings that are inherited."""
    polling: dict[str, Any]
    """The arguments of `Target` other than its name and probe. With no probe: any interval and timeout."""
    behind: tuple[str, ...] | None
    exempt_names: tuple[str, ...]
    """The names in an inherited `behind`. Each is resolved alone, or it would be behind itself."""


def _likeness(data: Any) -> Hashable:
    """Returns a key that is equal for elements that have the same pattern."""
    if not isinstance(data, dict):
        return _hashable(data)
    likeness: list[Hashable] = [*data]
    for key, value in data.items():
        if type(value) is str:
            likeness.append(value)
        elif key in KINDS and isinstance(value, dict):
            likeness.append(dict)
        elif key == "labels" and isinstance(value, dict) and _TEXT.issuperset(map(type, value.values())):
            likeness.append((*value,))
        else:
            likeness.append(_hashable(value))
    return tuple(likeness)


def _hashable(value: Any, depth: int = 0) -> Hashable:
    """Returns the value as nested tuples. One that nests deeper than any valid setting matches no other."""
    if depth > 2:
        return object()
    if isinstance(value, dict):
        return dict, *value, *(_hashable(each, depth + 1) for each in value.values())
    if isinstance(value, list):
        return list, *(_hashable(each, depth + 1) for each in value)
    return value  # type: ignore[no-any-return]


class ElementBuilder:
    def __init__(self, defaults: Map | None, types: Map, problems: Problems) -> None:
        self._problems = problems
        self._defaults = self._inherit(_Level({}, {}), defaults, ("defaults",))
        for name, option in self._defaults.values.get("options", _NONE).items():
            if option.cost_once is not None:
                cause = "is one price for a type. Move the option to an entry of `types`."
                problems.add(("defaults", "options", name, "cost_once"), cause)
        self.types = {
            name: self._inherit(self._defaults, data, ("types", name)) for name, data in types.items()
        }
        self.elements: dict[str, Element] = {}
        self.targets: dict[str, Target] = {}
        self._unprobed_timing: dict[str, dict[str, Any]] = {}
        self._behind: dict[str, tuple[str, ...]] = {}
        self._labels: dict[tuple[tuple[str, str], ...], dict[str, str]] = {}
        self._patterns: dict[Hashable, _Pattern] = {}

    def _inherit(self, above: _Level, data: Map | None, path: KeyPath) -> _Level:
        keys = self._problems.validate(_with_probes(Inherited), data, path)
        if not keys:
            return above
        level, probes = above.overridden_by(keys, data), dict(above.probes)
        for kind in sorted(KINDS.keys() & level.own):
            settings = probes.get(kind, _NO_SETTINGS).beneath((data or _NONE)[kind])
            probes |= dict.fromkeys(names_of(kind), settings)
        return replace(level, probes=probes)

    def unlisted(self) -> Element:
        return Element("", **_figures(self._defaults.values))

    def add(self, name: str, data: Map | None, file: str) -> None:
        likeness = _likeness(data)
        pattern = self._patterns.get(likeness)
        if not pattern or name in pattern.exempt_names:
            if not (pattern := self._resolve(name, data)):
                return
            # After a fault no pattern is kept, so that each element with that fault reports it.
            if not (self._problems or name in pattern.exempt_names) and len(self._patterns) < _MOST_PATTERNS:
                self._patterns[likeness] = pattern
        own = data or _NONE
        labels = self._shared(pattern.labels | (own.get("labels") or _NONE))
        self.elements[name] = Element(name, labels=labels, **pattern.element_fields)
        if pattern.behind is not None:
            self._behind[name] = pattern.behind
        if kind := pattern.kind:
            own_settings = own[kind] or _NO_SETTINGS
            try:
                probe = self._problems.parse(KINDS[kind], pattern.probe | own_settings, file)
            except ValidationError as error:
                settings = pattern.probe.beneath(own_settings)
                self._problems.add_faults(error, KINDS[kind], settings, ("elements", name, kind))
            else:
                self.targets[name] = Target(name, probe, **pattern.polling)
        elif pattern.polling:
            self._unprobed_timing[name] = pattern.polling

    def _shared(self, labels: dict[str, str]) -> dict[str, str]:
        """Returns the one copy of these labels. Many elements have the same, so this saves megabytes."""
        items = tuple(labels.items())
        if (shared := self._labels.get(items)) is None:
            # `str` makes plain text of a table's `Verbatim` cell.
            shared = self._labels[items] = {str(key): str(value) for key, value in items}
        return shared

    def _resolve(self, name: str, data: Map | None) -> _Pattern | None:
        path = ("elements", name)
        if not (keys := self._problems.validate(_with_probes(ElementKeys), data, path)):
            return None
        assert isinstance(keys, ElementKeys)
        if keys.type is not None and keys.type not in self.types:
            hint = suggestion(keys.type, self.types) or " Add it under `types`."
            self._problems.add((*path, "type"), f"there is no type {keys.type!r}.{hint}")
            return None
        above = self._defaults if keys.type is None else self.types[keys.type]
        from_type = frozenset() if keys.type is None else above.own
        level = above.overridden_by(keys, data)
        values, specific = level.values, level.own | from_type
        kinds = [key for key in data or () if key in KINDS]
        if len(kinds) > 1:
            self._problems.add(path, f"has the probes {' and '.join(kinds)}. Make an element for each.")
        kind = kinds[0] if kinds else None
        check_label_names(values.get("labels", ()), path, self._problems)
        # A router is not behind itself because the defaults put everything behind it.
        exempt_names = () if "behind" in level.own else values.get("behind", ())
        if name in exempt_names:
            values["behind"] = ()
        derived: dict[str, Any] = _figures(values) | {
            "assumed": _FAILURE_FIGURES.isdisjoint(specific),
            "probe": kind,
            "layers": {layer: mtbf / HOUR for layer, mtbf in values.get("layers", _NONE).items()} or _NONE,
            "options_from_type": "options" in from_type - level.own,
            "behind": values.get("behind", ()) if kind else (),
        }
        polling: dict[str, Any] = {}
        if kind:
            polling = {key: values[key] for key in _POLLING.intersection(values)}
            polling |= _timing(KINDS[kind].pace, values, specific)
        elif "interval" in values:
            polling = _timing(KINDS["call"].pace, values, specific)
        element_fields = {key: values.get(key, usual) for key, usual in ELEMENT_DEFAULTS.items()} | derived
        del element_fields["name"]
        labels = element_fields.pop("labels")
        return _Pattern(
            element_fields=element_fields,
            labels=labels,
            kind=kind,
            probe=above.probes.get(kind or "", _NO_SETTINGS),
            polling=polling,
            behind=values.get("behind"),
            exempt_names=exempt_names,
        )

    def check_by(self, name: str, members: Sequence[str]) -> Check:
        """Returns the check of a service by the element `name`, or raises ValueError.

        An element with no probe is taken to have been polled as a test call is.
        """
        if name not in self.elements:
            raise ValueError(f"there is no element {name!r}.{suggestion(name, self.elements)}")
        if name in members:
            raise ValueError(f"{name!r} is in the model that it should check. Take it out of the model.")
        pace = KINDS["call"].pace
        timing = self._unprobed_timing.get(name, {"interval": pace.interval, "timeout": pace.timeout})
        check = self.targets.get(name) or Target(name, Probe(), **timing)
        polled = [check, *filter(None, map(self.targets.get, members))]
        lag = max(each.interval + each.timeout for each in polled)
        return Check(
            name, lag, max(lag, max(check.fail_after, check.recover_after) * check.interval + check.timeout)
        )

    def check_references(self) -> None:
        for name, parents in self._behind.items():
            for parent in parents:
                if parent not in self.elements:
                    cause = f"there is no element {parent!r}.{suggestion(parent, self.elements)}"
                    self._problems.add(("elements", name, "behind"), cause)
        try:
            TopologicalSorter(self._behind).prepare()
        except CycleError as error:
            cycle = error.args[1][::-1]
            cause = f"an element cannot be behind itself: {' -> '.join(cycle)}."
            self._problems.add(("elements", cycle[0], "behind"), cause)
        check_previous_names("element", self.elements, self._problems)


def check_previous_names(kind: str, entries: Mapping[str, Element | Service], problems: Problems) -> None:
    taken: set[str] = set()
    for name, entry in entries.items():
        for old in entry.previous_names:
            if old in entries or old in taken:
                cause = f"{old!r} names another {kind}, and only one can keep its history."
                problems.add((f"{kind}s", name, "previous_names"), cause)
            taken.add(old)


def check_label_names(labels: Iterable[str], path: KeyPath, problems: Problems) -> None:
    for label in labels:
        if not _LABEL_NAME.fullmatch(label):
            cause = f"Prometheus allows only letters, digits and _ in the label name {label!r}."
            problems.add((*path, "labels", label), cause)


def _timing(pace: Pace, values: Mapping[str, float], specific: frozenset[str]) -> dict[str, float]:
    """Returns the interval and the timeout. `specific` holds the keys that the element or its type sets.

    `defaults` are written for quick probes, so they only lengthen those of a kind with a pace of its own.
    """

    def chosen(key: str, usual: float) -> float:
        value = values.get(key, usual)
        return value if key in specific or pace is Probe.pace else max(value, usual)

    interval = chosen("interval", pace.interval)
    return {"interval": interval, "timeout": chosen("timeout", min(interval, pace.timeout))}


def _figures(values: dict[str, Any]) -> dict[str, Any]:
    """Returns `mtbf_hours` and `mttr_hours`, from whichever keys state them."""
    mttr_hours = values["mttr"] / HOUR if "mttr" in values else ELEMENT_DEFAULTS["mttr_hours"]
    if availability := values.get("availability"):
        mtbf_hours = mttr_hours * availability / complement(availability)
    elif layers := values.get("layers"):
        mtbf_hours = 1 / sum(HOUR / mtbf for mtbf in layers.values())
    else:
        mtbf_hours = values["mtbf"] / HOUR if "mtbf" in values else ELEMENT_DEFAULTS["mtbf_hours"]
    return {"mtbf_hours": mtbf_hours, "mttr_hours": mttr_hours}
