"""Which elements one collector of several polls."""

import dataclasses
import hashlib
import heapq
from collections.abc import Mapping
from pathlib import Path

from pydantic import BaseModel

from availd.config.model import Config
from availd.errors import InputError, parameter, suggestion
from availd.formats.location import is_url
from availd.process.pacing import paced
from availd.process.scope import Scope, shard_of
from collector.probe import Inventory, Target, agent_of
from collector.runtime.standby_prober import can_recheck

SAMPLE = 100


@dataclasses.dataclass(frozen=True)
class Assignment:
    inventory: Inventory
    """The collector's own elements, and the parents and witnesses that it polls to blame the right one."""
    own: frozenset[str]
    """The elements whose changes the collector records."""
    fingerprints: Mapping[str, str] = dataclasses.field(default_factory=dict)
    """A fingerprint for each element that a standby may probe again.

    Two collectors that send the same probe have the same one."""
    names: Mapping[str, str] = dataclasses.field(default_factory=dict)
    """Each element's name, by its fingerprint."""
    sample: tuple[str, ...] = ()
    """What a standby probes all the time, spread over as many hosts as can be."""
    digest: str = ""
    """A digest of the probes of all the collector's elements."""
    edited: float = 0.0


def assignment_of(config: Config, scope: Scope) -> Assignment:
    inventory = config.inventory
    if scope == Scope():
        own = frozenset(inventory.targets)
    else:
        inventory, own = _part_of(config, scope)
    storage = config.storage
    if storage and not storage.problem and is_url(storage.reveal()):
        return comparable_assignment(inventory, own, config.edited)
    return Assignment(inventory, own)


def _part_of(config: Config, scope: Scope) -> tuple[Inventory, frozenset[str]]:
    targets = config.inventory.targets
    sites = {name: config.elements[name].labels.get("site", "") for name in paced(targets)}
    if scope.site is not None and scope.site not in sites.values():
        hint = suggestion(scope.site, set(sites.values()))
        raise InputError(f"{parameter('site')}: no polled element has the label site: {scope.site!r}.{hint}")
    polled = {
        name: target
        for name, target in paced(targets.items())
        if scope.site in (None, sites[name]) and _shard(target, scope.shards) == scope.shard
    }
    own = frozenset(polled)
    polled |= {name: targets[name] for name in config.inventory.witnesses}
    pending = list(polled.values())
    while pending:
        for parent in pending.pop().behind:
            if parent in targets and parent not in polled:
                polled[parent] = targets[parent]
                pending.append(targets[parent])
    if len(polled) < len(targets):
        return dataclasses.replace(config.inventory, targets=polled), own
    return config.inventory, own


def comparable_assignment(inventory: Inventory, own: frozenset[str], edited: float) -> Assignment:
    """An assignment with the fingerprints, sample and digest by which collectors compare themselves."""
    agents = {name: _plain(agent) for name, agent in paced(inventory.agents.items())}
    whole = hashlib.blake2b(digest_size=8)
    fingerprints: dict[str, str] = {}
    by_host: dict[str, list[str]] = {}
    for name in paced(sorted(own)):
        target = inventory.targets[name]
        probe = repr(
            (name, target.probe.kind, _plain(target.probe), agents.get(agent_of(target.probe) or ""))
        )
        timing = (target.interval, target.timeout, target.fail_after, target.recover_after, target.behind)
        whole.update(f"{probe}{timing}".encode())
        if can_recheck(target):
            fingerprints[name] = hashlib.blake2b(probe.encode(), digest_size=8).hexdigest()
            by_host.setdefault(target.probe.peer_host(inventory), []).append(name)
    # Each host's first element, then each one's second, and so on.
    ranked = (
        (rank, fingerprints[name], name)
        for names in paced(by_host.values())
        for rank, name in enumerate(names[:SAMPLE])
    )
    sample = tuple(name for _, _, name in heapq.nsmallest(SAMPLE, ranked))
    names = {mark: name for name, mark in fingerprints.items()}
    return Assignment(inventory, own, fingerprints, names, sample, whole.hexdigest(), edited)


def _plain(value: object) -> object:
    """Settings in a form whose repr is the same on any machine. A secret's repr shows nothing of it."""
    if isinstance(value, BaseModel | dict):
        fields = value if isinstance(value, dict) else vars(value)
        return sorted((key, _plain(each)) for key, each in fields.items() if each is not None)
    if isinstance(value, frozenset | set):
        return sorted(value)
    return value.name if isinstance(value, Path) else value


def _shard(target: Target, shards: int) -> int:
    """An element's shard. An agent's elements stay together, because one request polls them all."""
    return shard_of(agent_of(target.probe) or target.name, shards)
