"""The small families, through prometheus-client."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

from prometheus_client import generate_latest
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric


@dataclass(frozen=True)
class _Built:
    families: Iterable[Metric]

    def collect(self) -> Iterable[Metric]:
        return self.families


def rendered(families: Iterable[Metric]) -> bytes:
    return generate_latest(_Built(families))


def gauge(name: str, about: str, labels: Sequence[str], rows: Iterable[Sequence[Any]]) -> Metric:
    """Each row holds the labels' values and then the figure. One whose figure is None has no series."""
    return _filled(GaugeMetricFamily(f"availd_{name}", about, labels=labels), rows)


def counter(name: str, about: str, labels: Sequence[str], rows: Iterable[Sequence[Any]]) -> Metric:
    return _filled(CounterMetricFamily(f"availd_{name}", about, labels=labels), rows)


def _filled(metric: GaugeMetricFamily | CounterMetricFamily, rows: Iterable[Sequence[Any]]) -> Metric:
    for *values, figure in rows:
        if figure is not None:
            metric.add_metric(values, figure)
    return metric
