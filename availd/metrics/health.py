"""The daemon's own health: its process, its store, its polling and its estimator."""

import asyncio
import os
import platform
import shlex
from collections.abc import Iterator
from typing import Any

from prometheus_client import PROCESS_COLLECTOR, ProcessCollector, generate_latest
from prometheus_client.core import HistogramMetricFamily, Metric
from prometheus_client.registry import Collector
from prometheus_client.utils import floatToGoString

from availd.metrics.text import counter, gauge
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


class _Lateness(Collector):
    def __init__(self, stats: Stats) -> None:
        self._stats = stats

    def collect(self) -> Iterator[Metric]:
        buckets = [(floatToGoString(bound), count) for bound, count in self._stats.lateness_buckets()]  # type: ignore[no-untyped-call]
        about = "How long after its slot each poll began."
        yield HistogramMetricFamily(
            "availd_probe_lateness_seconds", about, buckets, self._stats.lateness_sum_seconds
        )


def _gauge(name: str, about: str, value: float | None) -> str:
    return gauge(name, about, [], [[value]])


def _counter(name: str, about: str, value: float) -> str:
    return counter(name, about, [], [[value]])


def health_families(status: Status) -> Iterator[str]:
    recorder, estimator = status.recorder, status.estimator
    build = (__version__, platform.python_version(), status.role, 1)
    yield gauge("build_info", "The version and role of this process.", ["version", "python", "role"], [build])
    path = shlex.quote(os.path.abspath(status.config.path or ""))
    yield gauge("config_info", "The configuration's path, quoted for a shell.", ["path"], [(path, 1)])
    yield _gauge(
        "config_last_reload_successful", "0 if the last reload was refused.", status.reload_succeeded
    )
    yield _gauge(
        "config_last_reload_success_timestamp_seconds", "When it was last loaded.", status.reloaded_at
    )
    yield _gauge("store_up", "0 while the store cannot be written or read.", not status.store_failing)
    yield _gauge("tasks", "Tasks on the event loop: polls under way, mostly.", len(asyncio.all_tasks()))
    yield generate_latest(PROCESS_COLLECTOR).decode()
    if recorder:
        yield from _recording(recorder)
    if estimator:
        yield from _estimating(estimator)


def _recording(recorder: Recorder) -> Iterator[str]:
    watch = recorder.watch
    waiting = watch.journal.count - watch.journal.committed if watch else 0
    yield _gauge("collector_active", "1 while this process polls, 0 while it stands by.", bool(watch))
    yield _gauge("store_uncommitted_events", "Events that the store does not hold yet.", waiting)
    yield _counter("store_errors", "Attempts to write to the store that failed.", recorder.errors)
    about = "Times that the store was found to have lost what it had committed."
    yield _counter("store_rollbacks", about, recorder.rollbacks)
    spool = recorder.spool
    yield _gauge("spool_up", "0 while the spool cannot be written.", not spool or spool.works)
    about = "Damaged spools that have been set aside, and not yet deleted."
    yield _gauge("spool_damaged_files", about, spool.damaged_files if spool else 0)
    fitness = recorder.peers.fitness if recorder.peers else Fitness()
    yield _gauge("collector_peers", "Other collectors of the same site and shard.", len(fitness.peers))
    about = "Elements of the sample that answer another collector, and not this one."
    yield _gauge("collector_unreachable_elements", about, len(fitness.unreached))
    first = [(name, 1) for name in sorted(fitness.unreached)[:1]]
    yield gauge("collector_unreachable_element", "1 for the first of those elements.", ["element"], first)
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


def _polling(stats: Stats) -> Iterator[str]:
    probes = ((str(kind), str(result), count) for (kind, result), count in stats.probes.items())
    yield counter("probes", "Probes, by kind and by the state that they saw.", ["probe", "result"], probes)
    yield generate_latest(_Lateness(stats)).decode()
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


def _estimating(estimator: EstimatorClient[Any]) -> Iterator[str]:
    yield _gauge("estimator_up", "0 while the figures are missing or too old to show.", estimator.fresh)
    yield _gauge(
        "estimator_last_refresh_timestamp_seconds",
        "When the figures were last computed.",
        estimator.refreshed_at,
    )
    yield _gauge("estimator_refresh_duration_seconds", "How long that took.", estimator.refresh_seconds)
    yield _counter("estimator_errors", "Refreshes that failed.", estimator.errors)
    if pid := estimator.pid:
        yield generate_latest(ProcessCollector("availd_estimator", lambda: pid, registry=None)).decode()
