"""The `device` kind of probe, which joins its settings to its pollers."""

from collections.abc import Sequence
from typing import ClassVar

from collector.probe import Context, Poller, Target
from collector.probes.device.settings import DeviceSettings


class DeviceProbe(DeviceSettings):
    """A link, a trunk or the like. Its other keys, such as linkset and slc, are those of its profile."""

    kind: ClassVar[str] = "device"

    def open(self, targets: Sequence[Target], context: Context) -> Poller:
        profile = self.find_profile(context.inventory)
        if self._has_alarms(context.inventory):
            from collector.probes.device.alarm_poller import AlarmPoller

            return AlarmPoller(self.agent, targets, context)
        if profile.via == "snmp":
            from collector.probes.snmp.poller import SnmpPoller

            return SnmpPoller(self.agent, targets, context)
        if profile.via == "traps":
            from collector.probes.device.trap_poller import TrapPoller

            return TrapPoller(self.agent, profile, targets, context)
        from collector.probes.device.command_poller import CommandPoller

        return CommandPoller(self.agent, profile, targets, context)


class Ss7Probe(DeviceProbe):
    """Another name for `device`."""

    kind: ClassVar[str] = "ss7"
