import math
from types import SimpleNamespace

import pytest
from prometheus_client import generate_latest
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily
from prometheus_client.parser import text_string_to_metric_families

from availd.analysis.analysis import Analysis
from availd.analysis.elements.estimate import element_columns, estimates
from availd.config.model import Config, Element
from availd.metrics.text import counter, gauge, sample
from availd.results.catalogue import ELEMENT_FIGURES
from availd.store.store import create_store
from collector.settings import SecretText
from tests.support.store import evidence, watch


@pytest.mark.parametrize("labels", [[], ["service"], ["service", "bound", "label_x"]])
@pytest.mark.parametrize(("ours", "theirs"), [(gauge, GaugeMetricFamily), (counter, CounterMetricFamily)])
def test_a_family_reads_as_the_one_that_prometheus_client_writes(labels, ours, theirs):
    texts = ['a"b', "{0}\\", "é\n", ""]
    figures = [True, 0, 100.0, 1 - 1e-13, 3e-18, 12345678.9, 1e22, 1798206481.123456, math.inf, -math.inf]
    rows = [(*(texts[(at + n) % 4] for n in range(len(labels))), each) for at, each in enumerate(figures)]
    family = theirs("availd_x", "About.", labels=labels)
    for *values, figure in rows:
        family.add_metric(values, figure)
    expected = generate_latest(SimpleNamespace(collect=lambda: [family])).decode()
    found = ours("x", "About.", labels, rows)
    assert list(text_string_to_metric_families(found)) == list(text_string_to_metric_families(expected))


def test_a_whole_number_has_no_decimals_and_a_figure_that_does_not_exist_has_no_line():
    lines = [sample("x", 'a="1.0"', value) for value in (True, 20.0, 20.05, None, math.nan)]
    assert lines == ['availd_x{a="1.0"} 1\n', 'availd_x{a="1.0"} 20\n', 'availd_x{a="1.0"} 20.05\n', "", ""]


def test_the_exported_columns_are_the_estimates_to_nine_digits(tmp_path):
    with create_store(SecretText(str(tmp_path / "availd.db"))) as store:
        watch(store, 0, 7e4, [(1, "a", "up"), (2, "b", "up"), (1e4 / 3, "a", "down"), (3334, "a", "up")])
        analysis = Analysis(evidence(store, Config(elements={name: Element(name) for name in "abc"})))
    columns, expected = (
        element_columns(analysis.predictor, "abc"),
        estimates(analysis.predictor).elements.values(),
    )
    for figure in ELEMENT_FIGURES:
        if figure.metric:
            exact = [math.nan if (value := figure.sample(each)) is None else value for each in expected]
            assert list(columns.by_metric[figure.metric]) == pytest.approx(exact, rel=1e-8, nan_ok=True)
    failed, *others = zip(*columns.mtbf_bounds_seconds.values(), strict=True)
    assert failed == pytest.approx([3600 * end for end in next(iter(expected)).mtbf_interval_hours], rel=1e-8)
    assert all(math.isnan(end) for ends in others for end in ends)
