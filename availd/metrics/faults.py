"""The open faults. The rules make one alert of each, whose identity is the labels of `fault_open`."""

import time
from collections.abc import Iterator, Sequence

from availd.config.model import Config
from availd.metrics.text import gauge
from availd.process.pacing import paced
from availd.runtime.faults.live import Tracked
from availd.runtime.faults.tracking import OpenFault
from availd.runtime.faults.wording import description


def fault_text(tracked: Sequence[Tracked], config: Config) -> bytes:
    share, now = str(config.share.scope) if config.share else "", time.time()
    opened, revisions, texts, users, stopped = [], [], [], [], []
    for each in paced(tracked):
        fault, memory = each.fault, each.memory
        for one in (memory, *memory.joined):
            site, team = one.labels.get("site", ""), one.labels.get("team", "")
            is_due = one is memory and memory.is_due(now, is_hit=not fault.recovering)
            opened.append((share, one.name, one.kind, site, team, is_due))
            revisions += [(one.name, site, told, one.revision) for told in _teams_to_tell(one)]
        texts.append((share, fault.id, fault.kind, fault.summary, description(fault, config), 1))
        hit = fault.users_down if memory.is_incident else fault.users_without_spare
        users.append((share, fault.id, fault.kind, hit))
        stopped += [(fault.id, name, 1) for name, up_since in memory.stopped.items() if up_since is None]
    families = (
        gauge("faults", "How many faults are open.", ["share"], [(share, len(tracked))]),
        gauge(
            "fault_open",
            "1 for an open fault that calls for an alert, and 0 for one that only keeps its alert firing.",
            ["share", "fault", "kind", "site", "team"],
            opened,
        ),
        gauge(
            "fault_revision",
            "How often an incident has grown, for each team that it has hit.",
            ["fault", "site", "team"],
            revisions,
        ),
        gauge("fault_info", "A fault in words.", ["share", "fault", "kind", "summary", "description"], texts),
        gauge(
            "fault_users",
            "The users that an incident has stopped, or that a lost spare leaves with none.",
            ["share", "fault", "kind"],
            users,
        ),
        gauge(
            "fault_service_down",
            "1 for each service that an incident has stopped, until it is seen to be up.",
            ["fault", "service"],
            stopped,
        ),
    )
    return "".join(families).encode()


def _teams_to_tell(fault: OpenFault) -> Iterator[str]:
    """The incident's own alert reaches its own team with the first text. Any other team needs an update."""
    own = fault.labels.get("team", "")
    return (team for team in sorted({own, *fault.teams}) if fault.revision or team not in (own, ""))
