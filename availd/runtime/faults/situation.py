"""One moment's failures: what they do to services, which of them are related, and what to call them."""

from collections import Counter, defaultdict
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence, Set
from dataclasses import dataclass, field
from functools import cached_property

from availd.config.model import Config
from availd.process.pacing import paced
from availd.runtime.faults.effects import Effect, effect_of
from availd.runtime.service_states import PresentState
from collector.observation import UP, Observation
from collector.probe import Target

Label = tuple[str, str]
LastPoll = Callable[[str], Observation | None]
"""An element's latest result, confirmed or not. None if this process has not polled it."""

_NOT_LOOKED_AT = ("starting", "not_watched")
"""The reasons for an unknown state that say nothing about the element."""


def inherited_label(config: Config, element: str, key: str) -> str | None:
    """The element's own label, or else that of the nearest element that it is behind."""
    if (own := config.elements.get(element)) and own.labels.get(key):
        return own.labels[key]
    known = map(config.elements.get, config.path_to(element))
    return next((each.labels[key] for each in known if each and each.labels.get(key)), None)


@dataclass(frozen=True, slots=True)
class Cause:
    name: str
    elements: frozenset[str]


@dataclass(frozen=True)
class Situation:
    config: Config
    states: Mapping[str, tuple[str, str]]
    down: Mapping[str, float]
    """When each element that is down or shut was confirmed so, in that order."""
    maintained: Set[str]
    effects: Mapping[str, Effect]
    """For each service that unplanned failures touch, and whose state is known."""
    services: Mapping[str, PresentState]
    labels_down: Mapping[Label, frozenset[str]]
    """Each shared label that is wholly down, with its elements that are down or out of sight."""
    last_poll: LastPoll
    renames: Mapping[str, str]
    """Each previous name of an element, with the present one."""
    site_of: Mapping[str, str | None]
    """Each element's site, as `inherited_label` gives it."""
    polled_at: Mapping[str | None, Sequence[Target]]
    """The elements with a probe, by their site."""
    _causes: dict[frozenset[str], list[Cause]] = field(default_factory=dict)
    """The answers of `causes`, which a fault needs both to grow and to be described."""

    def related(self) -> Iterator[Collection[str]]:
        """Sets of elements that are down, each of which belongs to one fault."""
        for effect in self.effects.values():
            yield from (effect.stopped_by, *effect.lost_spares)
        for elements in self.labels_down.values():
            yield elements & self.down.keys()
        for name in paced(self.down):
            if self.config.elements[name].behind:
                yield [name, *(parent for parent in self.config.path_to(name) if parent in self.down)]

    @cached_property
    def _hits(self) -> dict[str, tuple[list[str], list[str]]]:
        """For an element, the services that it has a part in stopping, and in leaving with no spare."""
        hits: dict[str, tuple[list[str], list[str]]] = defaultdict(lambda: ([], []))
        for service, effect in paced(self.effects.items()):
            for name in effect.stopped_by:
                hits[name][0].append(service)
            for name in frozenset[str]().union(*effect.lost_spares) - self.maintained:
                hits[name][1].append(service)
        return dict(hits)

    def stopped(self, elements: Iterable[str]) -> set[str]:
        return {service for name in self._hits.keys() & elements for service in self._hits[name][0]}

    def without_spare(self, elements: Iterable[str]) -> set[str]:
        return {service for name in self._hits.keys() & elements for service in self._hits[name][1]}

    @cached_property
    def masked(self) -> set[str]:
        """The elements that are down in a service that is not up, so that its spares cannot be judged."""
        return {name for each in self.services.values() if each.state != "up" for name in each.elements_down}

    def may_spread(self, elements: Iterable[str], *, presumed: bool) -> bool:
        """Whether another element at the sites of these has failed a poll, and awaits confirmation.

        `presumed` answers for an element that gives no such notice: another process polls it, or one failed
        poll confirms it.
        """
        sites = set(map(self.site_of.get, elements))
        for target in paced(each for site in sites for each in self.polled_at.get(site, ())):
            state, reason = self.states.get(target.name, ("unknown", "starting"))
            if state == "up" or reason in _NOT_LOOKED_AT:
                seen = self.last_poll(target.name)
                has_failed = seen is not None and seen.state is not UP
                if has_failed or (presumed and (seen is None or target.fail_after == 1)):
                    return True
        return False

    @cached_property
    def partial_services(self) -> dict[str, float]:
        """The loss of each service that is only partly down."""
        return {name: each.loss for name, each in self.services.items() if each.loss and each.loss < 1}

    @cached_property
    def partial_elements(self) -> dict[str, float]:
        """The loss of each of the services' elements that is only partly down."""
        return dict(pair for each in self.services.values() for pair in each.partial)

    def are_partial(self, elements: Iterable[str]) -> bool:
        """Whether none of these elements is wholly down."""
        return all(name in self.partial_elements for name in elements if name in self.down)

    def is_unknown(self, service: str) -> bool:
        return service in self.services and self.services[service].state == "unknown"

    def by_part(self, elements: Iterable[str]) -> list[str]:
        """Those that are down: unplanned first, then by the services that they hit, then by time."""

        def rank(name: str) -> tuple[bool, int, int, float, str]:
            stopped, exposed = self._hits.get(name, ((), ()))
            return name in self.maintained, -len(stopped), -len(exposed), self.down[name], name

        return [each[-1] for each in sorted(rank(name) for name in paced(elements) if name in self.down)]

    def causes(self, elements: Iterable[str]) -> list[Cause]:
        """The fewest names that cover those of these elements that are down, the broadest first.

        Between names for the same elements, a site is best, then the highest block that is wholly down, then
        another label, and last the lowest block that they stop.
        """
        down = frozenset(filter(self.down.__contains__, elements))
        if down not in self._causes:
            self._causes[down] = self._find_causes(down)
        return self._causes[down]

    def _find_causes(self, down: frozenset[str]) -> list[Cause]:
        left, elements = set(down), self.config.elements
        services = sorted(self.stopped(left) | self.without_spare(left))
        blocks = list(dict.fromkeys(each for name in services for each in self.effects[name].blocks))
        own = {label for name in paced(left) for label in elements[name].labels.items()}
        labels = [(label, self.labels_down[label]) for label in sorted(own) if label in self.labels_down]
        candidates = [
            *(Cause(" ".join(label), names) for label, names in labels if label[0] == "site"),
            *(Cause(each.name, each.elements) for each in reversed(blocks) if each.whole),
            *(Cause(" ".join(label), names) for label, names in labels if label[0] != "site"),
            *(Cause(each.name, each.elements) for each in blocks if not each.whole),
        ]
        # An element that is behind another that is down adds nothing to the cause.
        children = (name for name in paced(down) if elements[name].behind)
        left -= {name for name in children if not down.isdisjoint(self.config.path_to(name))}
        found = []
        for cause in paced(sorted(candidates, key=lambda each: -len(each.elements))):
            if len(cause.elements & left) > 1:
                found.append(cause)
                left -= cause.elements
        return found + [Cause(name, frozenset([name])) for name in self.by_part(left)]


