"""One service under any plan, with its common causes and planned work, evaluated as a prediction is."""

from collections.abc import Callable, Iterable, Mapping
from functools import cache, cached_property
from typing import TypeAlias

import numpy as np

from estimator.arrays import Floats
from estimator.model.service_causes import ServiceCauses
from estimator.outlook.planned import PlannedWork, long_run_unavailability
from estimator.planning.choices import Catalogue, Choice, Picks
from estimator.planning.measure import NEGLIGIBLE_SHARE, Measure, Slopes
from estimator.rbd.circuit import column_chunks
from estimator.rbd.diagram import Diagram
from estimator.rbd.figures.shocks import ServiceWithCauses, single_points

Causes: TypeAlias = Callable[[Mapping[str, Mapping[str, str]]], ServiceCauses]
"""From the new labels of the elements that are moved to the service's common causes."""

NEGLIGIBLE_UNAVAILABILITY = 1e-7
"""3 s a year. No record can rule out so rare a common cause, so no smaller gain can be promised."""


class Valuation:
    """`catalogue` holds the diagram's elements and no others. `downtime` measures the unavailability."""

    def __init__(
        self,
        diagram: Diagram,
        catalogue: Catalogue,
        causes: Causes | None = None,
        work: PlannedWork | None = None,
    ) -> None:
        # Planned outages alone change no figure.
        self.work = None if not work or diagram.is_down(work.sets).all() else work
        self.diagram, self.catalogue = diagram, catalogue
        self._choices = [catalogue.choices[name] for name in diagram.elements]
        self._causes = causes and cache(lambda moves: causes({name: dict(new) for name, new in moves}))
        present = self._causes(()) if self._causes else None
        self._movable = [name for name, each in catalogue.choices.items() if any(one.labels for one in each)]
        self.is_independent = not (present or self._movable or self.work)
        # A switchover or a configured beta factor hangs on several elements, which the bounds do not allow.
        bounded = diagram.names == diagram.elements and not (present and present.betas)
        self.downtime = Measure(
            catalogue,
            lambda picks: long_run_unavailability(self.joint(picks), self.work),
            NEGLIGIBLE_UNAVAILABILITY,
            self._bounding_slopes if bounded else None,
            bounded,
        )

    def joint(self, picks: Picks) -> ServiceWithCauses:
        return self._joint(picks, self.catalogue.chosen(self.diagram.elements, picks))

    def measure(self, figure: Callable[[ServiceWithCauses], float], floor: float) -> Measure:
        """A figure that goes roughly with the downtime, such as credits.

        Its slopes are the downtime's, in proportion. A choice of other figures that matters is tried instead.
        """

        def slopes(picks: Picks) -> Slopes:
            value, down, rough = measure(picks), self.downtime(picks), self.downtime.slopes(picks)
            found = {}
            for names in measure.decisions:
                shares = np.sum([rough[name] for name in names if name in rough], axis=0) / (down or 1)
                found[names[0]], choices = shares * value, self.catalogue.choices[names[0]]
                for at in np.flatnonzero(np.abs(shares) > NEGLIGIBLE_SHARE).tolist():
                    if choices[at].labels == choices[picks.get(names[0], 0)].labels:
                        found[names[0]][at] = measure(picks | dict.fromkeys(names, at)) - value
            return found

        measure = Measure(self.catalogue, lambda picks: figure(self.joint(picks)), floor, slopes)
        return measure

    def _joint(self, picks: Picks, figures: Iterable[Choice]) -> ServiceWithCauses:
        """With the labels of a plan, and the figures of any choices."""
        if not self._causes:
            return ServiceWithCauses(self.diagram, *as_elements(figures))
        labels = ((name, self.catalogue.choices[name][picks.get(name, 0)].labels) for name in self._movable)
        moves = tuple(move for move in labels if move[1])
        return self._causes(moves).with_figures(*as_elements(figures))

    @cached_property
    def _alone(self) -> Floats:
        return single_points(self.diagram).astype(float)

    def _bounding_slopes(self, picks: Picks) -> Slopes:
        """Lower bounds on what each choice adds to U, which hold for any number of changes at once.

        Let d be what a choice adds to an element's own unavailability, and K the chance that no element with
        options is down, at its worst.

        - No change to an element gains more than F, the chance that it and the service are both down. This is
          the only bound for a move to another group.
        - With d < 0, it gains at most |d| min(B / K, 1), where B = dU/dd. That is because a failure that
          several changes end has a smallest cause, which one of them ends alone.
        - With d > 0, a single point of failure loses at least d K (1 - U). Another element may lose nothing.
        """
        joint, width = self.joint(picks), max(map(len, self._choices))
        by_position = [
            self._joint(picks, (each[min(at, len(each) - 1)] for each in self._choices))
            for at in range(width)
        ]
        added = np.array([each.own_down for each in by_position]).T - joint.own_down[:, None]
        worst = np.max([each.mttr / (each.mtbf + each.mttr) for each in by_position], axis=0)
        rows = [row for row, each in enumerate(self._choices) if len(each) > 1]
        all_up = max(float(np.prod(1 - worst[rows])), 1e-300)
        birnbaum, both_down = self._sensitivity(joint)
        gains = np.maximum(added * np.minimum(birnbaum / all_up, 1)[:, None], -both_down[:, None])
        losses = added * self._alone[:, None] * all_up * (1 - self.downtime(picks))
        changes, slopes = np.where(added < 0, gains, losses), {}
        for row in rows:
            name, choices = self.diagram.elements[row], self._choices[row]
            stays = [each.labels == choices[picks.get(name, 0)].labels for each in choices]
            slopes[name] = np.where(stays, changes[row, : len(choices)], -both_down[row])
        return slopes

    def _sensitivity(self, joint: ServiceWithCauses) -> tuple[Floats, Floats]:
        """B and F for each element, over the scenarios of shocks and the sets that are out for work."""
        out, shares = np.zeros((len(self._choices), 1), bool), np.ones(1)
        if work := self.work:
            survived = ~self.diagram.is_down(work.sets)
            out = np.hstack([out, work.sets[:, survived]])
            shares = np.append(max(1 - work.shares.sum(), 0.0), work.shares[survived])
        birnbaum, both_down = np.zeros((2, len(out)))
        for chunk in column_chunks(len(shares) * len(joint.weights), 4 * self.diagram.size):
            state, scenario = np.divmod(np.arange(chunk.start, chunk.stop), len(joint.weights))
            weights = shares[state] / shares.sum() * joint.weights[scenario]
            in_use, spared = ~out[:, state], 1 - joint.hit[:, scenario]
            up = in_use * spared * (1 - joint.own_down[:, None])
            down = np.where(in_use, joint.hit[:, scenario] + spared * joint.own_down[:, None], 1.0)
            stopped, _, critical = self.diagram.importance.at(down, up)
            birnbaum += (critical * in_use * spared) @ weights
            both_down += (in_use * down * (stopped + up * critical)) @ weights
        return birnbaum, both_down


def as_elements(choices: Iterable[Choice]) -> tuple[Floats, Floats]:
    mtbf, mttr = np.array([choice.as_one_element() for choice in choices]).T
    return mtbf, mttr
