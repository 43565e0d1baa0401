"""What the history teaches, and for how long the daemon may go on using it."""

from collections.abc import Hashable
from dataclasses import dataclass, field

from availd.analysis.checked import Unexplained
from availd.analysis.evidence import Evidence
from estimator.dependence.learnt import Dependent, Fleet, Learnt
from estimator.rbd.figures.shocks import Joint

LONG_LOG_ROWS = 500_000
LONGEST_KEPT_SECONDS = 300
MOST_NEW_ROWS = 0.02
"""As a share of the log."""


@dataclass(eq=False)
class ModelCache:
    """`dependent`, `unexplained` and `joints` fill up with each service's model as it is asked for."""

    learnt: Learnt
    basis: object
    end: float
    rows: int
    dependent: dict[Hashable, Dependent] = field(default_factory=dict)
    unexplained: dict[Hashable, Unexplained] = field(default_factory=dict)
    joints: dict[Hashable, Joint] = field(default_factory=dict)

    @classmethod
    def of(cls, fleet: Fleet, evidence: Evidence) -> "ModelCache":
        learnt = Learnt(fleet, evidence.history, evidence.planned, evidence.start, evidence.end)
        if evidence.lesson:
            learnt = evidence.lesson.learnt(learnt, evidence.end)
        return cls(learnt, _basis(evidence), evidence.end, len(evidence.history))

    @property
    def is_worth_keeping(self) -> bool:
        """A long log takes seconds to learn from, and a few more minutes of it teach next to nothing."""
        return self.rows >= LONG_LOG_ROWS

    def holds_for(self, evidence: Evidence) -> bool:
        return (
            self.is_worth_keeping
            and 0 <= evidence.end - self.end < LONGEST_KEPT_SECONDS
            and abs(len(evidence.history) - self.rows) <= MOST_NEW_ROWS * self.rows
            and _basis(evidence) == self.basis
        )


def _basis(evidence: Evidence) -> object:
    """What an operator can change, and expects to see the effect of at once."""
    return len(evidence.names), evidence.record.corrections, evidence.lesson
