"""What each service's figures depend on, and which of that has changed since the last refresh."""

from collections import defaultdict
from collections.abc import Hashable, Iterable
from typing import NamedTuple

import numpy as np

from availd.analysis.analysis import Analysis
from availd.analysis.evidence import Evidence
from availd.analysis.sla.delivery import running_period
from estimator.arrays import Floats, Ints
from estimator.history.timeline import History, slices

MOST_DRIFT = 0.005
"""An element's fitted figures count as changed once one of them has moved by this share."""


class Changed(NamedTuple):
    services: set[str]
    """The services whose design has changed, or their elements' events, corrections or windows."""
    refitted_services: set[str]
    """The services with an element whose fitted figures have changed."""
    elements: set[str]
    """The elements whose events, corrections or windows have changed."""
    refitted_elements: set[str]


class _Record(NamedTuple):
    """A digest of all that the figures take from the log."""

    start: float
    end: float
    elements: list[str]
    rows: Ints
    window_ends: Floats
    entries: set[tuple[str, Hashable]]
    """Each correction and version, with the name of an element or a service that it bears on."""


class Changes:
    """Compares each analysis of one configuration with the one before. The first one changes everything."""

    def __init__(self) -> None:
        self._record: _Record | None = None
        self._fitted = np.empty((0, 0))
        self._services_of: dict[str, set[str]] = defaultdict(set)

    def take(self, analysis: Analysis) -> Changed:
        evidence, before = analysis.evidence, self._record
        self._record = record = _record_of(analysis)
        fitted = _fitted_figures(analysis)
        if not before or before.elements != record.elements or before.end > record.end:
            self._fitted, services = fitted, set(evidence.config.services)
            self._learn(evidence, services)
            return Changed(services, services, set(record.elements), set(record.elements))

        entered = {name for name, _ in before.entries ^ record.entries}
        named = {
            name
            for name, service in evidence.config.services.items()
            if name in entered or not entered.isdisjoint(service.previous_names)
        }
        self._learn(evidence, named)
        differ = (before.rows != record.rows) | (before.window_ends != record.window_ends)
        differ[[evidence.numbers[name] for name in entered & evidence.numbers.keys()]] = True
        # Small moves add up, since an element is compared with its figures when they last counted as changed.
        moved = ~np.isclose(fitted, self._fitted, rtol=MOST_DRIFT, atol=0).all(axis=0)
        # Time moves the start no faster than the end. An import can, and so changes every element's coverage.
        moved |= abs(record.start - before.start) > record.end - before.end + 1
        self._fitted[:, moved] = fitted[:, moved]
        recorded, refitted = (
            [record.elements[at] for at in np.flatnonzero(each)] for each in (differ, moved)
        )
        return Changed(named | self._using(recorded), self._using(refitted), set(recorded), set(refitted))

    def _learn(self, evidence: Evidence, services: Iterable[str]) -> None:
        """Notes the elements of these services, in today's design and in any other of the running period."""
        for name in services:
            service = evidence.config.services[name]
            versions = evidence.versions.between(name, running_period(service, evidence.end)[0], evidence.end)
            for element in set(service.elements()).union(*(each.version.elements for each in versions)):
                self._services_of[element].add(name)

    def _using(self, elements: Iterable[str]) -> set[str]:
        return {service for element in elements for service in self._services_of.get(element, ())}


def history_doubles(evidence: Evidence) -> float:
    """When the history, taken as a second at least, will be twice as long.

    Time alone changes the figures of a young history quickly.
    """
    return evidence.end + max(evidence.end - evidence.start, 1)


def _record_of(analysis: Analysis) -> _Record:
    evidence, record = analysis.evidence, analysis.evidence.record
    entries: set[tuple[str, Hashable]] = {(row.service, row.number) for row in record.versions}
    entries |= {
        (name, (each.number, each.entered_ms)) for each in record.corrections for name in each.elements
    }
    return _Record(
        evidence.start,
        evidence.end,
        list(evidence.names),
        _digests(evidence.history, evidence.end),
        np.nan_to_num(analysis.predictor.planned_outages.window_ends),
        entries,
    )


def _digests(history: History, end: float) -> Ints:
    """For each element, a sum over its rows up to `end` that any change of a row changes. It wraps around."""
    digests = []
    for _, part, _ in slices(history, History.empty(history.count)):
        saying = 8 * part.ref.astype(np.int64) + 2 * part.state + 1
        saying += (part.losses * 1e6).astype(np.int64) << 32
        # The bits of a round time end in many zeros, which would shift the loss out of the product.
        when = part.time.view(np.int64) | 1
        totals = np.append(0, np.cumsum(when * saying * (part.time <= end)))
        digests.append(np.diff(totals[part.offsets]))
    return np.concatenate([np.empty(0, np.int64), *digests])


def _fitted_figures(analysis: Analysis) -> Floats:
    """What predictions take from the model, with a column for each element."""
    fitted = analysis.predictor.fitted
    rates, bursts = fitted.rates, np.full(len(fitted.rates.mtbf_hours), fitted.burst_factor)
    return np.stack(
        [rates.mtbf_hours, rates.mttr_hours, 1 - rates.evidence_share, fitted.common_unavailability, bursts]
    )
