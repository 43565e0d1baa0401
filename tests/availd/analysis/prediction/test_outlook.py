"""The next period, ages and planned work, from a configuration and a log to the answer."""

import math
from datetime import UTC, datetime, timedelta

import pytest

import availd
from tests.support.daemon import write_config
from tests.support.history_commands import answer
from tests.support.history_commands import availd as command

START, NOW = datetime(2025, 1, 2, tzinfo=UTC), datetime(2026, 1, 1, tzinfo=UTC)
UNIT, PAIR = {"mtbf": "50000h", "mttr": "2h"}, {"parallel": ["a", "b"]}
DOWN = 2 / 50_002
SUNDAYS = {"elements": ["a"], "every": "sunday", "at": "02:00", "duration": "1h"}
SUNDAY_HOURS = [-24 * 4 + 2 - 168 * week for week in range(52)]


def at(hours):
    return (NOW + timedelta(hours=hours)).isoformat()


@pytest.fixture
def predicted(tmp_path):
    def predicted(model=PAIR, changes=None, windows=(), unit=UNIT, start=START, **options):
        """`changes` holds an hour from now, an element and a state. None: there is no history."""
        services = {"s": {"model": model}}
        config = write_config(
            tmp_path, elements=dict.fromkeys("ab", unit), services=services, maintenance=list(windows)
        )
        if changes is not None:
            rows = [f"{start.isoformat()},{name},up" for name in "ab"]
            rows += [f"{at(hours)},{name},{state}" for hours, name, state in sorted(changes)]
            (tmp_path / "events.csv").write_text("\n".join(["time,element,state", *rows]))
            options |= {"events": tmp_path / "events.csv", "end": at(0)}
        return availd.predict(availd.load_config(config), **{"samples": 0} | options)["services"]["s"]

    return predicted


def weekly(state):
    return [change for hour in SUNDAY_HOURS for change in ((hour, "a", state), (hour + 1, "a", "up"))]


def test_a_service_can_meet_its_target_and_miss_many_periods_or_the_reverse(predicted):
    rare, often = (
        predicted("a", unit={"mtbf": mtbf, "mttr": mttr})
        for mtbf, mttr in (("400000h", "8h"), ("1000h", "30s"))
    )
    assert (rare["meets_target"], often["meets_target"]) == (False, True)
    assert rare["next_period"] == {
        "period_hours": 720,
        "probability_of_miss": pytest.approx(728 / 400_000, rel=0.01),
        "downtime_interval_hours": [0, 0],
    }
    assert often["next_period"]["probability_of_miss"] == pytest.approx(0.28, abs=0.015)


def test_an_old_outage_goes_on_and_the_next_period_is_as_good_as_missed(predicted):
    blips = [
        change
        for day in range(10, 200)
        for change in ((-24 * day, "a", "down"), (0.01 - 24 * day, "a", "up"))
    ]
    got = predicted("a", [*blips, (-72, "a", "down")])
    assert got["forecast_unavailability"] > 0.5
    assert got["next_period"]["probability_of_miss"] > 0.99


def test_a_lost_spare_raises_the_next_periods_risk(predicted):
    whole, lost = (
        predicted(changes=[], down=down)["next_period"]["probability_of_miss"] for down in ([], ["a"])
    )
    assert lost > 10 * whole


def test_only_a_window_marked_as_an_outage_leaves_a_pair_without_its_spare(predicted):
    assert predicted(windows=[SUNDAYS])["unavailability"] == pytest.approx(DOWN**2)
    got = predicted(windows=[SUNDAYS | {"outage": True}])
    assert got["unavailability"] == pytest.approx((DOWN + 167 * DOWN**2) / 168)
    assert got["importance"]["b"]["criticality"] == pytest.approx(1)
    # Four or five windows, and b may fail in each or in the 2 h before it.
    assert 3.7 < got["next_period"]["probability_of_miss"] / (3 / 50_000) < 5.5


@pytest.mark.parametrize(
    ("state", "windows"),
    [
        ("shut", []),
        ("down", [SUNDAYS]),
        ("shut", [SUNDAYS | {"outage": True}]),
        ("up", [SUNDAYS | {"outage": True, "end": at(0)}]),
    ],
    ids=["shut", "down in a window", "both recorded and marked", "a marked window that is over"],
)
def test_an_hour_out_each_week_counts_once_however_it_is_known(predicted, state, windows):
    got = predicted(changes=weekly(state), windows=windows)
    assert got["unavailability"] == pytest.approx(predicted("b", [])["unavailability"] / 168, rel=0.02)


