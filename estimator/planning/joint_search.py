"""One plan for any number of services that share elements, by outer approximation.

The solver is given linear cuts that lie below each service's figure, and proposes the best plan under them.
That plan is evaluated in full, which gives new cuts that are exact there, and the solver runs again. Its
optimum bounds the true one, so the search ends with a proof when a plan meets that bound. A service with few
plans needs no cuts: all its plans are listed for the solver. The worst case is exponential, so the rounds are
limited. Where a measure's slopes are no bounds, the same search runs, and proves nothing.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from estimator.arrays import Floats
from estimator.planning.choices import Catalogue, Picks
from estimator.planning.measure import Measure
from estimator.planning.programme import Programme, Row
from estimator.rbd.bdd import Indices

MOST_ROUNDS = 40
MOST_LISTED = 500
"""The plans that are listed, over all the services of a search. Each takes a few milliseconds."""
PROOF_GAP = 1e-3
"""Within a budget, a plan is proven once none can be better by more than this share."""

_HASTY_ROUNDS = 3
_WIDEST_RATIO = 1e4
"""Between the coefficients of a row. The solver's tolerances of 1e-6 would swallow a wider one."""


class Found(NamedTuple):
    picks: Picks
    proven: bool
    bound: float | None = None
    """No plan has a lower extra cost, or a lower sum of figures, whichever was minimised."""


class _Cut(NamedTuple):
    """A measure's figure is at least `value` plus the `slopes` of the `columns` that a plan takes."""

    measure: int
    value: float
    columns: Indices
    slopes: Floats
    made_at: Indices | None
    """The columns of the plan for which it is exact. None for the list of all the measure's plans."""


