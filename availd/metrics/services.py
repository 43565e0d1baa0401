"""Each service's present state."""

import asyncio
import time
from collections.abc import Mapping, Set

from availd.metrics.text import quoted, samples
from availd.process.pacing import TURN_SECONDS
from availd.runtime.services import ServiceStates

MOST_IMPORTANT = 10
"""This many of a service's elements are named in a family, so that series do not multiply."""


async def service_text(
    services: ServiceStates, elements: Mapping[str, tuple[str, str]], maintained: Set[str] | None
) -> bytes:
    """It runs on the event loop, so that each service is judged on one moment's states.

    `maintained` holds the elements that are in a window, and is None until those are known.
    """
    planned: list[tuple[str, float]] = []
    up: list[tuple[str, float]] = []
    down: list[tuple[str, float]] = []
    unexplained: list[tuple[str, float]] = []
    pause_at = time.monotonic() + TURN_SECONDS
    for name in services.names():
        now, label = services.of(name, elements), f"service={quoted(name)}"
        if now.state != "unknown":
            up.append((label, int(now.state == "up")))
            if maintained is not None:
                planned.append((label, int(services.is_planned(name, now, maintained))))
        if now.unexplained is not None:
            unexplained.append((label, int(now.unexplained)))
        down += [(f"element={quoted(each)},{label}", 1) for each in now.elements_down[:MOST_IMPORTANT]]
        if time.monotonic() > pause_at:
            await asyncio.sleep(TURN_SECONDS / 2)
            pause_at = time.monotonic() + TURN_SECONDS
    return (
        samples(
            "availd_service_up",
            "1 while the service is up, 0 while it is down. Absent while unknown elements could decide it.",
            up,
        )
        + samples(
            "availd_service_planned",
            "1 while planned work explains the service's outage, or all of its elements that are down.",
            planned,
        )
        + samples(
            "availd_service_unexplained", "1 while its check is down and its diagram is up.", unexplained
        )
        + samples(
            "availd_service_element_down", "1 for each element of the service that is down or shut.", down
        )
    ).encode()
