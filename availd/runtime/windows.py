"""The maintenance windows in force.

Each process reads them for itself. It must know of a window by the time that it reports an outage in it,
and a collector has no estimator process to ask.
"""

import asyncio
import time
from collections.abc import Callable, Sequence
from contextlib import closing, suppress

from availd.analysis.maintenance.occurrences import in_maintenance, occurrences
from availd.config.model import Config
from availd.errors import StoreError
from availd.process.threads import in_thread
from availd.results.work import Occurrence
from availd.store.database import Database
from availd.store.records import Correction
from availd.store.store import Store

_LOOK_SECONDS = 1.0
_AHEAD_SECONDS = 7 * 86_400
"""Windows are listed this far ahead, so that they still open while a read hangs on a frozen database."""
_RENEW_SECONDS = 3600


class LiveWindows:
    def __init__(self, config: Callable[[], Config]) -> None:
        self._config = config
        self._coming: list[Occurrence] | None = None

    def elements_at(self, now: float) -> set[str] | None:
        """The elements that are in a window at this time. None until the store has been tried."""
        return None if self._coming is None else in_maintenance(self._coming, now)

    async def run(self) -> None:
        storage = self._config().storage
        assert storage
        with closing(Database(storage, impatient=True)) as database:
            await self._follow(Store(database))

    async def _follow(self, store: Store) -> None:
        booked: Sequence[Correction] = ()
        listed: tuple[Config, Sequence[Correction], float] | None = None
        while True:
            # The recorder creates and migrates the store, and reports its faults.
            with suppress(StoreError):
                if not store.database.path or store.database.path.exists():
                    booked = await in_thread(store.booked_windows, booked)
            config, now = self._config(), time.time()
            if not (
                listed
                and listed[0] is config
                and listed[1] is booked
                and 0 <= now - listed[2] < _RENEW_SECONDS
            ):
                self._coming = await in_thread(occurrences, config, booked, now, now + _AHEAD_SECONDS)
                listed = config, booked, now
            await asyncio.sleep(_LOOK_SECONDS)
