"""`/api/v1`: what this process knows itself, and the requests that it passes to the estimator process."""

import asyncio
import time
from collections.abc import Iterator, Mapping

from aiohttp import web

from availd.config.model import Element
from availd.errors import InputError
from availd.process.threads import in_thread
from availd.results.live import DaemonStatus, LastProbe, LiveElement, LiveServices
from availd.status import Status
from availd.version import __version__
from availd.web import limits
from availd.web.api.estimator_queue import EstimatorQueue
from availd.web.api.openapi import openapi
from availd.web.http.guard import respond
from availd.web.http.query import Query
from availd.web.http.replies import Refusal, Reply
from availd.web.http.writes import WRITER, body_of
from availd.web.page.element_list import listing_of, page_state
from availd.web.page.faults import wrong_now
from availd.web.page.present_states import WITHOUT_FIGURES, live_services, newly_down
from availd.web.routes import PAGE_ROUTES, PREFIX, ROUTES, WRITES


class Api:
    def __init__(self, status: Status) -> None:
        self._status = status
        self._queue = EstimatorQueue(status.estimator) if status.estimator else None
        self._listing = asyncio.Lock()
        self._description: Reply | None = None

    def routes(self) -> Iterator[web.RouteDef]:
        own = {
            "status": self._daemon,
            "element": self._element,
            "states": self._states,
            "page/now": self._wrong_now,
            "openapi.json": self._openapi,
        }
        for route, handler in (dict.fromkeys([*ROUTES, *PAGE_ROUTES], self._ask) | own).items():
            yield web.get(PREFIX + route, handler)
        for route in WRITES:
            yield web.post(PREFIX + route, self._act)

    async def _openapi(self, request: web.Request) -> web.Response:
        self._description = self._description or Reply.of(await in_thread(openapi))
        return respond(request, self._description)

    async def _daemon(self, request: web.Request) -> web.Response:
        _query(request)
        status, now = self._status, time.time()
        refreshed_at = status.estimator.refreshed_at if status.estimator else None
        age = None if refreshed_at is None else max(0.0, now - refreshed_at)
        watch = status.recorder.watch if status.recorder else None
        result = DaemonStatus(
            version=__version__,
            role=status.role,
            notice=status.notice or None,
            ready=status.ready,
            time=now,
            refreshed_at=refreshed_at,
            age_seconds=age,
            stale=age is not None and age > 2 * status.config.estimation.refresh + limits.LATE_SECONDS,
            polling=bool(status.recorder.watch) if status.recorder else None,
            blind=watch.collector.blind() if watch else None,
            store_up=not status.store_failing,
            last_reload_successful=status.reload_succeeded,
            writer=request[WRITER] if status.estimator else None,
            share=status.share_status,
            newly_down=await newly_down(status),
        )
        return respond(request, Reply.of(result))

    async def _element(self, request: web.Request) -> web.Response:
        status = self._status
        element = _query(request).named("name", status.config.elements, "element")
        state, reason = status.states.states.get(element.name, ("unknown", "not_watched"))
        watch = status.recorder.watch if status.recorder else None
        live = watch.collector.status(element.name) if watch else None
        last_probe = None
        if live and (seen := live.last_observation):
            last_probe = LastProbe(
                time=live.last_probe_time,
                state=seen.state,
                reason=seen.reason,
                detail=seen.detail,
                warning=seen.warning,
                round_trip_seconds=seen.round_trip_seconds,
            )
        result = LiveElement(
            name=element.name,
            type=element.type,
            probe=element.probe,
            labels=dict(element.labels),
            state=state,
            reason=reason,
            loss=status.states.loss(element.name),
            polled_here=live is not None,
            blips=live.blips if live else None,
            flapping=live.flapping if live else None,
            last_probe=last_probe,
        )
        return respond(request, Reply.of(result))

    async def _states(self, request: web.Request) -> web.Response:
        config = self._status.config
        names = [config.service(name).name for name in _query(request).every("service")]
        found = await live_services(self._status, names or config.services)
        faults = [
            each
            for each in self._status.faults.open
            if not names or {*each.services_down, *each.services_without_spare}.intersection(names)
        ]
        result = LiveServices(
            services=found.services,
            incidents=tuple(each for each in faults if each.kind == "incident"),
            lost_spares=tuple(each for each in faults if each.kind == "lost_spare"),
        )
        return respond(request, await in_thread(Reply.of, result))

    async def _wrong_now(self, request: web.Request) -> web.Response:
        return respond(request, Reply.of(await wrong_now(self._status)))

    async def _act(self, request: web.Request) -> web.Response:
        route, query = request.path.removeprefix(PREFIX), await body_of(request)
        query.allow(*WRITES[route].names)
        if not self._queue:
            raise Refusal(501, "This availd is a collector, and takes no corrections. Ask the estimator.")
        author = request[WRITER]
        assert author is not None  # the guard has refused everyone else
        return respond(request, await self._queue.act(route, query, author))

    async def _ask(self, request: web.Request) -> web.Response:
        route, query = request.path.removeprefix(PREFIX), _query(request)
        if (estimator := self._status.estimator) and not estimator.fresh and route in WITHOUT_FIGURES:
            return respond(
                request, await in_thread(Reply.of, await WITHOUT_FIGURES[route](self._status, query))
            )
        if self._queue:
            return respond(request, await self._queue.ask(route, query))
        if route != "page/elements":
            raise Refusal(501, "This availd is a collector, and computes no figures. Ask the estimator.")
        async with self._listing:
            elements, states = self._status.config.elements, self._status.states.states.copy()
            losses = self._status.states.losses.copy()
            return respond(request, await in_thread(_own_elements, elements, states, losses, query))


def _own_elements(
    elements: Mapping[str, Element],
    states: Mapping[str, tuple[str, str]],
    losses: Mapping[str, float],
    query: Query,
) -> Reply:
    """The list of elements that a collector gives, which has no estimates."""
    shown = [page_state(states[name][0], losses.get(name)) if name in states else None for name in elements]
    return Reply.of(
        listing_of(elements).page(
            shown, query, lambda name: {"reason": states[name][1], "loss": losses.get(name)}
        )
    )


def _query(request: web.Request) -> Query:
    if len(request.query) > limits.MAX_PARAMETERS:
        raise InputError(f"Over the limit of {limits.MAX_PARAMETERS} parameters.")
    query = Query(tuple(request.query.items()))
    if route := ROUTES.get(request.path.removeprefix(PREFIX)):
        query.allow(*route.names)
    return query
