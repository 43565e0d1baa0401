"""The `sip` kind of probe, which joins its settings to its pollers."""

from collections.abc import Sequence
from typing import ClassVar

from collector.probe import Context, Poller, Target
from collector.probes.sip.settings import SipSettings


class SipProbe(SipSettings):
    """Sends SIP OPTIONS."""

    kind: ClassVar[str] = "sip"
    recheckable: ClassVar[bool] = True

    def open(self, targets: Sequence[Target], context: Context) -> Poller:
        from collector.probes.sip.stream_poller import StreamPoller
        from collector.probes.sip.udp_poller import UdpPoller

        hop = self.next_hop()
        if hop.transport == "udp":
            return UdpPoller(self, hop, targets[0].timeout, context)
        return StreamPoller(self, hop, targets[0], context)
