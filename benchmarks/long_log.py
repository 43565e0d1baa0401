"""A long log, and a script that works on it with this version or with the last release.

`write FILE` stores it. `refresh CONFIG` gives it to the estimator's classes, and answers each line of
seconds, state and elements with the CPU time of a refresh. The first line of input has the elements' names.
It imports only what both versions have.
"""

import json
import sys
import time
from collections.abc import Callable, Iterator
from importlib import import_module
from pathlib import Path
from typing import Any

import numpy as np

import availd
from availd.config.load import load_config
from availd.store.records import Event, Run, Tail, milliseconds
from availd.store.store import create_store
from collector.settings import SecretText

EVENTS_AN_ELEMENT = 100
SPAN_SECONDS = 5 * 365 * 86_400
REASONS = {"down": "timeout", "up": ""}
IDLE_SECONDS = 0.02
"""A look that takes less CPU time found nothing left to compute."""
_BATCH_ROWS = 20_000


def long_log(names: list[str], now: float) -> tuple[Run, Iterator[list[Event]]]:
    """As a collector would have written it: in order of time, with outages of 1 to 60 minutes."""
    random = np.random.default_rng(0)
    outages, sayings = EVENTS_AN_ELEMENT // 2, list(REASONS.items())
    gap = SPAN_SECONDS / outages
    downs = now - SPAN_SECONDS + (np.arange(outages) + random.uniform(0, 0.9, (len(names), outages))) * gap
    ups = downs + random.uniform(60, 3600, downs.shape)
    times_ms = (np.stack([downs, ups], -1).ravel() * 1000).astype(int)
    order = np.argsort(times_ms)

    def batch(first: int) -> list[Event]:
        rows = order[first : first + _BATCH_ROWS]
        numbered = enumerate(zip(rows.tolist(), times_ms[rows].tolist(), strict=True), first)
        return [
            Event(number, time_ms, names[row // EVENTS_AN_ELEMENT], *sayings[row % 2])
            for number, (row, time_ms) in numbered
        ]

    run = Run("watch", "benchmark", int(times_ms.min()), milliseconds(now), closed=True)
    return run, map(batch, range(0, len(order), _BATCH_ROWS))


def write_log(file: Path, names: list[str]) -> None:
    run, batches = long_log(names, time.time())
    with create_store(SecretText(str(file))) as store:
        for batch in batches:
            store.append(run, batch)


def _estimator(config: Path, started: float) -> tuple[Callable[[Tail], int], Callable[[float, Tail], Any]]:
    """How it takes in events, and how it refreshes."""
    # In the last release, the daemon and its estimator were one package.
    if Path(availd.__file__).with_name("daemon.py").exists():
        from availd.metrics.figures import figures_part
        from availd.worker.estimator import Estimator
        from availd.worker.messages import Configure, Refresh

        Configure(load_config(config)).answer(estimator := Estimator())
        return estimator.follow, lambda now, tail: Refresh(now, started, tail, figures_part).answer(estimator)
    desk, messages = import_module("availd.daemon.desk").Desk(), import_module("availd.daemon.messages")
    desk.configure(load_config(config))
    return desk._mirror.follow, lambda now, tail: desk.refresh(messages.Refresh(now, started, tail))


def serve_refreshes(config: Path, names: list[str]) -> None:
    now = time.time()
    follow, refresh = _estimator(config, now)
    run, batches = long_log(names, now)
    for batch in batches:
        follow(Tail(run, batch))
    for seconds, state, changed in map(json.loads, sys.stdin):
        now += seconds
        numbered = enumerate(changed, follow(Tail(run, ())))
        events = [Event(at, milliseconds(now - 1), name, state, REASONS[state]) for at, name in numbered]
        began = time.process_time()
        if not refresh(now, Tail(run, events)).snapshot:
            raise SystemExit("A refresh gave no figures.")
        # What a refresh has no time for is done in the daemon's next looks, and counts too.
        looked = began - IDLE_SECONDS
        while time.process_time() - looked >= IDLE_SECONDS:
            looked = time.process_time()
            refresh(now, Tail(run, ()))
        print(time.process_time() - began, flush=True)


if __name__ == "__main__":
    work = {"write": write_log, "refresh": serve_refreshes}[sys.argv[1]]
    work(Path(sys.argv[2]), json.loads(sys.stdin.readline()))
