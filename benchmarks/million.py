"""A million elements in one PostgreSQL, with an estimator for each site.

Each of ten sites has a configuration of its own, and a year's history from its collector. An element has four
outages of its own, and one with about half of its rack. A service is ten pairs in series, each within a rack,
and one pair is another site's. `availd learn` fits the model for all ten shares. They are alike, so to save
time only four are started, one after another, as real daemons. Nothing starts from a cache.
"""

import os
import re
import shutil
import statistics
import subprocess
import time
import zlib
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from unittest.mock import patch

import numpy as np
import psutil
import psycopg

from availd.config.load import load_config
from availd.config.model import Config
from availd.formats.text import YEAR
from availd.metrics.figures import figures_part
from availd.process.scope import Scope
from availd.sharding.registration import register, registration_of
from availd.sharding.share_config import cut_to_share
from availd.store.records import Event, Run, milliseconds
from availd.store.rows import insert_run
from availd.store.store import Store, create_store
from availd.worker.estimator import Estimator
from availd.worker.messages import Refresh
from benchmarks.network import Peers
from benchmarks.results import Figure, Scale
from benchmarks.watched import Watched, cpu_seconds
from collector.settings import SecretText
from tests.support.daemon import AVAILD, Daemon
from tests.support.postgres import Postgres
from tests.support.processes import wait_for

SITES, RACK, OWN_OUTAGES, TYPES = 10, 20, 4, 7
ELEMENTS_A_SERVICE = 500
STARTED = 4
ENTRY = '"{Name}": {type: "{Type}", sip: {uri: "sip:127.0.0.1"}, labels: {site: "{Site}", rack: "{Rack}"}}'


