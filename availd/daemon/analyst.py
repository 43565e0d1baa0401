"""The daemon's side of the estimator process: starts it, keeps its figures fresh, and passes on questions."""

import asyncio
import dataclasses
import io
import logging
import pickle
import socket
import sys
import time
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from availd.config.model import Config
from availd.daemon.messages import LENGTH, Call, Refresh, Refreshed, Snapshot
from availd.daemon.recorder import Recorder
from availd.daemon.threads import in_turns, woken
from availd.errors import InputError
from availd.metrics.parts import Part
from availd.pacing import give_way
from availd.store.records import Tail
from collector.probe import Inventory

LOOK_SECONDS = 1.0
"""How often the store is checked for what others have written."""
HUNG_SECONDS = 300.0

log = logging.getLogger("availd.estimator")


class EstimatorUnavailable(Exception):
    pass


def _pickled(config: Config) -> bytes:
    class Paced(io.BytesIO):
        def write(self, frame: Any) -> int:
            give_way()
            return super().write(frame)

    pickle.dump(config, file := Paced())
    return file.getvalue()


class Analyst:
    def __init__(
        self, config: Config, recorder: Recorder | None, on_snapshot: Callable[[Snapshot], None]
    ) -> None:
        self.refreshed_at: float | None = None
        self.refresh_seconds: float | None = None
        self.errors = 0
        self.store_fault: str | None = None
        self.wake = asyncio.Event()
        self._config = config
        self._recorder, self._on_snapshot = recorder, on_snapshot
        self._started = time.time()
        self._metrics = Part()
        self._fresh_until = 0.0
        self._turn = asyncio.Lock()
        self._process: asyncio.subprocess.Process | None = None
        self._configured: Config | None = None

    @property
    def pid(self) -> int | None:
        return self._process.pid if self._process else None

    @property
    def metrics(self) -> Part:
        """Empty once the figures have gone stale: an old figure would pass for a present one."""
        return self._metrics if time.monotonic() < self._fresh_until else Part()

    async def run(self) -> None:
        # A long log is read while the recorder checks the store. A fault shows again in the first refresh.
        with suppress(EstimatorUnavailable):
            async with self._turn:
                await self._exchange(Call("availd.daemon.desk:Desk.read", (time.time(),)))
        while True:
            began, starting = time.monotonic(), self.refreshed_at is None
            await self._refresh()
            # Resting for longer than the work took keeps a storm of changes from taking a whole core.
            await asyncio.sleep(0 if starting else min(2 * (time.monotonic() - began), 5.0))
            await woken(self.wake, LOOK_SECONDS)

    async def configure(self, config: Config) -> None:
        """Returns once the metrics hold nothing of the earlier configuration."""
        self._config = config
        if not await self._refresh():
            self._metrics = Part()

    async def ask(self, function: str, *arguments: object) -> Any:
        """Calls `module:function` in the estimator process, with its `Desk` and the arguments.

        Raises the function's InputError, or EstimatorUnavailable.
        """

        async def exchange() -> Any:
            async with self._turn:
                return await self._exchange(Call(function, arguments))

        # A client that hangs up must not leave half an answer on the socket.
        return await asyncio.shield(exchange())

    async def _refresh(self) -> bool:
        async with self._turn:
            began, recorder = time.monotonic(), self._recorder
            journal = recorder.watch.journal if recorder and recorder.watch else None
            tail = Tail(journal.run, journal.between(journal.seen, journal.published)) if journal else None
            request = Refresh(recorder.now() if recorder else time.time(), self._started, tail)
            try:
                answer: Refreshed = await self._exchange(request)
            except (EstimatorUnavailable, InputError) as error:
                self.errors += 1
                log.error("The figures could not be refreshed: %s", error)
                return False
        if journal:
            journal.seen = answer.needed
        if answer.store_fault and not self.store_fault:
            log.error("The store cannot be read: %s", answer.store_fault)
        self.store_fault = answer.store_fault
        if answer.snapshot:
            self.refreshed_at, self.refresh_seconds = time.time(), time.monotonic() - began
            self._fresh_until = time.monotonic() + 60 + 3 * self._config.estimation.refresh
            self._metrics = answer.snapshot.metrics
            self._on_snapshot(answer.snapshot)
        return answer.snapshot is not None

    async def _exchange(self, request: object) -> Any:
        try:
            async with asyncio.timeout(HUNG_SECONDS):
                if not self._process:
                    await self._start()
                if (config := self._config) is not self._configured:
                    await self._send(dataclasses.replace(config, inventory=Inventory({})))
                    self._configured = config
                return await self._send(request)
        except (OSError, EOFError) as error:
            await self.close()
            raise EstimatorUnavailable(
                f"the estimator process ended or hung ({type(error).__name__})"
            ) from None

    async def _start(self) -> None:
        ours, theirs = socket.socketpair()
        with theirs:
            self._reader, self._writer = await asyncio.open_connection(sock=ours, limit=2**22)
            command = (sys.executable, "-P", "-m", "availd.daemon.worker", str(theirs.fileno()))
            self._process = await asyncio.create_subprocess_exec(
                *command, pass_fds=[theirs.fileno()], stdin=asyncio.subprocess.DEVNULL
            )

    async def _send(self, request: object) -> Any:
        data = await in_turns(_pickled, request) if isinstance(request, Config) else pickle.dumps(request)
        self._writer.write(LENGTH.pack(len(data)) + data)
        header = await self._reader.readexactly(LENGTH.size)
        answer = pickle.loads(await self._reader.readexactly(*LENGTH.unpack(header)))
        if isinstance(answer, RuntimeError):
            raise EstimatorUnavailable(str(answer))
        if isinstance(answer, InputError):
            raise answer
        return answer

    async def close(self) -> None:
        process, self._process, self._configured = self._process, None, None
        if process:
            self._writer.close()
            with suppress(ProcessLookupError):
                process.kill()
            await process.wait()
