"""An open fault as the API, the page and the alerts tell it."""

import os
import shlex
from collections.abc import Iterable, Sequence

from availd.config.model import Config
from availd.formats.text import counted, format_time, listed, printable
from availd.results.live import Fault
from availd.runtime.faults.situation import Situation
from availd.runtime.faults.tracking import OpenFault

MOST_CAUSES = 3
"""A fault's cause names this many things, and counts the rest."""
MOST_NAMED = 20
"""A description names this many elements, services or customers, and counts the rest."""


def described(fault: OpenFault, situation: Situation) -> Fault:
    config = situation.config
    down = _by_users(config, situation.stopped(fault.elements))
    exposed = _by_users(config, situation.without_spare(fault.elements))
    hit = down if fault.is_incident else exposed
    customers = (config.services[name].labels.get("customer") for name in hit)
    causes = [each.name for each in situation.causes(fault.elements)] if hit else fault.causes or [fault.name]
    cause = named = listed(causes, MOST_CAUSES)
    sites = {situation.site_of[name] for name in fault.elements if name in config.elements}
    if len(sites) == 1 and (site := next(iter(sites))) and f"site {site}" not in causes:
        cause += f" at {site}"
    if hit:
        verb = "are" if len(causes) > 1 else "is"
        summary = f"{cause} {verb} down: {_extent(config, hit, 'is' if down else 'has')} "
        summary += "out" if down else "no spare"
    elif not sites:
        summary = f"{cause} is no longer in the configuration"
    elif fault.calm_since is None:
        summary = f"{cause} was down, and has not been seen to recover"
    elif situation.maintained & fault.elements.keys() & situation.down.keys():
        summary = f"{cause} is down for planned work"
    else:
        summary = f"{cause} was down: {'service' if fault.is_incident else 'the spare'} is back"
    return Fault(
        id=fault.name,
        kind=fault.kind,
        cause=named,
        summary=printable(summary),
        since=fault.since,
        labels=fault.labels,
        elements=tuple(situation.by_part(fault.elements)),
        services_down=down,
        services_without_spare=exposed,
        customers=tuple(dict.fromkeys(filter(None, customers))),
        users_down=_users(config, down),
        users_without_spare=_users(config, exposed),
        recovering=not hit,
    )


def description(fault: Fault, config: Config) -> str:
    """What follows the summary in an alert: who is hit, what is down, and the command to run first."""
    parts = {
        "Services down": fault.services_down,
        "Services with no spare": fault.services_without_spare,
        "Customers": fault.customers,
        "Elements down": fault.elements,
    }
    lists = [
        f"{title}{f' ({len(names):,})' if len(names) > 1 else ''}: {listed(names, MOST_NAMED)}."
        for title, names in parts.items()
        if names
    ]
    first, path = (*fault.elements, fault.id)[0], os.path.abspath(config.path or "")
    is_polled = first in config.inventory.targets
    command = ["probe", path, first] if is_polled else ["events", path, "--element", first]
    since = f"Since {format_time(int(fault.since))}, when {fault.id} failed."
    return printable(" ".join([*lists, since, f"Next: availd {shlex.join(command)}"]))


def _by_users(config: Config, services: Iterable[str]) -> tuple[str, ...]:
    return tuple(sorted(services, key=lambda name: (-(config.services[name].users or 0), name)))


def _users(config: Config, services: Sequence[str]) -> int | None:
    """The sum of their `users`. None if there are services, and none of them states any."""
    stated = [users for name in services if (users := config.services[name].users) is not None]
    return sum(stated) if stated or not services else None


def _extent(config: Config, services: Sequence[str], verb: str) -> str:
    """Such as "3 services with 1,200 users are". `verb` is in the singular."""
    extent = services[0] if len(services) == 1 else counted(len(services), "service")
    if users := _users(config, services):
        is_partial = any(config.services[name].users is None for name in services)
        extent += f" with {'at least ' if is_partial else ''}{counted(users, 'user')}"
    return f"{extent} {verb if len(services) == 1 else {'is': 'are', 'has': 'have'}[verb]}"
