"""What the estimator process holds between requests: the log in memory, and the last figures."""

from dataclasses import replace

import numpy as np

from availd.analysis.analysis import Analysis
from availd.analysis.diagrams import Models
from availd.analysis.elements.sites import sites
from availd.analysis.evidence import from_mirror
from availd.analysis.prediction.predict import as_predictions
from availd.analysis.sla.incidents import incidents
from availd.config.model import Config
from availd.errors import StoreError
from availd.results.incidents import Incident
from availd.results.live import LiveFigures
from availd.results.predictions import Predictions
from availd.sharding.reader import ShardReader
from availd.store.database import Database
from availd.store.mirror import Mirror
from availd.store.records import Tail
from availd.store.store import Store
from availd.worker.changes import Changes
from availd.worker.element_figures import ElementFigures
from availd.worker.service_figures import ServiceFigures
from estimator.history.maintenance import Maintenance
from estimator.history.measure import measure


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
        self._changes, self._services = Changes(), ServiceFigures(config)
        self._elements = ElementFigures(config)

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
        if self.analysis and self._figures and stamp == self._stamp:
            age = self._mirror.latest(now) - self.analysis.evidence.end
            if 0 <= age < self.config.estimation.refresh:
                was_pending, was_whole = self._services.pending, self._services.is_whole
                self._services.turn(self.analysis)
                self.predicted = as_predictions(self.analysis.predictor, self._services.predictions)
                is_news = was_pending or self._services.is_whole != was_whole
                return replace(self._figures, predictions=self.predicted) if is_news else None
        earlier = self.analysis.predictor.cache if self.analysis else None
        versions = self.analysis.evidence.versions if self.analysis else None
        # The old history is dropped first, because a long one takes hundreds of megabytes.
        self.analysis, self.predicted, self._figures, self._stamp = None, None, None, stamp
        self.analysis = analysis = Analysis(
            from_mirror(self.config, self._mirror, now, whole_fleet=whole_fleet, known_versions=versions),
            self._models,
            earlier,
        )
        del earlier
        try:
            changed = self._changes.take(analysis)
            self._services.refresh(analysis, changed)
            self._elements.refresh(analysis, changed)
        except Exception:
            # The changes have been taken and not acted on, so the next refresh must compute everything.
            self._changes = Changes()
            raise
        self.predicted = as_predictions(analysis.predictor, self._services.predictions)
        self._figures = LiveFigures(
            self.predicted,
            self._elements.cells.figures,
            sites(self._mirror, now),
            list(self._elements.estimates.figures.values()),
            self._open_incidents(analysis, self.predicted),
            {
                name: each.model_dump(include={"users", "user_minutes"}, exclude_defaults=True)
                for name, each in self.config.incidents.reportable.items()
            },
            share,
            self._services.texts,
        )
        return self._figures

    @property
    def pending(self) -> bool:
        """Whether some services still wait for their first figures or intervals."""
        return bool(self.predicted) and not self._services.is_whole

    def states(self, *, with_probe: bool) -> dict[str, tuple[str, str]]:
        """The state and reason of each element with no probe and, if wanted, of the others."""
        assert self.analysis
        elements = list(self.config.elements.values())
        numbers = [number for number, element in enumerate(elements) if with_probe or not element.probe]
        return {
            elements[number].name: (state, self.analysis.states.reason(number))
            for number, state in zip(numbers, self.analysis.states.shown_states(numbers), strict=True)
        }

    def partial_losses(self) -> dict[str, float]:
        assert self.analysis
        return self.analysis.states.partial_losses

    def failures_since(self, started: float) -> dict[str, int]:
        assert self.analysis
        evidence = self.analysis.evidence
        measured = measure(evidence.record.history, Maintenance.none(), started, evidence.end, 0.9)
        counts = measured["failures"]
        return {evidence.names[number]: int(counts[number]) for number in np.flatnonzero(counts).tolist()}

    def _open_incidents(self, analysis: Analysis, predicted: Predictions) -> list[Incident]:
        if not self.config.incidents.reportable or all(
            each.state == "up" for each in predicted.services.values()
        ):
            return []
        now = analysis.evidence.end
        return incidents(analysis.states, analysis.models, list(self.config.services), now, now)
