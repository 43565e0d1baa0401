import math
from collections import deque
from random import Random

import numpy as np
import pytest

from estimator.cell import solve_cell


@pytest.mark.parametrize("seed", range(30))
def test_random_cells_match_a_dense_solution_of_the_chain(seed):
    rng = Random(seed)
    channels = rng.randint(1, 6)
    capacity = channels + rng.randint(0, 8)
    arrivals, holding, mtbf, mttr = (rng.uniform(*span) for span in ((0.05, 1), (1, 20), (20, 500), (1, 50)))
    states = [(0, True)] + [(n, up) for n in range(1, capacity + 1) for up in (True, False)]
    rates = np.zeros((len(states), len(states)))
    for row, (n, up) in enumerate(states):
        moves = {(n + 1, up): arrivals, (n, not up): 1 / (mtbf if up else mttr)}
        moves[n - 1, up] = up * min(n, channels) / holding
        rates[row] = [moves.get(state, 0) for state in states]
    balance = np.vstack([(rates - np.diag(rates.sum(axis=1))).T[1:], np.ones(len(states))])
    chance = np.linalg.solve(balance, np.eye(len(states))[-1])
    blocking = chance[-2:].sum()
    stay = chance @ [n for n, _ in states] / (arrivals * (1 - blocking))

    got = solve_cell(channels, capacity, arrivals, holding, mtbf, mttr)
    assert got.blocking_probability == pytest.approx(blocking)
    assert got.mean_wait_seconds + holding + got.mean_interruption_seconds == pytest.approx(stay)


def test_a_cell_matches_a_simulation_of_its_requests():
    channels, capacity, arrivals, holding, mtbf, mttr = cell = 2, 5, 0.1, 12, 100, 20
    rng = Random(1)
    queue, serving, up = deque(), 0, True
    now = waited = paused = offered = blocked = 0
    for _ in range(400_000):
        rates = arrivals, up * serving / holding, bool(serving) / mtbf if up else 1 / mttr
        step = rng.expovariate(sum(rates))
        now += step
        paused += 0 if up else serving * step
        [event] = rng.choices(("arrival", "departure", "station"), rates)
        if event == "arrival":
            offered += 1
            if serving + len(queue) == capacity:
                blocked += 1
            else:
                queue.append(now)
        serving -= event == "departure"
        up ^= event == "station"
        while up and queue and serving < channels:
            waited += now - queue.popleft()
            serving += 1

    got = solve_cell(*cell)
    assert got.blocking_probability == pytest.approx(blocked / offered, rel=0.04)
    assert got.mean_wait_seconds == pytest.approx(waited / (offered - blocked), rel=0.04)
    assert got.mean_interruption_seconds == pytest.approx(paused / (offered - blocked), rel=0.04)


def test_a_station_that_never_fails_and_has_no_queue_blocks_as_erlang_b_says():
    terms = [2**n / math.factorial(n) for n in range(41)]
    got = solve_cell(40, 40, 0.2, 10, math.inf, 1)
    assert got.blocking_probability == pytest.approx(terms[-1] / sum(terms), rel=1e-12, abs=0)
    assert (got.mean_wait_seconds, got.mean_interruption_seconds) == (0, 0)


def test_an_overloaded_cell_of_ten_thousand_blocks_all_that_it_cannot_carry():
    got = solve_cell(10, 10_000, 5, 30, 900, 100)
    assert got.blocking_probability == pytest.approx(1 - 0.9 * 10 / 150)
