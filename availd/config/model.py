"""A checked configuration, with inheritance and references resolved."""

from collections.abc import Collection, Iterable, Mapping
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
from collector.settings import SecretText
from estimator.rbd.structure import Ref, Structure

_IN_VERSIONS = {"in_versions": True}
_IN_SHARES = {"in_shares": True}
_IN_BOTH = _IN_VERSIONS | _IN_SHARES


@dataclass(frozen=True, slots=True)
class Element:
    """An element, with what it inherits from its type and the defaults.

    A field with the name of a key in `ElementKeys` gets that key's value, unless the builder derives another.
    A field's metadata says which stored forms keep it. A stored field needs a default, for older data, and a
    value that JSON can hold. It must hold no address or secret.
    """

    name: str
    mtbf_hours: float = field(default=20000.0, metadata=_IN_BOTH)
    mttr_hours: float = field(default=4.0, metadata=_IN_BOTH)
    assumed: bool = field(default=True, metadata=_IN_BOTH)
    """Whether its failure rate is the default one, because neither it nor its type states a figure."""
    type: str | None = field(default=None, metadata=_IN_BOTH)
    probe: str | None = field(default=None, metadata=_IN_BOTH)
    """The kind of its probe."""
    labels: Mapping[str, str] = field(default_factory=dict, metadata=_IN_BOTH)
    layers: Mapping[str, float] = field(default_factory=dict, metadata=_IN_VERSIONS)
    """Each layer's MTBF in hours. Their rates add up to 1 / `mtbf_hours`."""
    capacity: float | None = None
    """A version keeps it in the `needs` blocks that use it."""
    cost: float = 0.0
    options: Mapping[str, Option] = field(default_factory=dict)
    options_from_type: bool = False
    """Whether the options are its type's, so that one choice applies to all the elements that share them."""
    cell: Cell | None = None
    previous_names: tuple[str, ...] = field(default=(), metadata=_IN_SHARES)
    since: float | None = field(default=None, metadata=_IN_SHARES)
    replaced: float | None = field(default=None, metadata=_IN_SHARES)
    """These two are in seconds since the epoch."""
    assume_up: bool = field(default=False, metadata=_IN_VERSIONS)
    behind: tuple[str, ...] = field(default=(), metadata=_IN_BOTH)
    """The elements on the monitor's path to this one. An element with no probe has none."""

    def __reduce__(self) -> tuple[Any, ...]:
        """Pickles the values alone. A dataclass's own pickling looks the fields up again for each object."""
        return Element, _element_values(self)


_element_values = attrgetter(*(each.name for each in fields(Element)))

ELEMENT_DEFAULTS = {each.name: getattr(Element(""), each.name) for each in fields(Element)}
"""The default of each field. Elements that are built from these share their empty mappings."""
VERSIONED_FIELDS = tuple(each.name for each in fields(Element) if each.metadata.get("in_versions"))
"""The fields of an element that a service's stored version keeps: those that a replay or prediction needs."""
SHARED_FIELDS = tuple(each.name for each in fields(Element) if each.metadata.get("in_shares"))
"""The fields of an element that a share's stored inventory keeps: those that fitting the model needs."""


def label_names(elements: Collection[Element]) -> list[str]:
    """What these elements can be grouped by: `type`, if any has one, and their labels."""
    labels = sorted({label for element in elements for label in element.labels})
    return list(dict.fromkeys(["type"] * any(element.type for element in elements) + labels))


def stored_fields(stored: Iterable[tuple[str, Any]]) -> dict[str, Any]:
    """Returns all the fields of an element, given the names and JSON values of those that were stored."""
    return ELEMENT_DEFAULTS | {
        name: tuple(value) if isinstance(value, list) else value for name, value in stored
    }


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
    """The length of the period. For a calendar period, this is its usual length."""
    skip_layers: tuple[str, ...] = ()
    service_class: str | None = None
    users: int | None = None
    labels: Mapping[str, str] = field(default_factory=dict)
    terms: Terms = field(default=Terms())
    checked_by: Check | None = None
    previous_names: tuple[str, ...] = ()
    since: float | None = None
    """When it began, in seconds since the epoch."""

    def elements(self) -> tuple[str, ...]:
        """Returns the elements of the service's diagram, and the element that checks the service."""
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
    """The elements that this estimator exports. It reads its other elements only for its services."""
    other_services: tuple[str, ...]
    """The services in its files that it leaves to other estimators."""
    sites: frozenset[str]
    """Every site that its files name."""


@dataclass(frozen=True)
class Config:
    """A whole configuration. `Config()` has the built-in settings, no elements and no store."""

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
    """The blocks that lead through a topology, by service and by position in its structure."""
    shortened: Mapping[str, Collection[int]] = field(default_factory=dict)
    """The positions of the blocks that lack a member because a table's optional cell is empty, by service."""
    notes: tuple[str, ...] = ()
    """What was assumed or passed over in reading the files."""
    share: ServiceShare | None = None
    """The share to which this configuration has been cut down, if any."""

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
