"""Keeps the open faults current, and in step with the other processes that watch the same services.

A change is stored before it is shown, so that two processes never give one fault two names. While the store
fails or is slow, this process goes on from its own memory.
"""

import asyncio
import logging
import time
from collections.abc import Callable, Sequence
from contextlib import closing, suppress
from dataclasses import dataclass
from typing import Any, TypeVar

from pydantic import TypeAdapter, ValidationError

from availd.errors import StoreError
from availd.process.threads import in_slices, in_thread, in_turns, woken
from availd.results.live import Fault
from availd.runtime.element_states import LiveStates
from availd.runtime.faults.situation import LastPoll, Situation, Situations
from availd.runtime.faults.tracking import OpenFault, advance
from availd.runtime.faults.wording import described
from availd.runtime.service_states import ServiceStates
from availd.runtime.windows import LiveWindows
from availd.store.database import Database
from availd.store.faults import FaultRow

T = TypeVar("T")

log = logging.getLogger("availd")

_LOOK_SECONDS = 1.0
_GATHER_SECONDS = 0.1
"""The shortest time between two looks, so that a mass failure costs few."""
_REST_RATIO, _LONGEST_REST_SECONDS = 4, 8.0
"""A look is followed by a rest this many times as long, so that in a mass failure the probes stay on time."""
_PATIENCE_SECONDS = 1.0
"""The longest that an alert waits for one answer from the store."""
_JSON = TypeAdapter(list[OpenFault])


@dataclass(frozen=True, slots=True)
class Tracked:
    fault: Fault
    memory: OpenFault


class LiveFaults:
    def __init__(
        self,
        services: Callable[[], ServiceStates],
        states: LiveStates,
        windows: LiveWindows,
        last_poll: LastPoll,
    ) -> None:
        self.tracked: Sequence[Tracked] | None = None
        """The open faults, the worst first. None before the first look, and in a process that only polls."""
        self._services, self._states, self._windows, self._last_poll = services, states, windows, last_poll
        self._situations = Situations(services().config, last_poll)
        self._down: dict[str, float] = {}
        self._memory: list[OpenFault] = []
        self._stored: str | None = None
        """The store's text, as this process last read or wrote it. None until it has."""
        self._call: asyncio.Future[Any] | None = None
        self._wake = asyncio.Event()
        self._rest_seconds = 0.0

    @property
    def open(self) -> tuple[Fault, ...]:
        """Incidents and then lost spares, each with the most users first."""
        return tuple(each.fault for each in self.tracked or ())

    def touch(self, element: str) -> None:
        """Call this when an element's state changes."""
        if self._states.states.get(element, ("gone",))[0] in ("down", "shut"):
            self._down.setdefault(element, time.time())
            self._wake.set()
        elif self._down.pop(element, None):
            self._wake.set()

    async def run(self, store_checked: asyncio.Event) -> None:
        config = self._services().config
        assert config.storage
        await store_checked.wait()
        with closing(Database(config.storage, impatient=True)) as database:
            row = FaultRow(database, str(config.share.scope) if config.share else "")
            while True:
                try:
                    await self._look(row)
                except Exception:
                    # Polling must go on. With no faults exported, each service's own outage pages.
                    if self.tracked is not None:
                        log.exception("Failures could not be grouped by their cause")
                    self.tracked = None
                await asyncio.sleep(max(_GATHER_SECONDS, self._rest_seconds))
                self._rest_seconds = 0.0
                await woken(self._wake, _LOOK_SECONDS)

    async def _look(self, row: FaultRow) -> None:
        stored = await self._ask(row.read)
        if stored is not None and stored != self._stored:
            self._stored = stored
            with suppress(ValidationError):
                self._memory = _JSON.validate_json(stored)
        if not (self._down or self._memory):
            # To show no faults would resolve the alerts of those that the store may hold.
            self.tracked = None if self._stored is None and self.tracked is None else ()
            return
        services = self._services()
        began = time.monotonic()
        situation = await self._situation(services)
        tracked = await in_turns(_tracked, self._memory, situation, services)
        self._rest_seconds = min(_REST_RATIO * (time.monotonic() - began), _LONGEST_REST_SECONDS)
        memory = sorted((each.memory for each in tracked), key=lambda each: each.name)
        text = _JSON.dump_json(memory).decode()
        if stored is not None and text != stored and (memory or stored):
            is_stored = await self._ask(lambda: row.replace(stored, text))
            if is_stored is False:
                self._wake.set()
                return
            self._stored = text if is_stored else stored
        self._memory, self.tracked = memory, tracked

    async def _ask(self, call: Callable[[], T]) -> T | None:
        """The store's answer. None if it fails, is slow, or has yet to answer an earlier call."""

        def attempt() -> T | None:
            # The recorder and the estimator report the store's faults.
            with suppress(StoreError):
                return call()
            return None

        if self._call and not self._call.done():
            return None
        self._call = answer = asyncio.ensure_future(in_thread(attempt))
        await asyncio.wait([answer], timeout=_PATIENCE_SECONDS)
        return answer.result() if answer.done() else None

    async def _situation(self, services: ServiceStates) -> Situation:
        config = services.config
        if self._situations.config is not config:
            self._situations = Situations(config, self._last_poll)
        maintained = self._windows.elements_at(time.time()) or set()
        present = {}
        names = {name for each in self._memory for name in each.stopped if name in config.services}
        async for element in in_slices(list(self._down)):
            names.update(services.using(element))
        async for name in in_slices(sorted(names)):
            now = services.of(name, self._states.states, self._states.losses)
            if not services.is_planned(name, now, maintained):
                present[name] = now
        # States may have changed meanwhile. What a service was seen with stays down until the next look.
        seen = {name for each in present.values() for name in each.elements_down}
        down = {name: since for name, since in self._down.items() if name in config.elements}
        down |= dict.fromkeys(seen - down.keys(), time.time())
        states = self._states.states.copy()
        return await in_turns(self._situations.of, states, down, maintained, present)


def _tracked(memory: Sequence[OpenFault], situation: Situation, services: ServiceStates) -> list[Tracked]:
    def worst_first(each: Tracked) -> tuple[bool, bool, int, int, float]:
        fault = each.fault
        users = (fault.users_down if fault.kind == "incident" else fault.users_without_spare) or 0
        return fault.kind != "incident", fault.recovering, -users, -len(fault.services_down), fault.since

    faults = advance(memory, time.time(), situation, services.using)
    return sorted((Tracked(described(each, situation), each) for each in faults), key=worst_first)
