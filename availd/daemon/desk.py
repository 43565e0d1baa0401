"""What the estimator process holds between requests, and its refresh."""

import time
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

import numpy as np

from availd.analysis.evidence import STATE_NAMES, from_mirror
from availd.analysis.figures import Analysis, Models
from availd.analysis.predict import Question, predictions, uncertainty
from availd.config.model import Config
from availd.daemon.messages import Refresh, Refreshed, Snapshot
from availd.errors import StoreError
from availd.metrics.families import rendered
from availd.metrics.figures import cell_families, element_text, service_families
from availd.metrics.parts import Part
from availd.metrics.sites import site_families
from availd.metrics.text import element_label
from availd.store.database import Database
from availd.store.mirror import Mirror
from availd.store.store import Store
from availd.text import HOUR
from estimator.history.measure import measure
from estimator.history.timeline import Floats, Spans

T = TypeVar("T")

SLOW_WORK_SECONDS = 0.5
"""What a refresh may spend on intervals, and again on cells."""


@dataclass(frozen=True)
class _Kept(Generic[T]):
    inputs: Floats
    value: T


class _SlowFigures(Generic[T]):
    """Figures too costly to recompute for everything at each refresh.

    Those whose inputs have moved most go first. One that misses its turn is kept while its inputs are within
    2% of what it was computed from, and is left out beyond that.
    """

    def __init__(self) -> None:
        self._kept: dict[str, _Kept[T]] = {}
        self.behind = False
        """Whether some were left out last time, or soon will be."""

    def refresh(self, inputs: Mapping[str, Floats], compute: Callable[[str], T]) -> dict[str, T]:
        drift = {name: self._drift(name, values) for name, values in inputs.items()}
        deadline = time.monotonic() + SLOW_WORK_SECONDS
        for name in sorted(drift, key=lambda name: -drift[name]):
            if drift[name] < 0.002 or time.monotonic() > deadline:
                break
            self._kept[name], drift[name] = _Kept(inputs[name], compute(name)), 0.0
        self.behind = any(each >= 0.01 for each in drift.values())
        return {name: self._kept[name].value for name in inputs if drift[name] < 0.02}

    def _drift(self, name: str, values: Floats) -> float:
        return float(np.abs(values / self._kept[name].inputs - 1).max()) if name in self._kept else np.inf


class Desk:
    """`analysis` and `predicted` are those of the last refresh, and None until the store has been read."""

    def __init__(self) -> None:
        self.analysis: Analysis | None = None
        self.predicted: dict[str, Any] | None = None
        self._mirror = Mirror()
        self._store: Store | None = None
        self._opened = self._has_read = False
        self._models: Models | None = None
        self._stamp: object = None

    def configure(self, config: Config) -> None:
        assert config.storage
        self.config = config
        self.analysis = self.predicted = None
        self._store = self._store or Store(Database(config.storage, impatient=True))
        self._models = Models(config, self._models)
        self._labels = [element_label(name) for name in config.elements]
        self._intervals: _SlowFigures[dict[str, Any]] = _SlowFigures()
        self._cells: _SlowFigures[object] = _SlowFigures()

    def refresh(self, request: Refresh) -> Refreshed:
        fault = self.read(request.now)
        needed = self._mirror.follow(request.tail)
        if not self._has_read:
            return Refreshed(None, needed, fault)
        stamp = self._mirror.stamp(request.now)
        if self.analysis and self.predicted and stamp == self._stamp:
            age = self._mirror.latest(request.now) - self.analysis.evidence.end
            if 0 <= age < self.config.estimation.refresh:
                if self._intervals.behind:
                    self._add_intervals(self.analysis, self.predicted["services"])
                return Refreshed(None, needed, fault)
        # The old history goes first, because a long one takes hundreds of megabytes.
        self.analysis, self.predicted, self._stamp = None, None, stamp
        self.analysis = analysis = Analysis(from_mirror(self.config, self._mirror, request.now), self._models)
        self.predicted = predictions(analysis, Question(samples=0))
        services = self.predicted["services"]
        self._add_intervals(analysis, services)
        families = [
            *service_families(services),
            *cell_families(self._solve_cells(analysis)),
            *site_families(self._mirror, request.now),
        ]
        text = Part(rendered(families) + element_text(analysis, self._labels).encode())
        text.deflated()  # here, so that no scrape waits for it
        reported = [
            number
            for number, element in enumerate(self.config.elements.values())
            if not (request.tail and element.probe)
        ]
        failures = {} if request.tail else self._failures_since(analysis, request.started)
        return Refreshed(Snapshot(text, self._states(analysis, reported), failures), needed, fault)

    def read(self, now: float) -> str | None:
        """Takes in what the store has gained, or says why it cannot."""
        assert self._store
        try:
            self._opened = self._opened or self._store.database.open(create=False)
            if self._opened:
                self._mirror.read(self._store, now)
        except StoreError as error:
            return str(error)
        self._has_read = True
        return None

    def _add_intervals(self, analysis: Analysis, services: dict[str, dict[str, Any]]) -> None:
        models = {
            name: analysis.models.of(self.config.services[name])
            for name, each in services.items()
            if "error" not in each
        }
        rates = analysis.rates
        moving = np.stack([rates.mtbf_hours, rates.mttr_hours, 1 / (1 - rates.evidence_share)])
        inputs = {name: moving[:, model.indices] for name, model in models.items()}
        for name, interval in self._intervals.refresh(
            inputs, lambda name: uncertainty(analysis, models[name], Question())
        ).items():
            services[name] |= interval

    def _solve_cells(self, analysis: Analysis) -> dict[str, object]:
        rates, elements = analysis.rates, self.config.elements
        inputs = {
            element.name: np.array([rates.mtbf_hours[number], rates.mttr_hours[number]]) * HOUR
            for number, element in enumerate(elements.values())
            if element.cell
        }

        def solve(name: str) -> object:
            from estimator.cell import solve_cell

            cell = elements[name].cell
            assert cell
            mtbf, mttr = inputs[name].tolist()
            return solve_cell(
                cell.channels, cell.capacity, cell.arrivals_per_second, cell.holding_time, mtbf, mttr
            )

        return self._cells.refresh(inputs, solve)

    @staticmethod
    def _states(analysis: Analysis, numbers: Iterable[int]) -> dict[str, tuple[str, str]]:
        names, state = analysis.evidence.names, analysis.present.state
        return {
            names[number]: (
                "assumed" if analysis.assumed_up[number] else STATE_NAMES[state[number]],
                analysis.reason(number),
            )
            for number in numbers
        }

    @staticmethod
    def _failures_since(analysis: Analysis, started: float) -> dict[str, int]:
        evidence = analysis.evidence
        counts = measure(evidence.record.history, Spans.none(), started, evidence.end, 0.9)[
            "failures"
        ].to_numpy()
        return {evidence.names[number]: int(counts[number]) for number in np.flatnonzero(counts).tolist()}
