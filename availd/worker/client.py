"""The daemon's side of the estimator process: starts it, keeps its figures fresh, and passes on requests."""

import asyncio
import dataclasses
import io
import logging
import pickle
import time
from collections.abc import Callable
from contextlib import suppress
from typing import Any, Generic, Protocol, TypeVar, cast

from availd.config.model import Config
from availd.errors import InputError
from availd.process.pacing import give_way
from availd.process.threads import in_thread, in_turns, woken
from availd.results.live import LiveFigures
from availd.store.records import Tail
from availd.worker.launch import EstimatorProcess
from availd.worker.messages import LENGTH, Configure, Crashed, EstimatorRequest, ReadLog, Refresh, Snapshot
from collector.probe import Inventory

T = TypeVar("T")
Rendered = TypeVar("Rendered")

LOOK_SECONDS = 1.0
"""How often the store is checked for what others have written."""
HUNG_SECONDS = 300.0
_MANY_EVENTS = 2000

log = logging.getLogger("availd.estimator")


class EstimatorUnavailable(Exception):
    pass


class Recording(Protocol):
    """The daemon's own polling, whose newest events the store may not hold yet."""

    def now(self) -> float: ...

    def tail(self) -> Tail | None: ...

    def acknowledge(self, tail: Tail, needed: int) -> None: ...


def _is_large(request: object) -> bool:
    """Whether pickling a request at once would hold up the polls, as the events of a mass failure would."""
    if isinstance(request, Refresh) and request.tail:
        return len(request.tail.events) > _MANY_EVENTS
    return isinstance(request, Configure)


def _pickled(request: object) -> bytes:
    class Paced(io.BytesIO):
        def write(self, frame: Any) -> int:
            give_way()
            return super().write(frame)

    pickle.dump(request, file := Paced())
    return file.getvalue()


class EstimatorClient(Generic[Rendered]):
    def __init__(
        self,
        config: Config,
        recording: Recording | None,
        render: Callable[[LiveFigures], Rendered],
        on_snapshot: Callable[[Snapshot[Rendered]], None],
    ) -> None:
        self.refreshed_at: float | None = None
        self.refresh_seconds: float | None = None
        self.services_down: frozenset[str] = frozenset()
        """The services that were down at the last refresh."""
        self.errors = 0
        self.store_fault: str | None = None
        self.wake = asyncio.Event()
        self._config = config
        self._recording, self._render, self._on_snapshot = recording, render, on_snapshot
        self._started = time.time()
        self._fresh_until = 0.0
        self._pending = False
        self._turn = asyncio.Lock()
        self._process: EstimatorProcess | None = None
        self._writer: asyncio.StreamWriter | None = None
        self._configured: Config | None = None

    @property
    def pid(self) -> int | None:
        return self._process.popen.pid if self._process else None

    @property
    def fresh(self) -> bool:
        """Whether the last snapshot may still be shown. An old figure would pass for a present one."""
        return time.monotonic() < self._fresh_until

    async def run(self) -> None:
        # A long log takes seconds to read, so it is read first, and the figures are as of the time after.
        # A fault here shows again in the first refresh.
        with suppress(EstimatorUnavailable, InputError):
            async with self._turn:
                await self._exchange(ReadLog(time.time()))
        while True:
            began, starting = time.monotonic(), self.refreshed_at is None
            await self.refresh()
            if self._pending:
                continue
            # Resting for longer than the work took keeps a storm of changes from taking a whole core.
            await asyncio.sleep(0 if starting else min(2 * (time.monotonic() - began), 5.0))
            await woken(self.wake, LOOK_SECONDS)

    async def configure(self, config: Config) -> None:
        """Switches to a configuration, and returns once no snapshot of the earlier one is fresh."""
        self._config = config
        if not await self.refresh():
            self._fresh_until = 0.0

    async def ask(self, request: EstimatorRequest[T]) -> T:
        """Sends a request and returns its reply. Raises the request's InputError, or EstimatorUnavailable."""

        async def exchange() -> T:
            async with self._turn:
                return await self._exchange(request)

        # A client that hangs up must not leave half a reply on the socket.
        return await asyncio.shield(exchange())

    async def refresh(self) -> bool:
        """Asks for a refresh, and returns whether it brought new figures."""
        async with self._turn:
            began, recording = time.monotonic(), self._recording
            now, tail = (recording.now(), recording.tail()) if recording else (time.time(), None)
            try:
                reply = await self._exchange(Refresh(now, self._started, tail, self._render))
            except (EstimatorUnavailable, InputError) as error:
                self.errors, self._pending = self.errors + 1, False
                log.error("The figures could not be refreshed: %s", error)
                return False
        if recording and tail:
            recording.acknowledge(tail, reply.needed)
        if reply.store_fault and not self.store_fault:
            log.error("The store cannot be read: %s", reply.store_fault)
        elif self.store_fault and not reply.store_fault:
            log.info("The store can be read again")
        self.store_fault, self._pending = reply.store_fault, reply.pending
        if reply.snapshot:
            self.refreshed_at, self.refresh_seconds = time.time(), time.monotonic() - began
            self._fresh_until = time.monotonic() + 60 + 3 * self._config.estimation.refresh
            self.services_down = reply.snapshot.services_down
            self._on_snapshot(reply.snapshot)
        return reply.snapshot is not None

    async def _exchange(self, request: EstimatorRequest[T]) -> T:
        """Starts and configures the process if need be. A process that ends or hangs is closed."""
        try:
            async with asyncio.timeout(HUNG_SECONDS):
                if not self._process:
                    self._process = EstimatorProcess()
                    self._reader, self._writer = await asyncio.open_connection(
                        sock=self._process.channel, limit=2**22
                    )
                if (config := self._config) is not self._configured:
                    no_probes = Inventory({}, witnesses=config.inventory.witnesses)
                    await self._send(Configure(dataclasses.replace(config, inventory=no_probes)))
                    self._configured = config
                return await self._send(request)
        except (OSError, EOFError) as error:
            await self.close()
            raise EstimatorUnavailable(
                f"the estimator process ended or hung ({type(error).__name__})"
            ) from None

    async def _send(self, request: EstimatorRequest[T]) -> T:
        data = await in_turns(_pickled, request) if _is_large(request) else pickle.dumps(request)
        assert self._writer
        self._writer.write(LENGTH.pack(len(data)) + data)
        header = await self._reader.readexactly(LENGTH.size)
        reply = pickle.loads(await self._reader.readexactly(*LENGTH.unpack(header)))
        if isinstance(reply, Crashed):
            raise EstimatorUnavailable(reply.traceback)
        if isinstance(reply, InputError):
            raise reply
        return cast(T, reply)

    async def close(self) -> None:
        process, self._process, self._configured = self._process, None, None
        if self._writer:
            self._writer.close()
        if process:
            process.popen.kill()
            await in_thread(process.popen.wait)
