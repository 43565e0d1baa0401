"""How faults open, grow, join and close. No I/O.

1. A fault opens when related failures stop a service or leave one with no spare. It takes its name and
   labels from the element that failed first, and keeps them, because they are its alert's identity.
2. It keeps its elements while they come back, so that a repair in stages makes no new faults.
3. Faults that turn out to be related join the oldest incident among them. The others' alerts go on quietly
   until that closes, since to resolve them would say that they had been repaired.
4. Polls take turns, so a failing site first looks like many small faults. Three that begin together at one
   site are taken to be one. The second waits while more failures there await confirmation, and at most for
   the time that a confirmation takes.
5. An incident that stops more services, wholly stops one that it had stopped in part, or gets a broader
   cause, has a new revision as soon as no more failures at its sites await confirmation. Each revision is
   one update to those who were paged.
6. It closes when nothing has been hit for `CALM_SECONDS`, or for `incidents.gap` once it has come back.
   Loss of sight, as in a restart, is no repair. What is still down when an incident closes is judged anew.
"""

from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from copy import copy
from itertools import chain
from typing import Literal

from pydantic import BaseModel

from availd.config.model import Config
from availd.process.pacing import paced
from availd.runtime.faults.situation import Situation, inherited_label
from estimator.rbd.union_find import Partition

CALM_SECONDS = 60.0
"""A repaired fault stays open this long, or for `incidents.gap` if that is shorter."""
WAIT_SECONDS = 5.0, 60.0
"""The least and the most that rules 4 and 5 wait. Beyond the most, the log's incidents are separate too."""
NEWS_SECONDS = 120.0
"""An outage calls for an alert for this long, even if it has ended: the longest wait, and some scrapes."""
NO_COINCIDENCE = 3
"""This many faults of one kind that begin together at one site are one."""


class OpenFault(BaseModel):
    """What is remembered of a fault. It is stored as JSON, so a new field needs a default."""

    name: str
    labels: dict[str, str]
    since: float
    elements: dict[str, float | None] = {}
    """Each element, with the time since which it has been up again."""
    stopped: dict[str, float | None] = {}
    """Each service that it has stopped, with the time since which it has been up again."""
    partly_stopped: list[str] = []
    """Those of them that have had no more than a partial loss."""
    teams: list[str] = []
    """The teams of the services that it had stopped by its last revision."""
    is_incident: bool = False
    is_partial: bool = False
    """Whether its elements have had no more than a partial loss."""
    causes: list[str] = []
    """What was down when it was broadest."""
    breadth: int = 0
    """How many elements `causes` covered."""
    revision: int = 0
    grew_at: float
    growing_since: float | None = None
    """When it first grew after its last revision."""
    waits_until: float | None = None
    calm_since: float | None = None
    fewest_down: int = 0
    relapsed: bool = False
    may_have_alert: bool = False
    count: int = 1
    """How many faults have become this one."""
    joined: list["OpenFault"] = []
    """Those of them that may have an alert of their own, as they were when they joined."""

    @property
    def kind(self) -> Literal["incident", "lost_spare"]:
        return "incident" if self.is_incident else "lost_spare"

    def is_due(self, now: float, *, is_hit: bool) -> bool:
        """Whether it calls for an alert, if it has none. One that was stored long ago may be over by now."""
        if not self.is_incident:
            return is_hit or self.relapsed
        is_news = bool(self.stopped) and now - self.grew_at < NEWS_SECONDS
        return self.waits_until is None and (is_hit or is_news)


def advance(
    before: Sequence[OpenFault], now: float, situation: Situation, using: Callable[[str], Iterable[str]]
) -> list[OpenFault]:
    """The faults that are open now. `using` gives the services that use an element."""
    faults: dict[str, OpenFault] = {}
    closed: dict[str, OpenFault] = {}
    for fault in paced(map(_copied, before)):
        _note_repairs(fault, now, situation)
        if _is_over(fault, now, situation):
            closed |= {each.name: each for each in (fault, *fault.joined)}
        else:
            fault.may_have_alert |= fault.waits_until is None
            faults[fault.name] = fault
    for elements, known in paced(list(_groups(faults.values(), situation))):
        if not known and (situation.stopped(elements) or situation.without_spare(elements)):
            known.append(_opened(elements, closed, situation, using))
            faults[known[0].name] = known[0]
        if known:
            _join(known, faults).elements |= dict.fromkeys(elements)
    for fault in paced(faults.values()):
        _note_growth(fault, now, situation, faults.values())
    for together in _begun_together(faults.values(), now, situation.config):
        _note_growth(_join(together, faults), now, situation, faults.values())
    return list(faults.values())


