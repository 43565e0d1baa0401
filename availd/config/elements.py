"""Resolves each element against its type and the defaults, into figures and a target to poll."""

import re
import warnings
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from graphlib import CycleError, TopologicalSorter
from typing import Any

from pydantic import create_model

from availd.config.document import Map
from availd.config.keys import ElementKeys, Inherited
from availd.config.model import Check, Element, Service
from availd.config.problems import KeyPath, Problems
from availd.errors import suggestion
from availd.text import HOUR, complement
from collector.kinds import KINDS
from collector.probe import Pace, Probe, Target

_POLLING = ("fail_after", "recover_after", "behind", "settle")
_FAILURE_FIGURES = frozenset({"mtbf", "availability", "layers"})
_LABEL_NAME = re.compile(r"\w+", re.ASCII)
_BUILT_IN = Element("")
_NONE: dict[str, Any] = {}


@cache
def _with_probes(base: type[Inherited]) -> type[Inherited]:
    """A probe's settings can be spread over the levels, so they are validated once merged."""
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
    own: frozenset[str] = frozenset()
    """The keys set at this level."""

    def overridden_by(self, keys: Inherited, data: Map | None) -> "_Level":
        given = {key: value for key in data or () if (value := getattr(keys, key)) is not None}
        values = self.values | given
        if not _FAILURE_FIGURES.isdisjoint(given):
            for key in _FAILURE_FIGURES.difference(given):
                values.pop(key, None)
        if "labels" in given and "labels" in self.values:
            values["labels"] = self.values["labels"] | given["labels"]
        probes = dict(self.probes)
        for kind in KINDS.keys() & given.keys():
            own = (data or _NONE)[kind]
            probes[kind] = probes[kind].beneath(own) if kind in probes else own
        return _Level(values, probes, frozenset(given))


class ElementBuilder:
    def __init__(self, defaults: Map | None, types: Map, problems: Problems) -> None:
        self._problems = problems
        self._defaults = self._inherit(_Level({}, {}), defaults, ("defaults",))
        self.types = {
            name: self._inherit(self._defaults, data, ("types", name)) for name, data in types.items()
        }
        self.elements: dict[str, Element] = {}
        self.targets: dict[str, Target] = {}
        self._unprobed_timing: dict[str, tuple[float, float]] = {}
        self._behind: dict[str, tuple[str, ...]] = {}
        self._labels: dict[tuple[tuple[str, str], ...], Mapping[str, str]] = {}

    def _inherit(self, above: _Level, data: Map | None, path: KeyPath) -> _Level:
        keys = self._problems.validate(_with_probes(Inherited), data, path)
        return above.overridden_by(keys, data) if keys else above

    def unlisted(self) -> Element:
        return Element("", *_figures(self._defaults.values))

    def add(self, name: str, data: Map | None) -> None:
        path = ("elements", name)
        if not (keys := self._problems.validate(_with_probes(ElementKeys), data, path)):
            return
        assert isinstance(keys, ElementKeys)
        if keys.type is not None and keys.type not in self.types:
            hint = suggestion(keys.type, self.types) or " Add it under `types`."
            self._problems.add((*path, "type"), f"there is no type {keys.type!r}.{hint}")
            return
        above = self._defaults if keys.type is None else self.types[keys.type]
        from_type = frozenset() if keys.type is None else above.own
        level = above.overridden_by(keys, data)
        values, specific = level.values, level.own | from_type
        kinds = [key for key in data or () if key in KINDS]
        if len(kinds) > 1:
            self._problems.add(path, f"has the probes {' and '.join(kinds)}. Make an element for each.")
        check_label_names(values.get("labels", ()), path, self._problems)
        if "behind" in values:
            # A router is not behind itself because the defaults put everything behind it.
            inherited = "behind" not in level.own
            self._behind[name] = values["behind"] = (
                () if inherited and name in values["behind"] else values["behind"]
            )
        mtbf_hours, mttr_hours = _figures(values)
        self.elements[name] = Element(
            name,
            mtbf_hours,
            mttr_hours,
            assumed=_FAILURE_FIGURES.isdisjoint(specific),
            type=keys.type,
            probe=kinds[0] if kinds else None,
            labels=self._shared(values.get("labels", _NONE)),
            layers={layer: mtbf / HOUR for layer, mtbf in values.get("layers", _NONE).items()} or _NONE,
            cost=values.get("cost", 0.0),
            options=values.get("options", _NONE),
            options_from_type="options" in from_type - level.own,
            cell=values.get("cell"),
            previous_names=keys.previous_names,
            assume_up=values.get("assume_up", False),
            behind=values.get("behind", ()) if kinds else (),
        )
        if kinds:
            self._add_target(name, kinds[0], level, specific)
        elif "interval" in values:
            self._unprobed_timing[name] = _timing(KINDS["call"].pace, values, specific)

    def _shared(self, labels: Mapping[str, str]) -> Mapping[str, str]:
        """Many elements have the same labels, and one copy saves megabytes."""
        return self._labels.setdefault(tuple(labels.items()), labels)

    def _add_target(self, name: str, kind: str, level: _Level, specific: frozenset[str]) -> None:
        if probe := self._problems.validate(KINDS[kind], level.probes.get(kind), ("elements", name, kind)):
            polling = {key: level.values[key] for key in _POLLING if key in level.values}
            self.targets[name] = Target(name, probe, *_timing(probe.pace, level.values, specific), **polling)

    def check_by(self, name: str, members: Sequence[str]) -> Check:
        """Raises ValueError. An element with no probe is taken to have been polled as a test call is."""
        if name not in self.elements:
            raise ValueError(f"there is no element {name!r}.{suggestion(name, self.elements)}")
        if name in members:
            raise ValueError(f"{name!r} is in the model that it should check. Take it out of the model.")
        pace = KINDS["call"].pace
        timing = self._unprobed_timing.get(name, (pace.interval, pace.timeout))
        check = self.targets.get(name) or Target(name, Probe(), *timing)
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


def _timing(pace: Pace, values: Mapping[str, float], specific: frozenset[str]) -> tuple[float, float]:
    """The interval and the timeout. `specific` holds the keys that the element or its type sets.

    `defaults` are written for quick probes, so they only lengthen those of a kind with a pace of its own.
    """

    def chosen(key: str, usual: float) -> float:
        value = values.get(key, usual)
        return value if key in specific or pace is Probe.pace else max(value, usual)

    interval = chosen("interval", pace.interval)
    return interval, chosen("timeout", min(interval, pace.timeout))


def _figures(values: dict[str, Any]) -> tuple[float, float]:
    mttr_hours = values["mttr"] / HOUR if "mttr" in values else _BUILT_IN.mttr_hours
    if availability := values.get("availability"):
        return mttr_hours * availability / complement(availability), mttr_hours
    if layers := values.get("layers"):
        return 1 / sum(HOUR / mtbf for mtbf in layers.values()), mttr_hours
    return values["mtbf"] / HOUR if "mtbf" in values else _BUILT_IN.mtbf_hours, mttr_hours
