"""Which version of each service was in force at each moment."""

import dataclasses
import math
from collections.abc import Sequence
from functools import cached_property, lru_cache
from itertools import pairwise
from typing import NamedTuple

from availd.config.model import VERSIONED_FIELDS, Config, Element, Service
from availd.config.versions import Version, decoded, version_of
from availd.store.designs import StoredDesign, packed, unpacked
from availd.store.records import Correction


class InForce(NamedTuple):
    start: float
    end: float
    version: Version
    recorded_ms: float = math.inf
    """Infinite for a service that no daemon has recorded."""
    correction: Correction | None = None
    """The one that backdated it."""
    stored: StoredDesign | None = None
    """Its row. The elements of `version` have that row's first figures, and `config_at` those of a moment."""

    @property
    def service(self) -> Service:
        return self.version.service


class Versions:
    """Before its first record a service is as in that record. With none, it is as configured."""

    def __init__(
        self, config: Config, rows: Sequence[StoredDesign], corrections: Sequence[Correction]
    ) -> None:
        self._config, self._sources = config, (rows, corrections)
        renamed = {old: name for name, each in config.services.items() for old in each.previous_names}
        self._rows: dict[str, list[StoredDesign]] = {}
        for row in rows:
            name = renamed.get(row.service, row.service)
            own = self._rows.setdefault(name, [])
            # While both names were configured, the present one holds.
            if row.service == name or not (own and own[-1].service == name and own[-1].body):
                own.append(row)
        self._backdated: dict[str, list[Correction]] = {}
        for entry in corrections:
            if entry.version:
                [name] = entry.elements
                self._backdated.setdefault(renamed.get(name, name), []).append(entry)
        self._timelines: dict[str, list[InForce]] = {}
        self._first_load_ms = min((row.time_ms for row in rows), default=None)

    def is_of(self, config: Config, rows: Sequence[StoredDesign], corrections: Sequence[Correction]) -> bool:
        return config is self._config and (rows, corrections) == self._sources

    @cached_property
    def _renames(self) -> frozenset[tuple[str, str]]:
        return frozenset(self._config.renames().items())

    @cached_property
    def retired_elements(self) -> dict[str, tuple[Element, float]]:
        """Those no longer configured, each with when it was last in a diagram, the latest first."""
        found: dict[str, tuple[Element, float]] = {}
        for service in self._rows.keys() | (self._backdated.keys() & self._config.services.keys()):
            for each in self._timeline(service):
                until = min(each.end, self.retired_services.get(service, math.inf))
                for name, element in each.version.elements.items():
                    if name not in self._config.elements and (name not in found or found[name][1] < until):
                        found[name] = element, until
        return dict(sorted(found.items(), key=lambda item: (-item[1][1], item[0])))

    @cached_property
    def retired_services(self) -> dict[str, float]:
        """When a daemon first loaded a configuration without each."""
        return {
            name: rows[-1].time_ms / 1000
            for name, rows in self._rows.items()
            if name not in self._config.services and rows[-1].body is None
        }

    def all_elements(self) -> set[str]:
        """Those of any version, and what they were `behind`."""
        services = self._rows.keys() | (self._backdated.keys() & self._config.services.keys())
        versions = [each.version for service in services for each in self._timeline(service)]
        return {
            name for each in versions for names in (each.elements, *each.parents.values()) for name in names
        }

    def began(self, name: str) -> float:
        """When a service began: at today's `since`, or else when it was added.

        Those of a store's first load have always been there. One that no daemon has loaded yet was added
        when the configuration was last edited.
        """
        if (since := self._today(name).since) is not None:
            return since
        if self._first_load_ms is None:
            return -math.inf
        if name not in self._rows:
            return self._config.edited
        added_ms = self._rows[name][0].time_ms
        return added_ms / 1000 if added_ms > self._first_load_ms else -math.inf

    def between(self, name: str, start: float, end: float) -> list[InForce]:
        """In order, and cut to the period and to the service's beginning. There is always at least one."""
        start = max(start, min(self.began(name), end))
        return _cut(self._timeline(name), start, end) or [
            self.at(name, start)._replace(start=start, end=start)
        ]

    def at(self, name: str, time: float) -> InForce:
        """Uncut."""
        return next(each for each in self._timeline(name) if each.end > time)

    def latest(self, name: str) -> InForce:
        return self._timeline(name)[-1]

    def is_recorded(self, name: str) -> bool:
        return name in self._rows

    def labels(self, name: str) -> dict[str, str]:
        """Today's, so that a label that is added now also finds the service's past."""
        return dict(self._today(name).labels)

    def _today(self, name: str) -> Service:
        return self._config.services.get(name) or self.latest(name).service

    def config_at(self, time: float) -> Config:
        """With the services, and their elements, as they were. Retired elements come last."""
        config = self._config
        if not self._rows and not self._backdated:
            return config
        names = [*config.services, *(name for name, until in self.retired_services.items() if until > time)]
        in_force = [self._with_figures(self.at(name, time), time) for name in names]
        retired = {name: element for name, (element, until) in self.retired_elements.items() if until > time}
        elements = {**config.elements, **retired}
        # A service that was first recorded later knows its elements only as they were later.
        for each in sorted(in_force, key=lambda each: -each.recorded_ms):
            for name, then in each.version.elements.items():
                figures = {key: getattr(then, key) for key in VERSIONED_FIELDS}
                elements[name] = dataclasses.replace(elements[name], **figures)
        services = {each.service.name: each.service for each in in_force}
        return dataclasses.replace(config, elements=elements, services=services)

    def _with_figures(self, in_force: InForce, time: float) -> InForce:
        if not (edit := in_force.stored and in_force.stored.edited(time * 1000)):
            return in_force
        version = _decoded(in_force.service.name, edit[1], self._renames)
        return in_force._replace(version=version, recorded_ms=edit[0])

    def _timeline(self, name: str) -> list[InForce]:
        if name not in self._timelines:
            rows = [row for row in self._rows.get(name, ()) if row.body]
            if rows:
                edges = pairwise([-math.inf, *(row.time_ms / 1000 for row in rows[1:]), math.inf])
                timeline = [
                    InForce(start, end, _decoded(name, row.body, self._renames), row.time_ms, stored=row)
                    for row, (start, end) in zip(rows, edges, strict=True)
                    if start < end
                ]
            else:
                timeline = [
                    InForce(-math.inf, math.inf, version_of(self._config, self._config.service(name)))
                ]
            for entry in self._backdated.get(name, ()):
                timeline = _corrected(
                    timeline, entry, _decoded(name, packed(entry.version or ""), self._renames)
                )
            self._timelines[name] = timeline
        return self._timelines[name]


def _corrected(timeline: list[InForce], entry: Correction, right: Version) -> list[InForce]:
    def mended(wrong: InForce) -> InForce:
        service = right.service
        if entry.kind == "diagram":
            service = dataclasses.replace(
                wrong.service,
                structure=service.structure,
                skip_layers=service.skip_layers,
                checked_by=service.checked_by,
            )
        return InForce(
            wrong.start, wrong.end, dataclasses.replace(right, service=service), entry.entered_ms, entry
        )

    [(start, end)] = entry.occurrences
    inside = map(mended, _cut(timeline, start, end))
    return [*_cut(timeline, -math.inf, start), *inside, *_cut(timeline, end, math.inf)]


def _cut(timeline: list[InForce], start: float, end: float) -> list[InForce]:
    cut = (each._replace(start=max(each.start, start), end=min(each.end, end)) for each in timeline)
    return [each for each in cut if each.start < each.end]


@lru_cache(maxsize=50_000)
def _decoded(name: str, body: bytes, renames: frozenset[tuple[str, str]]) -> Version:
    """Kept, because the daemon asks again at every refresh."""
    return decoded(name, unpacked(body), dict(renames))
