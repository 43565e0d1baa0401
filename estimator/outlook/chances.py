"""Each element's chance of being down at times to come, from its present state and that state's age.

Without an age, an element is a two-state Markov chain. With one, its present outage ends as its life table
says, and the failures that follow a repair are added to first order.
"""

from typing import NamedTuple

import numpy as np

from estimator.arrays import Floats, Ints
from estimator.model.life_tables import BANDS, RELAPSE_BANDS, WIDTHS, band_of
from estimator.outlook.ages import Ages

_RELAPSE_EDGES = BANDS[: RELAPSE_BANDS + 1]


class Chances(NamedTuple):
    """A row for each element, and a column for each time."""

    down: Floats
    still_down: Floats
    """In the outage that is under way now."""
    failure_rate: Floats
    """An hour, if it is up."""


class Paths:
    """`start` is 1 for an element that is down, 0 for one that is up, and NaN where that is unknown.

    `ages` may cover only the first rows. An age is ignored if `start` contradicts it, as a what-if may.
    """

    def __init__(self, mtbf: Floats, mttr: Floats, start: Floats, ages: Ages | None) -> None:
        self._failure, self._repair = 1 / mtbf[:, None], 1 / mttr[:, None]
        self._settled = (mttr / (mtbf + mttr))[:, None]
        self.start: Floats = np.where(np.isnan(start), self._settled[:, 0], start)
        self._aged: Ints = np.zeros(0, np.intp)
        if ages:
            matters = ages.hours < np.where(ages.down, np.inf, _RELAPSE_EDGES[-1])
            self._aged = np.flatnonzero(matters & (start[: len(matters)] == ages.down))
        self._ages = ages.select(self._aged) if ages and len(self._aged) else None

    @property
    def fastest_rate(self) -> float:
        """An hour: how quickly the chances can change, which a grid of times must resolve."""
        moving = self.start != self._settled[:, 0]
        rate = float((self._failure + self._repair)[moving].sum())
        return max(rate, 1 / BANDS[1]) if self._ages else rate

    def at(self, times: Floats) -> Chances:
        start, exponent = self.start[:, None], -(self._failure + self._repair) * times
        down = start * np.exp(exponent) - self._settled * np.expm1(exponent)
        chances = Chances(down, start * np.exp(-self._repair * times), self._failure + np.zeros(len(times)))
        if self._ages:
            self._apply_ages(self._ages, times, chances)
        return chances

    def _apply_ages(self, ages: Ages, times: Floats, chances: Chances) -> None:
        rows, is_down = self._aged, ages.down[:, None]
        outages = _OutageLengths(ages.repair_factors * self._repair[rows, 0])
        age = ages.hours[:, None]
        still_down = is_down * np.exp(outages.hazard(age) - outages.hazard(age + times))

        # The chain's chance of being in a later outage, given that the present one is over.
        chain_still_down = chances.still_down[rows]
        later = np.maximum(chances.down[rows] - chain_still_down, 0) / np.maximum(1 - chain_still_down, 1e-9)

        since_repair = np.where(is_down, 0, age)
        elapsed = np.clip(times - (_RELAPSE_EDGES[:, None, None] - since_repair), 0, times)
        relapsed = -(ages.relapse_rates[:, :, None] * np.diff(outages.hours_down(elapsed), axis=0)).sum(
            axis=0
        )
        later = np.minimum(later, 1)
        odds = np.maximum(relapsed, 0) * (1 - later)
        later = (later + odds) / (1 + odds)

        rates = np.vstack([ages.relapse_rates, np.zeros(len(rows))])
        band = np.minimum(band_of(since_repair + times), RELAPSE_BANDS)
        chances.failure_rate[rows] += rates[band, np.arange(len(rows))[:, None]]
        chances.still_down[rows] = still_down
        chances.down[rows] = still_down + (1 - still_down) * later


class _OutageLengths:
    """From repair rates that are constant within each band. Ages are given as (..., elements, times)."""

    def __init__(self, rates: Floats) -> None:
        self._rates, self._column = rates, np.arange(rates.shape[1])[:, None]
        steps = rates[:-1] * WIDTHS[:, None]
        self._hazards, self._hours = np.zeros_like(rates), np.zeros_like(rates)
        np.cumsum(steps, axis=0, out=self._hazards[1:])
        self._lasting = np.exp(-self._hazards) / rates
        np.cumsum(self._lasting[:-1] * -np.expm1(-steps), axis=0, out=self._hours[1:])

    def hazard(self, ages: Floats) -> Floats:
        """Minus the logarithm of the chance that an outage reaches each age."""
        at = (band := band_of(ages)), self._column
        hazard: Floats = self._hazards[at] + self._rates[at] * (ages - BANDS[band])
        return hazard

    def hours_down(self, ages: Floats) -> Floats:
        """The mean of an outage's length, cut off at each age."""
        at = (band := band_of(ages)), self._column
        hours: Floats = self._hours[at] - self._lasting[at] * np.expm1(self._rates[at] * (BANDS[band] - ages))
        return hours
