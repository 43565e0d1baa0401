"""The `m3ua` kind of probe, which joins its settings to its poller."""

from collections.abc import Sequence
from typing import ClassVar

from collector.probe import Context, Poller, Target
from collector.probes.m3ua.settings import M3uaSettings


class M3uaProbe(M3uaSettings):
    """A signalling gateway that has an ASP provisioned for availd. The probe never takes traffic."""

    kind: ClassVar[str] = "m3ua"

    def open(self, targets: Sequence[Target], context: Context) -> Poller:
        from collector.probes.m3ua.poller import M3uaPoller

        return M3uaPoller(self, targets[0], context)
