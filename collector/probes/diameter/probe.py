"""The `diameter` kind of probe, which joins its settings to its poller."""

from collections.abc import Sequence
from typing import ClassVar

from collector.probe import Context, Pace, Poller, Target
from collector.probes.diameter.settings import DiameterSettings


class DiameterProbe(DiameterSettings):
    """Exchanges capabilities with a Diameter node, and then watchdogs. It offers no application."""

    kind: ClassVar[str] = "diameter"
    pace: ClassVar[Pace] = Pace(30, 4, 6, "RFC 3539 allows a Diameter watchdog no more often")

    def open(self, targets: Sequence[Target], context: Context) -> Poller:
        from collector.probes.diameter.poller import DiameterPoller

        return DiameterPoller(self, targets[0].timeout, context)
