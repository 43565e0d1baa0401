"""What a collector owes the store besides its current run: the runs that have ended, and the spool."""

import asyncio
import dataclasses
import logging
from collections.abc import Sequence
from contextlib import suppress
from functools import partial

from availd.errors import StoreError
from availd.process.threads import in_thread
from availd.runtime.journal import Journal
from availd.runtime.machine import Machine
from availd.store.records import Run
from availd.store.spool import Spool
from availd.store.succession import Held, Receipt

KEPT_RUNS = 8
"""This many runs are kept after their delivery, in case the store loses them."""
SPOOL_CHECK_SECONDS = 5.0

log = logging.getLogger("availd.store")


class Outbox:
    def __init__(self, machine: Machine, spool: Spool | None) -> None:
        self._machine, self._spool = machine, spool
        self._ended = {held.run.token: held for held in (spool.left_behind() if spool else ())}
        self._waiting = set(self._ended)

    def ended(self) -> list[Held]:
        """The runs that have ended, oldest first."""
        return list(self._ended.values())

    def is_waiting(self, run: Run) -> bool:
        return run.token in self._waiting

    def add(self, held: Held) -> None:
        self._ended[held.run.token] = dataclasses.replace(
            held, run=dataclasses.replace(held.run, closed=True)
        )
        self._waiting.add(held.run.token)

    async def acknowledge(self, sent: Sequence[Held], receipts: Sequence[Receipt]) -> None:
        finished = []
        for held, receipt in zip(sent, receipts, strict=True):
            token = held.run.token
            if token in self._ended:
                agreed = receipt.agreed or held.agreed
                self._ended[token] = dataclasses.replace(held, committed=receipt.committed, agreed=agreed)
            if receipt.done and token in self._waiting:
                self._waiting.remove(token)
                finished.append(held.run)
                if not receipt.committed:
                    del self._ended[token]
                    log.warning(
                        "Dropping what was seen without the lease: another collector recorded that time"
                    )
        for token in [token for token in self._ended if token not in self._waiting][:-KEPT_RUNS]:
            del self._ended[token]
        for run in finished:
            await self.unspool(run)

    async def spool(self, journal: Journal, held: Held) -> None:
        if not self._spool:
            return
        count = held.run.next_sequence
        if held.run.token not in self._spool.tokens:
            journal.spooled = 0
        batch = held.between(max(journal.spooled, journal.committed), count)
        with suppress(StoreError):
            await self._machine.call(partial(self._spool.keep, held.run, batch))
            journal.spooled = count

    async def unspool(self, run: Run, journal: Journal | None = None) -> None:
        """Discards a run's spooled events, once the store holds them all."""
        if self._spool and run.token in self._spool.tokens:
            if journal:
                journal.spooled = 0
            await self._machine.call(partial(self._spool.discard, run))

    def close(self) -> None:
        if self._spool:
            self._spool.close()


async def keep_checking(spool: Spool) -> None:
    while True:
        await asyncio.sleep(SPOOL_CHECK_SECONDS)
        await in_thread(spool.check)
