"""The `prometheus` kind of probe, which joins its settings to its poller."""

from collections.abc import Sequence
from typing import ClassVar

from collector.probe import Context, Poller, Target
from collector.probes.prometheus.settings import PrometheusSettings


class PrometheusProbe(PrometheusSettings):
    """Takes the state from a PromQL query: 0 is down, and any other number is up."""

    kind: ClassVar[str] = "prometheus"

    def open(self, targets: Sequence[Target], context: Context) -> Poller:
        from collector.probes.prometheus.poller import QueryPoller

        return QueryPoller(self, targets, context)
