from pathlib import Path

import pytest

from availd.formats.text import HOUR, format_time
from tests.support.history_commands import answer, availd, enter

START = 1_735_689_600
HISTORY = ("--events", "outages.csv", "--all-elements", "--from", "2025-01-01", "--to", "2026-01-01")
CONFIG = """
types:
  sbc:
    mtbf: 20000h
    mttr: 2h
    options: {premium: {mtbf: 2000000h, cost: 10}, doubled: {copies: 2, cost: 5}}
elements:
  a: {type: sbc, labels: {site: north}}
  b: {type: sbc, labels: {site: north}}
  c: {type: sbc, labels: {site: south}}
  d: {type: sbc, labels: {site: south}}
services:
  together: {model: {parallel: [a, b]}}
  apart: {model: {parallel: [a, c]}}
  single: {model: a}
"""


def write_outages(rows):
    lines = (
        f"{name},{format_time(START + a * HOUR)},{format_time(START + b * HOUR)}\n" for name, a, b in rows
    )
    Path("outages.csv").write_text("element,start,end\n" + "".join(lines))


@pytest.fixture(autouse=True)
def power_cuts(tmp_path, monkeypatch):
    enter(tmp_path, monkeypatch)
    Path("noc.yaml").write_text(CONFIG)
    offsets = {"a": 0, "b": 0, "c": 500, "d": 500}
    write_outages(
        (name, at + by, at + by + 1) for name, by in offsets.items() for at in range(200, 8000, 1400)
    )


def predicted(*flags):
    return answer("predict", "noc.yaml", *HISTORY, *flags)["services"]


def test_the_cause_is_named_and_separating_the_pair_is_advised():
    services = predicted("--cut-sets", "1")
    together, apart = services["together"], services["apart"]
    [cause] = together["common_causes"]
    assert (cause["shared"], cause["values"], cause["elements"]) == ("site", ["north"], ["a", "b"])
    assert cause["best_fix"]
    assert cause["unavailability_if_separated"] == pytest.approx(together["unavailability_if_independent"])
    assert together["cut_sets"][0]["unavailability"] == pytest.approx(together["unavailability"])
    assert (apart["common_causes"], apart["meets_target"], together["meets_target"]) == ([], True, False)
    text = availd("predict", "noc.yaml", *HISTORY)
    assert all(words in text for words in ("sharing site (north)", "If independent"))
    assert "a and b share the site 'north', and fail together. Moving one would " in text


def test_the_forecast_and_the_next_period_include_the_cause():
    services = predicted()
    together, apart = services["together"], services["apart"]
    assert together["forecast_unavailability"] == pytest.approx(together["unavailability"], rel=0.3)
    assert 0.2 < together["next_period"]["probability_of_miss"] < 0.6
    assert apart["next_period"]["probability_of_miss"] < 0.05


def test_better_units_do_not_mend_their_site():
    better = predicted("--set", "a.mtbf=2000000h", "--set", "b.mtbf=2000000h")["together"]
    assert better["unavailability"] == pytest.approx(predicted()["together"]["unavailability"], rel=0.01)
    plan = answer("plan", "noc.yaml", "together", "--budget", "100", *HISTORY)
    assert plan["unavailability"] > 1e-4
    assert (plan["choices"], plan["proven"]) == ({}, True)


def test_a_copy_in_the_same_site_shares_its_causes():
    assert answer("plan", "noc.yaml", "single", "--budget", "5", *HISTORY)["unavailability"] > 1e-4


def test_a_configured_factor_applies_with_no_history():
    Path("noc.yaml").write_text(CONFIG.replace("[a, c]}", "[a, c], common_cause: 5%}"))
    apart = answer("predict", "noc.yaml")["services"]["apart"]
    assert apart["unavailability"] == pytest.approx(5e-6, rel=0.01)
    assert apart["common_causes"][0]["shared"] == "common_cause"
    before = answer("plan", "noc.yaml", "apart", "--budget", "0")["before"]
    assert before["unavailability"] == pytest.approx(apart["unavailability"])


def test_no_more_than_seven_nines_are_claimed():
    text = availd("predict", "noc.yaml", "--service", "apart")
    assert ">99.99999%" in text
    assert "99.999999" not in text


def test_elements_with_no_figures_learn_from_each_other_and_those_with_their_own_do_not():
    Path("noc.yaml").write_text("elements: {a: {}, b: {}, c: {}, d: {}, new: {}, own: {mtbf: 20000h}}")
    found = answer("estimate", "noc.yaml", *HISTORY[:2], *HISTORY[3:])["elements"]
    assert found["new"]["used"]["basis"] == "assumed+peers"
    assert found["new"]["used"]["mtbf_hours"] < 3000
    assert found["own"]["used"]["mtbf_hours"] == 20_000
