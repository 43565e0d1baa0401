from dataclasses import replace

import numpy as np
import pytest

from availd.analysis import model_cache as learning
from availd.analysis.analysis import Analysis
from availd.analysis.evidence import Evidence
from availd.app.inputs import Inputs
from availd.config.load import load_config
from availd.store.mirror import Record, Remark
from estimator.history.timeline import HOUR
from tests.support.daemon import write_config
from tests.support.simulation import history_of, outages


def test_what_a_long_log_taught_is_kept_for_minutes_and_what_a_short_one_did_is_not(tmp_path, monkeypatch):
    (tmp_path / "noc.yaml").write_text("elements: {a: {}}")
    first = Inputs(load_config(tmp_path / "noc.yaml")).analyse()

    def is_kept(seconds_later):
        evidence = replace(first.evidence, end=first.evidence.end + seconds_later)
        return (
            Analysis(evidence, first.models, first.predictor.learning).predictor.learning
            is first.predictor.learning
        )

    assert not is_kept(10)
    monkeypatch.setattr(learning, "LONG_LOG_ROWS", 0)
    assert is_kept(10)
    assert not is_kept(600)
    assert not is_kept(-10)


@pytest.mark.parametrize("seed", range(3))
def test_kept_learning_holds_only_the_history_that_it_needs_and_gives_the_same(tmp_path, monkeypatch, seed):
    monkeypatch.setattr(learning, "LONG_LOG_ROWS", 0)
    random, hours, names = np.random.default_rng(seed), 8760, list("abcdef")
    table = outages(random, [500] * 6, [4] * 6, hours)
    together = [
        (pair + each, at, at + 9) for pair in (0, 2) for at in random.uniform(0, 8000, 9) for each in (0, 1)
    ]
    history = history_of(6, np.hstack([table, np.transpose(together)]), hours)
    # Element c is in a service that has yet to be solved, and also in one that has been.
    pairs = {"late": ["c", "d"], "early": ["a", "b"], "sharing": ["a", "c"]}
    services = {name: {"model": {"parallel": pair}} for name, pair in pairs.items()}
    config = load_config(write_config(tmp_path, elements={name: {} for name in names}, services=services))
    evidence = Evidence(config, Record(names, history, [Remark()]), 0.0, hours * HOUR, len(names))

    def unavailability(analysis, name):
        return analysis.predictor.joint(analysis.models.of(config.services[name])).unavailability

    first, plain = Analysis(evidence), Analysis(evidence)
    unavailability(first, "early")
    unavailability(first, "sharing")
    later = Analysis(evidence, first.models, first.predictor.learning_for_later())
    assert set(later.predictor.learnt._outages._history.element) == {2, 3}
    for name in services:
        assert unavailability(later, name) == unavailability(plain, name)
    model = later.models.of(config.services["early"])
    with pytest.raises(LookupError, match="freed"):
        later.predictor.learnt.dependent(model.betas, model.indices, *later.predictor.figures(model))
