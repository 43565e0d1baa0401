"""The fitted model, and for how long the daemon may go on using it."""

from dataclasses import dataclass

from availd.analysis.evidence import Evidence
from estimator.model.fit import FleetModel, fit
from estimator.model.fleet import Fleet
from estimator.model.parameters import Parameters

LONG_LOG_ROWS = 500_000
LONGEST_KEPT_SECONDS = 300
MOST_NEW_ROWS = 0.02
"""A long log takes seconds to fit. Its model is kept this long, or until the log grows by this share."""


@dataclass(frozen=True, eq=False)
class ModelCache:
    fitted: FleetModel
    basis: object
    end: float
    rows: int

    @classmethod
    def of(cls, fleet: Fleet, evidence: Evidence) -> "ModelCache":
        fitted = fit(evidence.observed, fleet, Parameters())
        if evidence.whole_fleet:
            fitted = evidence.whole_fleet.applied_to(fitted, len(evidence.config.elements), evidence.end)
        return cls(fitted, _basis(evidence), evidence.end, len(evidence.history))

    @property
    def is_worth_keeping(self) -> bool:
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
    return len(evidence.names), evidence.record.corrections, evidence.whole_fleet
