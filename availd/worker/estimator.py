"""What the estimator process holds between requests: the log in memory, and the last figures."""

import math
import time
from dataclasses import replace

import numpy as np

from availd.analysis.analysis import Analysis
from availd.analysis.diagrams import Models
from availd.analysis.elements.estimate import element_columns
from availd.analysis.elements.sites import sites
from availd.analysis.evidence import from_mirror
from availd.analysis.planning.cell import cell_traffic
from availd.analysis.prediction.predict import (
    PredictionOptions,
    Simulated,
    completed,
    prediction_of,
    predictions,
    simulated,
)
from availd.analysis.sla.incidents import incidents
from availd.config.model import Config
from availd.errors import StoreError
from availd.results.incidents import Incident
from availd.results.live import LiveFigures
from availd.results.planning import CellTraffic
from availd.results.predictions import Predictions
from availd.sharding.reader import ShardReader
from availd.store.database import Database
from availd.store.mirror import Mirror
from availd.store.records import Tail
from availd.store.store import Store
from availd.worker.slow_figures import SlowFigures
from estimator.history.measure import measure
from estimator.history.timeline import Floats, Spans

SOLVING_SECONDS = 1.0
"""The CPU time for pending services, after which their figures are published and questions are answered."""
FEW_LINKS = 100
"""The first figures wait for networks of this many links in all, since more may take seconds.

They are counted and not timed, so a small configuration is always whole once the daemon is ready.
"""
FEW_SERVICES = 200
"""With more services than this, the first refresh computes no intervals.

It would have time for only a few.
"""


def _solved_further(
    analysis: Analysis, predicted: Predictions, seconds: float, most_links: float
) -> Predictions:
    """The predictions with more of the pending services solved, those with the fewest links first."""
    deadline, services = time.process_time() + seconds, dict(predicted.services)
    pending = [analysis.config.services[name] for name in predicted.pending]
    for service in sorted(pending, key=lambda service: service.structure.links()):
        if (most_links := most_links - service.structure.links()) < 0:
            break
        services[service.name] = prediction_of(analysis.predictor, service, PredictionOptions(simulate=False))
        if time.process_time() > deadline:
            break
    return predicted.model_copy(update={"services": services})


