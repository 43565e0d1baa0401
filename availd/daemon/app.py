"""The daemon: joins the recorder, the estimator process and the HTTP server, and reloads and stops them."""

import asyncio
import logging
import signal
import time
from collections.abc import Callable, Sequence
from contextlib import AsyncExitStack
from dataclasses import dataclass, field, replace
from pathlib import Path

from availd.config.advice import missing_secrets
from availd.config.keys import Address
from availd.config.model import Config
from availd.daemon.analyst import Analyst
from availd.daemon.logs import ChangeLog
from availd.daemon.messages import Snapshot
from availd.daemon.recorder import Recorder
from availd.daemon.scope import Share, share_of
from availd.daemon.systemd import Notifier
from availd.daemon.threads import in_turns
from availd.errors import InputError
from availd.metrics.parts import Part
from availd.metrics.states import StateBoard, info_text
from availd.store.database import Database, StoreUnavailable
from availd.store.records import Event, Scope
from availd.version import __version__
from availd.web.access.load import Access, load_access
from availd.web.server import serving

log = logging.getLogger("availd")


@dataclass(frozen=True)
class Options:
    load: Callable[[], Config]
    """Reads the configuration, at the start and at each reload."""
    role: str = "all"
    scope: Scope = field(default=Scope())
    listen: Address | None = None
    spool: Path | None = None
    trust_clock: bool = False
    notice: str = ""
    """What everyone who sees the figures must know, such as that they are simulated."""
    web_config: Path | None = None


@dataclass(frozen=True)
class _Loaded:
    config: Config
    share: Share | None
    info: Part
    access: Access


class Daemon:
    def __init__(self, options: Options) -> None:
        """Raises InputError if the configuration or the store will not do."""
        self.options = options
        loaded = self._load()
        self.config, self.info_metrics, self.access = loaded.config, loaded.info, loaded.access
        self.address = options.listen or self.config.listen
        self.board = StateBoard()
        self._changes = ChangeLog()
        self.reload_succeeded, self.reloaded_at = True, time.time()
        self.stopping = asyncio.Event()
        self._reload_wanted = asyncio.Event()
        self.recorder = self._open_store(loaded.share)
        self.analyst = (
            None if options.role == "collector" else Analyst(self.config, self.recorder, self._show)
        )
        self.board.show_only(self._shown(loaded))

    def _load(self) -> _Loaded:
        config = self.options.load()
        share = None if self.options.role == "estimator" else share_of(config, self.options.scope)
        if share and (missing := missing_secrets(share.inventory)):
            raise InputError("\n".join(f"{config.path}: {problem}" for problem in missing))
        info = Part(b"" if self.options.role == "collector" else info_text(config.elements.values()))
        return _Loaded(config, share, info, load_access(self.options.web_config))

    def _shown(self, loaded: _Loaded) -> frozenset[str]:
        return loaded.share.own if loaded.share and not self.analyst else frozenset(loaded.config.elements)

    def _open_store(self, share: Share | None) -> Recorder | None:
        assert self.config.storage
        assert self.config.path
        database = Database(self.config.storage, impatient=True)
        if database.path and self.options.role != "all":
            raise InputError(f"--role {self.options.role} needs `storage: postgresql://...`.")
        if share:
            spool = self.options.spool or self.config.path.with_name(f"availd-spool-{self.address.port}.db")
            return Recorder(
                database,
                self.options.scope,
                share,
                spool,
                self._publish,
                self._forget_states,
                followed=self.options.role == "all",
                trust_clock=self.options.trust_clock,
            )
        try:
            database.open(create=True)
        except StoreUnavailable as error:
            log.error("The store cannot be reached yet: %s", error)
        database.close()
        return None

    @property
    def ready(self) -> bool:
        recording = not self.recorder or self.recorder.started.is_set()
        return (
            recording and (not self.analyst or bool(self.analyst.metrics.text)) and not self.stopping.is_set()
        )

    @property
    def store_failing(self) -> bool:
        return bool((self.recorder and self.recorder.failing) or (self.analyst and self.analyst.store_fault))

    def _status(self) -> str | None:
        """For systemd. A store that is away counts as started, or systemd would end a daemon that polls."""
        if self.store_failing:
            return "The store is failing"
        if not self.ready:
            return None
        doing = "Standing by" if self.recorder and not self.recorder.watch else "Running"
        return doing if self.reload_succeeded else f"{doing}; the last reload was refused"

    async def run(self) -> None:
        """Until SIGTERM, SIGINT or `stopping`. A part that crashes ends the daemon, to be restarted."""
        loop = asyncio.get_running_loop()
        loop.add_signal_handler(signal.SIGHUP, self._reload_wanted.set)
        for number in (signal.SIGTERM, signal.SIGINT):
            loop.add_signal_handler(number, self.stopping.set)
        async with AsyncExitStack() as stack:
            stack.callback(self._changes.flush)
            url = await stack.enter_async_context(serving(self))
            log.info("availd %s is listening on %s", __version__, url)
            tasks: list[asyncio.Task[object]] = [asyncio.create_task(Notifier().run(self._status))]
            if self.analyst:
                stack.push_async_callback(self.analyst.close)
                tasks.append(asyncio.create_task(self.analyst.run()))
            tasks += [
                asyncio.create_task(self._reload_on_request()),
                asyncio.create_task(self.stopping.wait()),
            ]
            recording = []
            if self.recorder:
                recording.append(asyncio.create_task(self.recorder.run()))
                stack.push_async_callback(self.recorder.stop, recording[0])
            for task in tasks:
                stack.callback(task.cancel)
            done, _ = await asyncio.wait([*tasks, *recording], return_when=asyncio.FIRST_COMPLETED)
            self.stopping.set()
            for task in done:
                task.result()
        log.info("Stopped")

    async def _reload_on_request(self) -> None:
        while True:
            await self._reload_wanted.wait()
            self._reload_wanted.clear()
            try:
                await self._reload()
            except InputError as error:
                self.reload_succeeded = False
                log.error("Reload failed; the running configuration stays in place:\n%s", error)

    async def _reload(self) -> None:
        loaded = await in_turns(self._load)
        if loaded.config.storage != self.config.storage or loaded.config.listen != self.config.listen:
            log.warning("A new `storage` or `listen` takes effect at the next start")
        config = replace(loaded.config, storage=self.config.storage, listen=self.config.listen)
        shown = self._shown(loaded)
        self.board.show_only(shown.union(self.board.labels))
        if self.recorder and loaded.share:
            await self.recorder.apply(loaded.share)
        if self.analyst:
            await self.analyst.configure(config)
        self.config, self.info_metrics, self.access = config, loaded.info, loaded.access
        self.board.show_only(shown)
        self.reload_succeeded, self.reloaded_at = True, time.time()
        log.info("Reloaded %s", config.path)

    def _publish(self, events: Sequence[Event]) -> None:
        for event in events:
            self.board.change(event.element, event.state, event.reason)
        self._changes.add(events)
        if events and self.analyst:
            self.analyst.wake.set()

    def _forget_states(self) -> None:
        for name in self.config.inventory.targets:
            self.board.set_state(name, "unknown", "not_watched")

    def _show(self, snapshot: Snapshot) -> None:
        polled = self.recorder.share.own if self.recorder and self.recorder.watch else frozenset()
        for name, (state, reason) in snapshot.states.items():
            if name not in polled:
                self.board.set_state(name, state, reason)
        for name, count in snapshot.failures.items():
            self.board.raise_failures(name, count)
