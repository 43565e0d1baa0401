"""The estimator's work, outside the daemon so that each refresh has a CPU time of its own.

Both versions hold the same log and take turns, so that a change in the machine's speed meets both. Before
each refresh one element changes, because only a change makes it build the history again. A figure is the
median of five refreshes, or of three that learn again. It includes the intervals that the refresh makes due.
"""

import json
import subprocess
import sys
from collections.abc import Iterable, Iterator, Sequence
from contextlib import ExitStack
from itertools import cycle
from pathlib import Path

import numpy as np

from availd.analysis.model_cache import LONGEST_KEPT_SECONDS
from benchmarks import long_log, released
from benchmarks.network import Peers, mixed_network
from benchmarks.results import Figure, Scale
from estimator.history.timeline import Floats

PERIOD_SECONDS = 10
MOST_RATIO = 2


def refresh(peers: Peers, folder: Path, scale: Scale) -> Iterator[Figure]:
    """The CPU time of a refresh, with 50,000 elements, 500 services and 5 million events"""
    network = mixed_network(peers, scale)
    config, names, states = network.write(folder), list(network.elements), cycle(long_log.REASONS)

    def cost(seconds: float, state: str, changed: Sequence[str]) -> list[float]:
        return [_ask(version, [seconds, state, changed]) for version in versions]

    def figure(what: str, costs: Iterable[float], limit: float | None = None) -> Figure:
        ours, theirs = map(float, costs)
        return Figure(what, ours, "s", limit, (released.NAME, theirs))

    def steady(when: str) -> Iterator[Figure]:
        usual = [cost(PERIOD_SECONDS, next(states), names[:1]) for _ in range(5)]
        learning = [cost(LONGEST_KEPT_SECONDS, next(states), names[:1]) for _ in range(3)]
        yield figure(f"{when}, the usual refresh", _medians(usual), MOST_RATIO)
        yield figure(f"{when}, one that learns again", _medians(learning), MOST_RATIO)
        share = PERIOD_SECONDS / LONGEST_KEPT_SECONDS
        mean = (1 - share) * _medians(usual) + share * _medians(learning)
        yield figure(f"{when}, their mean over time", mean, MOST_RATIO)

    with ExitStack() as stack:
        versions = []
        for python in (sys.executable, released.PYTHON):
            command, pipe = [python, long_log.__file__, "refresh", str(config)], subprocess.PIPE
            version = subprocess.Popen(command, stdin=pipe, stdout=pipe, text=True, cwd=folder)
            versions.append(stack.enter_context(version))
            print(json.dumps(names), file=version.stdin, flush=True)
        yield figure("The first refresh, with every service's intervals", cost(PERIOD_SECONDS, "up", ()))
        yield from steady("All up")
        failure = cost(PERIOD_SECONDS, "down", names[len(names) * 3 // 5 :])
        yield figure("As two fifths go down, with the intervals that this makes due", failure)
        yield from steady("Two fifths down")


def _medians(costs: Sequence[Sequence[float]]) -> Floats:
    return np.asarray(np.median(costs, axis=0))


def _ask(version: "subprocess.Popen[str]", request: object) -> float:
    assert version.stdout
    print(json.dumps(request), file=version.stdin, flush=True)
    return float(version.stdout.readline())
