"""One scrape: the kept texts, and the daemon's own health."""

import asyncio
import platform
import time
from collections.abc import Iterator
from typing import Any

from prometheus_client import PROCESS_COLLECTOR, ProcessCollector
from prometheus_client.core import HistogramMetricFamily, Metric
from prometheus_client.utils import floatToGoString

from availd.metrics.families import counter, gauge, rendered
from availd.metrics.parts import Part, gzipped, plain
from availd.metrics.services import service_text
from availd.metrics.states import ElementLines, maintenance_part
from availd.process.threads import in_thread, in_turns
from availd.runtime.fitness import Fitness
from availd.runtime.recorder import Recorder
from availd.status import Status
from availd.version import __version__
from availd.worker.client import EstimatorClient
from collector.runtime.engine import Stats

_AGENT_LIMITS = {
    "snmp_max_oids": "The most OIDs in a request, for each agent that has a learnt or set limit.",
    "snmp_max_repetitions": "The same for the rows of a GETBULK. 0 means GETNEXT.",
    "snmp_oids_set_aside": "OIDs that are left out of an agent's polls, because they hang or fail.",
    "snmp_timeout_seconds": "How long an agent that has answered late is waited for.",
}


class Exporter:
    """Holds the texts that change less often than they are scraped. The daemon keeps them current."""

    def __init__(self, status: Status) -> None:
        self._status = status
        self.info = Part()
        self.figures = Part()
        self.elements = ElementLines()

    async def scrape(self, compressed: bool) -> bytes:
        """A collector that stands by shows no element."""
        status = self._status
        watch = status.recorder.watch if status.recorder else None
        parts = [Part(rendered(_health(status))), self.info]
        if status.estimator or watch:
            parts += await self.elements.states(status.states)
            maintained = status.windows.elements_at(time.time())
            parts.append(Part(await service_text(status.services, status.states.states, maintained)))
            if maintained and status.config.share:
                maintained &= status.config.share.elements
            parts.append(await in_turns(maintenance_part, maintained) if maintained else maintenance_part(()))
        if status.estimator and status.estimator.fresh:
            parts.append(self.figures)
        if watch:
            parts.append(await self.elements.probes(watch.collector))
        return gzipped(parts) if compressed else await in_thread(plain, parts)


def _gauge(name: str, about: str, value: float | None) -> Metric:
    return gauge(name, about, [], [[value]])


def _counter(name: str, about: str, value: float) -> Metric:
    return counter(name, about, [], [[value]])


def _health(status: Status) -> Iterator[Metric]:
    recorder, estimator = status.recorder, status.estimator
    build = (__version__, platform.python_version(), status.role, 1)
    yield gauge("build_info", "The version and role of this process.", ["version", "python", "role"], [build])
    yield _gauge(
        "config_last_reload_successful", "0 if the last reload was refused.", status.reload_succeeded
    )
    yield _gauge(
        "config_last_reload_success_timestamp_seconds", "When it was last loaded.", status.reloaded_at
    )
    yield _gauge("store_up", "0 while the store cannot be written or read.", not status.store_failing)
    yield _gauge("tasks", "Tasks on the event loop: polls under way, mostly.", len(asyncio.all_tasks()))
    yield from PROCESS_COLLECTOR.collect()
    if recorder:
        yield from _recording(recorder)
    if estimator:
        yield from _estimating(estimator)


def _recording(recorder: Recorder) -> Iterator[Metric]:
    watch = recorder.watch
    waiting = watch.journal.count - watch.journal.committed if watch else 0
    yield _gauge("collector_active", "1 while this process polls, 0 while it stands by.", bool(watch))
    yield _gauge("store_uncommitted_events", "Events that the store does not hold yet.", waiting)
    yield _counter("store_errors", "Attempts to write to the store that failed.", recorder.errors)
    about = "Times that the store was found to have lost what it had committed."
    yield _counter("store_rollbacks", about, recorder.rollbacks)
    fitness = recorder.peers.fitness if recorder.peers else Fitness()
    yield _gauge("collector_peers", "Other collectors of the same site and shard.", len(fitness.peers))
    about = "Elements of the sample that answer another collector, and not this one."
    yield _gauge("collector_unreachable_elements", about, len(fitness.unreached))
    about = "1 if another collector has other probes, from a newer configuration."
    yield _gauge("collector_config_outdated", about, fitness.outdated)
    if watch:
        about = "Silences that were no outage, because the element answered the standby."
        yield _counter("seen_elsewhere", about, watch.opinion.overruled)
        about = "How far the log's clock is ahead of the wall clock, after that stepped back."
        yield _gauge("clock_ahead_seconds", about, watch.clock.ahead_seconds)
        yield _gauge("collector_blind", "1 while nothing at all answers.", watch.collector.blind())
        yield _counter(
            "collector_blind_seconds", "For how long it has been blind.", watch.collector.blind_seconds()
        )
        yield from _polling(watch.collector.stats)


def _polling(stats: Stats) -> Iterator[Metric]:
    probes = ((str(kind), str(result), count) for (kind, result), count in stats.probes.items())
    yield counter("probes", "Probes, by kind and by the state that they saw.", ["probe", "result"], probes)
    buckets = [(floatToGoString(bound), count) for bound, count in stats.lateness_buckets()]  # type: ignore[no-untyped-call]
    about = "How long after its slot each poll began."
    yield HistogramMetricFamily("availd_probe_lateness_seconds", about, buckets, stats.lateness_sum_seconds)
    skipped = [("late", stats.skipped_polls), ("overrun", stats.overrun_polls)]
    yield counter(
        "polls_skipped", "Polls not sent: too late, or the last was still under way.", ["reason"], skipped
    )
    yield _counter("stalls", "Times that this process stood still. They give unknown time.", stats.stalls)
    yield _counter("stalled_seconds", "For how long it stood still.", stats.stalled_seconds)
    yield _counter("clock_steps", "Steps of the wall clock, either way.", stats.clock_steps)
    unasked = ((*key, count) for key, count in stats.counters.items())
    yield counter(
        "messages", "Traps and other messages that were no answer to a probe.", ["kind", "result"], unasked
    )
    for name, about in _AGENT_LIMITS.items():
        agents = ((agent, value) for (figure, agent), value in stats.gauges.items() if figure == name)
        yield gauge(name, about, ["agent"], agents)


def _estimating(estimator: EstimatorClient[Any]) -> Iterator[Metric]:
    yield _gauge("estimator_up", "0 while the figures are missing or too old to show.", estimator.fresh)
    yield _gauge(
        "estimator_last_refresh_timestamp_seconds",
        "When the figures were last computed.",
        estimator.refreshed_at,
    )
    yield _gauge("estimator_refresh_duration_seconds", "How long that took.", estimator.refresh_seconds)
    yield _counter("estimator_errors", "Refreshes that failed.", estimator.errors)
    if pid := estimator.pid:
        yield from ProcessCollector("availd_estimator", lambda: pid, registry=None).collect()
