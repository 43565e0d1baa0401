"""The `http` kind of probe, which joins its settings to its poller."""

from collections.abc import Sequence
from typing import ClassVar

from collector.probe import Context, Poller, Target
from collector.probes.http.settings import HttpSettings


class HttpProbe(HttpSettings):
    """Sends a GET request."""

    kind: ClassVar[str] = "http"
    recheckable: ClassVar[bool] = True

    def open(self, targets: Sequence[Target], context: Context) -> Poller:
        from collector.probes.http.poller import HttpPoller

        return HttpPoller(self, targets[0].timeout, context)