class Estimator:
    """`analysis` and `predicted` are those of the last refresh, and None until the store has been read."""

    def __init__(self) -> None:
        self.analysis: Analysis | None = None
        self.predicted: Predictions | None = None
        self._mirror = Mirror()
        self._shard_reader: ShardReader | None = None
        self._store: Store | None = None
        self._opened = self._has_read = False
        self._models: Models | None = None
        self._stamp: object = None
        self._figures: LiveFigures | None = None

    def configure(self, config: Config) -> None:
        assert config.storage
        self.config = config
        self.analysis = self.predicted = self._figures = None
        self._store = self._store or Store(Database(config.storage, impatient=True))
        self._models = Models(config, self._models)
        self._shard_reader = ShardReader(config, self._shard_reader) if config.share else None
        self._intervals: SlowFigures[Simulated] = SlowFigures()
        self._cells: SlowFigures[CellTraffic] = SlowFigures()

    def read(self, now: float) -> str | None:
        """Takes in what the store has gained, or says why it cannot."""
        assert self._store
        try:
            self._opened = self._opened or self._store.database.open(create=False)
            if self._opened and self._shard_reader:
                self._shard_reader.read(self._store, now)
                self._mirror = self._shard_reader.mirror
            elif self._opened:
                self._mirror.read(self._store, now)
        except StoreError as error:
            return str(error)
        self._has_read = True
        return None

    def follow(self, tail: Tail | None) -> int:
        return self._mirror.follow(tail)

    def refresh(self, now: float) -> LiveFigures | None:
        """New figures.

        None if the store has never been read, or nothing has changed and no refresh is due.
        """
        if not self._has_read:
            return None
        whole_fleet, share = (
            (self._shard_reader.stored_model, self._shard_reader.status(now))
            if self._shard_reader
            else (None, None)
        )
        stamp = self._mirror.stamp(now), share
        if self.analysis and self.predicted and stamp == self._stamp:
            age = self._mirror.latest(now) - self.analysis.evidence.end
            if 0 <= age < self.config.estimation.refresh:
                if self.pending and self._figures:
                    self.predicted = _solved_further(self.analysis, self.predicted, SOLVING_SECONDS, math.inf)
                    return replace(self._figures, predictions=self.predicted)
                if self._intervals.behind:
                    self.predicted = self._with_intervals(self.analysis, self.predicted)
                return None
        earlier = self.analysis.predictor.cache if self.analysis else None
        # The old history is dropped first, because a long one takes hundreds of megabytes.
        self.analysis, self.predicted, self._stamp = None, None, stamp
        is_first, self._figures = not self._figures, None
        self.analysis = analysis = Analysis(
            from_mirror(self.config, self._mirror, now, whole_fleet=whole_fleet), self._models, earlier
        )
        del earlier
        began = time.process_time()
        predicted = predictions(
            analysis.predictor, PredictionOptions(simulate=False, wait_for_networks=False)
        )
        # The daemon is not ready until the first refresh. Later, pending services get half the time or more.
        seconds = math.inf if is_first else max(SOLVING_SECONDS, time.process_time() - began)
        predicted = _solved_further(analysis, predicted, seconds, FEW_LINKS if is_first else math.inf)
        hurried = is_first and len(predicted.services) > FEW_SERVICES
        self.predicted = self._with_intervals(analysis, predicted, hurried=hurried)
        cells = self._solve_cells(analysis)
        self._figures = LiveFigures(
            self.predicted,
            cells,
            sites(self._mirror, now),
            element_columns(analysis.predictor),
            self._open_incidents(analysis, self.predicted),
            {
                name: each.model_dump(include={"users", "user_minutes"}, exclude_defaults=True)
                for name, each in self.config.incidents.reportable.items()
            },
            share,
        )
        return self._figures

    @property
    def pending(self) -> bool:
        """Whether some services' diagrams still wait to be solved."""
        return bool(self.predicted and self.predicted.pending)

    def states(self, *, with_probe: bool) -> dict[str, tuple[str, str]]:
        """The state and reason of each element with no probe and, if wanted, of the others."""
        assert self.analysis
        elements = list(self.config.elements.values())
        numbers = [number for number, element in enumerate(elements) if with_probe or not element.probe]
        return {
            elements[number].name: (state, self.analysis.states.reason(number))
            for number, state in zip(numbers, self.analysis.states.shown_states(numbers), strict=True)
        }

    def failures_since(self, started: float) -> dict[str, int]:
        assert self.analysis
        evidence = self.analysis.evidence
        measured = measure(evidence.record.history, Spans.none(), started, evidence.end, 0.9)
        counts = measured["failures"]
        return {evidence.names[number]: int(counts[number]) for number in np.flatnonzero(counts).tolist()}

    def _with_intervals(
        self, analysis: Analysis, predicted: Predictions, *, hurried: bool = False
    ) -> Predictions:
        computed, rates = predicted.computed, analysis.predictor.rates
        models = {name: analysis.models.of(self.config.services[name]) for name in computed}
        moving = np.stack([rates.mtbf_hours, rates.mttr_hours, 1 / (1 - rates.evidence_share)])

        def inputs(name: str) -> Floats:
            # The next period follows the forecast, but loosely: a fifth more counts as a change of 0.2%.
            service = computed[name]
            figures = np.maximum([service.unavailability, service.forecast_unavailability], 1e-300) ** [
                0.1,
                0.01,
            ]
            if period := service.this_period:
                # 0.2% more of the budget or of the period counts as a change too.
                spent = min(period.down_hours / (period.budget_hours or 1), 10)
                passed = (analysis.evidence.end - period.start) / (period.end - period.start)
                figures = np.append(figures, np.exp([spent, passed, period.budget_remaining_hours is None]))
            return np.append(moving[:, models[name].indices], figures)

        found = self._intervals.refresh(
            {name: inputs(name) for name in models},
            lambda name: simulated(analysis.predictor, models[name], PredictionOptions(), computed[name]),
            hurried=hurried,
        )
        whole = {name: completed(computed[name], figures) for name, figures in found.items()}
        return predicted.model_copy(update={"services": predicted.services | whole})

    def _open_incidents(self, analysis: Analysis, predicted: Predictions) -> list[Incident]:
        if not self.config.incidents.reportable or all(
            each.state == "up" for each in predicted.services.values()
        ):
            return []
        now = analysis.evidence.end
        return incidents(analysis.states, analysis.models, list(self.config.services), now, now)

    def _solve_cells(self, analysis: Analysis) -> dict[str, CellTraffic]:
        rates, numbers = analysis.predictor.rates, analysis.evidence.numbers
        cells = {
            name: element.cell
            for name, element in self.config.elements.items()
            if element.cell and self.config.exports(name)
        }
        inputs = {
            name: np.array([rates.mtbf_hours[numbers[name]], rates.mttr_hours[numbers[name]]])
            for name in cells
        }
        return self._cells.refresh(inputs, lambda name: cell_traffic(cells[name], *inputs[name].tolist()))
