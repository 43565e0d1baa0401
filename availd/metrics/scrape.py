"""Puts one scrape together, from the kept texts and the daemon's present health."""

import time

from availd.metrics.element_states import ElementLines, maintenance_part
from availd.metrics.faults import fault_text
from availd.metrics.gzip_parts import Part, gzipped, plain
from availd.metrics.health import health_families
from availd.metrics.service_states import service_text
from availd.process.threads import in_thread, in_turns
from availd.status import Status


class Exporter:
    """Holds the texts that change less often than they are scraped. The daemon keeps them current."""

    def __init__(self, status: Status) -> None:
        self._status = status
        self.info = Part()
        self.figures = Part()
        self.elements = ElementLines()

    async def scrape(self, compressed: bool) -> bytes:
        """The reply to `/metrics`. A collector that stands by shows no element."""
        status = self._status
        watch = status.recorder.watch if status.recorder else None
        parts = [Part("".join(health_families(status)).encode()), self.info]
        if status.estimator or watch:
            parts += await self.elements.states(status.states)
            maintained = status.windows.elements_at(time.time())
            parts.append(Part(await service_text(status.services, status.states, maintained)))
            if maintained and status.config.share:
                maintained &= status.config.share.elements
            parts.append(await in_turns(maintenance_part, maintained) if maintained else maintenance_part(()))
        if (tracked := status.faults.tracked) is not None:
            parts.append(Part(await in_turns(fault_text, tracked, status.config)))
        if status.estimator and status.estimator.fresh:
            parts.append(self.figures)
        if watch:
            parts.append(await self.elements.probes(watch.collector))
        return gzipped(parts) if compressed else await in_thread(plain, parts)
