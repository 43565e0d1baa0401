"""The estimator process's side: verdicts, and the bound on what a question may cost."""

import json
from types import SimpleNamespace
from unittest.mock import Mock

import pytest

from availd.analysis.prediction.predict import PredictionOptions, predictions
from availd.analysis.what_if import WhatIf
from availd.app.inputs import Inputs
from availd.config.load import load_config
from availd.results.reasons import reason
from availd.results.rules import verdict
from availd.web import limits
from availd.web.handlers.dispatch import dispatch
from availd.web.http.query import Query
from availd.web.page.wording import level
from estimator.rbd.limits import too_many_nodes
from tests.support.daemon import write_config


def estimator_of(folder, elements, model, target="99.999%"):
    config = write_config(
        folder, elements={name: {} for name in elements}, services={"s": {"model": model, "target": target}}
    )
    analysis = Inputs(load_config(config)).analyse()
    return SimpleNamespace(
        analysis=analysis, predicted=predictions(analysis.predictor, PredictionOptions(samples=0))
    )


@pytest.mark.parametrize(
    ("model", "target", "down", "expected", "words"),
    [
        ({"parallel": ["a", "b"]}, "99.999%", "ab", "down", "a and b are down."),
        ({"parallel": ["a", "b"]}, "99%", "a", "at_risk", "a is down. Losing b would stop it."),
        (
            {"parallel": [*"abc"]},
            "99.9999999%",
            "a",
            "at_risk",
            "a is down. That brings its forecast down to ",
        ),
        ({"parallel": [*"abc"]}, "99.999%", "a", "degraded", "a is down. It still has spares."),
        (
            {"series": ["d", {"parallel": [*"abc"]}]},
            "99.999%",
            "a",
            "below_target",
            "a is down. Expect ",
        ),
        ("a", "99%", "", "ok", "Expect "),
    ],
)
def test_a_verdict_comes_with_its_reason(tmp_path, model, target, down, expected, words):
    analysis = estimator_of(tmp_path, "abcd", model, target).analysis
    figures = predictions(analysis.predictor, PredictionOptions(WhatIf(frozenset(down)), 0)).services["s"]
    assert verdict(figures) == expected
    assert reason(figures).startswith(words)


def test_a_service_whose_elements_are_all_up_is_not_at_risk_whatever_its_forecast(tmp_path):
    usual = estimator_of(tmp_path, "a", "a", "99%").predicted.services["s"]
    figures = usual.model_copy(update={"forecast_unavailability": 0.02})
    assert verdict(figures) == "ok"
    assert "Recent failures or planned work bring its forecast down to 98%." in reason(figures)


@pytest.mark.parametrize(
    ("unavailability", "nines"), [(1e-5, 5), (1.0001e-5, 4.99), (1e-3, 3), (1, 0), (0, 7)]
)
def test_nines_are_rounded_down(unavailability, nines):
    assert level(unavailability, 0.99999)["nines"] == nines


def test_a_costly_what_if_is_stopped_and_the_next_question_is_answered(tmp_path, monkeypatch):
    names = [f"e{number}" for number in range(600)]
    estimator = estimator_of(tmp_path, names, {"at_least": 300, "of": names})
    with monkeypatch.context() as patch:
        patch.setattr(limits, "CPU_SECONDS", 0.05)
        refusal = dispatch(estimator, "predict", Query((("down", "e1"), ("samples", "10000"))))
    assert refusal.status == 422
    assert "0.05 s of CPU" in json.loads(refusal.body)["error"]
    assert json.loads(dispatch(estimator, "predict", Query(())).body)["services"]["s"]["state"] == "up"


def test_a_diagram_too_large_to_compute_is_still_drawn_with_unknown_figures(tmp_path, monkeypatch):
    monkeypatch.setattr("availd.analysis.diagrams.solve", Mock(side_effect=too_many_nodes()))
    estimator = estimator_of(tmp_path, "ab", {"parallel": ["a", "b"]})
    shown = json.loads(dispatch(estimator, "page/service", Query((("name", "s"),))).body)
    assert (shown["verdict"], shown["predicted"], shown["facts"]["MTBF"]) == ("up", None, "unknown")
    assert "decision nodes" in shown["why"]
    assert shown["diagram"]["blocks"][0]["members"] == ["a", "b"]
    assert dispatch(estimator, "page/services", Query(())).status == 200
    assert dispatch(estimator, "page/loss", Query((("element", "a"),))).status == 200


def test_an_answer_too_large_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "MAX_ANSWER_BYTES", 100)
    assert dispatch(estimator_of(tmp_path, "a", "a"), "predict", Query(())).status == 422


def test_there_are_no_figures_before_the_first_refresh():
    assert dispatch(SimpleNamespace(analysis=None, predicted=None), "predict", Query(())).status == 503


def test_a_report_that_is_too_costly_for_the_page_names_the_command(tmp_path, monkeypatch):
    def endless(*_, **__):
        while True:
            pass

    estimator = estimator_of(tmp_path, "a", "a")
    monkeypatch.setattr("availd.web.handlers.months.report_scope", endless)
    monkeypatch.setattr(limits, "CPU_SECONDS", 0.01)
    refusal = dispatch(estimator, "page/report", Query(()))
    assert "availd report CONFIG --month" in json.loads(refusal.body)["error"]
