from dataclasses import replace

from availd.analysis import model_cache
from availd.analysis.analysis import Analysis
from availd.app.inputs import Inputs
from availd.config.load import load_config


def test_the_model_of_a_long_log_is_kept_for_minutes_and_that_of_a_short_one_is_not(tmp_path, monkeypatch):
    (tmp_path / "noc.yaml").write_text("elements: {a: {}}")
    first = Inputs(load_config(tmp_path / "noc.yaml")).analyse()

    def is_kept(seconds_later):
        evidence = replace(first.evidence, end=first.evidence.end + seconds_later)
        return (
            Analysis(evidence, first.models, first.predictor.cache).predictor.cache is first.predictor.cache
        )

    assert not is_kept(10)
    monkeypatch.setattr(model_cache, "LONG_LOG_ROWS", 0)
    assert is_kept(10)
    assert not is_kept(600)
    assert not is_kept(-10)
