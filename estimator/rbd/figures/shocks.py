"""A diagram whose elements share common causes of failure.

A shock takes each element down with some chance for as long as it lasts. Shocks are independent of each
other, and so are the elements once it is given which shocks are under way. So every figure is a weighted sum
over such scenarios, each one column of the same compiled diagram. The cost is O(scenarios x nodes).
"""

from bisect import bisect_left
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations
from math import comb
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from estimator.arrays import Bools, Floats
from estimator.rbd.circuit import column_chunks
from estimator.rbd.diagram import Diagram

SCENARIO_CELLS = 50_000
"""Scenarios times nodes. Within this, scenarios cover two shocks at once, then three, and so on."""
FEWEST_SCENARIOS, MOST_SCENARIOS = 8, 256
"""However large a diagram is, it may have every set of three shocks."""
LEAST_OWN_SHARE = 0.01
"""An element that has only ever failed with others can still fail alone."""


@dataclass(frozen=True, eq=False)
class Shock:
    """A common cause of one service. Arrays follow the diagram's elements."""

    kind: str
    """What the elements share, such as `site`."""
    name: str
    """Which one they share, such as `north`."""
    share: float
    """Of all time, in which it is under way."""
    mean_hours: float
    reach: Floats
    """The chance that it takes each element down."""
    taken: Floats
    """The part of each element's unavailability that it explains, which must not count twice."""
    events: float = 0.0
    """How many times it was seen, as a measure of how sure `share` is. 0 for a configured one."""
    stops_service: bool = False
    """It is in series with the diagram, and touches none of its elements."""

    @classmethod
    def in_series(cls, elements: int, share: float, mean_hours: float, events: float) -> "Shock":
        return cls("", "", share, mean_hours, np.zeros(elements), np.zeros(elements), events, True)


class Streams(NamedTuple):
    """A service's outages by source. Row 0 holds independent failures, and each shock has a later row."""

    unavailability: Floats
    frequency: Floats
    """Outages an hour."""


class _Scenarios(NamedTuple):
    weights: Floats
    active: Bools
    """Which shocks (rows) are under way in each scenario (columns)."""
    hit: Floats


class _Solved(NamedTuple):
    unavailability: Floats
    availability: Floats
    birnbaum: Floats
    blame: Floats
    """The unavailability that would go if each input never failed."""
    calm_birnbaum: Floats