def test_one_job_in_a_short_record_is_not_taken_as_daily(predicted):
    got = predicted(changes=[(-3, "a", "shut"), (-2, "a", "up")], start=NOW - timedelta(days=1))
    assert got["unavailability"] == pytest.approx(DOWN / 720, rel=0.05)


def test_the_forecast_counts_only_the_windows_within_its_horizon(predicted):
    def forecast(hours):
        window = {"elements": ["a"], "start": at(hours), "duration": "3h", "outage": True}
        return predicted(changes=[], windows=[window])["forecast_unavailability"]

    assert forecast(30) == predicted(changes=[])["forecast_unavailability"]
    assert forecast(18) == pytest.approx(predicted("b", [])["unavailability"] * 3 / 24, rel=0.01)


@pytest.mark.parametrize("state", ["shut", "down"])
def test_an_element_that_is_out_now_returns_when_its_window_ends_and_is_no_downtime(predicted, state):
    out = {"changes": [(-1, "a", state)], "windows": [{"elements": ["a"], "start": at(-2), "end": at(12)}]}
    spare = predicted("b", [])
    hours_exposed = 12 - spare["mttr_hours"] * -math.expm1(-6)
    assert predicted(**out)["forecast_unavailability"] == pytest.approx(
        spare["unavailability"] * hours_exposed / 24, rel=0.01
    )
    assert predicted("a", **out)["forecast_unavailability"] < DOWN


def test_an_element_that_has_been_shut_for_days_stays_shut(predicted):
    got = predicted(changes=[(-72, "a", "shut")])
    assert got["forecast_unavailability"] == pytest.approx(predicted("b", [])["forecast_unavailability"])


def test_a_failure_from_before_a_window_is_not_over_when_the_window_is(predicted):
    got = predicted("a", [(-100, "a", "down")], [{"elements": ["a"], "start": at(-1), "end": at(1)}])
    assert got["forecast_unavailability"] > 0.5


def test_a_window_added_by_command_counts_until_it_is_withdrawn(tmp_path):
    config = str(write_config(tmp_path, elements=dict.fromkeys("ab", UNIT), services={"s": {"model": PAIR}}))
    soon = (datetime.now(UTC) + timedelta(hours=2)).isoformat()
    command("maintenance", config, "a", "--from", soon, "--duration", "6h", "--outage")
    assert answer("predict", config)["services"]["s"]["forecast_unavailability"] == pytest.approx(
        DOWN / 4, rel=0.001
    )
    [entry] = answer("corrections", config, "--withdraw", "1")["corrections"]
    assert entry["outage"]
    assert answer("predict", config)["services"]["s"]["forecast_unavailability"] == pytest.approx(DOWN**2)


def test_an_element_that_is_down_in_a_window_that_is_still_open_has_not_failed(predicted):
    window = {"elements": ["a"], "start": at(-2), "end": at(12)}
    down, shut = (predicted("a", [(-1, "a", state)], [window]) for state in ("down", "shut"))
    assert down["mtbf_hours"] == shut["mtbf_hours"]


def test_a_plan_counts_planned_work_as_the_prediction_does(tmp_path):
    elements = {"a": UNIT, "b": UNIT | {"options": {"sturdy": {"mtbf": "500000h", "cost": 1}}}}
    services = {"s": {"model": PAIR, "target": "99.99999%"}}
    config = str(
        write_config(tmp_path, elements=elements, services=services, maintenance=[SUNDAYS | {"outage": True}])
    )
    # The year of work ahead begins at the period's end, so both commands need the same one.
    plan = answer("plan", config, "s", "--to", at(0))
    prediction = answer("predict", config, "--to", at(0))["services"]["s"]
    assert (
        plan["before"]["unavailability"]
        == prediction["unavailability"]
        == prediction["unavailability_if_independent"]
    )
    assert prediction["unavailability"] == pytest.approx((DOWN + 167 * DOWN**2) / 168)
    assert plan["choices"] == {"b": "sturdy"}
