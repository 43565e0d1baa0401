"""What is wrong now, for the top of the first screen. It is what the alerts say, and needs no figures."""

from collections.abc import Sequence

from availd.formats.text import counted, format_time, in_words
from availd.results.live import Fault
from availd.results.rules import is_partial
from availd.status import Status
from availd.web.http.replies import Json
from availd.web.page.present_states import live_services

_MOST_FAULTS = 20
_MOST_SERVICES = 60
_MOST_ELEMENTS = 6


async def wrong_now(status: Status) -> Json:
    services, faults = (await live_services(status, status.config.services)).services, status.faults.open
    down = [name for name, each in services.items() if each.state == "down"]
    planned = [name for name in down if services[name].planned]
    partial = [name for name in down if is_partial(services[name].loss) and not services[name].planned]
    unknown = [name for name, each in services.items() if each.state == "unknown"]
    exposed = {name for fault in faults for name in fault.services_without_spare}
    named = {name for fault in faults for name in fault.elements}
    spared = {name for each in services.values() if each.state == "up" for name in each.elements_down} - named
    listed = {name for fault in faults[:_MOST_FAULTS] for name in fault.services_down}.union(planned)
    phrases = {
        "down": (len(down) - len(planned) - len(partial), "down"),
        "partial": (len(partial), "partly down"),
        "at_risk": (len(exposed), "with no spare"),
        "unknown": (len(unknown), "of unknown state"),
        "shut": (len(planned), "down for planned work"),
    }
    found = [(state, count, words) for state, (count, words) in phrases.items() if count]
    headline = ", ".join(
        f"{f'{count:,}' if place else counted(count, 'service')} {words}"
        for place, (_, count, words) in enumerate(found)
    )
    return {
        "state": found[0][0] if found else "up" if services else "unknown",
        "headline": headline or ("Every service is up" if services else "No services"),
        "down": len(down) - len(planned),
        "faults": [_fault(each) for each in faults[:_MOST_FAULTS]],
        "more_faults": max(len(faults) - _MOST_FAULTS, 0),
        "unlisted": _some([name for name in down if name not in listed], _MOST_SERVICES),
        "planned": _some(planned, _MOST_SERVICES),
        "unknown": _some(unknown, _MOST_SERVICES),
        "spared": _some(sorted(spared), _MOST_ELEMENTS),
    }


def _fault(fault: Fault) -> Json:
    whole = [name for name in fault.services_down if name not in fault.losses]
    named = {*fault.services_down, *fault.services_without_spare}
    return {
        "id": fault.id,
        "kind": "recovering" if fault.recovering else "partial" if fault.losses and not whole else fault.kind,
        "summary": fault.summary,
        "since": format_time(fault.since),
        "labels": fault.labels,
        "elements": _some(fault.elements, _MOST_ELEMENTS),
        "down": _some(whole, _MOST_SERVICES),
        "partial": _some(list(fault.losses), _MOST_SERVICES),
        "no_spare": _some(fault.services_without_spare, _MOST_SERVICES),
        # A customer whose one service has its name would only be said twice.
        "customers": None if named.issuperset(fault.customers) else in_words(fault.customers, most=8),
    }


def _some(names: Sequence[str], most: int) -> Json:
    return {"names": names[:most], "total": len(names)}
