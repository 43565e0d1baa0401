"""Each service's present state."""

from collections.abc import Collection, Set

from availd.config.model import Service
from availd.metrics.text import element_label, family, gauge, quoted, sample
from availd.process.pacing import paced
from availd.process.threads import in_slices
from availd.runtime.element_states import LiveStates
from availd.runtime.service_states import ServiceStates

MOST_IMPORTANT = 10
"""This many of a service's elements are named in a family, so that series do not multiply."""
_ABOUT = {
    "service_up": (
        "1 while the service is up, 0 while it is down. Absent while unknown elements could decide it."
    ),
    "service_loss_ratio": "The share of its calls that fail: 0 while up, and under 1 in a partial outage.",
    "service_planned": (
        "1 while planned work explains the service's outage, or all of its elements that are down."
    ),
    "service_unexplained": "1 while its check is down and its diagram is up.",
    "service_element_down": "1 for each element of the service that is down or shut.",
}


def service_info_text(services: Collection[Service]) -> bytes:
    """Alerts take their labels from this, so it must not come and go with the estimator's figures."""
    keys = sorted({key for each in services for key in each.labels})
    rows = ((each.name, *(each.labels.get(key, "") for key in keys), 1) for each in paced(services))
    labels = ["service", *(f"label_{key}" for key in keys)]
    return gauge("service_info", "The service's labels.", labels, rows).encode()


async def service_text(services: ServiceStates, elements: LiveStates, maintained: Set[str] | None) -> bytes:
    """The services' states as metrics. It runs on the event loop, so each is judged on one moment's states.

    `maintained` holds the elements that are in a window, and is None until those are known.
    """
    lines: dict[str, list[str]] = {metric: [] for metric in _ABOUT}

    def add(metric: str, labels: str, value: float | None) -> None:
        lines[metric].append(sample(metric, labels, value))

    async for name in in_slices(services.names()):
        now, label = services.of(name, elements.states, elements.losses), f"service={quoted(name)}"
        if now.state != "unknown":
            add("service_up", label, now.state == "up")
            add("service_loss_ratio", label, now.loss)
            if maintained is not None:
                add("service_planned", label, services.is_planned(name, now, maintained))
        add("service_unexplained", label, now.unexplained)
        for element in now.elements_down[:MOST_IMPORTANT]:
            add("service_element_down", f"{element_label(element)},{label}", True)
    return "".join(family(metric, about, lines[metric]) for metric, about in _ABOUT.items()).encode()
