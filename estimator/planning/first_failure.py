"""The time from all up to a service's first failure, with repair going on.

Each independent group in series is a Markov chain over how many copies of each element are down. The chain is
reversible, so its survival is a sum of exponentials from a symmetric eigenproblem, cubic in the working
states. The service survives while every group does.
"""

import math
from collections.abc import Callable, Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from estimator.arrays import Bools, Floats
from estimator.planning.choices import Choice
from estimator.rbd.compose import anonymous, independent_parts
from estimator.rbd.diagram import compile_diagram
from estimator.rbd.figures.quadrature import integral
from estimator.rbd.structure import Series, Structure

MAX_STATES = 1000
_MAX_CELLS = 2_000_000
_LIFETIMES = 50


class Lifetime(NamedTuple):
    """Survival to t is the sum of weights x exp(-rates t). The slowest rate is first."""

    rates: Floats
    weights: Floats


_FOR_EVER = Lifetime(np.zeros(1), np.ones(1))


class Group(NamedTuple):
    """One of a service's independent parts in series. Parts that are built alike have one `shape`."""

    elements: tuple[str, ...]
    shape: Structure


def series_groups(structure: Structure) -> list[Group]:
    return [Group(part.elements(), anonymous(part)) for part in independent_parts(structure, Series)]


_compiled = lru_cache(maxsize=16)(compile_diagram)


@lru_cache(maxsize=4096)
def group_lifetime(shape: Structure, choices: tuple[Choice, ...]) -> Lifetime | None:
    """None if the chain has more than MAX_STATES working states."""
    if len(choices) == choices[0].copies == 1 and not shape.blocks:
        return Lifetime(np.array([1 / choices[0].mtbf_hours]), np.ones(1))
    diagram = _compiled(shape)
    mtbf, mttr = diagram.figures(*np.array([choice.as_one_element() for choice in choices]).T)
    switchovers = zip(mtbf[len(choices) :].tolist(), mttr[len(choices) :].tolist(), strict=True)
    units = [*choices, *(Choice(None, 0, *figures) for figures in switchovers)]
    return _lifetime(units, diagram.circuit.is_down)


def mean_lifetime_hours(lifetimes: Sequence[Lifetime]) -> float:
    """The integral of the product of the survivals. It is infinite if none can fail."""
    slowest = sum(float(lifetime.rates[0]) for lifetime in lifetimes)
    if slowest in (0, math.inf):
        return 0.0 if slowest else math.inf
    redundant = [lifetime for lifetime in lifetimes if len(lifetime.rates) > 1]

    def survival(times: Floats) -> Floats:
        result = np.exp(-slowest * times)
        for rates, weights in redundant:
            result *= weights @ np.exp(np.outer(rates[0] - rates, times))
        return result

    return integral(survival, _LIFETIMES / slowest, sum(float(each.rates[-1]) for each in lifetimes))


def _lifetime(units: Sequence[Choice], is_down: Callable[[Bools], Bools]) -> Lifetime | None:
    copies = np.array([unit.copies for unit in units])
    if is_down(np.zeros((len(units), 1), dtype=bool))[0]:
        return Lifetime(np.array([math.inf]), np.ones(1))
    failing = [at for at, unit in enumerate(units) if unit.mtbf_hours < math.inf]
    number = {(0,) * len(units): 0}
    moves: list[tuple[int, int, float, float]] = []
    fatal = np.zeros(MAX_STATES)
    layer = list(number)
    while layer:
        if len(layer) * len(units) ** 2 > _MAX_CELLS:
            return None
        steps = [(state, at) for state in layer for at in failing if state[at] < units[at].copies]
        after = [(*state[:at], state[at] + 1, *state[at + 1 :]) for state, at in steps]
        stopped = is_down((np.array(after).reshape(-1, len(units)) == copies).T)
        layer = []
        for (state, at), worse, stops in zip(steps, after, stopped.tolist(), strict=True):
            rate = (units[at].copies - state[at]) / units[at].mtbf_hours
            if stops:
                fatal[number[state]] += rate
                continue
            if worse not in number:
                number[worse] = len(number)
                layer.append(worse)
            moves.append((number[state], number[worse], rate, worse[at] / units[at].mttr_hours))
        if len(number) > MAX_STATES:
            return None
    return _solved(moves, fatal[: len(number)]) if fatal.any() else _FOR_EVER


def _solved(moves: Sequence[tuple[int, int, float, float]], fatal: Floats) -> Lifetime:
    """`moves` holds (state, worse state, failure rate, repair rate), from the all-up state 0 outwards."""
    flow = np.zeros((len(fatal), len(fatal)))
    root_odds = np.ones(len(fatal))
    for state, worse, failure, repair in moves:
        flow[state, worse], flow[worse, state] = failure, repair
        root_odds[worse] = root_odds[state] * math.sqrt(failure / repair)
    leaving = np.diag(flow.sum(axis=1) + fatal)
    rates, vectors = np.linalg.eigh(leaving - np.sqrt(flow * flow.T))
    weights = vectors[0] * (root_odds @ vectors)

    # The slowest rate can be below the rounding of the others. It follows precisely from the mean lifetime,
    # and that from the length of one excursion from all-up and the chance that it ends in failure.
    # Transposed, the system needs no row exchanges, which would round the rarest states away.
    away = np.linalg.solve((leaving - flow)[1:, 1:].T, flow[0, 1:])
    if not (failures := fatal[0] + away @ fatal[1:]):
        return _FOR_EVER
    rates[0] = weights[0] * failures / (1 + away.sum() - failures * (weights[1:] / rates[1:]).sum())
    return Lifetime(rates, weights)
