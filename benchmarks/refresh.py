"""The estimator's work, outside the daemon so that each refresh has a CPU time of its own.

Before each refresh one element changes, because only a change makes it build the history again. A figure is
the median of five refreshes, or of three that fit the model again. It includes the intervals that the refresh
makes due.
"""

import statistics
import time
from collections.abc import Iterator, Sequence
from itertools import cycle
from pathlib import Path

from availd.analysis.model_cache import LONGEST_KEPT_SECONDS
from availd.config.load import load_config
from availd.metrics.figures import figures_part
from availd.store.records import Event, Tail, milliseconds
from availd.worker.estimator import Estimator
from availd.worker.messages import Refresh
from benchmarks.long_log import EVENTS_AN_ELEMENT, REASONS, long_log
from benchmarks.network import Peers, mixed_network
from benchmarks.results import Figure, Scale

PERIOD_SECONDS = 10
IDLE_SECONDS = 0.1
"""A request that takes less CPU time than this found nothing left to compute."""


def refresh(peers: Peers, folder: Path, scale: Scale) -> Iterator[Figure]:
    """The CPU time of a refresh, with 50,000 elements, 500 services and 5 million events"""
    network = mixed_network(peers, scale)
    names, states = list(network.elements), cycle(REASONS)
    cost = TimedEstimator(network.write(folder), names).refresh_seconds

    def steady(when: str) -> Iterator[Figure]:
        usual = statistics.median(cost(PERIOD_SECONDS, next(states), names[:1]) for _ in range(5))
        fitting = statistics.median(cost(LONGEST_KEPT_SECONDS, next(states), names[:1]) for _ in range(3))
        yield Figure(f"{when}, the usual refresh", usual, "s")
        yield Figure(f"{when}, one that fits the model again", fitting, "s")
        share = PERIOD_SECONDS / LONGEST_KEPT_SECONDS
        yield Figure(f"{when}, their mean over time", (1 - share) * usual + share * fitting, "s")

    yield Figure("The first refresh, with every service's intervals", cost(PERIOD_SECONDS, "up", ()), "s")
    yield from steady("All up")
    failure = cost(PERIOD_SECONDS, "down", names[len(names) * 3 // 5 :])
    yield Figure("As two fifths go down, with the intervals that this makes due", failure, "s")
    yield from steady("Two fifths down")


class TimedEstimator:
    """An estimator that holds the long log, and runs on a simulated clock."""

    def __init__(self, config: Path, names: list[str], events: int = EVENTS_AN_ELEMENT) -> None:
        self._started = self._now = time.time()
        self.estimator = Estimator()
        self.estimator.configure(load_config(config))
        self._run, batches = long_log(names, self._now, events)
        for batch in batches:
            self.estimator.follow(Tail(self._run, batch))

    def refresh_seconds(self, later_seconds: float, state: str, changed: Sequence[str]) -> float:
        """The CPU time of a refresh, and of the work that it leaves for the daemon's next requests."""
        began = time.process_time()
        self.refresh(later_seconds, state, changed)
        asked = began - IDLE_SECONDS
        while time.process_time() - asked >= IDLE_SECONDS:
            asked = time.process_time()
            self._refresh(())
        return time.process_time() - began

    def refresh(self, later_seconds: float, state: str = "up", changed: Sequence[str] = ()) -> float:
        """The CPU time of a refresh this much later, by when the `changed` elements have entered `state`."""
        self._now += later_seconds
        numbered = enumerate(changed, self.estimator.follow(Tail(self._run, ())))
        time_ms = milliseconds(self._now - 1)
        events = [Event(at, time_ms, name, state, REASONS[state]) for at, name in numbered]
        began = time.process_time()
        if not self._refresh(events):
            raise SystemExit("A refresh gave no figures.")
        return time.process_time() - began

    def _refresh(self, events: Sequence[Event]) -> bool:
        """Whether it gave new figures."""
        request = Refresh(self._now, self._started, Tail(self._run, events), figures_part)
        return bool(request.answer(self.estimator).snapshot)
