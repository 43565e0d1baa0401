"""The `prometheus` kind of probe, which joins its settings to its poller."""

from collections.abc import Sequence
from typing import ClassVar

from collector.probe import Context, Poller, Target
from collector.probes.prometheus.settings import PrometheusSettings


class PrometheusProbe(PrometheusSettings):
    """Takes the state from a PromQL query, where 0 is down, or a loss from two that give counters."""

    kind: ClassVar[str] = "prometheus"

    def open(self, targets: Sequence[Target], context: Context) -> Poller:
        from collector.probes.prometheus.poller import CounterPoller, QueryPoller

        return (QueryPoller if self.query else CounterPoller)(self, targets, context)
