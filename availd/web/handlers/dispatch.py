"""Answers one request from the last refresh, within a limit on CPU time."""

import signal
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager

from availd.analysis.analysis import Analysis
from availd.errors import InputError, StoreError, parameters_spelt
from availd.results.predictions import Predictions
from availd.web import limits
from availd.web.handlers import actions, elements, forms, months, overview, queries, record, services, work
from availd.web.http.query import Query
from availd.web.http.replies import Reply
from availd.worker.estimator import Estimator

_ROUTES: dict[str, Callable[[Analysis, Predictions, Query], object]] = {
    "predict": queries.predict,
    "estimate": queries.estimate,
    "events": queries.events,
    "why": queries.why,
    "report": queries.report,
    "incidents": queries.incidents,
    "impact": queries.impact,
    "windows": queries.windows,
    "corrections": queries.corrections,
    "page/services": overview.overview,
    "page/service": services.service,
    "page/windows": work.windows,
    "page/impact": work.impact,
    "page/incidents": record.incidents,
    "page/months": months.months,
    "page/report": months.report,
    "page/corrections": record.corrections,
    "page/withdrawal": work.withdrawal,
    "page/loss": services.loss,
    "page/elements": elements.listed,
    "page/element": elements.element,
    "page/groups": elements.groups,
}
_ACTIONS: dict[str, Callable[[Analysis, Query, str], object]] = {
    "maintenance": actions.maintenance,
    "annotate": actions.annotate,
    "outage": actions.outage,
    "backdate": actions.backdate,
    "withdraw": actions.withdraw,
}
_REPORTS = ("report", "page/months", "page/report")
_NO_FIGURES = "There are no figures yet: availd is starting, or cannot read its store."
_ASK_LESS = "Ask for fewer services, samples or rows, or run the command, which has no such limit."
_ASK_LESS_OF = {
    "page/report": "Write this report with `availd report CONFIG --month YYYY-MM --output report.html`, "
    "which has no such limit."
}


class _OutOfTime(BaseException):
    """The CPU limit has struck. It is not an Exception, so that no library's handler swallows it."""


def dispatch(estimator: Estimator, route: str, query: Query) -> Reply:
    if not (estimator.analysis and estimator.predicted):
        return Reply.error(503, _NO_FIGURES)
    seconds = limits.CPU_SECONDS * (limits.REPORT_CPU_FACTOR if route in _REPORTS else 1)
    advice = _ASK_LESS_OF.get(route, _ASK_LESS)
    try:
        with _cpu_limit(seconds), _in_callers_words(route):
            answer = _ROUTES[route](estimator.analysis, estimator.predicted, query)
            reply = answer if isinstance(answer, Reply) else Reply.of(answer)
    except InputError as error:
        return _refused(error)
    except _OutOfTime:
        return Reply.error(422, f"This takes over the limit of {seconds:g} s of CPU. {advice}")
    if len(reply.body) > limits.MAX_ANSWER_BYTES:
        return Reply.error(422, f"The answer is over {limits.MAX_ANSWER_BYTES >> 20} MiB. {advice}")
    return reply


def act(estimator: Estimator, route: str, query: Query, author: str) -> Reply:
    """Runs an action. It has no CPU limit, which could strike between storing a change and saying so."""
    if not estimator.analysis:
        return Reply.error(503, _NO_FIGURES)
    try:
        with _in_callers_words(route):
            action = route.removeprefix("page/")
            given = query if action == route else forms.as_meant(action, query)
            return Reply.of(_ACTIONS[action](estimator.analysis, given, author))
    except InputError as error:
        return _refused(error)


def _in_callers_words(route: str) -> AbstractContextManager[None]:
    return parameters_spelt(forms.field_label if route.startswith("page/") else str)


def _refused(error: InputError) -> Reply:
    return Reply.error(503 if isinstance(error, StoreError) else 400, str(error))


@contextmanager
def _cpu_limit(seconds: float) -> Iterator[None]:
    """Limits a block's CPU time. That is safe: an answer changes only caches, each of them in one step."""

    def stop(*_: object) -> None:
        raise _OutOfTime

    signal.signal(signal.SIGPROF, stop)
    signal.setitimer(signal.ITIMER_PROF, seconds)
    try:
        yield
    finally:
        signal.setitimer(signal.ITIMER_PROF, 0)