class Situations:
    """Makes the situations of one configuration. A diagram is looked at again only when it has changed."""

    def __init__(self, config: Config, last_poll: LastPoll) -> None:
        self.config, self._last_poll = config, last_poll
        self._effects: dict[tuple[str, PresentState], Effect] = {}

    def of(
        self,
        states: Mapping[str, tuple[str, str]],
        down: Mapping[str, float],
        maintained: Set[str],
        services: Mapping[str, PresentState],
    ) -> Situation:
        """`services` has those that use an element that is down or in an open fault, unless it is planned."""
        self._effects = {
            key: self._effects.get(key) or self._effect(*key)
            for key in paced(services.items())
            if key[1].state != "unknown" and key[1].elements_down
        }
        return Situation(
            self.config,
            states,
            down,
            maintained,
            {name: effect for (name, _), effect in self._effects.items()},
            services,
            dict(self._labels_down(states, down)),
            self._last_poll,
            self._renames,
            self._site_of,
            self._polled_at,
        )

    def _effect(self, service: str, present: PresentState) -> Effect:
        if present.unexplained:
            return Effect(frozenset(present.elements_down[:1]))
        return effect_of(self.config.services[service].structure, present.element_losses)

    @cached_property
    def _renames(self) -> Mapping[str, str]:
        return self.config.renames()

    @cached_property
    def _site_of(self) -> Mapping[str, str | None]:
        return {name: inherited_label(self.config, name, "site") for name in paced(self.config.elements)}

    @cached_property
    def _polled_at(self) -> Mapping[str | None, list[Target]]:
        found = defaultdict(list)
        for name, target in paced(self.config.inventory.targets.items()):
            found[self._site_of.get(name)].append(target)
        return found

    @cached_property
    def _labelled(self) -> Mapping[Label, list[str]]:
        found = defaultdict(list)
        for name, element in paced(self.config.elements.items()):
            for label in element.labels.items():
                found[label].append(name)
        return found

    def _labels_down(
        self, states: Mapping[str, tuple[str, str]], down: Collection[str]
    ) -> Iterator[tuple[Label, frozenset[str]]]:
        """A label is wholly down when two or more of its elements are down, and no polled one answers.

        When a site fails, the elements that an agent there reports on become unknown, not down.
        """
        elements = self.config.elements

        def may_work(name: str) -> bool:
            state, reason = states.get(name, ("unknown", "starting"))
            return state == "up" or (bool(elements[name].probe) and reason in _NOT_LOOKED_AT)

        counts = Counter(label for name in paced(down) for label in elements[name].labels.items() if label[1])
        for label, count in paced(counts.items()):
            if count > 1 and not any(map(may_work, names := self._labelled[label])):
                yield label, frozenset(name for name in names if name in down or elements[name].probe)
