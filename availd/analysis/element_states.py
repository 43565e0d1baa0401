"""What the history says of each element: its measured figures, and its present state or assumed one."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from availd.analysis.diagrams import Outline
from availd.analysis.evidence import STATE_NAMES, Evidence
from availd.analysis.what_if import WhatIf
from availd.config.model import Element
from availd.results.rules import is_assumed
from estimator.arrays import Bools, Floats
from estimator.history.measure import Columns, measure
from estimator.history.timeline import DOWN, SHUT, UNKNOWN, UP, Present


class ElementStates:
    """Everything is computed on first use. Arrays follow `evidence.names`."""

    def __init__(self, evidence: Evidence) -> None:
        self.evidence = evidence
        self.config = evidence.config

    @cached_property
    def elements(self) -> list[Element]:
        configured = list(self.config.elements.values())
        return configured + [self.config.unlisted] * (len(self.evidence.names) - len(configured))

    @cached_property
    def measured(self) -> Columns:
        """The figures of each element's present unit."""
        evidence = self.evidence
        confidence = self.config.estimation.confidence
        return measure(evidence.present_units, evidence.planned, evidence.start, evidence.end, confidence)

    @cached_property
    def present(self) -> Present:
        return self.evidence.history.present(self.evidence.end)

    @cached_property
    def assumed_figures(self) -> Bools:
        return np.array([element.assumed for element in self.elements], bool)

    @cached_property
    def first_recorded(self) -> Floats:
        """When each element's history begins. Infinite for one that has none, or only entered outages."""
        record = self.evidence.record
        history = record.history if record.without_entered is None else record.without_entered
        times, has_rows = np.full(history.count, np.inf), np.diff(history.offsets) > 0
        times[has_rows] = history.time[history.offsets[:-1][has_rows]]
        return times

    @cached_property
    def record_ends(self) -> float:
        """The present, also for evidence of an earlier period."""
        return float(self.evidence.history.time.max(initial=self.evidence.end))

    @cached_property
    def up_where_unknown(self) -> Bools:
        """Elements with no probe, such as a carrier, that have no history or are marked `assume_up`."""
        assumed: Bools = np.isinf(self.first_recorded)
        assumed |= np.array([element.assume_up for element in self.elements], bool)
        assumed &= np.array([element.probe is None for element in self.elements], bool)
        return assumed

    @cached_property
    def assumed_up(self) -> Bools:
        """Elements that are assumed up and have no known state now."""
        assumed: Bools = self.up_where_unknown & (self.present.state == UNKNOWN)
        return assumed

    @cached_property
    def losses(self) -> Floats:
        """The share of each element's work that fails now. NaN while its state is unknown."""
        state = np.where(self.assumed_up, UP, self.present.state)
        return np.where(state == UNKNOWN, np.nan, self.present.loss * (state != UP))

    @cached_property
    def partial_losses(self) -> dict[str, float]:
        """The loss of each element that is only partly down now, by its name."""
        partial = np.flatnonzero((self.losses > 0) & (self.losses < 1)).tolist()
        return {self.evidence.names[number]: float(self.losses[number]) for number in partial}

    def only_assumed(self, model: Outline) -> bool:
        offsets = self.evidence.history.offsets
        events = int((offsets[model.indices + 1] - offsets[model.indices]).sum())
        return is_assumed(self.up_where_unknown[model.indices], events)

    def shown_states(self, numbers: Sequence[int]) -> list[str]:
        """The present state of each of these elements, or `assumed`."""
        chosen = np.asarray(numbers, np.intp)
        codes = np.where(self.assumed_up[chosen], len(STATE_NAMES), self.present.state[chosen])
        return list(np.array([*STATE_NAMES, "assumed"], object)[codes].tolist())

    def reason(self, number: int) -> str:
        """Why an element is in its present state."""
        if self.assumed_up[number]:
            return "assumed"
        reason = self.evidence.record.remarks[int(self.present.ref[number])].reason
        if reason or self.present.state[number] != UNKNOWN:
            return reason
        return "not_watched" if self.elements[number].probe else "no_probe"

    def of_service(self, model: Outline, what_if: WhatIf) -> tuple[Bools, Bools, Bools]:
        """Which of a service's elements are down or shut, unknown, and unknown but last seen down."""
        state = np.where(self.assumed_up[model.indices], UP, self.present.state[model.indices])
        if what_if.down:
            state[[name in what_if.down for name in model.diagram.elements]] = DOWN
        unknown, last = state == UNKNOWN, self.present.last_known[model.indices]
        return (state == DOWN) | (state == SHUT), unknown, unknown & ((last == DOWN) | (last == SHUT))

    def outage_losses(self, model: Outline, what_if: WhatIf) -> Floats:
        """The loss of each of a service's elements that is down, or was last seen so, and 1 for the rest."""
        loss = self.present.loss[model.indices]
        if what_if.down:
            loss[[name in what_if.down for name in model.diagram.elements]] = 1
        return loss
