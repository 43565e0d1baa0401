"""An estimator's share of a configuration: what it answers for, and what it must hold to do so."""

import dataclasses
from collections import Counter

from availd.config.model import Config, Element, Service, ServiceShare
from availd.errors import InputError, parameter, suggestion
from availd.process.pacing import paced
from availd.process.scope import Scope, shard_of
from collector.probe import agent_of


def cut_to_share(config: Config, scope: Scope) -> Config:
    """With only the share's services, its own elements, and those that it borrows for its services."""
    sites = {name: site_of(element) for name, element in paced(config.elements.items())}
    homes = {name: _home(service, sites) for name, service in paced(config.services.items())}
    named = frozenset([*sites.values(), *homes.values()])
    if scope.site is not None and scope.site not in named:
        raise InputError(
            f"{parameter('site')}: no element or service has the label site: {scope.site!r}."
            + suggestion(scope.site, named)
        )
    targets = config.inventory.targets

    def takes(site: str, key: str) -> bool:
        return scope.site in (None, site) and shard_of(key, scope.shards) == scope.shard

    services = {name: each for name, each in config.services.items() if takes(homes[name], name)}
    own = frozenset(
        name
        for name, site in paced(sites.items())
        if takes(site, (name in targets and agent_of(targets[name].probe)) or name)
    )
    held = {*own, *(name for service in paced(services.values()) for name in service.elements())}
    # A service's old version may name an element that has since left it, and been renamed.
    held.update(config.renames().values())
    held.update([parent for name in paced(held) for parent in config.path_to(name)])
    windows = (
        dataclasses.replace(window, elements=tuple(name for name in window.elements if name in held))
        for window in config.maintenance
    )
    return dataclasses.replace(
        config,
        elements={name: element for name, element in paced(config.elements.items()) if name in held},
        services=services,
        maintenance=tuple(window for window in windows if window.elements),
        inventory=dataclasses.replace(
            config.inventory, targets={name: each for name, each in paced(targets.items()) if name in held}
        ),
        shortened={name: blocks for name, blocks in config.shortened.items() if name in services},
        paths={name: paths for name, paths in config.paths.items() if name in services},
        share=ServiceShare(
            scope,
            own,
            other_services=tuple(name for name in config.services if name not in services),
            sites=named,
        ),
    )


def site_of(element: Element) -> str:
    return element.labels.get("site", "")


def _home(service: Service, sites: dict[str, str]) -> str:
    """Its own `site` label, or else the site of most of its elements, and of equals the first by name."""
    if "site" in service.labels:
        return service.labels["site"]
    counts = Counter(sites[name] for name in service.elements())
    return min(counts, key=lambda site: (-counts[site], site))
