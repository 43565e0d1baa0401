"""The estimator process's work, done in this one so that each refresh has a CPU time of its own."""

import statistics
import time
from collections.abc import Iterator, Sequence
from pathlib import Path

from availd.analysis.learning import LONGEST_KEPT_SECONDS
from availd.config.load import load_config
from availd.metrics.figures import figures_part
from availd.store.records import Event, Tail, milliseconds
from availd.worker.estimator import Estimator
from availd.worker.messages import Refresh
from benchmarks.history import SAYINGS, long_log
from benchmarks.network import Peers, mixed_network
from benchmarks.results import Figure, Scale

GOAL_SECONDS = 2.6
"""Twice what a refresh took without drift, common causes and the outlook, on an idle machine."""


def refresh(peers: Peers, folder: Path, scale: Scale) -> Iterator[Figure]:
    """The CPU time of a refresh, with 50,000 elements, 500 services and 5 million events"""
    network = mixed_network(peers, scale)
    config, names = load_config(network.write(folder)), list(network.elements)
    estimator, period = Estimator(), config.estimation.refresh
    estimator.configure(config)
    now = started = time.time()
    run, batches = long_log(names, now)
    for batch in batches:
        estimator.follow(Tail(run, batch))

    def cost(after_seconds: float, changed: Sequence[str], saying: tuple[str, str]) -> float:
        nonlocal now
        now += after_seconds
        numbered = enumerate(changed, estimator.follow(Tail(run, ())))
        events = [Event(number, milliseconds(now - 1), name, *saying) for number, name in numbered]
        began = time.process_time()
        Refresh(now, started, Tail(run, events), figures_part).answer(estimator)
        return time.process_time() - began

    def costs(when: str) -> Iterator[Figure]:
        # Only a change makes a refresh rebuild the history.
        learning = cost(LONGEST_KEPT_SECONDS, names[:1], SAYINGS[0])
        usual = statistics.median(cost(period, names[:1], SAYINGS[turn]) for turn in (1, 0, 1))
        mean = usual + (learning - usual) * period / LONGEST_KEPT_SECONDS
        yield Figure(f"{when}, the usual refresh", usual, "s")
        yield Figure(f"{when}, one that learns again", learning, "s")
        yield Figure(f"{when}, their mean over time", mean, "s", GOAL_SECONDS)

    cost(period, (), SAYINGS[0])  # compiles the diagrams
    yield from costs("All up")
    cost(period, names[len(names) * 3 // 5 :], SAYINGS[0])
    yield from costs("Two fifths down")
