"""Outages of services, grouped into the events that caused them."""

from availd.results.base import ForPeriod, Names, Result, Time


class ServiceHit(Result):
    down_seconds: float
    """The service's downtime, weighted by its loss."""
    users: int | None
    customer: str | None


class Incident(ForPeriod):
    """Related outages, from the first service's failure to the last one's recovery, or so far."""

    open: bool
    """Whether it outlasts the period: a service is down, or was last seen down within `incidents.gap`."""
    duration_seconds: float
    """The time in which at least one service was known to be down."""
    first_cause: str
    """The likely first cause, which is inferred from the timing of the failures."""
    first_cause_since: Time
    elements: Names
    """The elements that had a part in stopping a service, in the order in which they failed."""
    services: dict[str, ServiceHit]
    customers: Names
    """The values of the services' label `customer`."""
    users: int | None
    """The most users that were without service at once. Null if none of the services has `users`."""
    user_minutes: float | None
    reportable: Names
    """The configured thresholds that the incident has reached."""
    notes: Names
    """What operators wrote of its elements' outages and windows."""
    tickets: Names
    category: str | None
    """The cause category of the first cause or, if that has none, of the first element that has one."""
    reasons: Names
    """What imported tickets say of its elements' outages."""

    def count(self, value: float | None) -> str:
        """Users or user-minutes in words. With a service that has no `users`, they are a lower bound."""
        if value is None:
            return "unknown"
        return f"{value:,.0f}{'+' if any(each.users is None for each in self.services.values()) else ''}"


class Incidents(ForPeriod):
    incidents: tuple[Incident, ...]
    """The incidents that touch the period, in order of time."""
    begun_later: dict[str, Time]
    """The services that are left out because they began after the period, and when each began."""
