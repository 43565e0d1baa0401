"""The daemon: joins the recorder, the estimator process and the HTTP server, and reloads and stops them."""

import asyncio
import logging
import time
import traceback
from collections.abc import Callable, Sequence, Set
from contextlib import AsyncExitStack
from dataclasses import dataclass, field, replace
from pathlib import Path

from availd.config.advice.warnings import missing_secrets
from availd.config.keys import Address
from availd.config.model import Config
from availd.errors import InputError, parameter
from availd.metrics.element_states import info_text
from availd.metrics.figures import figures_part
from availd.metrics.gzip_parts import Part
from availd.metrics.scrape import Exporter
from availd.metrics.service_states import service_info_text
from availd.process import signals
from availd.process.threads import in_turns
from availd.results.live import ShareStatus
from availd.runtime.assignment import Assignment, assignment_of
from availd.runtime.element_states import LiveStates
from availd.runtime.faults.live import LiveFaults
from availd.runtime.logs import ChangeLog
from availd.runtime.outbox import keep_checking
from availd.runtime.recorder import Recorder, Storage
from availd.runtime.reloads import answering, describe_reload
from availd.runtime.service_states import ServiceStates
from availd.runtime.systemd import Notifier
from availd.runtime.versions import VersionRecorder
from availd.runtime.windows import LiveWindows
from availd.sharding.heartbeat import keep_beating
from availd.sharding.share_config import cut_to_share
from availd.store.database import Database, StoreUnavailable
from availd.store.records import Event, Scope
from availd.version import __version__
from availd.web.access.load import Access, load_access, writer_problems
from availd.web.server import serving
from availd.worker.client import EstimatorClient
from availd.worker.messages import Snapshot
from collector.observation import Observation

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
    writers: Sequence[str] = ()
    reload_socket: Path | None = None


@dataclass(frozen=True)
class _Loaded:
    config: Config
    assignment: Assignment | None
    info: Part
    access: Access
    services: ServiceStates


