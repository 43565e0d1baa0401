"""The public routes of `/api/v1`. Requests are checked against this table, and OpenAPI is made from it."""

from dataclasses import dataclass

from availd.results.base import Result
from availd.results.customers import CustomerReport
from availd.results.entries import CorrectedOutages, CorrectionEntry, CorrectionRows
from availd.results.estimates import PagedEstimates, PagedEvents
from availd.results.explanations import Explanations
from availd.results.incidents import Incidents
from availd.results.live import DaemonStatus, LiveElement, LiveServices
from availd.results.predictions import Predictions
from availd.results.reports import Report
from availd.results.work import Booking, Windows, WorkImpact
from availd.web.limits import MAX_CUT_SETS, MAX_ROWS, MAX_SAMPLES

PREFIX = "/api/v1/"


@dataclass(frozen=True)
class Parameter:
    name: str
    about: str
    repeats: bool = False
    required: bool = False
    most: int | None = None
    """The largest value of a parameter that is a whole number. None for any other."""
    flag: bool = False


@dataclass(frozen=True)
class Route:
    about: str
    result: type[Result]
    parameters: tuple[Parameter, ...] = ()
    other_results: tuple[type[Result], ...] = ()
    """What a parameter may ask for in place of `result`."""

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
_SELECTION = (
    Parameter("element", "An element.", repeats=True),
    Parameter("type", "All elements of this type.", repeats=True),
    Parameter("label", "All elements with this label, as in `site=north`.", repeats=True),
)
_DURATION = Parameter("duration", "How long it lasts, in place of `to`.")
_NOTE = Parameter("note", "What happened, for whoever reads the report.")
_REMARKS = (
    _NOTE,
    Parameter("for_customers", "Show the note to the customers whom the outage hit.", flag=True),
    Parameter("ticket", "The ticket's number, for the incident."),
    Parameter("category", "The cause category, such as `Power`."),
)
_DRY_RUN = Parameter("dry_run", "List the outages, and store nothing.", flag=True)

ROUTES = {
    "status": Route("The daemon's own state.", DaemonStatus),
    "element": Route(
        "One element's live state and last probe.",
        LiveElement,
        (Parameter("name", "The element.", required=True),),
    ),
    "states": Route("Services' present states, and the open faults.", LiveServices, (_SERVICE,)),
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
    "why": Route(
        "Why each prediction has changed since an earlier date.",
        Explanations,
        (Parameter("since", f"The earlier date: {_TIME} Default: `30d`."), _SERVICE, _LABEL, *_PERIOD),
    ),
    "estimate": Route(
        "Each element's MTBF and MTTR.",
        PagedEstimates,
        (*_ELEMENTS, *_PERIOD, Parameter("by", "Adds the groups of this label, or of `type`.")),
    ),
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
            Parameter("audience", "`customer` gives only what one customer may be shown."),
            *_PERIOD,
        ),
        (CustomerReport,),
    ),
    "incidents": Route(
        "Related outages of services, grouped. By default, of the last 30 days.",
        Incidents,
        (
            Parameter("service", "Only those that hit this service.", repeats=True),
            Parameter("label", "Only those that hit a service with this label.", repeats=True),
            Parameter("reportable", "Only those that reach a threshold.", flag=True),
            *_PERIOD,
        ),
    ),
    "impact": Route(
        "What taking elements out would do. By default, for the next hour.",
        WorkImpact,
        (*_SELECTION, *_PERIOD, _DURATION),
    ),
    "windows": Route("The maintenance windows. By default, of the next 7 days.", Windows, _PERIOD),
    "corrections": Route("What operators have added to the record, withdrawn or not.", CorrectionRows),
}

ACTIONS = {
    "maintenance": Route(
        "Books a maintenance window.",
        Booking,
        (
            *_SELECTION,
            *_PERIOD,
            _DURATION,
            Parameter(
                "every", "It recurs on this day: `day`, `sunday`, `last sunday` or `15th`.", repeats=True
            ),
            Parameter("at", "With `every`: the local time, such as 02:30."),
            Parameter("outage", "The elements are really taken out.", flag=True),
            _NOTE,
        ),
    ),
    "annotate": Route(
        "Adds a note to one outage, or to all that began in a period, or marks them as false.",
        CorrectedOutages,
        (
            *_SELECTION,
            Parameter("time", "For one element's outage: a time during it, or `last`."),
            *_PERIOD,
            Parameter("false", "They were no outages: count the time as up.", flag=True),
            *_REMARKS,
            _DRY_RUN,
        ),
    ),
    "outage": Route(
        "Enters an outage that the probes missed.",
        CorrectedOutages,
        (
            *_SELECTION,
            *_PERIOD,
            _DURATION,
            Parameter("only_unknown", "Only the time in which no state was known.", flag=True),
            Parameter("loss", "The share of the work that failed, such as 30%. Default: all of it."),
            *_REMARKS,
            _DRY_RUN,
        ),
    ),
    "backdate": Route(
        "Puts services' configured diagrams in force for a time in the past.",
        CorrectionEntry,
        (
            Parameter("service", "A service whose diagram was wrong.", repeats=True, required=True),
            *_PERIOD,
            Parameter("terms", "Its target and terms too.", flag=True),
            _NOTE,
        ),
    ),
    "withdraw": Route(
        "Stops applying a correction or a booked window.",
        CorrectionEntry,
        (
            Parameter("number", "The correction's number.", required=True, most=2**31 - 1),
            Parameter("keep_past", "Ends a window now, and keeps the time it has run planned.", flag=True),
        ),
    ),
}
"""The routes that change the record. They take a POST, with their parameters as a JSON object."""

WRITES = ACTIONS | {f"page/{name}": ACTIONS[name] for name in ("maintenance", "annotate", "outage")}
"""The actions, and those under which the page's forms send them. The latter may change in any release."""

PAGE_ROUTES = tuple(
    f"page/{name}"
    for name in (
        "services",
        "service",
        "elements",
        "element",
        "groups",
        "loss",
        "windows",
        "impact",
        "incidents",
        "months",
        "report",
        "corrections",
        "withdrawal",
    )
)
"""The routes that give the status page its text. They may change in any release."""