class JointSearch:
    """`catalogue` holds the elements of all the measures. `advance` is called after each round."""

    def __init__(
        self,
        catalogue: Catalogue,
        measures: Sequence[Measure],
        advance: Callable[[float], None] = lambda rounds: None,
    ) -> None:
        self._catalogue, self.measures, self._advance = catalogue, measures, advance
        self._cuts: list[_Cut] = []
        self._cut_at: set[tuple[int, tuple[int, ...]]] = set()
        counts = [measure.plan_count for measure in measures]
        order = sorted(range(len(counts)), key=lambda at: (measures[at].bounded, counts[at]))
        self._listed, room = set(), MOST_LISTED
        for at in order:
            if counts[at] <= max(room, 1):
                self._listed.add(at)
                room -= counts[at]
        self._is_sound = all(each.bounded or at in self._listed for at, each in enumerate(measures))

    def cheapest(self, limits: Sequence[float], start: Picks) -> Found:
        """The cheapest plan that keeps as many measures as can be within their limits, or else `start`.

        A measure that is within its limit now stays so. After MOST_ROUNDS, whatever has been bought stays
        bought, which soon leads to a plan within the limits.
        """
        programme, count = self._programme, len(self.measures)
        costs = np.array(programme.costs)
        penalty = 2 * np.abs(costs).sum() + 1
        met = {at for at in range(count) if self.measures[at]({}) <= limits[at]}

        def missed(picks: Picks) -> list[int]:
            return [at for at in range(count) if self.measures[at](picks) > limits[at]]

        def score(picks: Picks) -> float:
            failed = missed(picks)
            return math.inf if met.intersection(failed) else self._cost(picks) + penalty * len(failed)

        # Each measure has a further column, which is 1 if it is given up.
        objective = np.append(costs, np.full(count, penalty))
        fixed = [Row([len(costs) + at], [1], 0) for at in met]
        best, bound = min({}, start, key=score), -math.inf
        self._add_cuts({}, missed({}))
        for number in range(2 * MOST_ROUNDS):
            found = programme.solve(objective, [*fixed, *self._rows_within(limits)], whole=True)
            self._advance(0.5)
            if not found:
                break
            best = min(best, found.picks, key=score)
            if number < MOST_ROUNDS:
                bound = max(bound, found.bound)
            wrong = [at for at in missed(found.picks) if found.columns[len(costs) + at] < 0.5]
            if not self._add_cuts(found.picks, wrong):
                break
            if number >= MOST_ROUNDS - 1:
                fixed += [Row(programme.columns_of[name][:1], [1], 0) for name in found.picks]
        if not self._is_sound or bound == -math.inf:
            return Found(best, False)
        # The solver's own tolerance is 1e-6 for each column.
        if bound >= score(best) - 1e-6 * (1 + abs(self._cost(best))):
            return Found(best, True, self._cost(best))
        return Found(best, False, max(bound - penalty * len(missed(best)), self.least_extra_cost))

    def lowest(
        self,
        budget: float = math.inf,
        weights: Sequence[float] = (1.0,),
        enough: float = -math.inf,
        hasty: bool = False,
    ) -> Found:
        """The plan with the least weighted sum of the figures whose extra cost is within the budget.

        It is the cheapest plan if none is. The search ends at once at a sum that is low `enough`.
        A `hasty` one also ends when that is out of reach and a few rounds have found nothing better.
        """

        def total(picks: Picks) -> float:
            return sum(weight * each(picks) for weight, each in zip(weights, self.measures, strict=True))

        budget, count = round(budget, 6), len(self.measures)
        best = {} if budget >= 0 else self._cheapest_of_all
        if self._cost(best) > budget or total(best) <= enough:
            return Found(best, True)
        programme, bound, in_vain = self._programme, 0.0, 0
        costs = np.array(programme.costs)
        floor = sum(weight * each.floor for weight, each in zip(weights, self.measures, strict=True))
        floor = min(floor, enough) if enough > 0 else floor
        # Each measure has a further column: its weighted figure, as a share of the best sum so far.
        objective = np.append(np.zeros(len(costs)), np.ones(count))
        rows = [Row(np.arange(len(costs)), costs, budget + 1e-7)] if len(costs) else []
        self._add_cuts(best, range(count))
        for _ in range(MOST_ROUNDS):
            if (scale := total(best) + floor) == 0 or total(best) <= enough:
                break
            if hasty and in_vain >= _HASTY_ROUNDS and bound > enough:
                break
            cuts = [self._row_under(cut, weights[cut.measure] / scale) for cut in self._cuts]
            found = programme.solve(objective, [*rows, *cuts], whole=False, gap=PROOF_GAP / 4)
            self._advance(1)
            if not found:
                break
            if self._cost(found.picks) > budget:
                # The solver rounded in its own favour, so this one plan is ruled out.
                taken = np.flatnonzero((found.columns[: len(costs)] > 0.5) & programme.whole)
                rows.append(Row(taken, np.ones(len(taken)), len(taken) - 1))
                continue
            in_vain = 0 if total(found.picks) < total(best) - PROOF_GAP * scale else in_vain + 1
            best = min(best, found.picks, key=total)
            # A sum far below the scale is lost in the solver's tolerance, and is looked at again.
            if total(best) + floor < scale / 10:
                self._add_cuts(found.picks, range(count))
                continue
            bound = max(bound, found.bound * scale)
            if total(best) - bound <= PROOF_GAP * scale / 2 or not self._add_cuts(found.picks, range(count)):
                break
        if not self._is_sound:
            return Found(best, False)
        return Found(best, total(best) - bound <= PROOF_GAP * (total(best) + floor), min(bound, total(best)))

    @property
    def least_extra_cost(self) -> float:
        return self._cost(self._cheapest_of_all)

    @cached_property
    def _cheapest_of_all(self) -> Picks:
        costs = np.array(self._programme.costs)
        found = self._programme.solve(costs, [], whole=True) if (costs < 0).any() else None
        return found.picks if found else {}

    def _cost(self, picks: Picks) -> float:
        return self._catalogue.extra_cost(picks)

    @cached_property
    def _programme(self) -> Programme:
        """A listed measure has a column for each of its plans, which must agree with the choices taken."""
        programme = Programme(self._catalogue, (name for each in self.measures for name in each.elements))
        for at in sorted(self._listed):
            measure = self.measures[at]
            plans = list(measure.every_plan())
            columns = programme.add_columns(np.zeros(len(plans)), whole=False)
            programme.rows.append(Row(columns, np.ones(len(plans)), 1, 1))
            for name, *_ in measure.decisions:
                positions = np.array([picks.get(name, 0) for picks in plans])
                for position, column in list(enumerate(programme.columns_of[name]))[1:]:
                    having = columns[positions == position]
                    programme.rows.append(Row([column, *having], [-1, *np.ones(len(having))], 0, 0))
            self._cuts.append(_Cut(at, 0.0, columns, np.array(list(map(measure, plans))), None))
        return programme

    def _add_cuts(self, picks: Picks, measures: Sequence[int]) -> bool:
        """Whether any of them is new."""
        before, columns_of = len(self._cut_at), self._programme.columns_of
        for at in measures:
            measure = self.measures[at]
            if at in self._listed or (key := (at, measure.key(picks))) in self._cut_at:
                continue
            self._cut_at.add(key)
            value, slopes = measure(picks), measure.slopes(picks)
            columns, place = np.unique(np.concatenate([columns_of[n] for n in slopes]), return_inverse=True)
            summed = np.bincount(place, np.concatenate(list(slopes.values()))).clip(-value)
            made_at = np.array([columns_of[name][picks.get(name, 0)] for name, *_ in measure.decisions])
            self._cuts.append(_Cut(at, value, columns, summed, made_at))
        return len(self._cut_at) > before

    def _rows_within(self, limits: Sequence[float]) -> Iterator[Row]:
        """Rows that keep each cut within its measure's limit, unless that measure is given up."""
        for cut in self._cuts:
            limit, given_up = limits[cut.measure], len(self._programme.costs) + cut.measure
            if cut.made_at is None:
                yield Row([*cut.columns, given_up], [*(cut.slopes > limit), -1], 0)
            elif cut.value > limit:
                slopes = np.minimum(cut.slopes / cut.value, _WIDEST_RATIO)
                worst = 1 + slopes.clip(0).sum()
                yield Row([*cut.columns, given_up], [*slopes, -worst], limit / cut.value - 1)
                # However narrowly its plan failed, the solver's tolerance must not let that come again.
                yield Row([*cut.made_at, given_up], [*np.ones(len(cut.made_at)), -1], len(cut.made_at) - 1)

    def _row_under(self, cut: _Cut, weight: float) -> Row:
        """A row that keeps the measure's further column above the weighted cut."""
        if cut.value:
            weight = min(weight, _WIDEST_RATIO / cut.value)
        slopes = np.minimum(weight * cut.slopes, _WIDEST_RATIO)
        return Row(
            [*cut.columns, len(self._programme.costs) + cut.measure], [*slopes, -1], -weight * cut.value
        )
