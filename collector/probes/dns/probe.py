"""The `dns` kind of probe, which joins its settings to its poller."""

from collections.abc import Sequence
from typing import ClassVar

from collector.probe import Context, Poller, Target
from collector.probes.dns.settings import DnsSettings


class DnsProbe(DnsSettings):
    """Asks one DNS server for a record."""

    kind: ClassVar[str] = "dns"
    recheckable: ClassVar[bool] = True

    def open(self, targets: Sequence[Target], context: Context) -> Poller:
        from collector.probes.dns.poller import DnsPoller

        return DnsPoller(self, targets[0].timeout, context)
