"""Which elements one collector of several polls."""

import dataclasses
import zlib

from availd.config.model import Config
from availd.errors import InputError, parameter, suggestion
from availd.pacing import paced
from availd.store.records import Scope
from collector.probe import Inventory, Target, agent_of


@dataclasses.dataclass(frozen=True)
class Share:
    inventory: Inventory
    """Its own elements, and the parents and witnesses that it must poll to blame the right one."""
    own: frozenset[str]
    """The elements whose changes it records."""


def share_of(config: Config, scope: Scope) -> Share:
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
    return Share(dataclasses.replace(config.inventory, targets=polled), own)


def _shard(target: Target, shards: int) -> int:
    """An agent's elements stay together, because they share one request."""
    key = agent_of(target.probe) or target.name
    return zlib.crc32(key.encode()) % shards + 1
