"""Looks for the rows of elements that are known by name, without holding up an agent's other elements."""

import asyncio
from collections.abc import Mapping, Sequence

from collector.net.agent_failures import Failure
from collector.observation import Observation, State
from collector.probes.snmp.requests.reader import SetAside
from collector.probes.snmp.states.readings import SoughtReading, Values, Walk

_LONGEST_PAUSE_SECONDS = 60

_Findings = list[tuple[SoughtReading, tuple[str, str] | Observation]]


class RowSearch:
    """Runs one search at a time, in which each column is walked once for all the readings that need it."""

    def __init__(self, readings: Sequence[SoughtReading]) -> None:
        self._readings = readings
        self._task: asyncio.Task[_Findings] | None = None
        self._lost_at: dict[SoughtReading, float] = {}
        self._next_at = 0.0

    def hurry(self) -> None:
        """Makes a search due: something has changed on the agent, so a missing row may now be there."""
        self._next_at = 0.0

    def is_needed(self, values: Values) -> bool:
        return bool(self._task or self._lost_at) or not all(
            each.is_content(values) for each in self._readings
        )

    async def update(
        self, values: Values, unread: Mapping[str, Failure], now: float, walk: Walk, wait: float | None
    ) -> bool:
        """Search if that is due, in the background after `wait` seconds. True when a search has ended."""
        if not self._task:
            lost = [reading for reading in self._readings if not reading.is_content(values)]
            if unread:
                # An agent that ignores unknown OIDs shows a lost row only by those that are set aside.
                put_off = {oid for oid, cause in unread.items() if not isinstance(cause, SetAside)}
                lost = [reading for reading in lost if put_off.isdisjoint(reading.oids)]
            if not lost:
                self._lost_at.clear()
                return False
            self._lost_at = {reading: self._lost_at.get(reading, now) for reading in lost}
            urgent = any(
                unread.keys().isdisjoint(reading.oids)
                and (reading.oids or reading.without_row.state is State.DOWN)
                for reading in lost
            )
            if now < self._next_at and not urgent:
                return False
            self._task = asyncio.create_task(_seek(lost, walk))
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


async def _seek(readings: Sequence[SoughtReading], walk: Walk) -> _Findings:
    tables: dict[str, Values | Failure] = {}

    async def walk_once(column: str) -> Values:
        if column not in tables:
            try:
                tables[column] = await walk(column)
            except Failure as failure:
                tables[column] = failure
        if isinstance(table := tables[column], Failure):
            raise table.with_traceback(None)
        return table

    findings: _Findings = []
    for reading in readings:
        try:
            findings.append((reading, await reading.seek(walk_once)))
        except Failure as failure:
            findings.append((reading, failure.of_element()))
    return findings
