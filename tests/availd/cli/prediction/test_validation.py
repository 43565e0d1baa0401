from pathlib import Path

import numpy as np
import pytest

from availd.errors import InputError
from availd.formats.text import HOUR, format_time
from tests.support.history_commands import CONFIG, answer, availd, enter
from tests.support.simulation import outages

START, HOURS = 1_640_995_200, 3 * 8760
HISTORY = ("--events", "outages.csv", "--from", "2022-01-01", "--to", "2025-01-01")


@pytest.fixture(autouse=True)
def three_years(tmp_path, monkeypatch):
    """Both SBCs lose power together ten times, and the carrier fails more and more."""
    enter(tmp_path, monkeypatch)
    random = np.random.default_rng(0)
    rows = [(f"sbc-{unit + 1:.0f}", *times) for unit, *times in outages(random, [500] * 2, [2] * 2, HOURS).T]
    rows += [(name, start, start + 3) for start in range(900, HOURS, 2600) for name in ("sbc-1", "sbc-2")]
    rows += [("carrier", start, start + 0.01) for start in HOURS * random.random(50) ** 0.3]
    lines = (
        f"{name},{format_time(START + a * HOUR)},{format_time(START + b * HOUR)}\n" for name, a, b in rows
    )
    Path("outages.csv").write_text("element,start,end\n" + "".join(lines))


def test_mates_that_fail_together_and_a_rising_failure_rate_are_reported():
    found = answer("assumptions", "noc.yaml", *HISTORY)
    calls = found["services"]["calls"]
    assert [pair["elements"] for pair in calls["dependent_pairs"]] == [["sbc-1", "sbc-2"]]
    assert calls["unavailability_with_dependence"] == pytest.approx(30 / HOURS, rel=0.15)
    assert not calls["meets_target_with_dependence"]
    assert {name: trend["failure_rate"] for name, trend in found["trends"].items()} == {"carrier": "rising"}
    text = availd("assumptions", "noc.yaml", *HISTORY)
    assert all(words in text for words in ("sbc-1 + sbc-2", "misses the target", "rising"))


def test_assumptions_names_the_causes_that_the_prediction_has_even_after_one_joint_outage():
    times = ",".join(format_time(START + hour * HOUR) for hour in (20_000, 20_002))
    rows = (f"{name},{times}\n" for name in ("sbc-1", "sbc-2"))
    Path("outages.csv").write_text("element,start,end\n" + "".join(rows))
    Path("noc.yaml").write_text(CONFIG)
    cause, *_ = answer("predict", "noc.yaml", *HISTORY)["services"]["calls"]["common_causes"]
    same, *_ = answer("assumptions", "noc.yaml", *HISTORY)["services"]["calls"]["common_causes"]
    assert (same["elements"], same["share"]) == (cause["elements"], pytest.approx(cause["share"], rel=0.01))
    text = availd("assumptions", "noc.yaml", *HISTORY)
    assert "calls: no." in text
    assert "failing together (sbc-1, sbc-2)" in text


def test_the_back_test_gives_bands_of_prediction_beside_the_spreadsheet():
    found = answer("backtest", "noc.yaml", *HISTORY)
    periods, bands = found["services"]["calls"]["periods"], found["bands"]
    for key in "actual_hours", "predicted_hours", "spreadsheet_hours":
        assert sum(band[key] for band in bands) == pytest.approx(sum(period[key] for period in periods))
    for band in bands:
        shares = (period["predicted_hours"] / period["observed_hours"] for period in periods)
        inside = [band["lowest_unavailability"] < share <= band["highest_unavailability"] for share in shares]
        assert sum(inside) == band["predictions"]
    assert "Delivered/spreadsheet" in availd("backtest", "noc.yaml", *HISTORY)


def test_with_no_history_nothing_is_said_to_hold():
    assert availd("assumptions", "noc.yaml").lower().count("not tested") == 2


def test_the_back_test_scores_every_element_and_service_for_each_period_but_the_first():
    Path("noc.yaml").write_text(CONFIG + "  alone: {model: sbc-1}\n")
    found = answer("backtest", "noc.yaml", *HISTORY)
    assert (found["periods"], found["summary"]["elements"]["predictions"]) == (12, 33)
    element, alone = found["elements"]["sbc-1"], found["services"]["alone"]
    assert element["periods"][0]["from"] == "2022-04-01T00:00:00Z"
    assert element["error_hours"] < element["datasheet_error_hours"]
    assert alone["error_hours"] == pytest.approx(element["error_hours"])
    assert min(alone["coverage"], element["coverage"]) > 0.8


def test_the_back_test_shows_that_the_common_cause_was_worth_learning():
    calls = answer("backtest", "noc.yaml", *HISTORY)["services"]["calls"]
    assert 0.5 < calls["delivered_over_predicted"] < 2
    assert calls["independent"]["delivered_over_predicted"] > 10
    assert calls["interval_score_hours"] < calls["independent"]["interval_score_hours"]
    assert calls["misses"] == sum(period["missed"] for period in calls["periods"])
    assert calls["misses"] / 3 < calls["expected_misses"] < calls["misses"] * 3
    text = availd("backtest", "noc.yaml", *HISTORY)
    assert all(words in text for words in ("Delivered/predicted", "If independent", "Own mean so far"))


@pytest.mark.parametrize(("period", "count"), [("year", 3), ("month", 36), ("week", 156), ("100d", 10)])
def test_a_period_is_a_calendar_unit_or_a_duration_and_needs_no_configuration(period, count):
    assert answer("backtest", *HISTORY, "--period", period)["periods"] == count


@pytest.mark.parametrize(
    ("period", "message"), [("2y", "needs two whole periods"), ("1s", "longer one"), ("often", "write week")]
)
def test_a_period_that_cannot_be_tested_is_explained(period, message):
    with pytest.raises(InputError, match=message):
        availd("backtest", *HISTORY, "--period", period)
