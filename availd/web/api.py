"""`/api/v1`: what this process knows itself, and the questions that it passes to the estimator process."""

import asyncio
import time
from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Any

from aiohttp import web

from availd.config.model import Element
from availd.daemon.threads import in_thread
from availd.errors import InputError
from availd.text import format_time
from availd.version import __version__
from availd.web import limits
from availd.web.guard import respond
from availd.web.listing import describe, listing_of
from availd.web.query import Query
from availd.web.questions import Questions
from availd.web.replies import Refusal, Reply

if TYPE_CHECKING:
    from availd.daemon.app import Daemon

_ASKED = (
    "predict", "estimate", "events", "report",
    "page/services", "page/service", "page/elements", "page/element", "page/loss",
)  # fmt: skip


class Api:
    def __init__(self, daemon: "Daemon") -> None:
        self._daemon = daemon
        self._questions = Questions(daemon.analyst) if daemon.analyst else None
        self._listing = asyncio.Lock()

    def routes(self) -> Iterator[web.RouteDef]:
        yield web.get("/api/v1/status", self._status)
        yield web.get("/api/v1/element", self._element)
        for route in _ASKED:
            yield web.get(f"/api/v1/{route}", self._ask)

    async def _status(self, request: web.Request) -> web.Response:
        _query(request).allow()
        daemon = self._daemon
        analyst, recorder = daemon.analyst, daemon.recorder
        refreshed_at = analyst.refreshed_at if analyst else None
        age = None if refreshed_at is None else max(0.0, time.time() - refreshed_at)
        status = {
            "version": __version__,
            "role": daemon.options.role,
            "notice": daemon.options.notice or None,
            "ready": daemon.ready,
            "time": format_time(time.time()),
            "refreshed_at": _time(refreshed_at),
            "age_seconds": age,
            "stale": age is not None and age > 2 * daemon.config.estimation.refresh + limits.LATE_SECONDS,
            "polling": bool(recorder.watch) if recorder else None,
            "store_up": not ((recorder and recorder.failing) or (analyst and analyst.store_fault)),
            "last_reload_successful": daemon.reload_succeeded,
        }
        return respond(request, Reply.of(status))

    async def _element(self, request: web.Request) -> web.Response:
        query, daemon = _query(request), self._daemon
        query.allow("name")
        element = query.named("name", daemon.config.elements, "element")
        state, reason = daemon.board.states.get(element.name, ("unknown", "not_watched"))
        watch = daemon.recorder.watch if daemon.recorder else None
        live = watch.collector.status(element.name) if watch else None
        answer: dict[str, Any] = {
            **describe(element),
            "state": state,
            "reason": reason,
            "polled_here": live is not None,
            "blips": live.blips if live else None,
            "flapping": live.flapping if live else None,
            "last_probe": None,
        }
        if live and (seen := live.last_observation):
            answer["last_probe"] = {
                "time": _time(live.last_probe_time),
                "state": seen.state,
                "reason": seen.reason,
                "detail": seen.detail,
                "round_trip_seconds": seen.round_trip_seconds,
            }
        return respond(request, Reply.of(answer))

    async def _ask(self, request: web.Request) -> web.Response:
        route, query = request.path.removeprefix("/api/v1/"), _query(request)
        if self._questions:
            return respond(request, await self._questions.ask(route, query))
        if route != "page/elements":
            raise Refusal(501, "This availd is a collector, and computes no figures. Ask the estimator.")
        async with self._listing:
            elements, states = self._daemon.config.elements, self._daemon.board.states.copy()
            return respond(request, await in_thread(_own_elements, elements, states, query))


def _own_elements(
    elements: Mapping[str, Element], states: Mapping[str, tuple[str, str]], query: Query
) -> Reply:
    """A collector's list, which has no estimates."""
    listed = listing_of(elements).page(
        [states[name][0] if name in states else None for name in elements], query
    )
    for row in listed["elements"]:
        row["reason"] = states[row["name"]][1]
    return Reply.of(listed)


def _query(request: web.Request) -> Query:
    if len(request.query) > limits.MAX_PARAMETERS:
        raise InputError(f"Over the limit of {limits.MAX_PARAMETERS} parameters.")
    return Query(tuple(request.query.items()))


def _time(seconds: float | None) -> str | None:
    return None if seconds is None else format_time(seconds)
