"""What each service delivered in a period."""

from collections.abc import Iterable

from availd.config.terms import ContractTerms, Exclusion
from availd.formats.text import format_bounds, format_prediction, to_the_cent
from availd.results.base import ForPeriod, Measured, Names, Number, Result, StateHours, Time
from availd.results.incidents import Incident
from availd.results.predictions import Candidate


class Stretch(ForPeriod):
    duration_seconds: float
    notes: Names


class Downtime(Stretch):
    """A service's outage. Its duration leaves out what was unknown, or outside the contract's hours."""

    planned: bool
    unknown_seconds: float
    """The time within the outage in which the service's state was unknown."""
    loss: float
    """The mean share of calls that failed. Where that counts pro rata, the duration is weighted by it."""


class ServiceOutage(Downtime):
    causes: Names
    reasons: Names
    """What imported tickets say of its causes, and configured windows of planned work."""


class ExcludedOutage(ServiceOutage):
    """An outage that the contract does not count. Its duration is its whole length."""

    excluded_by: Exclusion


class UnknownTime(Stretch):
    elements: Names
    """Up to ten of the elements whose states would have decided the service's."""
    behind: Names
    """Elements on the monitor's path to those, which were down. None is in the diagram or a witness."""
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
    partial_hours: float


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
    """The blips' length outside planned work, which counts as up. Both are null for an event file."""


class Delivery(Measured, ForPeriod):
    """A service's result under its contract. Customers see all of it, so it names nothing of the network."""

    running_until: Time | None
    """The end of a period that is not over. The budget is that of the whole period."""
    timezone: str
    target: float
    """The target or, where that changed in the period, its mean weighted by time."""
    terms: ContractTerms
    """The terms at the period's end."""
    outside_hours: float
    """Time that the contract's hours do not cover."""
    partial_hours: float
    """The part of `down_hours` in which the loss was under 100%."""
    assumed: bool
    meets_target: bool | None
    error_budget_hours: float
    error_budget_remaining: Number
    credit: float | None
    """What is owed. Null without a fee or figures, or unless the report is of one whole period."""

    @property
    def has_figures(self) -> bool:
        """Whether the service was known to be up or down at any time, other than by assumption."""
        return bool(self.known_hours) and not self.assumed


def total_credit(services: Iterable[Delivery]) -> float | None:
    """The sum of the credits as they are invoiced, each to the cent. None if no service has a figure."""
    amounts = [to_the_cent(each.credit) for each in services if each.credit is not None]
    return float(sum(amounts)) if amounts else None


class ServiceReport(Reported, Delivery):
    labels: dict[str, str]
    users: int | None
    checked_by: str | None
    unexplained_hours: float | None
    """The part of `down_hours` in which only the check was down. Null for a service with no check."""
    unexplained_candidates: tuple[Candidate, ...]
    missing_path_hours: float | None
    """The part of `down_hours` in which the check passed."""
    predicted: Expected
    outages: tuple[ServiceOutage, ...]
    """Down, then unknown, then still down is one outage."""
    excluded_outages: tuple[ExcludedOutage, ...]
    """The outages that the contract's terms leave out."""
    unknown_times: tuple[UnknownTime, ...]
    """Each stretch in which the service's state was unknown."""
    elements_assumed_up: Names
    """The elements with no probe that were taken as up."""
    assumed_hours: dict[str, float]
    """For how long each element that was assumed up had no record."""
    design_changes: tuple[DesignChange, ...]
    backdated: tuple[Backdated, ...]
    timeline: tuple[TimelineStep, ...]

    @property
    def behind_hours(self) -> float:
        return sum(gap.behind_seconds for gap in self.unknown_times) / 3600


class ElementReport(Reported):
    failures: int
    outages: int
    """The number of outages, including one that was under way when the period, or the record, began."""
    mttr_hours: Number


class ReportFrame(ForPeriod):
    """What a report has beside its services. Customers see all of it."""

    timezone: str
    current_design: bool = False
    """Whether today's diagrams, targets and terms were applied to the whole period."""
    timeline_step: str
    begun_later: dict[str, Time]
    """The services that are left out because they began after the period, and when each began."""
    total_credit: float | None = None
    """The sum of the services' credits, each rounded to the cent."""


class Report(ReportFrame):
    confidence: float
    services: dict[str, ServiceReport]
    elements: dict[str, ElementReport]
    false_outages: tuple[FalseOutage, ...]
    incidents: tuple[Incident, ...]
    """The incidents, as far as they concern the services in this report."""