def _copied(fault: OpenFault) -> OpenFault:
    """A copy whose fields can be changed in place. A deep one would visit every element."""
    return fault.model_copy(update={name: copy(value) for name, value in fault})


def _note_repairs(fault: OpenFault, now: float, situation: Situation) -> None:
    """Dates what has come back, and forgets what has been back for `incidents.gap`."""
    config, breadth = situation.config, len(fault.elements)
    for old in fault.elements.keys() & situation.renames.keys():
        fault.elements.setdefault(situation.renames[old], fault.elements[old])
    stopped = situation.stopped(fault.elements)
    for name, since in paced(fault.elements.items()):
        if name in situation.down:
            fault.elements[name] = None
        elif situation.states.get(name, ("gone",))[0] != "unknown":
            fault.elements[name] = since or now
    for name, since in fault.stopped.items():
        if name in stopped:
            fault.stopped[name] = None
        elif not situation.is_unknown(name):
            fault.stopped[name] = since or now

    def is_recent(since: float | None) -> bool:
        return since is None or now - since <= config.incidents.gap

    reserved = {each.name for each in (fault, *fault.joined)}
    fault.elements = {name: at for name, at in fault.elements.items() if is_recent(at) or name in reserved}
    # The situation has no service that has gone, or whose outage has turned out to be planned.
    fault.stopped = {
        name: at for name, at in fault.stopped.items() if is_recent(at) and name in situation.services
    }
    if len(fault.elements) < breadth:
        fault.breadth = 0


def _is_over(fault: OpenFault, now: float, situation: Situation) -> bool:
    unrepaired = [name for name, since in fault.elements.items() if since is None]
    if fault.is_incident:
        is_hit = bool(unrepaired) and None in fault.stopped.values()
    else:
        is_hit = any(
            name not in situation.down or situation.without_spare([name]) or name in situation.masked
            for name in unrepaired
        )
    if is_hit or situation.stopped(unrepaired):
        fault.relapsed |= fault.calm_since is not None
        fault.calm_since = None
        return False
    # While elements keep coming back, the repair is still under way.
    if fault.calm_since is None or len(unrepaired) < fault.fewest_down:
        fault.calm_since, fault.fewest_down = now, len(unrepaired)
    gap = situation.config.incidents.gap
    return now - fault.calm_since >= (gap if fault.relapsed else min(gap, CALM_SECONDS))


def _groups(
    faults: Collection[OpenFault], situation: Situation
) -> Iterator[tuple[list[str], list[OpenFault]]]:
    """The elements that are down, in related groups, each with the open faults that it touches.

    An element that is related to nothing, not even to a service, is left out.
    """
    sets = [*situation.related(), *(each.elements for each in faults)]
    involved = dict.fromkeys(chain.from_iterable(sets))
    names = list(dict.fromkeys(filter(involved.__contains__, situation.down)) | involved)
    numbers, partition = {name: at for at, name in enumerate(names)}, Partition(len(names))
    for related in paced(sets):
        places = [numbers[name] for name in related]
        for place in paced(places[1:]):
            partition.unite(place, places[0])
    known = defaultdict(list)
    for fault in faults:
        known[partition.leader(numbers[fault.name])].append(fault)
    for leader, group in partition.groups().items():
        yield [names[at] for at in group if names[at] in situation.down], known[leader]


