"""How well predictions held: each period's downtime, predicted from the history before it alone.

A service's period is predicted as `period_risk` does it, from no particular state. Elements are too many for
that, so theirs are drawn in batches: a Poisson number of outages, whose sum is taken as a log-normal of its
mean and variance (Fenton and Wilkinson). The cost is O(periods x (rows + elements x samples)).
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import chain

import numpy as np
import pandas as pd

from estimator.arrays import Floats, Ints
from estimator.checks.spreadsheet import Spreadsheet
from estimator.history.maintenance import Maintenance
from estimator.history.measure import measure, ratio
from estimator.history.timeline import History
from estimator.model.beta_factors import BetaFactors
from estimator.model.fit import FleetModel, Observed, fit
from estimator.model.fleet import Fleet
from estimator.model.intervals import (
    CELLS_PER_BATCH,
    Adjust,
    draw_figures,
    element_spread,
    outage_spread,
    stream_draws,
)
from estimator.model.parameters import Parameters
from estimator.model.service_causes import ServiceCauses
from estimator.outlook.period import period_risk
from estimator.rbd.figures.shocks import ServiceWithCauses, Streams

ELEMENT_TARGET_UNAVAILABILITY = 1e-5
"""An element has no target of its own, so its misses are those of five nines."""

_SERVICE_WORK = 30
"""For the progress: a service takes about as long as this many elements."""

_Columns = dict[str, Floats]


@dataclass(frozen=True, eq=False)
class Subject:
    """A service to test."""

    betas: BetaFactors
    indices: Ints
    history: History
    """The service's own states, as its only element."""
    target_unavailability: float
    adjust: Adjust
    layer_factors: Floats

    def figures(self, mtbf_hours: Floats, mttr_hours: Floats) -> tuple[Floats, Floats]:
        return self.adjust(mtbf_hours[self.indices], mttr_hours[self.indices])


def backtest(
    fleet: Fleet,
    history: History,
    planned: Maintenance,
    services: Sequence[Subject],
    edges: Sequence[float],
    start: float,
    confidence: float,
    samples: int,
    progress: Callable[[float], None] = lambda share: None,
) -> pd.DataFrame:
    """A row for each subject and period (between `edges`) that was observed, as was the period before it.

    `subject` numbers the elements, then the services. History counts from `start`. Each of `predicted`,
    `independent`, `own_mean` and `exponential` has columns that end in `_hours`, `_low`, `_high` and `_miss`.
    The last is the prediction with exponential repairs. `progress` is given each share of the work.
    """

    delivered = History.joined(
        (each.history for each in services), sum(len(each.history) for each in services)
    )

    def measured(first: float, last: float) -> Floats:
        """Rows of failures, down hours and observed hours."""
        frames = (
            measure(history, planned, first, last, confidence),
            measure(delivered, Maintenance.none(), first, last, confidence),
        )
        failures, down, up = (
            np.concatenate([frame[key] for frame in frames]) for key in ("failures", "down_hours", "up_hours")
        )
        return np.array([failures, down, down + up])

    count, configured = history.count, (fleet.mtbf_hours, fleet.mttr_hours)
    datasheet = np.append(
        fleet.mttr_hours / (fleet.mtbf_hours + fleet.mttr_hours),
        [each.betas.diagram.unavailability(*each.figures(*configured)) for each in services],
    )
    targets = np.append(
        np.full(count, ELEMENT_TARGET_UNAVAILABILITY), [each.target_unavailability for each in services]
    )
    spreadsheet = Spreadsheet(datasheet[:count], [(each.betas.diagram, each.indices) for each in services])
    work = np.append(np.ones(count), [_SERVICE_WORK] * len(services))
    past, last, frames = measured(start, edges[1]), measured(edges[0], edges[1]), []
    for period in range(1, len(edges) - 1):
        now = measured(edges[period], edges[period + 1])
        model = fit(Observed(history, planned, start, edges[period]), fleet, Parameters())
        ahead = _Period(now[2], now[2] * targets, confidence, samples, period)
        due = np.flatnonzero((now[2] > 0) & (last[2] > 0))
        parts = chain(
            ahead.elements(model, due[due < count]),
            (ahead.service(model, services[at - count], at) for at in due[due >= count].tolist()),
        )
        by_spreadsheet = spreadsheet.predicted(*past)
        for batch, columns in parts:
            hours = now[2, batch]
            columns |= ahead.own_mean(batch, *past[:, batch]) | {
                "observed_hours": hours,
                "budget_hours": hours * targets[batch],
                "actual_hours": now[1, batch],
                "datasheet_hours": datasheet[batch] * hours,
                "spreadsheet_hours": by_spreadsheet[batch] * hours,
                "last_period_hours": last[1, batch] / last[2, batch] * hours,
            }
            frames.append({"subject": batch, "period": np.full(len(batch), period), **columns})
            progress(float(work[batch].sum() / work[due].sum()) / (len(edges) - 2))
        past, last = past + now, now
    keys = frames[0] if frames else ()
    return pd.DataFrame({key: np.concatenate([frame[key] for frame in frames]) for key in keys})