class ServiceWithCauses:
    """With no shocks, this is the classical block diagram, to the last digit.

    `birnbaum` and `criticality` follow `diagram.names`: the elements, then any switchovers.
    """

    def __init__(
        self, diagram: Diagram, mtbf_hours: ArrayLike, mttr_hours: ArrayLike, shocks: Sequence[Shock] = ()
    ) -> None:
        self.diagram, self.shocks = diagram, tuple(shocks)
        mtbf, self._mttr = diagram.figures(mtbf_hours, mttr_hours)
        count = len(diagram.elements)
        self.mtbf, self.mttr = mtbf[:count], self._mttr[:count]
        self._down = down = self._mttr / (mtbf + self._mttr)
        self._spread = np.zeros((0, count))
        if shocks:
            self._spread = np.array([shock.taken for shock in shocks]) * down[:count]
            taken = diagram.padded(_either(self._spread))
            own = np.maximum((down - taken) / (1 - taken), LEAST_OWN_SHARE * down)
            with np.errstate(divide="ignore"):
                mtbf = np.where(taken > 0, self._mttr * (1 - own) / own, mtbf)
        self._mtbf = mtbf
        self.own_mtbf, self.own_mttr = mtbf[:count], self.mttr
        self.own_down: Floats = self._mttr / (mtbf + self._mttr)
        """For each of `diagram.names`, the chance of being down for reasons of its own."""
        self.weights, self._active, self.hit = _scenarios(self.shocks, self._spread, diagram.size)
        self._in_series = np.array([shock.stops_service for shock in shocks], bool)
        self._stopped = self._active[self._in_series].any(axis=0)

    def given(self, own_down: Floats) -> Floats:
        """The unavailability for each column of `own_down`, which has a row for each of `diagram.names`."""
        circuit, scenarios = self.diagram.circuit, len(self.weights)
        hit = self.diagram.padded(self.hit)
        result = np.empty(own_down.shape[1] * scenarios)
        for chunk in column_chunks(len(result), circuit.size):
            column, scenario = np.divmod(np.arange(chunk.start, chunk.stop), scenarios)
            down = own_down[:, column]
            result[chunk] = circuit.down_probabilities(down + (1 - down) * hit[:, scenario])[circuit.root]
        stopped: Floats = np.maximum(result.reshape(-1, scenarios), self._stopped)
        return stopped @ self.weights

    @cached_property
    def unavailability(self) -> float:
        return min(float(self._solved.unavailability @ self.weights), 1.0)

    @property
    def availability(self) -> float:
        return min(float(self._solved.availability @ self.weights), 1.0)

    @property
    def frequency(self) -> float:
        """Outages an hour."""
        return float(self.streams.frequency.sum())

    @property
    def in_series(self) -> float:
        """The unavailability that would go without the shocks that stop the service by themselves."""
        share = float(self.weights @ self._stopped)
        return share * self.availability / (1 - share)

    @property
    def birnbaum(self) -> Floats:
        return self._solved.birnbaum

    @property
    def criticality(self) -> Floats:
        """The share of the downtime that would go if each input never failed, alone or in a shock."""
        return self._solved.blame / (self.unavailability or np.inf)

    @property
    def own_costs(self) -> Floats:
        """The unavailability that each input's own failures cause, outside any shock."""
        return self._solved.calm_birnbaum * self.own_down

    def all_down(self, rows: Sequence[int]) -> float:
        """The chance that these of `diagram.names` are all down."""
        own = self.own_down[list(rows), None]
        return float(
            (own + (1 - own) * self.diagram.padded(self.hit)[list(rows)]).prod(axis=0) @ self.weights
        )

    @cached_property
    def streams(self) -> Streams:
        """Shocks that are under way together share what they add equally."""
        down = self._solved.unavailability
        added = np.maximum(down - down[0], 0) * self.weights / np.maximum(self._active.sum(axis=0), 1)
        added = self._active @ added
        hours = np.array([shock.mean_hours for shock in self.shocks])
        calm_frequency = (self._solved.calm_birnbaum / (self._mtbf + self._mttr)).sum()
        return Streams(np.append(down[0], added), np.append(calm_frequency, added / hours))

    @cached_property
    def unavailability_if_independent(self) -> float:
        return float(self._down_shares(self._down[:, None])[0]) if self.shocks else self.unavailability

    @cached_property
    def costs(self) -> Floats:
        """For each shock, the unavailability that would go if its elements failed as much, but apart.

        It is 0 for a shock that only hits elements in series, since their outages then merely overlap.
        """
        if not self.shocks:
            return np.zeros(0)
        count, share = len(self.diagram.elements), np.array([shock.share for shock in self.shocks])
        apart = _either(np.vstack([self.own_down[:count], self._spread]))
        without = np.maximum((apart - self._spread) / (1 - self._spread), 0)
        during = without + (1 - without) * np.array([shock.reach for shock in self.shocks])
        cases = np.repeat(self.own_down[:, None], 2 * len(share) + 1, axis=1)
        cases[:count] = np.vstack([apart, without, during]).T
        down = self._down_shares(cases)
        off, on = down[1:].reshape(2, -1)
        alone = share * on + (1 - share) * off - down[0]
        harm = np.where(alone > 1e-9 * down[0], alone, 0.0)
        # Two shocks may cost more together than apart, so each one's cost alone only sets its proportion.
        total = min(
            self.unavailability - self.in_series - down[0] - np.minimum(alone, 0).sum(), self.unavailability
        )
        costs: Floats = harm * max(total, 0.0) / (harm.sum() or 1.0)
        return costs

    @cached_property
    def weakest_redundancy(self) -> int | None:
        """The element that would stop the service if all failed in turn, from the least available on.

        Single points of failure are left out, so a service that has no redundancy has none.
        """
        diagram = self.diagram
        down = self._down[: len(diagram.elements)]
        order = np.argsort(-down, kind="stable")
        order = order[~single_points(diagram)[order] & (down[order] > 0)]

        def stops(last: int) -> bool:
            failed = np.zeros(len(down), bool)
            failed[order[: last + 1]] = True
            return bool(diagram.is_down(failed))

        last = bisect_left(range(len(order)), True, key=stops)
        return int(order[last]) if last < len(order) else None

    def _down_shares(self, down: Floats) -> Floats:
        circuit = self.diagram.circuit
        chunks = column_chunks(down.shape[1], circuit.size)
        return np.concatenate([circuit.down_probabilities(down[:, at])[circuit.root] for at in chunks])

    @cached_property
    def _solved(self) -> _Solved:
        own, own_up = self.own_down, 1 / (1 + self._mttr / self._mtbf)
        if not self.shocks:
            stopped, working, birnbaum = self.diagram.importance.at(own, own_up)
            return _Solved(np.array([stopped]), np.array([working]), birnbaum, birnbaum * own, birnbaum)
        hit = self.diagram.padded(self.hit)
        down, up = own[:, None] + own_up[:, None] * hit, own_up[:, None] * (1 - hit)
        chunks = column_chunks(len(self.weights), 4 * self.diagram.size)
        parts = [self.diagram.importance.at(down[:, chunk], up[:, chunk]) for chunk in chunks]
        stopped, working, birnbaum = (np.hstack(part) for part in zip(*parts, strict=True))
        stopped[self._stopped], working[self._stopped], birnbaum[:, self._stopped] = 1, 0, 0
        blame = birnbaum * down @ self.weights
        return _Solved(stopped, working, birnbaum @ self.weights, blame, birnbaum[:, 0])


