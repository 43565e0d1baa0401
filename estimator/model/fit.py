"""Fitting the model to a fleet's history."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from estimator.arrays import Floats, Ints
from estimator.history.maintenance import Maintenance
from estimator.history.measure import ratio
from estimator.history.spans import Spans
from estimator.history.timeline import History
from estimator.model.events import joint_events
from estimator.model.fleet import Fleet, Grouping, completed
from estimator.model.label_causes import LabelCause, distinct_groups, fit_label_causes
from estimator.model.life_tables import LifeTables, fit_life_tables
from estimator.model.parameters import Parameters
from estimator.model.rates import MOST_UNAVAILABILITY, Rates, burst_factor, fit_rates
from estimator.model.record import Memory, Record, present_units
from estimator.model.repeats import Repeats, fit_repeats
from estimator.rbd.figures.shocks import LEAST_OWN_SHARE


@dataclass(frozen=True, eq=False)
class FleetModel:
    """One joint distribution of the elements' states.

    Shocks come and go independently of each other: the repeats, and one for each group of each label cause.
    An element is down if a shock has struck it, or for reasons of its own.
    """

    fleet: Fleet
    parameters: Parameters
    rates: Rates
    """Each element's figures for all reasons together."""
    repeats: Repeats
    causes: Mapping[str, LabelCause]
    """By the names of `fleet.groupings`."""
    life_tables: LifeTables
    burst_factor: float
    """How many times as many periods have an outage as if outages came at random."""

    @cached_property
    def common_unavailability(self) -> Floats:
        """The chance that any shock has each element down."""
        hazard = self.repeats.hazard(len(self.rates.mtbf_hours))
        for cause in self.causes.values():
            hazard -= np.log1p(-cause.share * cause.reaches)
        return -np.expm1(-hazard)

    def holding_its_shocks(self) -> "FleetModel":
        """The model with each element's MTBF shortened as far as its shocks demand."""
        mtbf = with_room_for(self.common_unavailability, self.rates.mtbf_hours, self.rates.mttr_hours)
        return replace(self, rates=self.rates._replace(mtbf_hours=mtbf))

    def subset(self, indices: Ints) -> "FleetModel":
        """The distribution of these elements alone, which are numbered from 0 in that order."""
        fleet = self.fleet
        return replace(
            self,
            fleet=Fleet(
                fleet.mtbf_hours[indices],
                fleet.mttr_hours[indices],
                fleet.peer_group[indices],
                {name: Grouping(each.values, each.group[indices]) for name, each in fleet.groupings.items()},
            ),
            rates=Rates(*(column[indices] for column in self.rates)),
            repeats=self.repeats.subset(indices),
            causes={
                name: cause._replace(loading=cause.loading[indices], share=cause.share[indices])
                for name, cause in self.causes.items()
            },
            life_tables=LifeTables(*(table[:, indices] for table in self.life_tables)),
        )


@dataclass(frozen=True, eq=False)
class Observed:
    """The history that a model is fitted to: the states from `start` to `end`, and the planned work."""

    states: History
    planned: Maintenance
    start: float
    end: float


def fit(history: Observed, fleet: Fleet, parameters: Parameters) -> FleetModel:
    """Fits every stage. A unit that has been replaced counts for the common causes, and for nothing else."""
    start, end, count = history.start, history.end, history.states.count
    long, recent = Memory(end, parameters.long_half_life_days), Memory(end, parameters.recent_half_life_days)
    units = present_units(history.states, fleet.replaced, end)
    record = own = Record.of(units, history.planned, start, end, (long, recent))
    events = joint_events(own.outages, end - start, count, parameters)
    rates = fit_rates(own, events, long, recent, fleet, parameters)

    if units is not history.states:
        record = Record.of(history.states, history.planned, start, end, (long,))
    watched = record.watched_hours[long]
    fleet = fleet.as_watched(watched)
    outages = _in_any_group(record.outages, fleet, long)
    if outages is not own.outages:
        events = joint_events(outages, end - start, count, parameters)
    groups = distinct_groups(fleet.groupings) if len(outages) > 1 else {}
    places = {name: place for place, name in enumerate(fleet.groupings)}
    naming = {places[name]: group for name, group in groups.items()}
    repeats = fit_repeats(outages, events, watched, long, naming, parameters)
    peers = completed(fleet.peer_group)
    return FleetModel(
        fleet,
        parameters,
        rates,
        repeats,
        fit_label_causes(outages, watched, long, groups, peers, rates, repeats, parameters),
        fit_life_tables(units, history.planned, start, end, rates, fleet, parameters),
        burst_factor(own.outages, count, parameters),
    ).holding_its_shocks()


def with_room_for(common: Floats, mtbf_hours: Floats, mttr_hours: Floats) -> Floats:
    """The MTBFs, shortened where an element would be down less than its shocks alone take it down."""
    least = np.minimum(common / (1 - LEAST_OWN_SHARE), MOST_UNAVAILABILITY)
    return np.minimum(mtbf_hours, ratio(mttr_hours * (1 - least), least, np.inf))


def _in_any_group(outages: Spans, fleet: Fleet, memory: Memory) -> Spans:
    """The outages that may have had a common cause, and that have a length on the weighted clock."""
    kept = memory.clock_hours(outages.end) > memory.clock_hours(outages.start)
    grouped = np.zeros(len(fleet.peer_group), bool)
    for grouping in fleet.groupings.values():
        grouped |= grouping.group >= 0
    kept &= grouped[outages.element]
    return outages if kept.all() else Spans(outages.element[kept], outages.start[kept], outages.end[kept])
