"""Reads counters of attempts and successes. No I/O and no clock."""

from collections.abc import Sequence

from collector.devices.oid import as_text
from collector.net.counters import AttemptCounters, not_a_counter
from collector.observation import Observation, State
from collector.probes.snmp.states.inference import Moment
from collector.probes.snmp.states.readings import Reading, Values, absent, no_row
from collector.probes.snmp.states.uptime import Restart


class CounterReading(Reading):
    """The reading of an element's traffic. Where several OIDs count attempts or successes, they are added."""

    def __init__(
        self, attempts: Sequence[str], successes: Sequence[str], normal: float, missing: State
    ) -> None:
        self._attempts, self._successes, self._missing = attempts, successes, missing
        self.oids = list(dict.fromkeys([*attempts, *successes]))
        self.counters = AttemptCounters(normal)
        self._restart: Restart | None = None

    def judge(self, values: Values, moment: Moment) -> Observation:
        numbers = {}
        for oid in self.oids:
            if (value := values.get(oid)) is None:
                return no_row(f"the agent has no {oid}") if self._missing is State.DOWN else absent(oid)
            # An agent's scripts give their numbers as text.
            text = as_text(value)
            if not (isinstance(value, int) or (text.isascii() and text.isdigit() and len(text) <= 20)):
                return not_a_counter(f"the value {text[:80]!r} of {oid}", "check the OID")
            numbers[oid] = int(text)
        # A clock that stands still at 0 seems to restart in every poll.
        restart = moment.uptime.restart
        rebooted = bool(restart and restart.kept_time and restart is not self._restart)
        self._restart = restart
        attempts, successes = ([numbers[oid] for oid in oids] for oids in (self._attempts, self._successes))
        return self.counters.read(attempts, successes, moment.began, rebooted)