class Daemon:
    def __init__(self, options: Options) -> None:
        """Raises InputError if the configuration is invalid, or the store cannot be used."""
        self.options = options
        self.role, self.notice = options.role, options.notice
        loaded = self._load()
        if problems := writer_problems(loaded.access, options.writers):
            raise InputError("\n".join(problems))
        self._exporter = Exporter(self)
        self.config, self._exporter.info, self._access = loaded.config, loaded.info, loaded.access
        self.address = options.listen or self.config.listen
        self.states: LiveStates = LiveStates(self._on_state)
        self.services = loaded.services
        self.windows = LiveWindows(lambda: self.config)
        self.faults = LiveFaults(lambda: self.services, self.states, self.windows, self._last_poll)
        self.share_status: ShareStatus | None = None
        self._changes = ChangeLog(self._last_poll)
        self.reload_succeeded, self.reloaded_at = True, time.time()
        self.stopping = asyncio.Event()
        self._reload_wanted = asyncio.Event()
        self._reloading = asyncio.Lock()
        self.recorder = self._open_store(loaded.assignment)
        assert self.config.storage
        log_time = self.recorder.log_time if self.recorder else lambda: None
        self._versions = VersionRecorder(self.config.storage, log_time)
        self._versions.add(self.config, self.reloaded_at)
        self.estimator = (
            None
            if options.role == "collector"
            else EstimatorClient(self.config, self.recorder, figures_part, self._show)
        )
        self._store_checked = self.recorder.started if self.recorder else asyncio.Event()
        if self.recorder:
            self.recorder.on_rollback = lambda: self._versions.add(self.config, self.reloaded_at)
            self.recorder.on_set_aside = self._versions.wake.set
        else:
            self._store_checked.set()
        self.states.show_only(self._shown(loaded))

    def _load(self) -> _Loaded:
        config = self.options.load()
        if self.role == "estimator" and self.options.scope != Scope():
            config = cut_to_share(config, self.options.scope)
        assignment = None if self.role == "estimator" else assignment_of(config, self.options.scope)
        if assignment and (missing := missing_secrets(assignment.inventory)):
            raise InputError("\n".join(f"{config.path}: {problem}" for problem in missing))
        exported = (element for name, element in config.elements.items() if config.exports(name))
        elements = b"" if self.role == "collector" else info_text(exported)
        info = Part(elements + service_info_text(config.services.values()))
        return _Loaded(
            config,
            assignment,
            info,
            load_access(self.options.web_config, self.options.writers),
            ServiceStates(config),
        )

    def _shown(self, loaded: _Loaded) -> Set[str]:
        """The elements whose states this process shows, in the configuration's order, as the metrics are."""
        if loaded.assignment and not self.estimator:
            return dict.fromkeys(filter(loaded.assignment.own.__contains__, loaded.config.elements)).keys()
        return loaded.config.elements.keys()

    def _open_store(self, assignment: Assignment | None) -> Recorder | None:
        assert self.config.storage
        assert self.config.path
        database = Database(self.config.storage, impatient=True)
        if database.path and self.role != "all":
            raise InputError(f"{parameter('role')} {self.role} needs `storage: postgresql://...`.")
        if assignment:
            spool = self.options.spool or self.config.path.with_name(f"availd-spool-{self.address.port}.db")
            return Recorder(
                Storage.of(database, self.options.scope, spool),
                self.options.scope,
                assignment,
                self._publish,
                self._forget_states,
                followed=self.role == "all",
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
        recording = self._store_checked.is_set()
        return recording and (not self.estimator or self.estimator.fresh) and not self.stopping.is_set()

    @property
    def store_failing(self) -> bool:
        return bool(
            (self.recorder and self.recorder.failing) or (self.estimator and self.estimator.store_fault)
        )

    def _status(self) -> str | None:
        """The status line for systemd, or None while starting.

        An unreachable store counts as started, because systemd would otherwise end the polling.
        """
        if self.store_failing:
            return "The store is failing"
        if not self.ready:
            return None
        doing = "Standing by" if self.recorder and not self.recorder.watch else "Running"
        return doing if self.reload_succeeded else f"{doing}; the last reload was refused"

    async def run(self) -> None:
        """Runs until SIGTERM, SIGINT or `stopping`. A part that crashes ends the daemon, to be restarted."""
        async with AsyncExitStack() as stack:
            stack.enter_context(signals.handled(self._reload_wanted.set, self.stopping.set))
            stack.callback(self._changes.flush)
            url = await stack.enter_async_context(
                serving(self.address, self, lambda: self._access, self._exporter.scrape)
            )
            if self.options.reload_socket:
                await stack.enter_async_context(answering(self.options.reload_socket, self._try_reload))
            log.info("availd %s is listening on %s", __version__, url)
            tasks: list[asyncio.Task[object]] = [asyncio.create_task(Notifier().run(self._status))]
            if self.estimator:
                stack.push_async_callback(self.estimator.close)
                tasks.append(asyncio.create_task(self._estimate(self.estimator)))
                tasks.append(asyncio.create_task(self._doubt_old_states(self.estimator)))
                tasks.append(asyncio.create_task(self.faults.run(self._store_checked)))
                tasks.append(asyncio.create_task(self._versions.run(self._store_checked)))
                if self.config.share:
                    assert self.config.storage
                    versions = self._versions
                    beating = keep_beating(
                        self.config.storage, versions.recorded, versions.add, lambda: self.ready
                    )
                    tasks.append(asyncio.create_task(beating))
            tasks += [
                asyncio.create_task(self.windows.run()),
                asyncio.create_task(self._reload_on_request()),
                asyncio.create_task(self.stopping.wait()),
            ]
            if self.recorder and self.recorder.spool:
                tasks.append(asyncio.create_task(keep_checking(self.recorder.spool)))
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

    async def _estimate(self, estimator: EstimatorClient[Part]) -> None:
        """Runs the estimator, once it is known whether this daemon polls.

        If it does, it must not show the states of a run that was killed seconds ago and still looks alive.
        """
        await self._store_checked.wait()
        await estimator.run()

    async def _reload_on_request(self) -> None:
        while True:
            await self._reload_wanted.wait()
            self._reload_wanted.clear()
            await self._try_reload()

    async def _try_reload(self) -> tuple[bool, str]:
        """Reloads, and returns whether that succeeded, with what changed or why it failed."""
        async with self._reloading:
            try:
                return True, await self._reload()
            except Exception as error:
                self.reload_succeeded = False
                log.error("Reload failed; the running configuration stays in place:\n%s", _cause(error))
                return False, _cause(error)

    async def _reload(self) -> str:
        loaded = await in_turns(self._load)
        if loaded.config.storage != self.config.storage or loaded.config.listen != self.config.listen:
            log.warning("A new `storage` or `listen` takes effect at the next start")
        config = replace(loaded.config, storage=self.config.storage, listen=self.config.listen)
        assignment = self.recorder.assignment if self.recorder else None
        running = _Loaded(self.config, assignment, self._exporter.info, self._access, self.services)
        changes, warning = await in_turns(describe_reload, self.config, config)
        loaded_at = time.time()
        try:
            await self._apply(replace(loaded, config=config))
        except Exception:
            await self._apply(running)
            raise
        self.reload_succeeded, self.reloaded_at = True, time.time()
        if self.estimator:
            self._versions.add(config, loaded_at)
        warnings = ([f"{warning}."] if warning else []) + writer_problems(loaded.access, self.options.writers)
        for each in warnings:
            log.warning("%s", each)
        log.info("Reloaded %s: %s", config.path, changes)
        return "\n".join([f"Reloaded {config.path}: {changes}.", *warnings])

    async def _apply(self, loaded: _Loaded) -> None:
        shown = self._shown(loaded)
        self.states.show(shown)
        # The estimator process works on the other core meanwhile. It may be slow, so it is awaited last.
        estimating = self.estimator and asyncio.create_task(self.estimator.configure(loaded.config))
        try:
            if self.recorder and loaded.assignment:
                await self.recorder.apply(loaded.assignment)
            self.services = loaded.services
            self.services.touch_all()
        except asyncio.CancelledError:
            if estimating:
                estimating.cancel()
            raise
        finally:
            if estimating:
                await estimating
        before = self.config.share
        self.config, self._exporter.info, self._access = loaded.config, loaded.info, loaded.access
        self.states.show_only(shown)
        if before and self.config.share:
            for name in before.elements ^ self.config.share.elements:
                self._on_state(name)

    def _on_state(self, name: str) -> None:
        self._exporter.elements.update(name, self.states, exported=self.config.exports(name))
        self.services.touch(name)
        self.faults.touch(name)

    async def _doubt_old_states(self, estimator: EstimatorClient[Part]) -> None:
        """Sets the states that came from the estimator process to unknown, while its figures are stale."""
        while True:
            await asyncio.sleep(1)
            if not estimator.fresh and estimator.refreshed_at:
                polled = self._polled()
                for name in self.config.inventory.targets.keys() - polled:
                    self.states.set_state(name, "unknown", "not_watched")

    def _polled(self) -> frozenset[str]:
        return self.recorder.assignment.own if self.recorder and self.recorder.watch else frozenset()

    def _last_poll(self, name: str) -> Observation | None:
        return watch.last(name) if self.recorder and (watch := self.recorder.watch) else None

    def _publish(self, events: Sequence[Event]) -> None:
        for event in events:
            self.states.change(event.element, event.state, event.reason, event.loss)
        self._changes.add(events)
        if events and self.estimator:
            self.estimator.wake.set()

    def _forget_states(self) -> None:
        for name in self.config.inventory.targets:
            self.states.set_state(name, "unknown", "not_watched")

    def _show(self, snapshot: Snapshot[Part]) -> None:
        self._exporter.figures, self.share_status = snapshot.rendered, snapshot.share
        polled = self._polled()
        for name, (state, reason) in snapshot.states.items():
            if name not in polled:
                self.states.set_state(name, state, reason, snapshot.losses.get(name, 1.0))
        for name, count in snapshot.failures.items():
            self.states.raise_failures(name, count)


def _cause(error: Exception) -> str:
    """An unforeseen error is logged by its class and place alone, since its message might quote a secret."""
    if isinstance(error, InputError):
        return str(error)
    place = "".join(traceback.format_tb(error.__traceback__, limit=-3)).rstrip()
    return f"An unexpected {type(error).__name__}, which is a fault in availd, at\n{place}"
