"""Records the services of each configuration that the daemon loads, so that the past stays as it was."""

import asyncio
import logging
import time
from collections import deque
from collections.abc import Callable, Mapping
from contextlib import closing, suppress
from functools import partial
from typing import NamedTuple, TypeVar

from availd.config.model import Config
from availd.config.versions import encoded, version_of
from availd.errors import StoreError
from availd.formats.text import counted, format_time
from availd.process.pacing import paced
from availd.process.threads import in_thread, in_turns, woken
from availd.sharding.heartbeat import registering
from availd.store.database import Database
from availd.store.records import milliseconds
from availd.store.store import Store
from availd.store.versions import clocks_ms, mend_versions, record_versions
from collector.runtime.clock import STEP_SECONDS
from collector.settings import SecretText

RETRY_SECONDS = 2.0
MEND_SECONDS = 30.0
"""How often to look for versions that a wrong clock has dated in the future, here or in another process."""

T = TypeVar("T")
Write = Callable[[Store], list[str]]

log = logging.getLogger("availd.store")


class _Load(NamedTuple):
    config: Config
    time: float
    wall_offset: float
    """The wall clock less the monotonic one, when the load was noted. It changes if the wall clock steps."""


class VersionRecorder:
    """Writes each configuration's versions in order, dated by the same clock as the events.

    While the store is away, each waits with its load time. `log_time` is the time on the log's clock while
    this process polls. Otherwise the time is the middle one of `clocks_ms`, so one wrong clock is outvoted.
    """

    def __init__(self, storage: SecretText, log_time: Callable[[], float | None] = lambda: None) -> None:
        self._storage, self._log_time = storage, log_time
        self._waiting: deque[_Load] = deque()
        self._latest: tuple[Config, float] | None = None
        self.wake = asyncio.Event()

    def add(self, config: Config, loaded_at: float) -> None:
        self._waiting.append(_Load(config, loaded_at, time.time() - time.monotonic()))
        self.wake.set()

    def recorded(self) -> tuple[Config, float] | None:
        """The latest configuration and the time of its load, or None while any waits to be written."""
        return None if self._waiting else self._latest

    async def run(self, store_checked: asyncio.Event) -> None:
        """Writes nothing until the store has been checked for damage."""
        await store_checked.wait()
        while True:
            await woken(self.wake, MEND_SECONDS)
            with suppress(StoreError):
                await in_thread(self._with_store, _mend)
            while self._waiting:
                await self._record(self._waiting[0])
                self._waiting.popleft()

    async def _record(self, load: _Load) -> None:
        """Records one configuration. Its bodies are freed on return, which in `run` they would not be."""
        config, bodies = load.config, await in_turns(service_bodies, load.config)
        loaded_at = await self._persist(partial(self._date, load))
        prepare = registering if config.share else _recording
        if changed := await self._persist(await in_turns(prepare, config, bodies, milliseconds(loaded_at))):
            log.info("Recorded a new version of %s", counted(len(changed), "service"))
        self._latest = config, loaded_at

    def _date(self, load: _Load, store: Store) -> float:
        """The time of a load, corrected by as much as the wall clock was wrong then."""
        _mend(store)
        with store.view() as view:
            now = self._log_time() or clocks_ms(view, milliseconds(time.time()))[1] / 1000
        error = now - time.monotonic() - load.wall_offset
        return load.time if abs(error) <= STEP_SECONDS else min(load.time + error, now)

    async def _persist(self, work: Callable[[Store], T]) -> T:
        """Tries until the store exists and works."""
        failed = False
        while True:
            try:
                if (result := await in_thread(self._with_store, work)) is not None:
                    return result
            except StoreError as error:
                if not failed:
                    log.warning("The services' versions will be recorded once the store works: %s", error)
                failed = True
            await asyncio.sleep(RETRY_SECONDS if failed else RETRY_SECONDS / 20)

    def _with_store(self, work: Callable[[Store], T]) -> T | None:
        """None if the store does not exist yet."""
        with closing(Database(self._storage, impatient=True)) as database:
            return work(Store(database)) if database.open(create=False) else None


def _mend(store: Store) -> None:
    if time_ms := mend_versions(store, milliseconds(time.time())):
        log.warning(
            "A wrong clock had dated changes of services in the future. They now apply from %s. If one was "
            "loaded at another time, correct that with `availd backdate`",
            format_time(time_ms / 1000),
        )


def _recording(config: Config, bodies: Mapping[str, str], loaded_ms: int) -> Write:
    return lambda store: record_versions(store, bodies, loaded_ms)


def service_bodies(config: Config) -> dict[str, str]:
    return {name: encoded(version_of(config, service)) for name, service in paced(config.services.items())}
