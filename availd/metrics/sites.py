"""The collectors that record to the store, as the estimator sees them."""

from collections.abc import Iterator

from prometheus_client.core import Metric

from availd.metrics.families import gauge
from availd.store.mirror import Mirror


def site_families(mirror: Mirror, now: float) -> Iterator[Metric]:
    current = {
        (run.scope.site or "", f"{run.scope.shard}/{run.scope.shards}"): run
        for run in mirror.runs.values()
        if run.kind == "watch" and run.superseded_ms is None
    }
    live = {scope: run for scope, run in current.items() if mirror.is_live(run, now)}
    yield gauge(
        "site_reporting",
        "1 while a collector's heartbeat arrives for this site and shard. At 0 its elements are unknown.",
        ["site", "shard"],
        ((*scope, scope in live) for scope in current),
    )
    yield gauge(
        "site_clock_skew_seconds",
        "How far the collector's last heartbeat was ahead of the database's clock when it arrived.",
        ["site", "shard"],
        ((*scope, (run.until_ms - run.heard_ms) / 1000) for scope, run in live.items()),
    )
