"""Asks agents what they have, and writes that as sections of a configuration."""

import asyncio
from collections.abc import Iterable
from dataclasses import dataclass

from collector.discover.agent import examine
from collector.discover.findings import DiscoveryError, Elements, Filters, Findings
from collector.discover.neighbours import Topology, topology
from collector.discover.route_sets import RouteSets, route_sets
from collector.probe import Inventory

__all__ = ["DiscoveryError", "Elements", "Filters", "Survey", "discover", "survey"]

AGENTS_AT_ONCE = 32


@dataclass(frozen=True)
class Survey:
    found: list[Findings]
    failures: list[DiscoveryError]
    topology: Topology
    route_sets: RouteSets


async def survey(
    inventory: Inventory, agents: Iterable[str], filters: Filters, timeout: float = 2.0
) -> Survey:
    """Examines several agents at once. An agent that fails does not stop the others."""
    turns = asyncio.Semaphore(AGENTS_AT_ONCE)

    async def attempt(agent: str) -> Findings | DiscoveryError:
        async with turns:
            try:
                return await examine(inventory, agent, filters, timeout)
            except DiscoveryError as error:
                return error

    results = await asyncio.gather(*map(attempt, dict.fromkeys(agents)))
    found = [each for each in results if isinstance(each, Findings)]
    failures = [each for each in results if isinstance(each, DiscoveryError)]
    return Survey(found, failures, topology(found), route_sets(found))


async def discover(inventory: Inventory, agent_name: str, timeout: float = 2.0) -> Elements:
    """The name and configuration of each element of one agent."""
    return (await examine(inventory, agent_name, Filters(), timeout)).elements
