"""An open fault as the API, the page and the alerts tell it."""

import os
import shlex
from collections.abc import Iterable, Mapping, Sequence

from availd.config.model import Config
from availd.formats.text import counted, format_share, format_time, listed, printable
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
    elements = situation.by_part(fault.elements)
    losses = {name: situation.partial_services[name] for name in down if name in situation.partial_services}
    hit = down if fault.is_incident else exposed
    customers = (config.services[name].labels.get("customer") for name in hit)
    causes = [each.name for each in situation.causes(fault.elements)] if hit else fault.causes or [fault.name]
    cause = named = listed(causes, MOST_CAUSES)
    sites = {situation.site_of[name] for name in fault.elements if name in config.elements}
    if len(sites) == 1 and (site := next(iter(sites))) and f"site {site}" not in causes:
        cause += f" at {site}"
    partly = "partly " * (situation.are_partial(elements) if hit else fault.is_partial)
    if hit:
        verb = "are" if len(causes) > 1 else "is"
        harm = _outage(config, down, losses) if down else f"{_extent(config, hit, 'has')} no spare"
        summary = f"{cause} {verb} {partly}down: {harm}"
    elif not sites:
        summary = f"{cause} is no longer in the configuration"
    elif fault.calm_since is None:
        summary = f"{cause} was {partly}down, and has not been seen to recover"
    elif situation.maintained & fault.elements.keys() & situation.down.keys():
        summary = f"{cause} is down for planned work"
    else:
        summary = f"{cause} was {partly}down: {'service' if fault.is_incident else 'the spare'} is back"
    return Fault(
        id=fault.name,
        kind=fault.kind,
        cause=named,
        summary=printable(summary),
        since=fault.since,
        labels=fault.labels,
        elements=tuple(elements),
        services_down=down,
        losses=losses,
        services_without_spare=exposed,
        customers=tuple(dict.fromkeys(filter(None, customers))),
        users_down=_users(config, down, losses),
        users_without_spare=_users(config, exposed, {}),
        recovering=not hit,
    )


def description(fault: Fault, config: Config) -> str:
    """What follows the summary in an alert: who is hit, what is down, and the command to run first."""
    parts: dict[str, Sequence[str]] = {
        "Services down": [
            f"{name} ({format_share(fault.losses[name])})" if name in fault.losses else name
            for name in fault.services_down
        ],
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


def _users(config: Config, services: Sequence[str], losses: Mapping[str, float]) -> int | None:
    """The sum of their `users`, each times its loss. None if there are services, and none states any."""
    stated = [
        users * losses.get(name, 1) for name in services if (users := config.services[name].users) is not None
    ]
    return round(sum(stated)) if stated or not services else None


def _outage(config: Config, services: Sequence[str], losses: Mapping[str, float]) -> str:
    """Such as "2 services are out, and 30% of calls fail on voice". `losses` has those partly out."""
    parts = []
    if whole := [name for name in services if name not in losses]:
        parts.append(f"{_extent(config, whole, 'is')} out")
    if losses:
        least, most = (format_share(end(losses.values())) for end in (min, max))
        share = most if least == most else f"{least} to {most}"
        parts.append(f"{share} of calls fail on {_services(config, list(losses))}")
    return ", and ".join(parts)


def _services(config: Config, services: Sequence[str]) -> str:
    """Such as "3 services with 1,200 users"."""
    words = services[0] if len(services) == 1 else counted(len(services), "service")
    if users := _users(config, services, {}):
        is_partial = any(config.services[name].users is None for name in services)
        words += f" with {'at least ' if is_partial else ''}{counted(users, 'user')}"
    return words


def _extent(config: Config, services: Sequence[str], verb: str) -> str:
    """Such as "3 services with 1,200 users are". `verb` is in the singular."""
    verb = verb if len(services) == 1 else {"is": "are", "has": "have"}[verb]
    return f"{_services(config, services)} {verb}"
