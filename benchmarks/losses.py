"""The rule for partial outages, on simulated traffic: its false alarms, and how soon it finds a loss."""

import math
import statistics
from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from benchmarks.network import Peers
from benchmarks.results import Figure, Scale
from collector.kinds import KINDS
from collector.observation import DOWN, UP, Change, Counts, Observation
from collector.probe import Target
from collector.states.confirmation import Confirmation
from collector.states.loss import BEGIN_LOSSES, BEGIN_SCORE, WANDER
from collector.states.traffic import judge_for

TEN_YEARS_MINUTES = 3650 * 1440
ANSWER_SECONDS = 10.0
"""The mean time from an attempt to its success, which is exponential, up to a minute."""
SWING = 0.01
"""How far the true ratio wanders to either side of `normal` each day, as a share of it."""
TRIALS = 101

_PASSED, _FAILED = Observation(UP), Observation(DOWN, "503")


def losses(peers: Peers, folder: Path, scale: Scale) -> Iterator[Figure]:
    """Partial outages in simulated traffic"""
    for normal in 0.995, 0.98, 0.9, 0.6, 0.3:
        yield Figure(f"Bound on false losses in ten years, normal {normal:.1%}", false_losses(normal), "", 1)
    for loss in 0.1, 0.3, 0.6:
        trials = range(scale.count(TRIALS))
        calls = statistics.median(calls_to_detect(loss, seed) for seed in trials)
        yield Figure(f"To detect {loss:.0%} by test calls", calls, "calls")
        for normal in 0.98, 0.6:
            for per_minute in 1, 30, 1000:
                minutes = statistics.median(minutes_to_detect(loss, normal, per_minute, n) for n in trials)
                yield Figure(
                    f"To detect {loss:.0%} at {per_minute} a minute, normal {normal:.0%}", minutes, "min"
                )
    for per_minute, interval, years in (1000, 60, 10), (1000, 5, 1), (1, 60, 10):
        for normal in 0.98, 0.6:
            polls = scale.count(years * TEN_YEARS_MINUTES * 6 // interval)
            found = outages(counter_changes(normal, per_minute, wandering(polls, interval), interval))
            what = f"{years} years at {per_minute} a minute, polled every {interval} s, normal {normal:.0%}"
            yield Figure(f"False losses in {what}", found, "", 0)


def false_losses(normal: float) -> float:
    """An upper bound on the false losses in ten years of one attempt a minute, which succeed at `normal`.

    A score leaves 0 at most once for each failure. The chance that it then reaches the threshold before it is
    back is summed exactly, over the number of failures so far.
    """
    null, total = normal * (1 - WANDER), 0.0
    for loss in BEGIN_LOSSES:
        ratio = normal * (1 - loss)
        gain, cost = math.log(ratio / null), math.log((1 - ratio) / (1 - null))
        chances, fewest, attempts = np.array([1 - normal]), 1, 1
        while chances.sum() > 1e-14:
            chances, attempts = np.convolve(chances, [normal, 1 - normal]), attempts + 1
            failures = fewest + np.arange(len(chances))
            scores = failures * cost + (attempts - failures) * gain
            total += chances[scores >= BEGIN_SCORE].sum()
            chances, fewest = (
                chances[(scores > 0) & (scores < BEGIN_SCORE)],
                fewest + int((scores <= 0).sum()),
            )
    return total * TEN_YEARS_MINUTES


def wandering(polls: int, interval: float) -> NDArray[np.float64]:
    """For each poll, a loss that is no more than the daily swing of the ratio."""
    return SWING * np.sin(np.arange(polls) * (2 * math.pi * interval / 86_400))


def counter_changes(
    normal: float,
    per_minute: float | NDArray[np.float64],
    true_losses: NDArray[np.float64],
    interval: float = 5.0,
    seed: int = 0,
) -> Iterator[tuple[float, Change]]:
    """Each change of an element with this loss in each poll, with the time at which it was reported."""
    draw, polls = np.random.default_rng(seed), len(true_losses)
    attempts = draw.poisson(per_minute * interval / 60, polls)
    waiting = draw.binomial(attempts, np.minimum(normal * (1 - true_losses), 1))
    successes, last = np.zeros(polls, int), math.ceil(60 / interval)
    later = -math.expm1(-interval / ANSWER_SECONDS)
    for lag in range(last + 1):
        # An attempt comes anywhere within its poll, and so has less than a whole one in which to be answered.
        share = 1 - later * ANSWER_SECONDS / interval if lag == 0 else 1 if lag == last else later
        answered = draw.binomial(waiting, share)
        waiting -= answered
        successes[lag:] += answered[: polls - lag]
    settings = {"agent": "a", "attempts": "1.3.1", "successes": "1.3.2", "normal": normal}
    seen = (
        Observation(UP, counts=Counts(int(a), int(s), interval))
        for a, s in zip(attempts, successes, strict=True)
    )
    return _changes(Target("trunk", KINDS["snmp"].model_validate(settings), interval), seen)


def call_changes(passed: Iterable[bool], normal: float = 1.0) -> Iterator[tuple[float, Change]]:
    """The same for test calls with these results, a second apart."""
    probe = KINDS["call"].model_validate({"uri": "sip:echo@192.0.2.1", "normal": normal})
    return _changes(Target("call", probe, 1), (_PASSED if each else _FAILED for each in passed))


def _changes(target: Target, observations: Iterable[Observation]) -> Iterator[tuple[float, Change]]:
    changes: list[Change] = []
    judge = judge_for(Confirmation(target, changes.append), None)
    assert judge
    for poll, seen in enumerate(observations, 1):
        judge.observe(poll * target.interval, seen)
        while changes:
            yield poll * target.interval, changes.pop(0)


def outages(reported: Iterable[tuple[float, Change]]) -> int:
    """How many outages the log has, in which a change replaces an earlier one with the same time."""
    states = list({change.time: change.state for _, change in reported}.values())
    return sum(
        state is DOWN and before is not DOWN for before, state in zip([UP, *states], states, strict=False)
    )


def _first_down(reported: Iterable[tuple[float, Change]]) -> float:
    return next((time for time, change in reported if change.state is DOWN), math.inf)


def calls_to_detect(loss: float, seed: int) -> float:
    return _first_down(call_changes([True, True, *(np.random.default_rng(seed).random(5000) >= loss)])) - 2


def minutes_to_detect(loss: float, normal: float, per_minute: float, seed: int) -> float:
    interval, calm = 60 if per_minute == 1 else 5, 40
    polls = 200 + round(20_000 / per_minute * 60 / interval)
    reported = counter_changes(normal, per_minute, np.repeat([0, loss], [calm, polls]), interval, seed)
    return (_first_down(reported) - calm * interval) / 60