def _opened(
    elements: Sequence[str],
    closed: dict[str, OpenFault],
    situation: Situation,
    using: Callable[[str], Iterable[str]],
) -> OpenFault:
    """A spare that was lost before an incident, and still is after it, keeps its earlier identity."""
    if earlier := next((closed[name] for name in elements if name in closed), None):
        identity = earlier.model_dump(include={"name", "labels", "since", "is_partial"})
        return OpenFault(**identity, grew_at=earlier.since)
    config = situation.config
    first = min(elements, key=lambda name: (name in situation.maintained, situation.down[name]))
    labels = {}
    for key in ("site", "team"):
        of_services = {config.services[name].labels.get(key) for name in using(first)}
        shared = of_services.pop() if len(of_services) == 1 else None
        if value := inherited_label(config, first, key) or shared:
            labels[key] = value
    since = situation.down[first]
    return OpenFault(name=first, labels=labels, since=since, grew_at=since, is_partial=True)


def _join(related: Collection[OpenFault], faults: dict[str, OpenFault]) -> OpenFault:
    """Joins faults into one of them, which it returns. The others leave `faults`."""
    leader, *others = sorted(
        related, key=lambda each: (not each.is_incident, each.waits_until is not None, each.since, each.name)
    )
    for other in others:
        del faults[other.name]
        leader.elements |= other.elements
        leader.is_partial &= other.is_partial
        leader.count += other.count
        leader.joined += other.joined
        if other.may_have_alert:
            leader.joined.append(other.model_copy(update={"elements": {}, "stopped": {}, "joined": []}))
    return leader


def _note_growth(fault: OpenFault, now: float, situation: Situation, faults: Iterable[OpenFault]) -> None:
    config, stopped = situation.config, situation.stopped(fault.elements)
    was_fresh = _is_fresh(fault, now, config)
    fresh, whole = stopped - fault.stopped.keys(), stopped - situation.partial_services.keys()
    has_grown = bool(fresh) or not whole.isdisjoint(fault.partly_stopped)
    fault.partly_stopped = sorted(fresh.union(fault.partly_stopped) - whole)
    fault.stopped |= dict.fromkeys(sorted(stopped))
    fault.is_partial &= situation.are_partial(fault.elements)
    causes = situation.causes(fault.elements)
    if (breadth := sum(len(each.elements) for each in causes)) > fault.breadth:
        has_grown |= fault.breadth > 0 and causes[0].name not in fault.causes
        fault.causes, fault.breadth = [each.name for each in causes], breadth
    teams = sorted({*fault.teams, *(config.services[name].labels.get("team", "") for name in fault.stopped)})
    if stopped and not fault.is_incident:
        fault.is_incident, fault.grew_at, fault.relapsed, fault.teams = True, now, False, teams
        if any(_is_beside(fault, other, now, config) for other in faults if other.is_incident):
            fault.waits_until = now + _confirm_seconds(fault, config)
    elif has_grown and fault.is_incident:
        fault.grew_at, fault.growing_since = now, fault.growing_since or now
    if fault.growing_since and not (
        _is_fresh(fault, now, config)
        and now - fault.growing_since < WAIT_SECONDS[1]
        and situation.may_spread(fault.elements, presumed=was_fresh)
    ):
        # Growth before the first page is part of that page.
        fault.revision += fault.may_have_alert
        fault.growing_since, fault.teams = None, teams
    if fault.waits_until is not None and not (
        now < fault.waits_until and situation.may_spread(fault.elements, presumed=True)
    ):
        fault.waits_until = None


def _confirm_seconds(fault: OpenFault, config: Config) -> float:
    least, most = WAIT_SECONDS
    target = config.inventory.targets.get(fault.name)
    return min(max(target.fail_after * target.interval + target.timeout if target else 0, least), most)


def _is_fresh(fault: OpenFault, now: float, config: Config) -> bool:
    return now - fault.grew_at <= _confirm_seconds(fault, config)


def _is_beside(fault: OpenFault, other: OpenFault, now: float, config: Config) -> bool:
    same_site = fault.labels.get("site") == other.labels.get("site")
    return other is not fault and same_site and _is_fresh(other, now, config)


def _begun_together(faults: Iterable[OpenFault], now: float, config: Config) -> list[list[OpenFault]]:
    """Rule 4. Elements with no `site` count as one site, and a fault counts with those that joined it."""
    fresh = defaultdict(list)
    for fault in faults:
        if _is_fresh(fault, now, config):
            fresh[fault.labels.get("site"), fault.is_incident].append(fault)
    return [
        group
        for group in fresh.values()
        if len(group) > 1 and sum(each.count for each in group) >= NO_COINCIDENCE
    ]
