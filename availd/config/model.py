"""A checked configuration, with inheritance and references resolved."""

from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from operator import attrgetter
from pathlib import Path
from typing import Any

from availd.config.keys import Address, Cell, Estimation, IncidentKeys, Option
from availd.config.terms import Terms
from availd.config.windows import Window
from availd.errors import InputError, suggestion
from availd.process.scope import Scope
from collector.probe import Inventory
from collector.records import quick_maker
from collector.settings import SecretText
from estimator.rbd.structure import Ref, Structure


@dataclass(frozen=True, slots=True)
class Element:
    name: str
    mtbf_hours: float = 20000.0
    mttr_hours: float = 4.0
    assumed: bool = True
    """Its failure rate is the default one: neither it nor its type states a figure."""
    type: str | None = None
    probe: str | None = None
    """The kind of its probe."""
    labels: Mapping[str, str] = field(default_factory=dict)
    layers: Mapping[str, float] = field(default_factory=dict)
    """Each layer's MTBF in hours. Their rates add up to 1 / `mtbf_hours`."""
    cost: float = 0.0
    options: Mapping[str, Option] = field(default_factory=dict)
    options_from_type: bool = False
    """The options are its type's, so one choice applies to all the elements that share them."""
    cell: Cell | None = None
    previous_names: tuple[str, ...] = ()
    assume_up: bool = False
    behind: tuple[str, ...] = ()
    """Empty for one with no probe."""

    def __reduce__(self) -> tuple[Any, ...]:
        """A dataclass's own pickling looks its fields up for each object, and takes five times as long."""
        return element_of, element_values(self)


element_values = attrgetter(*(each.name for each in fields(Element)))
_make_element = quick_maker(Element)


def element_of(*values: Any) -> Element:
    """The reverse of `element_values`."""
    return _make_element(*values)


@dataclass(frozen=True, slots=True)
class Check:
    """An element that tries a whole service, and what its polling allows for."""

    element: str
    lag_seconds: float
    """How far the edge of its outage may be from that of an element that caused it."""
    confirm_seconds: float
    """How long it may take to confirm a change."""


@dataclass(frozen=True, slots=True)
class Service:
    name: str
    structure: Structure
    target: float
    period_seconds: float
    """Of a calendar period: its usual length."""
    skip_layers: tuple[str, ...] = ()
    service_class: str | None = None
    users: int | None = None
    labels: Mapping[str, str] = field(default_factory=dict)
    terms: Terms = field(default=Terms())
    checked_by: Check | None = None
    previous_names: tuple[str, ...] = ()

    def elements(self) -> tuple[str, ...]:
        """Those of its diagram, and the one that checks it."""
        return (*self.structure.elements(), *([self.checked_by.element] if self.checked_by else []))


@dataclass(frozen=True, slots=True)
class TopologyPath:
    """A block of a service that is a `route`, or any path, through a topology."""

    name: str
    ends: tuple[Ref, ...]
    """The blocks of its first and last node, if they can fail."""


@dataclass(frozen=True, slots=True)
class ServiceShare:
    """What one estimator of several answers for."""

    scope: Scope
    elements: frozenset[str]
    """Those that it exports. It borrows the rest of its configuration's, for its services."""
    other_services: tuple[str, ...]
    """Those in its files that it leaves to other shares."""
    sites: frozenset[str]
    """All that its files name."""


@dataclass(frozen=True)
class Config:
    """With no arguments: the built-in settings, no elements and no store."""

    path: Path | None = None
    storage: SecretText | None = None
    """The absolute path of a SQLite file, or a PostgreSQL URL."""
    listen: Address = field(default=Address("127.0.0.1", 19735))
    estimation: Estimation = field(default_factory=Estimation)
    incidents: IncidentKeys = field(default_factory=IncidentKeys)
    elements: Mapping[str, Element] = field(default_factory=dict)
    services: Mapping[str, Service] = field(default_factory=dict)
    maintenance: tuple[Window, ...] = ()
    inventory: Inventory = field(default_factory=lambda: Inventory({}))
    unlisted: Element = field(default=Element(""))
    """The figures of an element that has history but no entry."""
    edited: float = field(default=0.0, compare=False)
    """When the newest of its files was last changed."""
    paths: Mapping[str, Mapping[int, TopologyPath]] = field(default_factory=dict)
    """By service, and by position in its structure."""
    notes: tuple[str, ...] = ()
    """What was assumed or passed over in reading the tables."""
    share: ServiceShare | None = None
    """Set once it has been cut down to a share."""

    def exports(self, element: str) -> bool:
        return not self.share or element in self.share.elements

    def element(self, name: str) -> Element:
        if name not in self.elements:
            raise InputError(f"There is no element {name!r}.{suggestion(name, self.elements)}")
        return self.elements[name]

    def service(self, name: str) -> Service:
        if name not in self.services:
            raise InputError(f"There is no service {name!r}.{suggestion(name, self.services)}")
        return self.services[name]

    def path_to(self, element: str) -> list[str]:
        """Every element that this one is `behind`, directly or not, the nearest first."""
        found: dict[str, None] = {}
        pending = [element]
        for name in pending:
            for parent in self.elements.get(name, self.unlisted).behind:
                if parent not in found:
                    found[parent] = None
                    pending.append(parent)
        return list(found)

    def renames(self) -> dict[str, str]:
        """Each previous name, with the present one."""
        return {old: element.name for element in self.elements.values() for old in element.previous_names}
