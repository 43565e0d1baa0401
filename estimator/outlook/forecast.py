"""A service's unplanned downtime over the coming hours, from its elements' present states and planned work.

The elements' chances of being down go through the diagram at each point of a grid of times. Common causes
are added at the elements' mean chances, so that their cost does not multiply with the grid's.
"""

from collections.abc import Iterable
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from estimator.arrays import Bools, Floats, Ints
from estimator.history.measure import ratio
from estimator.outlook.ages import Ages
from estimator.outlook.chances import Chances, Paths
from estimator.outlook.planned import WorkSchedule
from estimator.rbd.circuit import column_chunks
from estimator.rbd.figures.quadrature import time_grid
from estimator.rbd.figures.shocks import ServiceWithCauses

MOST_SETS_PRUNED_FOR = 20


class Outages(NamedTuple):
    """How many are expected, and their hours in all."""

    number: float
    hours: float


class _Chunk(NamedTuple):
    """Some of the grid's times."""

    chances: Chances
    """With planned work."""
    element_hours: Floats
    """Each element's hours down, without planned work."""
    weights: Floats


class Forecast:
    """`down_now` holds 0 for an element that is up, 1 for one that is down, and NaN where it is unknown.

    `ages` and `schedule` follow the diagram's elements too. The schedule must span the `hours`.
    `stopped_hours` is the mean time left of an outage under way that the diagram does not explain.
    `rough` prunes a large circuit, for a forecast that only feeds a simulation.
    """

    def __init__(
        self,
        joint: ServiceWithCauses,
        down_now: ArrayLike,
        hours: float,
        ages: Ages | None = None,
        schedule: WorkSchedule | None = None,
        stopped_hours: float = 0.0,
        rough: bool = False,
    ) -> None:
        diagram, start = joint.diagram, np.asarray(down_now, float)
        self._joint, self._hours, self._circuit = joint, hours, diagram.circuit
        self._stopped_hours = (
            -stopped_hours * float(np.expm1(-hours / stopped_hours)) if stopped_hours else 0.0
        )
        self.any_seen_up = bool((start == 0).any())
        """If not, a common cause may be under way already."""
        all_unknown = bool(np.isnan(start).all())
        self.is_settled = all_unknown and not (schedule and schedule.which.any()) and not stopped_hours
        """Whether nothing is known that sets these hours apart from any others."""
        start = diagram.padded(start, np.nan if all_unknown else 0)
        self._paths = Paths(*diagram.figures(joint.own_mtbf, joint.own_mttr), start, ages)
        self._only_chunk: _Chunk | None = None
        if schedule:
            self._edges, self._which, self._sets = (
                schedule.edges,
                schedule.which,
                diagram.padded(schedule.sets),
            )
            self._counts: Bools = ~diagram.is_down(schedule.sets)
            self._counts[0] = True
        else:
            self._edges, self._which = np.array([0, hours]), np.zeros(1, np.intp)
            self._sets, self._counts = np.zeros((len(start), 1), bool), np.ones(1, bool)
        if (
            rough
            and diagram.circuit.is_worth_pruning
            and not self.is_settled
            and self._sets.shape[1] <= MOST_SETS_PRUNED_FOR
        ):
            # Beside an outage under way, those to come are too small to survive pruning.
            stopped = diagram.is_down(self._paths.start[: len(diagram.elements)] > 0.5)
            self._circuit = diagram.circuit if stopped else diagram.circuit.pruned(self._typical_chances())

    def _typical_chances(self) -> Floats:
        """Whatever matters to downtime, to brief outages or to the present matters in one column."""
        joint = self._joint
        own, mttr = joint.own_down, joint.diagram.figures(joint.own_mtbf, joint.own_mttr)[1]
        columns = [*np.where(self._sets, 1.0, own[:, None]).T, np.minimum(own / mttr * np.median(mttr), 0.5)]
        # Elements that are down now come back one by one, so any of them may be all that is down.
        if (down := self._paths.start > 0.5).any():
            columns += [np.where(down, chance, own) for chance in (1.0, 0.1)]
        return np.column_stack(columns)

    @property
    def unavailability(self) -> float:
        """The mean chance of being down. A planned outage counts as 0."""
        if self.is_settled:
            return self._joint.unavailability
        return min(
            (self._own[0] + self._stopped_hours) / self._hours
            + self.shock_unavailability * self._shock_onset,
            1.0,
        )

    @cached_property
    def shock_unavailability(self) -> float:
        """What common causes add, once they have had time to begin."""
        if not self._joint.shocks:
            return 0.0
        down = np.where(self._sets, 1.0, self._own[1][:, None])
        shares = (
            np.bincount(self._which, np.diff(self._edges), len(self._counts)) * self._counts / self._hours
        )
        circuit = self._joint.diagram.circuit
        return max(
            float((self._joint.given(down) - circuit.down_probabilities(down)[circuit.root]) @ shares), 0.0
        )

    @cached_property
    def ongoing(self) -> Outages:
        """The outage that may be under way now."""
        return Outages(1.0, self._stopped_hours) if self._stopped_hours else self._ongoing_in_diagram

    @cached_property
    def _ongoing_in_diagram(self) -> Outages:
        if not self._paths.start.any():
            return Outages(0.0, 0.0)
        hours = sum(
            float(self._stopped(chances.still_down) @ weights)
            for chances, _, weights in self._along_the_grid()
        )
        return Outages(float(self._stopped_in(self._which[:1], self._paths.start[:, None])[0]), hours)

    @cached_property
    def coming(self) -> Outages:
        """Those that have yet to begin, without common causes."""
        number = 0.0
        for chances, _, weights in self._along_the_grid():
            number += float(
                self._circuit.frequency(chances.down, (1 - chances.down) * chances.failure_rate) @ weights
            )
        # Work that begins while the spare is already down starts an outage too.
        for chunk in column_chunks(len(self._which) - 1, self._circuit.size):
            down = self._paths.at(self._edges[1:][chunk]).down
            before, after = (self._stopped_in(which[chunk], down) for which in (self._which, self._which[1:]))
            number += float(np.maximum(after - before, 0).sum())
        return Outages(number, max(self._own[0] - self._ongoing_in_diagram.hours, 0.0))

    @cached_property
    def _own(self) -> tuple[float, Floats]:
        """The hours down without common causes, and each element's mean chance of being down unplanned."""
        hours, mean = 0.0, np.zeros(len(self._sets))
        for chances, element_hours, weights in self._along_the_grid():
            hours += float(self._stopped(chances.down) @ weights)
            mean += element_hours / self._hours
        return hours, np.minimum(mean, 1.0)

    @property
    def _shock_onset(self) -> float:
        """A shock is not under way among elements that are seen up, so its chance builds up from 0."""
        if not self.any_seen_up or not self._joint.shocks:
            return 1.0
        unavailability, frequency = (row[1:] for row in self._joint.streams)
        total = float(unavailability.sum())
        lengths = ratio(unavailability, frequency, 1.0)
        return float(unavailability @ share_within(self._hours, lengths)) / total if total else 1.0

    def _along_the_grid(self) -> Iterable[_Chunk]:
        """A grid of one chunk is kept for the next pass. Many would take too much memory."""
        if self._only_chunk:
            return [self._only_chunk]
        times, weights = time_grid(self._hours, self._paths.fastest_rate, breaks=self._edges[1:-1])
        first, *rest = column_chunks(len(times), 4 * self._circuit.size)
        if rest:
            return (self._chunk(times[at], weights[at]) for at in (first, *rest))
        self._only_chunk = self._chunk(times, weights)
        return [self._only_chunk]

    def _chunk(self, times: Floats, weights: Floats) -> _Chunk:
        which = self._which[np.searchsorted(self._edges[1:-1], times)]
        chances = self._paths.at(times)
        element_hours = chances.down @ weights
        if len(self._counts) > 1:
            chances.down[self._sets[:, which]] = 1.0
            chances.still_down[self._sets[:, which] & self._sets[:, self._which[:1]]] = 1.0
        return _Chunk(chances, element_hours, weights * self._counts[which])

    def _stopped(self, down: Floats) -> Floats:
        stopped: Floats = self._circuit.down_probabilities(down)[self._circuit.root]
        return stopped

    def _stopped_in(self, which: Ints, down: Floats) -> Floats:
        return self._stopped(np.where(self._sets[:, which], 1.0, down)) * self._counts[which]


def share_within(hours: float, mean_lengths: Floats) -> Floats:
    """Of exponential outages that begin within some hours, the share of their downtime that falls in them."""
    lifetimes = np.maximum(hours / mean_lengths, 1e-6)
    return 1 + np.expm1(-lifetimes) / lifetimes
