"""Keeps an estimator's share known to the others: its roster, its services' versions, and a heartbeat."""

import asyncio
from collections.abc import Callable, Mapping
from contextlib import closing, suppress

from availd.analysis.rosters import encoded_roster
from availd.config.model import Config
from availd.errors import StoreError
from availd.runtime.versions import VersionRecorder, Write
from availd.store.database import Database
from availd.store.records import milliseconds
from availd.store.shares import HEARTBEAT_SECONDS, Enrolment, beat, enrol
from availd.store.store import Store
from availd.threads import in_thread
from collector.settings import SecretText


def enrolment_of(config: Config) -> Enrolment:
    share = config.share
    assert share
    return Enrolment(
        share.scope, sorted(share.sites), list(config.services), share.other_services, encoded_roster(config)
    )


class ShareRecorder(VersionRecorder):
    """It is heard only while it `has_figures`, so that the others also report one that is stuck."""

    def __init__(self, storage: SecretText, has_figures: Callable[[], bool]) -> None:
        super().__init__(storage)
        self._has_figures = has_figures

    def add(self, config: Config, loaded_at: float) -> None:
        self._latest = config, loaded_at
        super().add(config, loaded_at)

    async def run(self, store_checked: Callable[[], bool]) -> None:
        await asyncio.gather(super().run(store_checked), self._beat())

    def _writer(self, config: Config, bodies: Mapping[str, str], loaded_ms: int) -> Write:
        enrolment = enrolment_of(config)
        return lambda store: enrol(store, enrolment, bodies, loaded_ms)

    async def _beat(self) -> None:
        with closing(Database(self._storage, impatient=True)) as database:
            while True:
                await asyncio.sleep(HEARTBEAT_SECONDS)
                if self._waiting or not self._has_figures():
                    continue
                config, loaded_at = self._latest
                assert config.share
                # The estimator process reports a store that is out of reach.
                with suppress(StoreError):
                    known = await in_thread(
                        beat, Store(database), config.share.scope, milliseconds(loaded_at)
                    )
                    if not known and not self._waiting:
                        self.add(*self._latest)