def million(peers: Peers, folder: Path, scale: Scale) -> Iterator[Figure]:
    """A million elements' history in one PostgreSQL, shared out among ten estimators"""
    folder.mkdir()
    count = max(scale.count(1_000_000) // SITES // RACK, 10) * RACK
    with (
        patch.dict(os.environ, XDG_CACHE_HOME=str(folder / "cache")),
        Postgres() as server,
        create_store(SecretText(url := server.new_database())) as store,
    ):
        files = [_write_site(folder, url, site, count) for site in range(SITES)]
        events = sum(_copy_history(store, url, site, count) for site in range(SITES))
        yield Figure("Elements", SITES * count)
        yield Figure("Events", events)
        first = cut_to_share(load_config(files[0]), Scope(_site(0)))
        _register_all(store, first)
        yield from _learning(url)
        yield from _refreshing(store, first, events)
        del first
        shutil.rmtree(folder / "cache", ignore_errors=True)
        database = psutil.Process(server.process.popen.pid)
        starts = [_start(file, site, database, scale) for site, file in enumerate(files[:STARTED])]
    whats = (
        ("start, until ready", "s"),
        ("start, CPU", "s"),
        ("start, PostgreSQL's CPU", "s"),
        ("peak memory", "MiB"),
    )
    for (what, unit), values in zip(whats, zip(*starts, strict=True), strict=True):
        yield Figure(
            f"A share's {what}, the median", statistics.median(values), unit, None, ("the most", max(values))
        )


def _site(number: int) -> str:
    return f"site{number % SITES}"


def _write_site(folder: Path, url: str, site: int, count: int) -> Path:
    own, other = _site(site), _site(site + 1)
    racks, services = count // RACK, max(count // ELEMENTS_A_SERVICE, 1)
    models = [
        [(other if pair == 0 else own, (10 * service + pair) % racks * RACK) for pair in range(10)]
        for service in range(services)
    ]
    borrowed = {(other, model[0][1] + mate) for model in models for mate in (0, 1)}
    rows = (
        f"{at}-{n},type-{n % TYPES},{at},{at}-rack-{n // RACK}\n"
        for at, n in [*((own, n) for n in range(count)), *sorted(borrowed)]
    )
    (folder / f"{own}.csv").write_text("Name,Type,Site,Rack\n" + "".join(rows))
    lines = [
        f"storage: {url}",
        f"types: {{{', '.join(f'type-{n}: {{mtbf: 10000h}}' for n in range(TYPES))}}}",
        f"tables: [{{rows: {own}.csv, elements: {{{ENTRY}}}}}]",
        "services:",
    ]
    for number, model in enumerate(models):
        pairs = ", ".join(f"{{parallel: [{at}-{n}, {at}-{n + 1}]}}" for at, n in model)
        lines.append(f"  {own}-service-{number}: {{model: {{series: [{pairs}]}}}}")
    (file := folder / f"{own}.yaml").write_text("\n".join(lines) + "\n")
    return file


def _copy_history(store: Store, url: str, site: int, count: int) -> int:
    """As a collector would have written it, in order of time. Returns the number of events."""
    random, now_ms = np.random.default_rng(site), milliseconds(time.time())
    start_ms = now_ms - milliseconds(YEAR)
    downs = random.uniform(0, 1, (count, OWN_OUTAGES + 1))
    lengths = random.uniform(60, 3600, downs.shape) / YEAR
    struck = np.flatnonzero(random.random(count) < 0.5)
    for table in (downs, lengths):
        table[struck, 0] = table[struck // RACK * RACK, 0]
    ups = np.minimum(downs + lengths, 1)
    times = np.column_stack([np.zeros(count), np.stack([downs, ups], -1).reshape(count, -1)])
    order = np.argsort(times, axis=None, kind="stable")
    times_ms = (start_ms + times.ravel()[order] * (now_ms - start_ms)).astype(np.int64)
    element, column = np.divmod(order, times.shape[1])
    run = Run(
        "watch", "benchmark", start_ms, now_ms, Scope(_site(site)), closed=True, next_sequence=len(order)
    )
    with store.database.writing() as connection:
        run_id, name, sayings = insert_run(connection, run), _site(site), ("up\t", "down\ttimeout")
    rows = enumerate(zip(times_ms.tolist(), element.tolist(), (column % 2).tolist(), strict=True))
    text = "".join(
        f"{run_id}\t{number}\t{ms}\t{name}-{n}\t{sayings[down]}\t\n" for number, (ms, n, down) in rows
    )
    columns = ", ".join(["run", *Event._fields[:6]])
    with (
        psycopg.connect(url) as database,
        database.cursor().copy(f"COPY availd_events ({columns}) FROM STDIN") as copy,
    ):
        copy.write(text)
    return len(order)


def _register_all(store: Store, first: Config) -> None:
    """The sites differ only in name, so one inventory serves for all. `_start` checks that it does."""
    registration = registration_of(first)
    inventory = zlib.decompress(registration.inventory).decode()
    for site in range(SITES):

        def moved(text: str, by: int = site) -> str:
            return re.sub(r"site(\d)", lambda found: _site(int(found[1]) + by), text)

        own = replace(
            registration,
            scope=Scope(_site(site)),
            services=list(map(moved, registration.services)),
            inventory=zlib.compress(moved(inventory).encode(), 1),
        )
        register(store, own, {}, 0)


def _learning(url: str) -> Iterator[Figure]:
    began, peak_kib, cpu = time.monotonic(), 0, 0.0
    command = [AVAILD, "learn", "--storage", url]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True) as learner:
        # The peak that wait4 gives would include this process's own, from before the exec.
        while learner.poll() is None:
            with suppress(psutil.Error, OSError):
                status = Path(f"/proc/{learner.pid}/status").read_text()
                peak_kib = max([peak_kib, *map(int, re.findall(r"VmHWM:\s*(\d+)", status))])
                cpu = max(cpu, cpu_seconds(psutil.Process(learner.pid)))
            time.sleep(0.1)
        said = learner.communicate()[0]
    if learner.returncode or "rack" not in said or "There are" in said:
        raise SystemExit(f"availd learn did not find just the racks' common cause:\n{said}")
    yield Figure("availd learn", time.monotonic() - began, "s")
    yield Figure("availd learn, CPU", cpu, "s")
    yield Figure("availd learn, peak memory", peak_kib / 1024, "MiB")
    with psycopg.connect(url) as database:
        [(size,)] = database.execute("SELECT sum(length(body)) FROM availd_lessons")
    yield Figure("The stored models", size / 2**20, "MiB")


def _refreshing(store: Store, config: Config, events: int) -> Iterator[Figure]:
    """The first share's estimator process, run in this one so that a refresh has a CPU time of its own."""
    estimator, started = Estimator(), time.time()
    estimator.configure(config)
    name, costs = next(iter(config.elements)), []
    for turn in range(4):
        now_ms = milliseconds(time.time())
        # Only a change makes a refresh rebuild the history.
        store.append(Run("watch", "benchmark", now_ms, now_ms + 1), [Event(0, now_ms, name, "down")])
        began = time.process_time()
        Refresh(started + 10 * turn, started, None, figures_part).answer(estimator)
        costs.append(time.process_time() - began)
    assert estimator.analysis
    rows = len(estimator.analysis.evidence.record.history)
    yield Figure("Rows of history in a share", rows, "", 1.2 / SITES, ("the log", events))
    yield Figure("A share's refresh, CPU", statistics.median(costs[1:]), "s")


def _start(
    file: Path, site: int, database: psutil.Process, scale: Scale
) -> tuple[float, float, float, float]:
    began, database_cpu = time.monotonic(), cpu_seconds(database)
    daemon = Daemon(file.with_suffix(""), "run", file, "--role", "estimator", "--site", _site(site))
    # The tests' own wait is too short for this size on a busy machine.
    is_ready, daemon.ready = daemon.ready, None
    with daemon:
        wait_for(lambda: daemon.popen.poll() is not None or is_ready(), 300, "a share to be ready")
        watched = Watched(daemon, file, time.monotonic() - began, scale)
        costs = cpu_seconds(watched.process), cpu_seconds(database) - database_cpu
        scrape = watched.scrape()[0]
        taught, untaught = (
            scrape.total(f'availd_share_{name}{{share="site ') for name in ("taught", "untaught_elements")
        )
        if not taught or untaught or not scrape.total("availd_service_common_cause_ratio"):
            raise SystemExit(f"{_site(site)} did not use its stored model:\n{daemon.output()[-2000:]}")
        return watched.start_seconds, *costs, watched.peak_mib()
