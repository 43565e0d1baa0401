"""The collectors that record to the store, as the estimator sees them."""

from availd.results.live import Site
from availd.store.mirror import Mirror


def sites(mirror: Mirror, now: float) -> list[Site]:
    current = {
        (run.scope.site or "", f"{run.scope.shard}/{run.scope.shards}"): run
        for run in mirror.runs.values()
        if run.kind == "watch" and run.superseded_ms is None
    }
    found = []
    for (site, shard), run in current.items():
        live = mirror.is_live(run, now)
        skew = (run.until_ms - run.heard_ms) / 1000 if live else None
        found.append(Site(site=site, shard=shard, reporting=live, clock_skew_seconds=skew))
    return found
