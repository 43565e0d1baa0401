import math

import pytest

from availd.analysis.elements.estimate import element_columns, estimates
from availd.analysis.figures import Analysis
from availd.config.model import Config, Element
from availd.metrics import families
from availd.metrics.text import gauge, long_column
from availd.results.catalogue import ELEMENT_FIGURES
from availd.store.store import create_store
from collector.settings import SecretText
from tests.support.daemon import Metrics
from tests.support.store import evidence, watch


@pytest.mark.parametrize("labels", [[], ["service"], ["service", "bound", "label_x"]])
def test_a_gauge_reads_as_prometheus_client_writes_it(labels):
    texts = ['a"b', "{0}\\", "é\n", ""]
    figures = [None, True, 0, 1 - 1e-13, 3e-18, 12345678.9, math.inf]
    rows = [(*(texts[(at + n) % 4] for n in range(len(labels))), each) for at, each in enumerate(figures)]
    expected = families.rendered([families.gauge("x", "About.", labels, rows)])
    assert gauge("x", "About.", labels, rows).encode() == expected


def test_a_long_column_keeps_each_value_and_leaves_out_those_that_do_not_exist(monkeypatch):
    monkeypatch.setattr("availd.metrics.text._LINES_A_PIECE", 3)
    values = [10.0, math.nan, 0.0, 1e-7, 100.05, math.inf, 1e22, 20.0]
    ends = [f'element="{number}.0,"}} '.encode() for number in range(len(values))]
    found = {
        each.labels["element"]: each.value
        for each in Metrics(b"".join(long_column("x{", ends, values)).decode())
    }
    assert found == {f"{number}.0,": value for number, value in enumerate(values) if value == value}
    assert not [*long_column("x{", [], []), *long_column("x{", ends[:1], [math.nan])]


def test_the_exported_columns_are_the_estimates_to_nine_digits(tmp_path):
    with create_store(SecretText(str(tmp_path / "availd.db"))) as store:
        watch(store, 0, 7e4, [(1, "a", "up"), (2, "b", "up"), (1e4 / 3, "a", "down"), (3334, "a", "up")])
        analysis = Analysis(evidence(store, Config(elements={name: Element(name) for name in "abc"})))
    columns, expected = element_columns(analysis), estimates(analysis).elements.values()
    for figure in ELEMENT_FIGURES:
        if figure.metric:
            exact = [math.nan if (value := figure.sample(each)) is None else value for each in expected]
            assert list(columns.by_metric[figure.metric]) == pytest.approx(exact, rel=1e-8, nan_ok=True)
    failed, *others = zip(*columns.mtbf_bounds_seconds.values(), strict=True)
    assert failed == pytest.approx([3600 * end for end in next(iter(expected)).mtbf_interval_hours], rel=1e-8)
    assert all(math.isnan(end) for ends in others for end in ends)
