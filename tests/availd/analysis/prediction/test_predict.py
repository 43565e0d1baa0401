"""Whole answers, against figures worked out by hand."""

import math

import pytest

import availd
from estimator.rbd.diagram import DiagramTooLarge, compile_diagram
from tests.support.daemon import write_config

PROBED = {"mtbf": "999h", "mttr": "1h", "sip": {"uri": "sip:127.0.0.1"}}


def predicted(folder, model, states=(), elements=None, service=(), **question):
    elements = elements or {"a": PROBED, "b": PROBED}
    config = write_config(folder, elements=elements, services={"s": {"model": model, **dict(service)}})
    if states:
        rows = [f"2026-01-01T00:00:0{second}Z,{name},{state}" for second, (name, state) in enumerate(states)]
        (folder / "events.csv").write_text("\n".join(["time,element,state", *rows]))
        question["events"] = folder / "events.csv"
    return availd.predict(availd.load_config(config), **question)["services"]["s"]


def test_a_shared_element_counts_once(tmp_path):
    answer = predicted(tmp_path, {"parallel": [{"series": ["a", "b"]}, "a"]})
    assert answer["unavailability"] == pytest.approx(0.001)
    assert (answer["mtbf_hours"], answer["mttr_hours"]) == pytest.approx((999, 1))
    assert answer["single_points_of_failure"] == ["a"]


@pytest.mark.parametrize(
    ("states", "state"),
    [
        ([("a", "up")], "up"),
        ([("a", "down")], "unknown"),
        ([("a", "down"), ("b", "shut")], "down"),
        ([("a", "down"), ("b", "down"), ("b", "unknown")], "unknown"),
    ],
)
def test_a_service_is_unknown_only_while_unknown_elements_could_decide_it(tmp_path, states, state):
    assert predicted(tmp_path, {"parallel": ["a", "b"]}, states)["state"] == state


@pytest.mark.parametrize(
    ("states", "start"),
    [(["up"], 0), (["down"], 1), (["up", "unknown"], 0.001), (["down", "unknown"], 1)],
)
def test_the_forecast_starts_from_the_present_state(tmp_path, states, start):
    settling = (1 / 999 + 1) * 24
    expected = 0.001 + (start - 0.001) * (1 - math.exp(-settling)) / settling
    answer = predicted(tmp_path, "a", [("a", state) for state in states])
    assert answer["forecast_unavailability"] == pytest.approx(expected, rel=0.005)


def test_an_element_with_no_probe_is_assumed_up_and_default_figures_are_declared(tmp_path):
    elements = {"carrier": {"mtbf": "20000h"}, "mystery": {}}
    answer = predicted(tmp_path, {"series": list(elements)}, elements=elements)
    assert (answer["state"], answer["elements_assumed_up"]) == ("up", ["carrier", "mystery"])
    assert answer["assumed_share"] == pytest.approx(0.5)


def test_a_stage_leaves_out_the_layers_that_it_skips(tmp_path):
    elements = {"a": {"layers": {"sip": "100h", "ip": "400h"}}, "b": {"layers": {"sip": "10h"}}}
    assert predicted(tmp_path, "a", elements=elements)["mtbf_hours"] == pytest.approx(80)
    media = predicted(tmp_path, {"series": ["a", "b"]}, elements=elements, service={"skip_layers": ["sip"]})
    assert media["mtbf_hours"] == pytest.approx(400)


def test_a_figure_that_is_set_is_certain(tmp_path):
    answer = predicted(tmp_path, "a", figures={"a.mttr": "2h", "a.availability": "99%"})
    assert answer["unavailability_interval"] == pytest.approx([0.01, 0.01])


def test_a_diagram_that_is_too_large_does_not_stop_the_others(tmp_path, monkeypatch):
    def refuse_blocks(structure, by_shape):
        if structure.blocks:
            raise DiagramTooLarge("over the limit")
        return compile_diagram(structure)

    monkeypatch.setattr("availd.analysis.diagrams.solve", refuse_blocks)
    services = {"large": {"model": {"series": ["a"]}}, "small": {"model": "a"}}
    answer = availd.predict(
        availd.load_config(write_config(tmp_path, elements={"a": PROBED}, services=services))
    )
    large, small = answer["services"].values()
    assert (large["error"], large["unavailability"]) == ("Service 'large': over the limit", None)
    assert small["unavailability"] == pytest.approx(0.001)
    assert large.keys() - {"error", "cut_sets", "without_repair"} == small.keys()


def test_an_element_is_not_assumed_up_before_its_history_starts(tmp_path):
    period = {"start": "2025-01-01", "end": "2025-02-01"}
    assert predicted(tmp_path, "a", [("A", "up")], {"a": {}}, **period)["state"] == "unknown"


def test_an_element_with_history_and_no_probe_can_be_assumed_up_after_it(tmp_path):
    states = [("a", "up"), ("a", "down"), ("a", "up"), ("a", "unknown")]
    assert predicted(tmp_path, "a", states, {"a": {}})["state"] == "unknown"
    answer = predicted(tmp_path, "a", states, {"a": {"assume_up": True}})
    assert (answer["state"], answer["elements_assumed_up"]) == ("up", ["a"])
    assert answer["observed"]["down_hours"] == pytest.approx(1 / 3600)
    assert not answer["observed"]["assumed"]


@pytest.mark.parametrize("figure", ["99.99%", "99.995%", "99.9995%"])
def test_a_contract_that_equals_the_target_meets_it(tmp_path, figure):
    elements = {"a": {"availability": figure, "mttr": "3h"}}
    assert predicted(tmp_path, "a", elements=elements, service={"target": figure})["meets_target"]


def test_a_standby_that_is_written_twice_switches_over_once(tmp_path):
    pair = {"standby": ["a", "b"], "switchover": "1m"}
    twice = predicted(tmp_path, {"series": [pair, dict(pair)]})
    assert twice["unavailability"] == pytest.approx(predicted(tmp_path, pair)["unavailability"])


def test_a_single_point_that_fails_more_than_its_datasheet_allows_misses_its_target(tmp_path):
    rows = (f"a,2026-0{month}-10T00:00:00Z,2026-0{month}-10T01:00:00Z\n" for month in (1, 2))
    (tmp_path / "outages.csv").write_text("element,start,end\n" + "".join(rows))
    history = {"events": tmp_path / "outages.csv", "start": "2026-01-01", "end": "2026-03-01"}
    answer = predicted(tmp_path, "a", elements={"a": {"mtbf": "1000000h", "mttr": "2h"}}, **history)
    assert answer["common_causes"] == []
    assert not answer["meets_target"]
