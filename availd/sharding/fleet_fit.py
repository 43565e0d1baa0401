"""Fits the model to the history of all shares together, as one estimator would, and stores their parts."""

import time
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from availd.analysis.evidence import Evidence, from_mirror
from availd.analysis.fleet import fleet_of
from availd.config.keys import Estimation
from availd.config.model import Config, Element
from availd.errors import InputError, parameter
from availd.process.scope import Scope
from availd.sharding import model_rows, registration
from availd.sharding.inventory import ShardInventory, decoded_inventory, fingerprints
from availd.sharding.stored_model import encoded_model
from availd.store.mirror import Mirror
from availd.store.records import milliseconds
from availd.store.store import Store
from estimator.model.fit import fit
from estimator.model.parameters import Parameters


@dataclass(frozen=True)
class FleetFit:
    shares: int
    elements: int
    events: int
    causes: Sequence[str]
    absent: Sequence[Scope]
    conflicts: Mapping[str, Sequence[str]]
    """Names, by what is wrong with them."""


def fit_fleet(store: Store, now: float | None = None) -> FleetFit:
    with store.view() as view:
        peers = registration.peers(view.connection, view.now_ms)
        succeeded = set(registration.registered(view.connection)) - {peer.scope for peer in peers}
        # Where two shares describe an element, a running one is believed.
        registrations = [
            registration.read_registration(view.connection, peer.scope)
            for peer in sorted(peers, key=lambda peer: peer.live)
        ]
    if not peers:
        raise InputError(
            f"{store.database.name}: no estimator has taken a share. Start them first, with "
            f"{parameter('role')} estimator and {parameter('site')} or {parameter('shard')}."
        )
    inventories = [decoded_inventory(each.inventory) for each in registrations]
    config = _whole(inventories)
    conflicts = {what: names for what, names in _conflicts(config, inventories, registrations) if names}
    evidence = _evidence(config, store, now)
    checks = {name for inventory in inventories for name in inventory.checks}
    model = fit(
        evidence.observed, fleet_of(config, len(evidence.names), evidence.listed, checks), Parameters()
    )
    conflict_count = sum(map(len, conflicts.values()))
    marks = np.frombuffer(fingerprints(config.elements.values()), "<i8")
    for entry, inventory in zip(registrations, inventories, strict=True):
        held = np.array(
            [evidence.numbers[each.name] for each in (*inventory.own, *inventory.borrowed)], np.intp
        )
        body = encoded_model(model.subset(held), evidence.start, evidence.end, conflict_count, marks[held])
        model_rows.put_model(store, model_rows.StoredModelHead(entry.scope, milliseconds(evidence.end)), body)
    registration.forget(store, list(succeeded))
    return FleetFit(
        len(peers),
        len(config.elements),
        len(evidence.history),
        list(model.causes),
        registration.absent(peers),
        conflicts,
    )


def _whole(inventories: Sequence[ShardInventory]) -> Config:
    """An element, and its maintenance, are as the share that owns it has them."""
    elements: dict[str, Element] = {}
    source: dict[str, ShardInventory] = {}
    for inventory, part in [
        *((each, each.borrowed) for each in inventories),
        *((each, each.own) for each in inventories),
    ]:
        for element in part:
            elements[element.name], source[element.name] = element, inventory
    # A name that one configuration still uses is no previous name of another's element.
    for name, element in elements.items():
        if any(old in elements for old in element.previous_names):
            free = tuple(old for old in element.previous_names if old not in elements)
            elements[name] = replace(element, previous_names=free)
    windows = (
        replace(window, elements=tuple(name for name in window.elements if source[name] is inventory))
        for inventory in inventories
        for window in inventory.maintenance
    )
    return Config(
        estimation=Estimation().model_copy(
            update={"history": max(each.history_seconds for each in inventories)}
        ),
        elements=elements,
        maintenance=tuple(windows),
        unlisted=inventories[-1].unlisted,
    )


def _evidence(config: Config, store: Store, now: float | None) -> Evidence:
    mirror, now = Mirror(), time.time() if now is None else now
    mirror.read(store, now)
    return from_mirror(config, mirror, now)


def _conflicts(
    config: Config, inventories: Sequence[ShardInventory], registrations: Sequence[registration.Registration]
) -> Iterator[tuple[str, list[str]]]:
    services = Counter(name for each in registrations for name in each.services)
    left = {name for each in registrations for name in each.other_services}
    yield "services that no share has taken", sorted(left - services.keys())
    yield "services that several shares have taken", [name for name, count in services.items() if count > 1]
    owners = Counter(element.name for inventory in inventories for element in inventory.own)
    yield "elements that no share has taken", [name for name in config.elements if name not in owners]
    yield "elements that several shares have taken", [name for name, count in owners.items() if count > 1]
    unlike = {
        each.name
        for inventory in inventories
        for each in inventory.borrowed
        if each != config.elements[each.name]
    }
    yield "elements that two configurations describe differently", sorted(unlike)
