"""What each service delivered in a period."""

from availd.results.base import ForPeriod, Measured, Names, Number, Refused, Result, StateHours


class Stretch(ForPeriod):
    duration_seconds: float
    notes: Names


class ServiceOutage(Stretch):
    planned: bool
    causes: Names


class FalseOutage(Stretch):
    element: str


class TimelineStep(StateHours, ForPeriod):
    pass


class Expected(Result):
    """The prediction from the history before the period."""

    availability: float
    unavailability: float
    unavailability_interval: tuple[float, float] | None
    down_hours: float | None


class Reported(Measured):
    blips: int | None
    """Runs of failed probes that were too short to be outages. For a service, those that would stop it."""
    unconfirmed_hours: Number
    """Their length, which counts as up. Both are null for a history that availd did not record."""


class ServiceReport(Reported):
    target: float
    assumed: bool
    meets_target: bool | None
    error_budget_hours: float
    error_budget_remaining: Number
    predicted: Expected
    outages: tuple[ServiceOutage, ...]
    elements_assumed_up: Names
    timeline: tuple[TimelineStep, ...]


class RefusedReport(Refused):
    """A service whose diagram is too large to compute. Each key of a report is there, and null."""

    in_place_of = ServiceReport

    target: float


class ElementReport(Reported):
    failures: int
    mttr_hours: Number


class Report(ForPeriod):
    confidence: float
    timeline_step: str
    services: dict[str, ServiceReport | RefusedReport]
    elements: dict[str, ElementReport]
    false_outages: tuple[FalseOutage, ...]

    @property
    def computed(self) -> dict[str, ServiceReport]:
        """The services that were not refused."""
        return {name: each for name, each in self.services.items() if isinstance(each, ServiceReport)}
