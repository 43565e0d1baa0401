"""What each service delivered in a period."""

from availd.config.terms import EXCLUSIONS, ContractTerms, Exclusion
from availd.formats.text import format_bounds, format_prediction
from availd.results.base import ForPeriod, Measured, Names, Number, Result, StateHours, Time
from availd.results.incidents import Incident
from availd.results.predictions import Candidate


class Stretch(ForPeriod):
    duration_seconds: float
    notes: Names


class ServiceOutage(Stretch):
    """A service's outage. Its duration leaves out what was unknown, or outside the contract's hours."""

    planned: bool
    causes: Names
    reasons: Names
    """What imported tickets say of its causes, and configured windows of planned work."""
    unknown_seconds: float


class ExcludedOutage(ServiceOutage):
    """An outage that the contract does not count. Its duration is its whole length."""

    excluded_by: Exclusion

    @property
    def why_excluded(self) -> str:
        return EXCLUSIONS[self.excluded_by]


class UnknownTime(Stretch):
    elements: Names
    """Up to ten of the elements whose states would have decided the service's."""
    behind: Names
    """Elements on the monitor's path to those, which were down and are not in the diagram."""
    behind_seconds: float
    """For how long the elements in `behind` were down."""


class DesignChange(Result):
    time: Time
    changed: Names
    """Which of `diagram`, `target` and `terms` changed."""
    description: str


class Backdated(ForPeriod):
    """Time that is replayed through a diagram that was entered afterwards."""

    correction: int
    entered: Time
    with_terms: bool
    note: str


class FalseOutage(Stretch):
    element: str


class TimelineStep(StateHours, ForPeriod):
    pass


class Expected(Result):
    """The prediction from the history before the period."""

    availability: float | None = None
    unavailability: float | None = None
    unavailability_interval: tuple[float, float] | None = None
    unavailability_bounds: tuple[float, float] | None = None
    """Proven bounds, in place of the other figures, where a network is too large to solve exactly."""
    unknown_because: str | None = None
    down_hours: float | None = None

    @property
    def text(self) -> str:
        bounds = self.unavailability_bounds
        return f"{format_bounds(*bounds)} (bounds)" if bounds else format_prediction(self.unavailability)


class Reported(Measured):
    blips: int | None
    """Runs of failed probes that were too short to be outages. For a service, those that would stop it."""
    unconfirmed_hours: Number
    """The blips' length, which counts as up. Both are null for a history that availd did not record."""


class ServiceReport(Reported, ForPeriod):
    running_until: Time | None
    """The end of a period that is not over. The budget is that of the whole period."""
    timezone: str
    labels: dict[str, str]
    users: int | None
    target: float
    """The target or, where that changed in the period, its mean weighted by time."""
    terms: ContractTerms
    outside_hours: float
    """Time that the contract's hours do not cover."""
    checked_by: str | None
    unexplained_hours: float | None
    """The part of `down_hours` in which only the check was down. None for a service with no check."""
    unexplained_candidates: tuple[Candidate, ...]
    missing_path_hours: float | None
    """The part of `down_hours` in which the check passed."""
    assumed: bool
    meets_target: bool | None
    error_budget_hours: float
    error_budget_remaining: Number
    predicted: Expected
    outages: tuple[ServiceOutage, ...]
    excluded_outages: tuple[ExcludedOutage, ...]
    unknown_times: tuple[UnknownTime, ...]
    elements_assumed_up: Names
    assumed_hours: dict[str, float]
    """For how long each element that was assumed up had no record."""
    design_changes: tuple[DesignChange, ...]
    backdated: tuple[Backdated, ...]
    timeline: tuple[TimelineStep, ...]

    @property
    def behind_hours(self) -> float:
        return sum(gap.behind_seconds for gap in self.unknown_times) / 3600

    @property
    def target_changed(self) -> bool:
        return any("target" in change.changed for change in self.design_changes)

    @property
    def has_figures(self) -> bool:
        """Whether the service was known to be up or down at any time, other than by assumption."""
        return bool(self.known_hours) and not self.assumed


class ElementReport(Reported):
    failures: int
    outages: int
    """The number of outages, including one that was under way when the period, or the record, began."""
    mttr_hours: Number


class Report(ForPeriod):
    timezone: str
    current_design: bool = False
    """Whether today's diagrams, targets and terms were applied to the whole period."""
    confidence: float
    timeline_step: str
    services: dict[str, ServiceReport]
    elements: dict[str, ElementReport]
    false_outages: tuple[FalseOutage, ...]
    incidents: tuple[Incident, ...]
    """The incidents, as far as they concern the services in this report."""
