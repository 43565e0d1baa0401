"""A customer's report. These types and `Delivery` are the list of what a customer may be shown.

They hold no element, label, cause, ticket or prediction, and no text of an operator's but the notes that
were marked for customers. Every format of the report is made from them alone.
"""

from availd.config.terms import Exclusion
from availd.results.base import ForPeriod
from availd.results.reports import Delivery, DesignChange, Downtime, ReportFrame, TimelineStep


class CustomerOutage(Downtime):
    excluded_by: Exclusion | None
    """The term by which it does not count. The duration of such an outage is its whole length."""


class CustomerService(Delivery):
    outages: tuple[CustomerOutage, ...]
    excluded_outages: tuple[CustomerOutage, ...]
    unknown_times: tuple[ForPeriod, ...]
    design_changes: tuple[DesignChange, ...]
    """Only the changes of target and terms."""
    timeline: tuple[TimelineStep, ...]


class CustomerReport(ReportFrame):
    customer: str | None
    """The services' label `customer`."""
    services: dict[str, CustomerService]
