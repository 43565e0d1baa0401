"""How faults open, grow, join and close. No I/O.

1. A fault opens when related failures stop a service or leave one with no spare. It takes its name and
   labels from the element that failed first, and keeps them, because they are its alert's identity.
2. It keeps its elements while they come back, so that a repair in stages makes no new faults.
3. Faults that turn out to be related join the oldest incident among them. The others' alerts go on quietly
   until that closes, since to resolve them would say that they had been repaired.
4. Polls take turns, so a failing site first looks like many small faults. A new incident therefore waits, for
   the time that polls need to confirm a failure, if another has just begun or grown at its site. Three such
   faults are taken to be one.
5. It closes when nothing has been hit for `CALM_SECONDS`, or for `incidents.gap` once it has come back.
   Loss of sight, as in a restart, is no repair. What is still down when an incident closes is judged anew.
"""

from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence

from pydantic import BaseModel

from availd.config.model import Config
from availd.formats.text import listed
from availd.process.pacing import paced
from availd.runtime.faults.situation import Situation
from estimator.rbd.union_find import Partition

CALM_SECONDS = 60.0
"""A repaired fault stays open this long, or for `incidents.gap` if that is shorter."""
WAIT_SECONDS = 5.0, 60.0
"""The least and the most that rule 4 waits. Beyond the most, the log's incidents are separate too."""
NO_COINCIDENCE = 3
"""This many faults of one kind that begin together at one site are one."""
MOST_CAUSES = 3
"""A fault's cause names this many things, and counts the rest."""


class OpenFault(BaseModel):
    """What is remembered of a fault. It is stored as JSON, so a new field needs a default."""

    name: str
    labels: dict[str, str]
    since: float
    elements: dict[str, float | None] = {}
    """Each element, with the time since which it has been up again."""
    stopped: dict[str, float | None] = {}
    """Each service that it has stopped, with the time since which it has been up again."""
    teams: list[str] = []
    """The teams of the services that it has stopped."""
    is_incident: bool = False
    causes: list[str] = []
    breadth: int = 0
    """How many elements `causes` covered."""
    revision: int = 0
    """Rises when an incident stops another service, or gets a broader cause."""
    grew_at: float
    waits_until: float | None = None
    calm_since: float | None = None
    fewest_down: int = 0
    relapsed: bool = False
    joined: list["OpenFault"] = []
    """The faults that have joined this one, as they were then."""

    @property
    def cause(self) -> str:
        return listed(self.causes or [self.name], MOST_CAUSES)


def advance(
    before: Sequence[OpenFault], now: float, situation: Situation, using: Callable[[str], Iterable[str]]
) -> list[OpenFault]:
    """The faults that are open now. `using` gives the services that use an element."""
    faults = []
    closed: dict[str, OpenFault] = {}
    for fault in paced([each.model_copy(deep=True) for each in before]):
        _note_repairs(fault, now, situation)
        if _is_over(fault, now, situation):
            closed |= {each.name: each for each in (fault, *fault.joined)}
        else:
            faults.append(fault)
    for elements, known in paced(list(_groups(faults, situation))):
        if not known and (situation.stopped(elements) or situation.without_spare(elements)):
            known.append(_opened(elements, closed, situation, using))
            faults += known
        if known:
            _join(known, faults).elements |= dict.fromkeys(elements)
    for fault in faults:
        _note_growth(fault, now, situation, faults)
    for together in _begun_together(faults, now, situation.config):
        _note_growth(_join(together, faults), now, situation, faults)
    return faults


def _note_repairs(fault: OpenFault, now: float, situation: Situation) -> None:
    """Dates what has come back, and forgets what has been back for `incidents.gap`."""
    config, breadth = situation.config, len(fault.elements)
    stopped = situation.stopped(fault.elements)
    for name, since in fault.elements.items():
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
    fault.stopped = {name: at for name, at in fault.stopped.items() if is_recent(at)}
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


def _groups(faults: Sequence[OpenFault], situation: Situation) -> Iterator[tuple[list[str], list[OpenFault]]]:
    """The elements that are down, in related groups, each with the open faults that it touches."""
    names = list(dict.fromkeys([*situation.down, *(name for each in faults for name in each.elements)]))
    numbers, partition = {name: at for at, name in enumerate(names)}, Partition(len(names))
    for related in paced([*situation.related(), *(each.elements for each in faults)]):
        places = [numbers[name] for name in related]
        for place in places[1:]:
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
        return OpenFault(name=earlier.name, labels=earlier.labels, since=earlier.since, grew_at=earlier.since)
    config = situation.config
    first = min(elements, key=lambda name: (name in situation.maintained, situation.down[name]))
    own = [
        config.elements[name].labels for name in (first, *config.path_to(first)) if name in config.elements
    ]
    labels = {}
    for key in ("site", "team"):
        of_services = {config.services[name].labels.get(key) for name in using(first)}
        values = [*(each.get(key) for each in own), *(of_services if len(of_services) == 1 else ())]
        if value := next(filter(None, values), None):
            labels[key] = value
    return OpenFault(name=first, labels=labels, since=situation.down[first], grew_at=situation.down[first])


def _join(related: Collection[OpenFault], faults: list[OpenFault]) -> OpenFault:
    """Joins faults into one of them, which it returns. The others leave `faults`."""
    leader, *others = sorted(
        related, key=lambda each: (not each.is_incident, each.waits_until is not None, each.since, each.name)
    )
    for other in others:
        faults.remove(other)
        leader.elements |= other.elements
        leader.joined += [
            other.model_copy(update={"elements": {}, "stopped": {}, "joined": []}),
            *other.joined,
        ]
    return leader


def _note_growth(fault: OpenFault, now: float, situation: Situation, faults: Iterable[OpenFault]) -> None:
    config, stopped = situation.config, situation.stopped(fault.elements)
    has_grown = bool(stopped - fault.stopped.keys())
    fault.stopped |= dict.fromkeys(sorted(stopped))
    fault.teams = sorted({*fault.teams, *(config.services[name].labels.get("team", "") for name in stopped)})
    causes = situation.causes(fault.elements)
    if (breadth := sum(len(each.elements) for each in causes)) > fault.breadth:
        has_grown |= fault.breadth > 0 and causes[0].name not in fault.causes
        fault.causes, fault.breadth = [each.name for each in causes], breadth
    if stopped and not fault.is_incident:
        fault.is_incident, fault.grew_at, fault.relapsed = True, now, False
        if any(_is_beside(fault, other, now, config) for other in faults if other.is_incident):
            fault.waits_until = now + _confirm_seconds(fault, config)
    elif has_grown and fault.is_incident:
        fault.revision, fault.grew_at = fault.revision + 1, now
    if fault.waits_until is not None and now >= fault.waits_until:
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
        if len(group) > 1 and sum(1 + len(each.joined) for each in group) >= NO_COINCIDENCE
    ]
