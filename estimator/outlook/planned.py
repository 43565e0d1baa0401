"""Planned work: while an element is out for it, whatever it backs up has no spare.

Time is split by which elements are out together, and the diagram is evaluated once for each such set. A set
that stops the service by itself is a planned outage, which is not downtime.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from estimator.arrays import Bools, Floats, Ints
from estimator.history.spans import Spans
from estimator.rbd.circuit import column_chunks
from estimator.rbd.figures.shocks import ServiceWithCauses
from estimator.units import HOUR


@dataclass(frozen=True, eq=False)
class WorkSchedule:
    """From `edges[i]` to `edges[i + 1]`, in hours from its start, the elements of set `which[i]` are out."""

    edges: Floats
    which: Ints
    sets: Bools
    """A row for each element, and a column for each set. Nothing is out in the first."""

    @classmethod
    def of(
        cls, spans: Spans, count: int, start: float, end: float, except_during: Spans | None = None
    ) -> "WorkSchedule":
        """From spans in seconds, whose elements are numbered as in the diagram."""
        both = Spans.joined([spans, except_during]) if except_during else spans
        # An exception outweighs any number of spans that it overlaps.
        depth = np.where(np.arange(len(both)) < len(spans), 1, -len(spans))
        begins, ends = both.start.clip(start, end), both.end.clip(start, end)
        edges = np.unique(np.concatenate([[start, end], begins, ends]))
        involved, row = np.unique(both.element, return_inverse=True)
        steps = np.zeros((len(edges) + 1, len(involved)), np.int64)
        np.add.at(steps, (1 + np.searchsorted(edges, begins), row), depth)
        np.add.at(steps, (1 + np.searchsorted(edges, ends), row), -depth)
        # The first row is the time before the start, so the empty set is always there, and sorts first.
        out = np.cumsum(steps[:-1], axis=0) > 0
        keys = np.packbits(np.column_stack([out, np.ones(len(out), bool)]), axis=1)
        _, first, which = np.unique(
            keys.view(f"V{keys.shape[1]}")[:, 0], return_index=True, return_inverse=True
        )
        sets = np.zeros((count, len(first)), bool)
        sets[involved] = out[first].T
        return cls((edges - start) / HOUR, which[1:], sets)

    @property
    def hours(self) -> Floats:
        """For each set."""
        return np.bincount(self.which, np.diff(self.edges), self.sets.shape[1]).astype(float)

    @property
    def starts(self) -> Floats:
        """How often each set begins with one more element going out."""
        before, after = self.sets[:, np.append(0, self.which)[:-1]], self.sets[:, self.which]
        return np.bincount(self.which, (after & ~before).any(axis=0), self.sets.shape[1]).astype(float)


class PlannedWork(NamedTuple):
    """Sets of elements that are out together, each one's share of all time, and its starts an hour."""

    sets: Bools
    shares: Floats
    frequencies: Floats

    @classmethod
    def of(cls, schedules: Sequence[WorkSchedule]) -> "PlannedWork":
        """Each schedule stands for a kind of work that goes on for ever as it does there."""
        shares = np.concatenate([each.hours[1:] / each.edges[-1] for each in schedules])
        return cls(
            np.hstack([each.sets[:, 1:] for each in schedules]),
            shares / max(shares.sum(), 1.0),
            np.concatenate([each.starts[1:] / each.edges[-1] for each in schedules]),
        )


class LongRun(NamedTuple):
    """The figures of a `ServiceWithCauses` of the same names."""

    unavailability: float
    availability: float
    unavailability_if_independent: float
    frequency: float
    birnbaum: Floats
    criticality: Floats

    @property
    def mtbf_hours(self) -> float | None:
        """None for a service that never fails."""
        hours = self.availability / self.frequency if self.frequency > 0 else np.inf
        return hours if hours < np.inf else None

    @property
    def mttr_hours(self) -> float | None:
        return None if self.mtbf_hours is None else self.unavailability / self.frequency


def long_run_unavailability(joint: ServiceWithCauses, work: PlannedWork | None = None) -> float:
    """That of `long_run`, from the diagram's chances of being down alone. A bound of those bounds this."""
    plain = float(joint.given(joint.own_down[:, None])[0])
    if not work or not (survived := ~joint.diagram.is_down(work.sets)).any():
        return plain
    out, shares = joint.diagram.padded(work.sets[:, survived]), work.shares[survived]
    usual = max(1 - work.shares.sum(), 0.0)
    exposed = joint.given(np.where(out, 1.0, joint.own_down[:, None]))
    return float((usual * plain + exposed @ shares) / (usual + shares.sum()))


def long_run(joint: ServiceWithCauses, work: PlannedWork | None = None) -> LongRun:
    """As in measured availability, planned outages count neither as up time nor as down time."""
    plain = LongRun(*(getattr(joint, name) for name in LongRun._fields))
    if not work or not len(work.shares):
        return plain
    diagram = joint.diagram
    survived = ~diagram.is_down(work.sets)
    if not survived.any():
        return plain
    out, shares = diagram.padded(work.sets[:, survived]), work.shares[survived]
    usual = max(1 - work.shares.sum(), 0.0)
    counted = usual + shares.sum()

    mtbf, mttr = diagram.figures(joint.mtbf, joint.mttr)
    down = mttr / (mtbf + mttr)
    independent, birnbaum = np.empty(len(shares)), np.zeros(len(down))
    for chunk in column_chunks(len(shares), 4 * diagram.size):
        chances = np.where(out[:, chunk], 1.0, down[:, None])
        independent[chunk], _, sensitivity = diagram.importance.at(chances, 1 - chances)
        birnbaum += (sensitivity * ~out[:, chunk]) @ shares[chunk]
    exposed = joint.given(np.where(out, 1.0, joint.own_down[:, None])) if joint.shocks else independent

    unavailability = float(usual * plain.unavailability + exposed @ shares) / counted
    # Work that begins while the spare is already down starts an outage too.
    begun = np.maximum(exposed - plain.unavailability, 0) @ work.frequencies[survived]
    blame = usual * plain.criticality * plain.unavailability + birnbaum * down
    return LongRun(
        unavailability=unavailability,
        availability=float(usual * plain.availability + (1 - exposed) @ shares) / counted,
        unavailability_if_independent=float(
            usual * plain.unavailability_if_independent + independent @ shares
        )
        / counted,
        frequency=float(usual * plain.frequency + (birnbaum / (mtbf + mttr)).sum() + begun) / counted,
        birnbaum=(usual * plain.birnbaum + birnbaum) / counted,
        criticality=blame / counted / (unavailability or np.inf),
    )
