"""The `ss7` kind of probe, which joins its settings to its pollers."""

from collections.abc import Sequence
from typing import ClassVar

from collector.probe import Context, Poller, Target
from collector.probes.ss7.settings import Ss7Settings


class Ss7Probe(Ss7Settings):
    """An SS7 link or the like. Its other keys, such as linkset and slc, are those of the profile's index."""

    kind: ClassVar[str] = "ss7"

    def open(self, targets: Sequence[Target], context: Context) -> Poller:
        profile = self.find_profile(context.inventory)
        if profile.via == "snmp":
            from collector.probes.snmp.poller import SnmpPoller

            return SnmpPoller(self.agent, targets, context)
        if profile.via == "traps":
            from collector.probes.ss7.trap_poller import TrapPoller

            return TrapPoller(self.agent, profile, targets, context)
        from collector.probes.ss7.command_poller import CommandPoller

        return CommandPoller(self.agent, profile, targets, context)
