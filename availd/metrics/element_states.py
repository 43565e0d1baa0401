"""Each element's present state, and what its probes measured."""

import asyncio
import time
from collections.abc import AsyncIterator, Iterable
from dataclasses import dataclass, field
from functools import lru_cache

from availd.config.model import Element
from availd.metrics.gzip_parts import Part
from availd.metrics.text import alike_samples, element_label, family, quoted, sample
from availd.process.pacing import paced
from availd.process.threads import in_thread
from availd.runtime.element_states import LiveStates
from collector.runtime.engine import Collector

_BLOCK_ELEMENTS = 1000
_TURN_SECONDS = 0.002
_ABOUT = {
    "up": "1 while the element is up, 0 while it is down or shut. Absent while it is unknown.",
    "loss_ratio": "The share of its work that fails: 0 while up, and under 1 in a partial outage.",
    "shut": "1 while the element is administratively shut.",
    "unknown": "1 while the element's state is unknown, with the reason.",
    "assumed_up": "1 for an element with no probe that is taken as up.",
    "failures_total": "Changes from up to down since this process started.",
}
_ABOUT_PROBES = {
    "call_setup_seconds": "From the last test call's first INVITE to its answer.",
    "call_loss_ratio": "The share of its RTP packets that were not echoed.",
    "call_jitter_seconds": "The mean change in round-trip time from one echoed packet to the next.",
    "round_trip_seconds": "How long the last probe took to be answered.",
    "blips_total": "Runs of failed probes too short to confirm an outage.",
    "flapping": "1 while the element keeps changing state.",
}


def info_text(elements: Iterable[Element]) -> bytes:
    @lru_cache(4096)
    def rest(kind: str | None, probe: str | None, *labels: tuple[str, str]) -> str:
        own = "".join(f",label_{key}={quoted(value)}" for key, value in labels)
        return f"type={quoted(kind or '')},probe={quoted(probe or 'none')}{own}"

    labels = (
        f"{element_label(each.name)},{rest(each.type, each.probe, *each.labels.items())}"
        for each in paced(elements)
    )
    lines = (sample("element_info", each, 1) for each in labels)
    return family("element_info", "The element's type, probe and labels.", lines).encode()


def maintenance_part(names: Iterable[str]) -> Part:
    lines = (sample("element_maintenance", element_label(name), 1) for name in paced(names))
    return Part(family("element_maintenance", "1 while the element is in a window.", lines).encode())


@dataclass(slots=True)
class _Block:
    labels: dict[str, str] = field(default_factory=dict)
    """The label of each element of the block, by its name."""
    parts: dict[str, Part] | None = None
    """The block's lines in each family of states. None once any of its elements has changed."""


class ElementLines:
    """Elements are kept in blocks. A change costs a scrape one block, and polls go on between them."""

    def __init__(self) -> None:
        self._blocks = [_Block()]
        self._block_of: dict[str, _Block] = {}

    def update(self, name: str, live: LiveStates, *, exported: bool = True) -> None:
        shown = exported and name in live.states
        if block := self._block_of.get(name):
            block.parts = None
            if not shown:
                del block.labels[name], self._block_of[name]
        elif shown:
            if len(self._blocks[-1].labels) >= _BLOCK_ELEMENTS:
                self._blocks = [*(each for each in self._blocks if each.labels), _Block()]
            block = self._block_of[name] = self._blocks[-1]
            block.labels[name], block.parts = element_label(name), None

    async def states(self, live: LiveStates) -> list[Part]:
        families = {kind: [Part(family(f"element_{kind}", about).encode())] for kind, about in _ABOUT.items()}
        async for block in self._in_turns():
            block.parts = block.parts or _state_parts(block.labels, live)
            for kind, part in block.parts.items():
                families[kind].append(part)
        return [part for parts in families.values() for part in parts]

    async def probes(self, collector: Collector) -> Part:
        families = {
            kind: [family(f"element_{kind}", about).encode()] for kind, about in _ABOUT_PROBES.items()
        }
        async for block in self._in_turns():
            labels = block.labels
            for kind, values in collector.measurements(labels).items():
                # Digits below a nanosecond are noise, and would only lengthen the scrape.
                metric = f"element_{kind}"
                lines = [sample(metric, labels[name], round(value, 9)) for name, value in values.items()]
                families[kind].append("".join(lines).encode())
        return await in_thread(Part, b"".join(text for texts in families.values() for text in texts))

    async def _in_turns(self) -> AsyncIterator[_Block]:
        pause_at = time.monotonic() + _TURN_SECONDS
        for block in self._blocks:
            yield block
            if time.monotonic() > pause_at:
                await asyncio.sleep(0)
                pause_at = time.monotonic() + _TURN_SECONDS


def _state_parts(labels: dict[str, str], live: LiveStates) -> dict[str, Part]:
    values: dict[str, dict[str, float | None]] = {kind: {} for kind in _ABOUT}
    for name, label in labels.items():
        state, reason = live.states[name]
        values["failures_total"][label] = live.failures[name]
        if state == "unknown":
            values["unknown"][f"{label},reason={quoted(reason)}"] = 1
        elif state == "assumed":
            values["assumed_up"][label] = 1
        else:
            values["up"][label] = state == "up"
            values["loss_ratio"][label] = live.loss(name)
            if state == "shut":
                values["shut"][label] = 1
    return {
        kind: Part(alike_samples(f"element_{kind}", each).encode()) for kind, each in values.items() if each
    }
