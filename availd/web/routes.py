"""The public routes of `/api/v1`. Requests are checked against this table, and OpenAPI is made from it."""

from dataclasses import dataclass

from availd.results.base import Result
from availd.results.estimates import PagedEstimates, PagedEvents
from availd.results.live import DaemonStatus, LiveElement
from availd.results.predictions import Predictions
from availd.results.reports import Report
from availd.web.limits import MAX_CUT_SETS, MAX_ROWS, MAX_SAMPLES


@dataclass(frozen=True)
class Parameter:
    name: str
    about: str
    repeats: bool = False
    required: bool = False
    most: int | None = None
    """Set for a whole number."""


@dataclass(frozen=True)
class Route:
    about: str
    result: type[Result]
    parameters: tuple[Parameter, ...] = ()

    @property
    def names(self) -> list[str]:
        return [each.name for each in self.parameters]


_TIME = "a date, a time, `now`, or a duration such as `30d` for that long ago."
_PERIOD = (
    Parameter("from", f"The period's start: {_TIME}"),
    Parameter("to", f"The period's end: {_TIME}"),
    Parameter("timezone", "For times with no zone, and for a report's days. Default: UTC."),
)
_SERVICE = Parameter("service", "Only these services.", repeats=True)
_LABEL = Parameter("label", "Only services with this label, as in `customer=harbour`.", repeats=True)
_ELEMENTS = (
    Parameter("element", "Only these elements.", repeats=True),
    Parameter("offset", "The number of rows to skip.", most=10**9),
    Parameter("limit", "The number of rows. Default: 1,000.", most=MAX_ROWS),
)

ROUTES = {
    "status": Route("The daemon's own state.", DaemonStatus),
    "element": Route(
        "One element's live state and last probe.",
        LiveElement,
        (Parameter("name", "The element.", required=True),),
    ),
    "predict": Route(
        "What each service will deliver.",
        Predictions,
        (
            _SERVICE,
            _LABEL,
            Parameter("down", "What if this element were down now?", repeats=True),
            Parameter(
                "set", "What if an element or type had this figure, as in `sbc.mttr=1h`?", repeats=True
            ),
            Parameter("mission", "Adds the chance of failing in this duration, unrepaired."),
            Parameter("cut_sets", "Adds this many minimal cut sets.", most=MAX_CUT_SETS),
            Parameter("samples", "Draws for the interval. 0: none.", most=MAX_SAMPLES),
            *_PERIOD,
        ),
    ),
    "estimate": Route("Each element's MTBF and MTTR.", PagedEstimates, (*_ELEMENTS, *_PERIOD)),
    "events": Route("The event log, in order of time.", PagedEvents, (*_ELEMENTS, *_PERIOD)),
    "report": Route(
        "What each service delivered.",
        Report,
        (
            _SERVICE,
            _LABEL,
            Parameter("month", "`2026-01`, `this` or `last`, in place of from and to."),
            Parameter("quarter", "`2026-Q1`, `this` or `last`."),
            Parameter("year", "`2026`, `this` or `last`."),
            Parameter("current_design", "1: apply today's diagrams, targets and terms throughout.", most=1),
            *_PERIOD,
        ),
    ),
}

PAGE_ROUTES = ("page/services", "page/service", "page/elements", "page/element", "page/loss")
"""Text for the status page. These may change in any release."""
