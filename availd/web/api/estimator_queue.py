"""Passes requests to the estimator process, and keeps each answer until the next refresh.

There are two queues, so that costly commands cannot starve the page. Only the head of each waits for the
estimator, so a refresh waits for two answers at most.
"""

import asyncio
import logging
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from availd.web import limits
from availd.web.http.query import Query
from availd.web.http.replies import Refusal, Reply
from availd.web.routes import PREFIX
from availd.worker.client import EstimatorClient, EstimatorUnavailable
from availd.worker.messages import EstimatorRequest

if TYPE_CHECKING:
    from availd.worker.estimator import Estimator

_ENTRY_BYTES = 2 * limits.MAX_LINE_BYTES

log = logging.getLogger("availd.web")


@dataclass(frozen=True)
class RouteRequest(EstimatorRequest[Reply]):
    route: str
    query: Query

    def answer(self, estimator: "Estimator") -> Reply:
        from availd.web.handlers.dispatch import dispatch

        return dispatch(estimator, self.route, self.query)


@dataclass(frozen=True)
class ActionRequest(EstimatorRequest[Reply]):
    route: str
    query: Query
    author: str

    def answer(self, estimator: "Estimator") -> Reply:
        from availd.web.handlers.dispatch import act

        return act(estimator, self.route, self.query, self.author)


@dataclass
class _Queue:
    most: int
    turn: asyncio.Lock = field(default_factory=asyncio.Lock)
    waiting: dict[tuple[str, Query], asyncio.Task[Reply]] = field(default_factory=dict)


class EstimatorQueue:
    def __init__(self, estimator: EstimatorClient[Any]) -> None:
        self._estimator = estimator
        self._page, self._commands = _Queue(limits.MAX_PAGE_QUESTIONS), _Queue(limits.MAX_COMMAND_QUESTIONS)
        self._answers: dict[tuple[str, Query], Reply] = {}
        self._answered_for: float | None = None
        self._bytes = 0

    async def ask(self, route: str, query: Query) -> Reply:
        key = route, query
        if self._answered_for == self._estimator.refreshed_at and key in self._answers:
            return self._answers[key]
        queue = self._page if route.startswith("page/") else self._commands
        if key not in queue.waiting:
            if len(queue.waiting) >= queue.most:
                raise Refusal(429, f"{queue.most} questions are waiting for the estimator. Try again.")
            queue.waiting[key] = asyncio.create_task(self._in_turn(queue, key))
        try:
            async with asyncio.timeout(limits.WAIT_SECONDS):
                return await asyncio.shield(queue.waiting[key])
        except TimeoutError:
            raise Refusal(503, f"The estimator gave no answer in {limits.WAIT_SECONDS:g} s.") from None

    async def act(self, route: str, query: Query, author: str) -> Reply:
        """Runs an action, uncached. It answers after the next refresh, so the caller sees its own change."""

        async def in_turn() -> Reply:
            async with self._commands.turn:
                reply = await self._estimator.ask(ActionRequest(route, query, author))
                if reply.status == 200 and not query.flag("dry_run"):
                    log.info("%s sent %s%s", author, PREFIX, route)
                    self._answers = {}
                    await self._estimator.refresh()
            return reply

        try:
            async with asyncio.timeout(limits.WAIT_SECONDS):
                return await asyncio.shield(in_turn())
        except (TimeoutError, EstimatorUnavailable) as error:
            log.error("%s%s was not answered: %s", PREFIX, route, str(error) or "it took too long")
            unsure = "The estimator gave no answer, but the change may be stored."
            raise Refusal(503, unsure) from None

    async def _in_turn(self, queue: _Queue, key: tuple[str, Query]) -> Reply:
        try:
            async with queue.turn:
                reply = await self._estimator.ask(RouteRequest(*key))
        except EstimatorUnavailable as error:
            log.error("/api/v1/%s could not be answered: %s", key[0], error)
            return Reply.error(503, "The estimator could not answer. availd's log has the cause.")
        finally:
            del queue.waiting[key]
        size = len(reply.body) + len(reply.gzipped or b"") + _ENTRY_BYTES
        if self._answered_for != self._estimator.refreshed_at or self._bytes + size > limits.CACHE_BYTES:
            self._answers, self._answered_for, self._bytes = {}, self._estimator.refreshed_at, 0
        if reply.status != 503:
            self._answers[key] = reply
            self._bytes += size
        return reply
