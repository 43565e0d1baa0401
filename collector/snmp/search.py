"""Looks for the rows of elements that are known by name, without holding up an agent's other elements."""

import asyncio
from collections.abc import Callable, Sequence

from collector.observation import Observation, State
from collector.probe import Trace
from collector.snmp.client import Client
from collector.snmp.failure import Failure
from collector.snmp.readings import SoughtReading, Values

_LONGEST_PAUSE_SECONDS = 60

_Findings = list[tuple[SoughtReading, tuple[str, str] | Observation]]


class Search:
    """One search at a time, with a client of its own. Each column is walked once for all who need it."""

    def __init__(self, readings: Sequence[SoughtReading]) -> None:
        self._readings = readings
        self._task: asyncio.Task[_Findings] | None = None
        self._lost_at: dict[SoughtReading, float] = {}
        self._next_at = 0.0

    def hurry(self) -> None:
        """Something has changed on the agent, so what was not there may be now."""
        self._next_at = 0.0

    async def update(
        self,
        values: Values,
        now: float,
        client: Callable[[], Client],
        wait: float | None,
        trace: Trace | None,
    ) -> bool:
        """Search if that is due, in the background after `wait` seconds. True when a search has ended."""
        lost = [reading for reading in self._readings if not reading.is_content(values)]
        if not self._task:
            self._lost_at = {reading: self._lost_at.get(reading, now) for reading in lost}
            urgent = any(reading.oids or reading.without_row.state is State.DOWN for reading in lost)
            if not lost or (now < self._next_at and not urgent):
                return False
            self._task = asyncio.create_task(_seek(lost, client(), trace))
        await asyncio.wait([self._task], timeout=wait)
        if not self._task.done():
            return False
        task, self._task = self._task, None
        # The longer a name has been missing, the less often it is looked for.
        self._next_at = now + min(now - max(self._lost_at.values()), _LONGEST_PAUSE_SECONDS)
        for reading, finding in task.result():
            if isinstance(finding, Observation):
                reading.oids, reading.without_row = [], finding
            else:
                reading.move(*finding)
                reading.without_row = SoughtReading.LOOKING_UP
        return True

    def close(self) -> None:
        if self._task:
            self._task.cancel()


async def _seek(readings: Sequence[SoughtReading], client: Client, trace: Trace | None) -> _Findings:
    tables: dict[str, Values] = {}

    async def walk(column: str) -> Values:
        if column not in tables:
            tables[column] = await client.walk(column, trace)
        return tables[column]

    try:
        return [(reading, await reading.seek(walk)) for reading in readings]
    except Failure as failure:
        return [(reading, failure.of_element()) for reading in readings]
    finally:
        client.close()
