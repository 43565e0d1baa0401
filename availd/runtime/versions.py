"""Records the services of each configuration that the daemon loads, so that the past stays as it was."""

import asyncio
import logging
from collections import deque
from collections.abc import Callable, Mapping

from availd.config.model import Config
from availd.config.versions import encoded, version_of
from availd.errors import StoreError
from availd.formats.text import counted
from availd.process.pacing import paced
from availd.process.threads import in_thread, in_turns
from availd.sharding.heartbeat import registering
from availd.store.database import Database
from availd.store.records import milliseconds
from availd.store.store import Store
from availd.store.versions import record_versions
from collector.settings import SecretText

RETRY_SECONDS = 2.0

Write = Callable[[Store], list[str]]

log = logging.getLogger("availd.store")


class VersionRecorder:
    """Writes each configuration's versions in order.

    While the store is away, each waits with its load time.
    """

    def __init__(self, storage: SecretText) -> None:
        self._storage = storage
        self._waiting: deque[tuple[Config, float]] = deque()
        self._latest: tuple[Config, float] | None = None
        self._wake = asyncio.Event()

    def add(self, config: Config, loaded_at: float) -> None:
        self._latest = config, loaded_at
        self._waiting.append(self._latest)
        self._wake.set()

    def recorded(self) -> tuple[Config, float] | None:
        """The latest configuration and the time of its load, or None while any waits to be written."""
        return None if self._waiting else self._latest

    async def run(self, store_checked: asyncio.Event) -> None:
        """Writes nothing until the store has been checked for damage."""
        await store_checked.wait()
        while True:
            await self._wake.wait()
            self._wake.clear()
            while self._waiting:
                await self._record_config(*self._waiting[0])
                self._waiting.popleft()

    async def _record_config(self, config: Config, loaded_at: float) -> None:
        """Records one configuration. Its bodies are freed on return, which in `run` they would not be."""
        bodies = await in_turns(service_bodies, config)
        await self._record(
            await in_turns(
                registering if config.share else _recording, config, bodies, milliseconds(loaded_at)
            )
        )

    async def _record(self, write: Write) -> None:
        failed = False
        while True:
            try:
                if (changed := await in_thread(self._write, write)) is not None:
                    break
            except StoreError as error:
                if not failed:
                    log.warning("The services' versions will be recorded once the store works: %s", error)
                failed = True
            await asyncio.sleep(RETRY_SECONDS if failed else RETRY_SECONDS / 20)
        if changed:
            log.info("Recorded a new version of %s", counted(len(changed), "service"))

    def _write(self, write: Write) -> list[str] | None:
        """The names of the services that changed, or None if the store does not exist yet."""
        database = Database(self._storage, impatient=True)
        try:
            if not database.open(create=False):
                return None
            return write(Store(database))
        finally:
            database.close()


def _recording(config: Config, bodies: Mapping[str, str], loaded_ms: int) -> Write:
    return lambda store: record_versions(store, bodies, loaded_ms)


def service_bodies(config: Config) -> dict[str, str]:
    return {name: encoded(version_of(config, service)) for name, service in paced(config.services.items())}
