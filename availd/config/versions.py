"""A service as it was configured at one time, and the JSON in which the store keeps that.

Old JSON must stay readable: give any new key a default where it is read.
"""

import dataclasses
import json
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any, get_args

from availd.config.model import VERSIONED_FIELDS, Check, Config, Element, Service, stored_fields
from availd.config.terms import Terms
from estimator.rbd.structure import Block, Ref, Structure

_BLOCKS = {kind.__name__: kind for kind in get_args(Block)}


@dataclass(frozen=True)
class Version:
    service: Service
    elements: Mapping[str, Element]
    """Those of its diagram and its check, which may since have changed or left the configuration."""
    parents: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    """What any of those is `behind`, other than the diagram's elements and witnesses."""


def version_of(config: Config, service: Service) -> Version:
    elements = {name: config.elements[name] for name in service.elements()}
    witnesses = config.inventory.witnesses
    parents = {}
    for name in elements:
        if elements[name].behind:
            path = (each for each in config.path_to(name) if each not in elements and each not in witnesses)
            if outside := tuple(path):
                parents[name] = outside
    return Version(service, elements, parents)


def _stored_block(block: Block) -> dict[str, Any]:
    keys = {key.name: getattr(block, key.name) for key in dataclasses.fields(block)}
    if keys.get("capacities") == ():
        # An `at_least` block keeps the text that every release gave it, or its service would look changed.
        del keys["capacities"], keys["decimals"]
    return {"kind": type(block).__name__} | keys


def encoded(version: Version) -> str:
    service = version.service
    body = {
        "blocks": [_stored_block(block) for block in service.structure.blocks],
        "root": service.structure.root,
        "skip_layers": service.skip_layers,
        "target": service.target,
        "period_seconds": service.period_seconds,
        **service.terms.stored(),
        "users": service.users,
        "labels": service.labels,
        "parents": version.parents,
        "elements": {
            name: {key: getattr(element, key) for key in VERSIONED_FIELDS}
            for name, element in version.elements.items()
        },
    }
    if service.checked_by:
        body["checked_by"] = dataclasses.asdict(service.checked_by)
    if service.since is not None:
        body["since"] = service.since
    return json.dumps(body, sort_keys=True, separators=(",", ":"))


@lru_cache(maxsize=100_000)
def _element(text: str) -> Element:
    """Kept, so that the versions of a service share the elements that did not change."""
    return Element(**stored_fields(json.loads(text).items()))


def decoded(name: str, text: str, renames: Mapping[str, str]) -> Version:
    """Elements that have been renamed since get their present names."""
    body = json.loads(text)

    def ref(member: Ref) -> Ref:
        return renames.get(member, member) if isinstance(member, str) else member

    def element(old_name: str, stored: dict[str, Any]) -> Element:
        return _element(
            json.dumps(stored | {"name": ref(old_name), "behind": list(map(ref, stored.get("behind", ())))})
        )

    def block(keys: dict[str, Any]) -> Block:
        if "members" in keys:
            keys["members"] = tuple(map(ref, keys["members"]))
        if "capacities" in keys:
            keys["capacities"] = tuple(keys["capacities"])
        for key in keys.keys() & {"links", "nodes"}:
            keys[key] = tuple((*nodes, ref(member)) for *nodes, member in keys[key])
        built: Block = _BLOCKS[keys.pop("kind")](**keys)
        return built

    check = body.get("checked_by")
    service = Service(
        name,
        Structure(tuple(map(block, body["blocks"])), ref(body["root"])),
        body["target"],
        body["period_seconds"],
        tuple(body["skip_layers"]),
        users=body["users"],
        labels=body["labels"],
        terms=Terms.from_stored(body),
        checked_by=check and Check(**check | {"element": ref(check["element"])}),
        since=body.get("since"),
    )
    elements = (element(old, stored) for old, stored in body["elements"].items())
    parents = {
        renames.get(old, old): tuple(renames.get(each, each) for each in path)
        for old, path in body.get("parents", {}).items()
    }
    return Version(service, {each.name: each for each in elements}, parents)
