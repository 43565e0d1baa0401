"""The collector: polls an inventory on a schedule, and emits each confirmed change."""

import asyncio
import logging
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Mapping
from dataclasses import asdict
from typing import TypeVar

from collector.observation import Blip, Change
from collector.probe import Inventory, Poller, Target
from collector.runtime.clock import Clock
from collector.runtime.context import PollerContext
from collector.runtime.pauses import with_pauses
from collector.runtime.polling import Batch, Polling
from collector.runtime.process_limits import (
    freeze_lasting_objects,
    raise_descriptor_limit,
    raise_gc_thresholds,
)
from collector.runtime.schedule import Schedule
from collector.runtime.stats import Stats
from collector.runtime.watchdog import Watchdog
from collector.states.tracker import ElementStatus, StateTracker, TrackedElement

__all__ = ["Collector", "ElementStatus", "Stats"]

log = logging.getLogger(__name__)

News = TypeVar("News", Change, Blip)


class Collector:
    """Polls an inventory. `emit`, `on_blip` and `on_failure` run on the event loop and must not block.

    Any thread may use `watched_until`, `status`, `blind`, `blind_seconds` and `stats`.
    """

    def __init__(
        self,
        emit: Callable[[Change], None],
        clock: Clock,
        on_blip: Callable[[Blip], None] = lambda blip: None,
        on_failure: Callable[[str, float, str], None] = lambda name, start, reason: None,
    ) -> None:
        self.stats = Stats()
        self._clock = clock
        self._tracker = StateTracker(_guarded(emit), _guarded(on_blip), self._ask, on_failure)
        self._watchdog = Watchdog(clock, self.stats, self._on_gap, self._on_tick)
        self._context = PollerContext(Inventory({}), clock, self.stats, self._poll_now)
        self._polling = Polling(self._tracker, self._watchdog, self.stats, self._context)
        self._schedule = Schedule(self._polling.fire)
        self._batches: dict[Hashable, Batch] = {}
        self._changing = asyncio.Lock()
        self._started = False

    def recall(self, losses: Mapping[str, float]) -> None:
        """Takes the losses of the elements that the log last had as down. Call it before `apply`."""
        self._tracker.last_losses = dict(losses)

    async def apply(self, inventory: Inventory) -> None:
        """Start, or change over to this inventory. Elements that stay keep their states."""
        async with self._changing:
            raise_gc_thresholds(len(inventory.targets))
            wanted: defaultdict[Hashable, list[Target]] = defaultdict(list)
            async for target in with_pauses(inventory.targets.values()):
                wanted[_batch_key(target, inventory)].append(target)
            raise_descriptor_limit(sum(targets[0].probe.descriptors() for targets in wanted.values()))
            await self._close_changed(wanted, inventory)
            self._context.inventory = inventory
            async for name in with_pauses(self._tracker.elements.keys() - inventory.targets.keys()):
                self._tracker.remove(name, self._watchdog.check())
            await self._open_missing(wanted, inventory)
            self._tracker.set_witnesses(inventory.witnesses, self._watchdog.check())
            if not self._started:
                self._started = True
                freeze_lasting_objects(len(inventory.targets))
                self._watchdog.start()

    async def stop(self) -> None:
        async with self._changing:
            now = self._watchdog.check()
            self._watchdog.stop()
            self._tracker.stop(now)
            while self._batches:
                self._close(next(reversed(self._batches)))
            await self._schedule.stop()
            await self._polling.wait_closed()
            await self._context.aclose()

    def watched_until(self) -> float:
        """The time up to which the collector was watching, or has emitted that it was not."""
        return self._watchdog.watched_until

    def status(self, name: str) -> ElementStatus | None:
        element = self._tracker.elements.get(name)
        return element.status(self._clock.now()) if element else None

    def measurements(self, names: Iterable[str]) -> dict[str, dict[str, float]]:
        """What the probes of these elements measured, by figure and then by each element that has it."""
        found: defaultdict[str, dict[str, float]] = defaultdict(dict)
        elements, now = self._tracker.elements, self._clock.now()
        for name in names:
            if not (element := elements.get(name)) or not (seen := element.last_observation):
                continue
            if seen.round_trip_seconds is not None:
                found["round_trip_seconds"][name] = seen.round_trip_seconds
            if seen.call:
                for figure, value in asdict(seen.call).items():
                    if value is not None:
                        found[f"call_{figure}"][name] = value
            if element.blips:
                found["blips_total"][name] = element.blips
            if now < element.flapping_until:
                found["flapping"][name] = 1
        return dict(found)

    def blind(self) -> bool:
        """Whether nothing at all answers, so that the collector's own network may be what failed."""
        return self._tracker.reachability.blind

    def blind_seconds(self) -> float:
        return self._tracker.reachability.blind_seconds(self._clock.now())

    async def _close_changed(self, wanted: dict[Hashable, list[Target]], inventory: Inventory) -> None:
        async for key in with_pauses(list(self._batches)):
            batch, targets = self._batches[key], wanted.get(key, [])
            same = _by_name(targets) == _by_name(batch.targets)
            if not same or batch.depends_on != _depends_on(targets, inventory):
                self._close(key)

    def _close(self, key: Hashable) -> None:
        batch = self._batches.pop(key)
        self._schedule.remove(batch.targets[0].interval, batch)
        self._polling.close(batch)

    async def _open_missing(self, wanted: dict[Hashable, list[Target]], inventory: Inventory) -> None:
        missing = [key for key in wanted if key not in self._batches]
        now = self._watchdog.check()
        async for key in with_pauses(missing):
            for target in wanted[key]:
                self._tracker.put(target, now, target.probe.peer_host(inventory).lower())
        opened: defaultdict[float, list[Batch]] = defaultdict(list)
        shared: dict[tuple[str, ...], tuple[str, ...]] = {}
        try:
            async for key in with_pauses(missing):
                targets = wanted[key]
                elements = tuple(self._tracker.elements[target.name] for target in targets)
                kinds = tuple(target.probe.kind for target in targets)
                batch = self._batches[key] = Batch(
                    tuple(targets), _depends_on(targets, inventory), elements, shared.setdefault(kinds, kinds)
                )
                opened[targets[0].interval].append(batch)
                self._polling.open(batch)
        finally:
            for interval, batches in opened.items():
                self._schedule.add(interval, batches)

    def _ask(self, element: TrackedElement) -> None:
        self._polling.ask(element)

    def _poll_now(self, poller: Poller) -> None:
        self._polling.poll_now(poller)

    def _on_gap(self, since: float, until: float, reason: str) -> None:
        self._tracker.record_gap(since, until, reason)
        self._polling.extend_deadlines(until)
        self._schedule.skip_missed()

    def _on_tick(self) -> None:
        self._schedule.wake_overdue()
        self._tracker.tick(self._watchdog.watched_until)
        self._polling.end_hung_polls(self._watchdog.watched_until)


def _guarded(deliver: Callable[[News], None]) -> Callable[[News], None]:
    def emit(news: News) -> None:
        try:
            deliver(news)
        except Exception:
            log.exception("A change of %r could not be handed on.", news.element)

    return emit


def _batch_key(target: Target, inventory: Inventory) -> Hashable:
    batch = target.probe.batch(inventory)
    return target.name if batch is None else (batch, target.interval, target.timeout)


def _by_name(targets: Iterable[Target]) -> dict[str, Target]:
    return {target.name: target for target in targets}


def _depends_on(targets: list[Target], inventory: Inventory) -> object:
    if len(targets) == 1:
        return targets[0].probe.depends_on(inventory)
    return {target.name: target.probe.depends_on(inventory) for target in targets}
