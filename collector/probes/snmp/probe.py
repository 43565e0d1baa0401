"""The `snmp` kind of probe, which joins its settings to its poller."""

from collections.abc import Sequence
from typing import ClassVar

from collector.probe import Context, Poller, Target
from collector.probes.snmp.settings import SnmpElementSettings


class SnmpProbe(SnmpElementSettings):
    """An agent, one of its interfaces, a value that it holds, or its counters of calls."""

    kind: ClassVar[str] = "snmp"
    recheckable: ClassVar[bool] = True

    def open(self, targets: Sequence[Target], context: Context) -> Poller:
        from collector.probes.snmp.poller import SnmpPoller

        return SnmpPoller(self.agent, targets, context)
