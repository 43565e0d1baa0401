"""Polls an agent's table of active alarms. Its rows come and go, so each column is walked once a poll."""

from typing import cast

from collector.net.agent_failures import Failure
from collector.observation import Observation
from collector.probe import Trace
from collector.probes.device.alarms import AlarmReading
from collector.probes.snmp.poller import SnmpPoller
from collector.probes.snmp.requests.walk import has_rows, walk
from collector.probes.snmp.states.readings import absent


class AlarmPoller(SnmpPoller):
    """It shares the agent's session, and is hurried by its traps, as any SNMP poller is."""

    async def poll(self, trace: Trace | None = None) -> list[Observation]:
        readings = cast(list[AlarmReading], self._readings)
        try:
            session, _ = await self._connect()
            # A healthy device's table is empty, and so is that of an agent that lacks the MIB.
            unserved = [
                oid
                for oid in {each.requires for each in readings}
                if oid and not await has_rows(session, oid.removesuffix(".0"), self._timeout, trace)
            ]
            columns = {
                column: await walk(session, column, self._timeout, trace)
                for column in dict.fromkeys(column for each in readings for column in each.walked)
            }
        except Failure as failure:
            return self._fail(failure)
        return [
            absent(str(each.requires)) if each.requires in unserved else each.judge_table(columns)
            for each in readings
        ]
