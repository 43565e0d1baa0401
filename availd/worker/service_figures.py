"""The daemon's predictions. A refresh computes those that a change bears on, and keeps the others."""

import math
import time
from collections.abc import Iterable, Sequence
from functools import partial

from availd.analysis.analysis import Analysis
from availd.analysis.prediction.predict import (
    PredictionOptions,
    Simulated,
    completed,
    prediction_of,
    simulated,
)
from availd.config.model import Config
from availd.results.predictions import PENDING, Prediction, ServicePrediction
from availd.worker.changes import Changed
from availd.worker.kept import KeptFigures

OLDEST_SECONDS = 600
"""Time alone changes a prediction too, so none is kept for longer than this."""
OLDEST_SIMULATED_SECONDS = 3600
"""The same for the figures that take draws or simulated periods, which cost several times as much."""
OUTAGE_GROWTH = 0.2
"""A prediction follows the age of an element's outage, and is kept until that has grown by this share."""
FRESH_SERVICES = 50
"""The predictions of this many services are cheap enough for each refresh to compute them all."""
SOLVING_SECONDS = 1.0
"""The CPU time for pending services, after which their figures are published and questions are answered."""
FEW_LINKS = 100
"""The first figures wait for networks of this many links in all, since more may take seconds.

They are counted and not timed, so a small configuration is always whole once the daemon is ready.
"""
FEW_SERVICES = 200
"""With more services than this, the first refresh computes no intervals: it has time for only a few."""


class ServiceFigures:
    """The figures of one configuration's services.

    `texts` is for whoever renders them. A service's entry is dropped when its figures change.
    """

    def __init__(self, config: Config) -> None:
        self.predictions: dict[str, Prediction] = {}
        self.texts: dict[str, Sequence[str]] = {}
        self._services = config.services
        self._exact: KeptFigures[Prediction] = KeptFigures(config.services, OLDEST_SECONDS)
        self._simulated: KeptFigures[Simulated | None] = KeptFigures(
            config.services, OLDEST_SIMULATED_SECONDS
        )
        self._pending: dict[str, None] = {}

    @property
    def pending(self) -> bool:
        """Whether some services' diagrams still wait to be solved."""
        return bool(self._pending)

    @property
    def is_whole(self) -> bool:
        """Whether every service has all its figures."""
        return not self._pending and self._simulated.is_whole

    def refresh(self, analysis: Analysis, changed: Changed) -> None:
        """A changed record shows in this refresh. What time or the model has changed takes its turn."""
        now, is_first, began = analysis.evidence.end, not self.predictions, time.process_time()
        in_new_period = {name for name, each in self.predictions.items() if now >= _period_end(each)}
        for name in in_new_period:
            if drawn := self._simulated.figures.get(name):
                self._simulated.figures[name] = drawn._replace(rest_of_this_period=None)
        outdated = changed.services | in_new_period
        at_once = outdated if len(self._services) > FRESH_SERVICES else set(self._services)
        self._predict(analysis, [name for name in self._services if name in at_once])
        # The downtime of a service that is down grows, and a failed check becomes an outage with time.
        running = {name for name in self._services if self._is_running_down(analysis, name)}
        self._exact.hasten(changed.refitted_services - at_once, now)
        self._exact.hasten(running - at_once, now - OLDEST_SECONDS)
        self._simulated.hasten(changed.refitted_services | outdated, now)
        in_trouble = (name for name in outdated if self.predictions[name].elements_down)
        self._simulated.hasten(in_trouble, now - OLDEST_SECONDS / 2)
        self._simulated.hasten(running, now - OLDEST_SECONDS)
        if is_first:
            # The daemon is not ready until the first refresh.
            self._solve(analysis, math.inf, FEW_LINKS)
        else:
            self._solve(analysis, max(SOLVING_SECONDS, time.process_time() - began), math.inf)
        if not is_first or len(self._services) <= FEW_SERVICES:
            self._turn(analysis)

    def catch_up(self, analysis: Analysis) -> None:
        """A turn of work between refreshes."""
        if self._pending:
            self._solve(analysis, SOLVING_SECONDS, math.inf)
        else:
            self._turn(analysis)

    def _is_running_down(self, analysis: Analysis, name: str) -> bool:
        check = self._services[name].checked_by
        if check and analysis.states.shown_states([analysis.evidence.numbers[check.element]]) == ["down"]:
            return True
        return self.predictions[name].state == "down"

    def _turn(self, analysis: Analysis) -> None:
        now = analysis.evidence.end
        self._renewed(analysis, self._exact.turn(now, partial(self._prediction, analysis)))
        self._publish(self._simulated.turn(now, partial(self._simulation, analysis)))

    def _predict(self, analysis: Analysis, names: Sequence[str], *, wait_for_networks: bool = False) -> None:
        for name in names:
            found = self._prediction(analysis, name, wait_for_networks=wait_for_networks)
            self._exact.put(name, found, analysis.evidence.end)
        self._renewed(analysis, names)

    def _renewed(self, analysis: Analysis, names: Sequence[str]) -> None:
        now, since, numbers = analysis.evidence.end, analysis.states.present.since, analysis.evidence.numbers
        for name in names:
            if out := self._exact.figures[name].elements_down:
                age = now - max(float(since[numbers[element]]) for element in out)
                self._exact.hasten([name], now + OUTAGE_GROWTH * age)
        self._publish(names)

    def _solve(self, analysis: Analysis, seconds: float, most_links: float) -> None:
        """Solves more of the pending services, those with the fewest links first."""
        until = time.process_time() + seconds
        links = {name: self._services[name].structure.links() for name in self._pending}
        for name in sorted(links, key=links.__getitem__):
            if (most_links := most_links - links[name]) < 0:
                break
            self._predict(analysis, [name], wait_for_networks=True)
            self._simulated.hasten([name], -math.inf)
            if time.process_time() > until:
                break

    def _prediction(self, analysis: Analysis, name: str, *, wait_for_networks: bool = False) -> Prediction:
        options = PredictionOptions(simulate=False, wait_for_networks=wait_for_networks)
        return prediction_of(analysis.predictor, self._services[name], options)

    def _simulation(self, analysis: Analysis, name: str) -> Simulated | None:
        if not isinstance(exact := self._exact.figures[name], ServicePrediction):
            return None
        return simulated(
            analysis.predictor, analysis.models.of(self._services[name]), PredictionOptions(), exact
        )

    def _publish(self, names: Iterable[str]) -> None:
        for name in names:
            exact, drawn = self._exact.figures[name], self._simulated.figures.get(name)
            whole = completed(exact, drawn) if drawn and isinstance(exact, ServicePrediction) else exact
            self.predictions[name] = whole
            self.texts.pop(name, None)
            if exact.unknown_because == PENDING:
                self._pending[name] = None
            else:
                self._pending.pop(name, None)


def _period_end(prediction: Prediction) -> float:
    return prediction.this_period.end if prediction.this_period else math.inf