def single_points(diagram: Diagram) -> Bools:
    """Whether each element stops the service by itself."""
    names = set(diagram.single_points_of_failure)
    return np.array([name in names for name in diagram.elements])


def _either(chances: Floats) -> Floats:
    """The chance that any of the rows happens."""
    either: Floats = -np.expm1(np.log1p(-np.minimum(chances, 1 - 1e-12)).sum(axis=0))
    return either


def _scenarios(shocks: Sequence[Shock], spread: Floats, nodes: int) -> _Scenarios:
    """Every set of shocks up to some size, with the calm first.

    A set of the largest size stands for all sets that begin with it. The later shocks are then `spread` over
    their elements as if independent, so the weights add up to 1 and no element's downtime is lost.
    """
    count, elements = spread.shape
    if not count:
        return _Scenarios(np.ones(1), np.zeros((0, 1), bool), np.zeros((elements, 1)))
    most, depth = min(max(SCENARIO_CELLS // nodes, FEWEST_SCENARIOS), MOST_SCENARIOS), 1
    while depth < count and sum(comb(count, size) for size in range(depth + 2)) <= most:
        depth += 1
    sets = [chosen for size in range(depth + 1) for chosen in combinations(range(count), size)]
    active, undecided = np.zeros((2, count, len(sets)), bool)
    for column, chosen in enumerate(sets):
        active[chosen, column] = True
        if len(chosen) == depth:
            undecided[chosen[-1] + 1 :, column] = True
    share = np.array([shock.share for shock in shocks])[:, None]
    weights = np.where(active, share, np.where(undecided, 1.0, 1 - share)).prod(axis=0)
    reach = np.array([shock.reach for shock in shocks])
    with np.errstate(divide="ignore"):
        spared = np.maximum(np.log1p(-reach), -800).T @ active + np.log1p(-spread).T @ undecided
    return _Scenarios(weights, active, -np.expm1(spared))
