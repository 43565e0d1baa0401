"""Services' present states, which the daemon knows without its estimator process.

The page shows these alone for as long as there are no figures, as /metrics does.
"""

import time
from collections import Counter
from collections.abc import Awaitable, Callable, Iterable

from availd.process.threads import in_slices
from availd.results.live import LiveService, LiveServices
from availd.results.reasons import loss_text, states_text
from availd.results.rules import Verdict, is_partial
from availd.status import Status
from availd.web.http.query import Query
from availd.web.http.replies import Json
from availd.web.page.diagrams import diagram_data
from availd.web.page.element_list import page_state
from availd.web.page.service_list import grouped
from availd.web.page.wording import terms, without_figures

_NO_FIGURES = "There are no figures: availd is starting, or cannot compute them."


async def live_services(status: Status, names: Iterable[str]) -> LiveServices:
    """The services' present states. It runs on the event loop, so each is judged on one moment's states."""
    states, maintained = status.services, status.windows.elements_at(time.time())
    # During a reload, the states may already be those of the new configuration.
    known, found = set(states.names()), {}
    async for name in in_slices(names):
        found[name] = LiveService(
            state="unknown", loss=None, elements_down=(), unexplained=None, planned=None
        )
        if name in known:
            now = states.of(name, status.states.states, status.states.losses)
            found[name] = LiveService(
                state=now.state,
                loss=now.loss,
                elements_down=now.elements_down,
                unexplained=now.unexplained,
                planned=None if maintained is None else states.is_planned(name, now, maintained),
            )
    return LiveServices(services=found)


async def newly_down(status: Status) -> tuple[str, ...]:
    """The failed services that the page's figures still show otherwise."""
    if not (estimator := status.estimator) or not estimator.fresh:
        return ()
    found = (await live_services(status, status.config.services)).services
    down = (name for name, each in found.items() if each.state == "down")
    return tuple(name for name in down if name not in estimator.services_down)


async def _overview(status: Status, query: Query) -> Json:
    config = status.config
    found = (await live_services(status, config.services)).services

    def row(name: str) -> Json:
        shown = _summary(name, found[name], config.services[name].target)
        return shown | {"planned": bool(found[name].planned), "days": None}

    return {
        **grouped(config, {name: _verdict(each) for name, each in found.items()}, query, row, {}),
        "element_counts": Counter(
            page_state(state, status.states.losses.get(name))
            for name, (state, _) in status.states.states.items()
        ),
        "windows": [],
        "more_windows": 0,
    }


async def _service(status: Status, query: Query) -> Json:
    query.allow("name")
    chosen = query.named("name", status.config.services, "service")
    [now] = (await live_services(status, [chosen.name])).services.values()
    states = (status.states.states.get(name, ("unknown", ""))[0] for name in chosen.structure.elements())
    return {
        **_summary(chosen.name, now, chosen.target),
        **terms(status.config),
        "facts": {},
        "days": None,
        "contributors": [],
        "common_causes": None,
        "diagram": diagram_data(chosen.structure, states, status.states.losses),
    }


def _verdict(service: LiveService) -> Verdict:
    if is_partial(service.loss):
        return "partial"
    return "degraded" if service.state == "up" and service.elements_down else service.state


def _summary(name: str, service: LiveService, target: float) -> Json:
    why = " ".join([*loss_text(service.loss), *states_text(service.elements_down, "down"), _NO_FIGURES])
    return without_figures(name, _verdict(service), why, target)


WITHOUT_FIGURES: dict[str, Callable[[Status, Query], Awaitable[Json]]] = {
    "page/services": _overview,
    "page/service": _service,
}
