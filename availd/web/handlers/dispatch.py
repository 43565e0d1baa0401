"""Answers one request from the last refresh, within a limit on CPU time."""

import signal
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from availd.analysis.figures import Analysis
from availd.errors import InputError
from availd.results.predictions import Predictions
from availd.web import limits
from availd.web.handlers import elements, queries, services
from availd.web.query import Query
from availd.web.replies import Reply
from availd.worker.estimator import Estimator

_ROUTES: dict[str, Callable[[Analysis, Predictions, Query], object]] = {
    "predict": queries.predict,
    "estimate": queries.estimate,
    "events": queries.events,
    "report": queries.report,
    "page/services": services.overview,
    "page/service": services.service,
    "page/loss": services.loss,
    "page/elements": elements.listed,
    "page/element": elements.element,
}
_ASK_LESS = "Ask for fewer services, samples or rows, or run the command, which has no such limit."


class _OutOfTime(BaseException):
    """Not an Exception, so that no library's handler swallows it."""


def dispatch(estimator: Estimator, route: str, query: Query) -> Reply:
    if not (estimator.analysis and estimator.predicted):
        return Reply.error(503, "There are no figures yet: availd is starting, or cannot read its store.")
    try:
        with _cpu_limit(limits.CPU_SECONDS):
            reply = Reply.of(_ROUTES[route](estimator.analysis, estimator.predicted, query))
    except InputError as error:
        return Reply.error(400, str(error))
    except _OutOfTime:
        return Reply.error(422, f"This takes over the limit of {limits.CPU_SECONDS:g} s of CPU. {_ASK_LESS}")
    if len(reply.body) > limits.MAX_ANSWER_BYTES:
        return Reply.error(422, f"The answer is over {limits.MAX_ANSWER_BYTES >> 20} MiB. {_ASK_LESS}")
    return reply


@contextmanager
def _cpu_limit(seconds: float) -> Iterator[None]:
    """Stopping half way is safe: an answer changes only caches, and each is filled in one step."""

    def stop(*_: object) -> None:
        raise _OutOfTime

    signal.signal(signal.SIGPROF, stop)
    signal.setitimer(signal.ITIMER_PROF, seconds)
    try:
        yield
    finally:
        signal.setitimer(signal.ITIMER_PROF, 0)