class _Period:
    """Predictions for one period. `hours` and `budgets` have a value for each subject."""

    def __init__(self, hours: Floats, budgets: Floats, confidence: float, samples: int, seed: int) -> None:
        self._hours, self._budgets, self._confidence = hours, budgets, confidence
        self._samples, self._seed, self._random = samples, seed, np.random.default_rng(seed)

    def elements(self, model: FleetModel, due: Ints) -> Iterator[tuple[Ints, _Columns]]:
        rates, size = model.rates, max(CELLS_PER_BATCH // self._samples, 1)
        used = rates.unavailability
        for first in range(0, len(due), size):
            batch = due[first : first + size]
            mtbf, mttr = draw_figures(model, batch, self._samples, (self._seed, first))
            drawn = Streams(mttr / (mtbf + mttr), 1 / (mtbf + mttr))
            in_bursts = drawn._replace(frequency=drawn.frequency * model.burst_factor)
            found = self._drawn(batch, used[batch], in_bursts, element_spread(model, batch)[:, None])
            textbook = self._drawn(batch, used[batch], drawn)
            yield batch, _named(predicted=found, independent=found, exponential=textbook)

    def service(self, model: FleetModel, service: Subject, number: int) -> tuple[Ints, _Columns]:
        rates, indices, batch = model.rates, service.indices, np.array([number])
        hours, figures = float(self._hours[number]), service.figures(rates.mtbf_hours, rates.mttr_hours)

        def risk(joint: ServiceWithCauses, draws: Streams) -> Floats:
            spread, budget = outage_spread(joint, model, indices), float(self._budgets[number])
            found = period_risk(
                joint,
                hours,
                budget,
                self._confidence,
                draws,
                None,
                spread,
                self._seed,
                None,
                model.burst_factor,
            )
            row = [joint.unavailability * hours, *found.downtime_interval_hours, found.probability_of_miss]
            return np.array(row)[:, None]

        joint = ServiceCauses.of(model, service.betas, indices, 1 / service.layer_factors).with_figures(
            *figures
        )
        plain = ServiceWithCauses(joint.diagram, *figures)
        draws = stream_draws(joint, model, indices, self._samples, self._seed, service.adjust)
        own = (
            stream_draws(plain, model, indices, self._samples, self._seed, service.adjust)
            if joint.shocks
            else draws
        )
        totals = Streams(*(table.sum(axis=0)[None] for table in draws))
        return batch, _named(
            predicted=risk(joint, draws),
            independent=risk(plain, Streams(own.unavailability[:1], own.frequency[:1])),
            exponential=self._drawn(batch, np.array([joint.unavailability]), totals),
        )

    def own_mean(self, batch: Ints, failures: Floats, down_hours: Floats, hours: Floats) -> _Columns:
        """Each subject's whole record so far, taken at face value."""
        outages = np.maximum(failures, down_hours > 0)
        steady = Streams(
            *(np.repeat((each / hours)[:, None], self._samples, 1) for each in (down_hours, outages))
        )
        return _named(own_mean=self._drawn(batch, down_hours / hours, steady))

    def _drawn(self, batch: Ints, best: Floats, drawn: Streams, spread: Floats | None = None) -> Floats:
        """Rows of the downtime, its interval's ends and the chance of a miss. No `spread`: exponential."""
        hours, random = self._hours[batch, None], self._random
        outages = random.poisson(np.minimum(hours * drawn.frequency, 1e12))
        if spread is None:
            lengths = random.standard_gamma(outages)
        else:
            variance = np.log1p(spread / np.maximum(outages, 1))
            lengths = outages * random.lognormal(-variance / 2, np.sqrt(variance))
        downtime = np.minimum(lengths * ratio(drawn.unavailability, drawn.frequency, 0.0), hours)
        ends = np.quantile(downtime, [(1 - self._confidence) / 2, (1 + self._confidence) / 2], axis=1)
        return np.vstack([best * hours[:, 0], ends, (downtime > self._budgets[batch, None]).mean(axis=1)])


def _named(**methods: Floats) -> _Columns:
    return {
        f"{method}_{figure}": row
        for method, rows in methods.items()
        for figure, row in zip(("hours", "low", "high", "miss"), rows, strict=True)
    }
