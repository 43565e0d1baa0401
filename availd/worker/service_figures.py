"""The daemon's predictions. A refresh computes those that a change bears on, and keeps the others."""

import math
from collections.abc import Iterable, Sequence
from functools import partial
from itertools import accumulate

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
from availd.worker.changes import Changed, history_doubles
from availd.worker.kept import OLDEST_SECONDS, OLDEST_SIMULATED_SECONDS, KeptFigures

OUTAGE_GROWTH = 0.2
"""A prediction follows the age of an element's outage, and is kept until that has grown by this share."""
FEW_LINKS = 100
"""The first figures wait for networks of this many links in all, since more may take seconds.

They are counted and not timed, so a small configuration is always whole once the daemon is ready.
"""


class ServiceFigures:
    """The figures of one configuration's services.

    `texts` is for whoever renders them. A service's entry is dropped when its figures change.
    """

    def __init__(self, config: Config) -> None:
        self.predictions: dict[str, Prediction] = {}
        self.texts: dict[str, Sequence[str]] = {}
        self._services = config.services
        # Among equal deadlines the order of the names decides, so the smallest networks are solved first.
        links = {name: service.structure.links() for name, service in config.services.items()}
        names = sorted(links, key=links.__getitem__)
        totals = zip(names, accumulate(map(links.__getitem__, names)), strict=True)
        self._solved_at_once = {name for name, total in totals if total <= FEW_LINKS}
        self._exact: KeptFigures[Prediction] = KeptFigures(names, OLDEST_SECONDS)
        self._simulated: KeptFigures[Simulated | None] = KeptFigures(names, OLDEST_SIMULATED_SECONDS)
        self._pending_since = math.inf

    @property
    def pending(self) -> bool:
        """Whether some services' diagrams still wait to be solved."""
        return any(each.unknown_because == PENDING for each in self.predictions.values())

    @property
    def is_whole(self) -> bool:
        """Whether every service has all its figures."""
        return self._simulated.is_whole

    def refresh(self, analysis: Analysis, changed: Changed) -> None:
        """A changed record shows in this refresh. What time or the model has changed takes its turn."""
        now, is_first = analysis.evidence.end, not self.predictions
        in_new_period = {name for name, each in self.predictions.items() if now >= _period_end(each)}
        for name in in_new_period:
            if drawn := self._simulated.figures.get(name):
                self._simulated.figures[name] = drawn._replace(rest_of_this_period=None)
        outdated = changed.services | in_new_period
        at_once = [name for name in self._services if name in outdated]
        for name in at_once:
            found = self._prediction(analysis, name, wait_for_networks=name in self._solved_at_once)
            self._exact.put(name, found, now)
        self._renewed(analysis, at_once)
        # The downtime of a service that is down grows, and a failed check becomes an outage with time.
        running = {name for name in self._services if self._is_running_down(analysis, name)}
        self._exact.hasten(changed.refitted_services - outdated, now)
        self._exact.hasten(running - outdated, now - OLDEST_SECONDS)
        self._simulated.hasten(changed.refitted_services | outdated, now)
        in_trouble = (name for name in outdated if self.predictions[name].elements_down)
        self._simulated.hasten(in_trouble, now - OLDEST_SECONDS / 2)
        self._simulated.hasten(running, now - OLDEST_SECONDS)
        # The daemon is not ready until the first refresh, which therefore solves no large network.
        if not (is_first and self.pending):
            self.turn(analysis)

    def turn(self, analysis: Analysis) -> None:
        """Computes figures that are due. Intervals wait until every diagram has been solved."""
        now = analysis.evidence.end
        self._renewed(analysis, self._exact.turn(now, partial(self._prediction, analysis)))
        if not self.pending:
            self._publish(self._simulated.turn(now, partial(self._simulation, analysis)))

    def _is_running_down(self, analysis: Analysis, name: str) -> bool:
        check = self._services[name].checked_by
        if check and analysis.states.shown_states([analysis.evidence.numbers[check.element]]) == ["down"]:
            return True
        return self.predictions[name].state == "down"

    def _renewed(self, analysis: Analysis, names: Sequence[str]) -> None:
        now, since, numbers = analysis.evidence.end, analysis.states.present.since, analysis.evidence.numbers
        self._exact.hasten(names, history_doubles(analysis.evidence))
        for name in names:
            if self._exact.figures[name].unknown_because == PENDING:
                # It keeps its place in the queue, however often its elements change.
                self._pending_since = min(self._pending_since, now)
                self._exact.hasten([name], self._pending_since)
            elif out := self._exact.figures[name].elements_down:
                age = now - max(float(since[numbers[element]]) for element in out)
                self._exact.hasten([name], now + OUTAGE_GROWTH * age)
        self._publish(names)

    def _prediction(self, analysis: Analysis, name: str, *, wait_for_networks: bool = True) -> Prediction:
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


def _period_end(prediction: Prediction) -> float:
    return prediction.this_period.end if prediction.this_period else math.inf
