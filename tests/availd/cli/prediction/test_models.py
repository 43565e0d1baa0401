"""The commands plan, survive, cell and export."""

import json
import subprocess
from pathlib import Path
from xml.etree import ElementTree

import pytest
from typer.testing import CliRunner

from availd.cli import app
from availd.errors import InputError
from tests.support.history_commands import answer, availd
from tests.support.processes import need

CONFIG = """
types:
  site: {mtbf: 999h, mttr: 1h, cost: 1, options: {twin: {copies: 2, cost: 2}}}
elements:
  site-1: {type: site, labels: {district: east, level: access}}
  site-2: {type: site, labels: {district: west}}
  site-3: {type: site, options: {contract: {availability: 99.99%, cost: 1.5}}}
  phone: {mttr: 1h, layers: {sip: 2000h, ip: 2000h}, options: {better: {mtbf: 4000h, cost: 1}}}
  enb: {mtbf: 100s, mttr: 20s, cell: {channels: 2, capacity: 5, arrivals_per_second: 0.1, holding_time: 12s}}
services:
  sites: {target: 99.85%, class: voice, model: {series: [site-1, site-2]}}
  third: {model: site-3}
  media: {skip_layers: [sip], model: phone}
  pair: {class: voice, model: {standby: [site-1, site-2], switchover: 5s}}
"""
TOO_LARGE = f"  vast: {{class: voice, model: {{at_least: 2000, of: [{'site-1, ' * 4000}]}}}}\n"


@pytest.fixture(autouse=True)
def _folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("noc.yaml").write_text(CONFIG)


def history_of_hourly_failures(element):
    outages = (f"{element},2025-01-01T{hour:02}:00Z,2025-01-01T{hour:02}:10Z\n" for hour in range(1, 24))
    Path("outages.csv").write_text("element,start,end\n" + "".join(outages))
    return "--events", "outages.csv", "--from", "2025-01-01", "--to", "2025-01-02"


def used(element, history):
    return answer("estimate", "noc.yaml", *history)["elements"][element]["used"]


def test_a_plan_aims_at_the_services_target_and_upgrades_a_whole_type():
    plan = answer("plan", "noc.yaml", "sites")
    assert (plan["goal"], plan["reached"], plan["proven"]) == ({"target": 0.9985}, True, True)
    assert (plan["choices"], plan["cost"]) == ({"site-1": "twin", "site-2": "twin"}, 4)
    assert plan["unavailability"] == pytest.approx(1 - (1 - 1e-6) ** 2)
    assert plan["before"]["mean_time_to_first_failure_hours"] == pytest.approx(999 / 2)
    assert [point["cost"] for point in plan["frontier"]] == [2, 4]
    assert not list(Path().glob("*.db"))


def test_per_element_upgrades_only_as_many_of_a_type_as_are_needed():
    assert answer("plan", "noc.yaml", "sites", "--per-element")["cost"] == 3


def test_an_option_may_be_a_contracts_availability():
    plan = answer("plan", "noc.yaml", "third", "--target", "99.99%")
    assert (plan["choices"], plan["extra_costs"]) == ({"site-3": "contract"}, {"site-3": 0.5})
    assert plan["unavailability"] == pytest.approx(1e-4)


def test_a_stage_skips_the_same_share_of_an_options_failures():
    plan = answer("plan", "noc.yaml", "media", "--mttf", "5000h")
    assert plan["mean_time_to_first_failure_hours"] == pytest.approx(8000)


def test_a_budget_buys_quick_repairs_for_availability_and_a_sturdy_part_for_the_mttf():
    options = "{spares: {mttr: 1m, cost: 1}, sturdy: {mtbf: 5000h, cost: 1}}"
    Path("noc.yaml").write_text(
        f"elements: {{a: {{mtbf: 1000h, options: {options}}}}}\nservices: {{s: {{model: a}}}}"
    )
    budget = "plan", "noc.yaml", "s", "--budget", "1"
    assert answer(*budget)["choices"] == {"a": "spares"}
    plan = answer(*budget, "--maximise", "mttf")
    assert (plan["choices"], plan["maximised"]) == ({"a": "sturdy"}, "mttf")
    assert plan["mean_time_to_first_failure_hours"] == pytest.approx(5000)


def test_copies_are_planned_with_the_figures_that_history_gives():
    history = history_of_hourly_failures("site-1")
    before = answer("predict", "noc.yaml", *history)["services"]["sites"]["unavailability"]
    plan = answer("plan", "noc.yaml", "sites", "--budget", "4", *history)
    figures = [used(name, history) for name in ("site-1", "site-2")]
    one, other = ((each["mttr_hours"] / (each["mtbf_hours"] + each["mttr_hours"])) ** 2 for each in figures)
    assert plan["before"]["unavailability"] == pytest.approx(before)
    assert plan["unavailability"] == pytest.approx(one + other - one * other)


@pytest.mark.parametrize(
    ("goal", "words", "cost"),
    [
        (("--target", "100%"), "no plan reaches 100%", 4),
        (("--mttf", "1000y"), "no plan reaches an MTTF", 4),
        (("--budget", "1.5"), "no plan costs 1.5 or less", 2),
    ],
)
def test_a_goal_out_of_reach_exits_with_one_and_shows_the_nearest_plan(goal, words, cost):
    table, as_json = (
        CliRunner().invoke(app, ["plan", "noc.yaml", "sites", *goal, *x]) for x in ([], ["--json"])
    )
    assert (table.exit_code, as_json.exit_code) == (1, 1)
    assert words in table.stdout
    assert json.loads(as_json.stdout)["cost"] == cost


def test_survival_is_given_for_services_and_classes_and_unplaced_elements_are_named():
    got = answer("survive", "noc.yaml", "--impact", "20%")
    assert got["services"]["sites"] == {
        "survival": pytest.approx(0.81),
        "survival_of_one_impact": pytest.approx(0.8),
        "route_product": pytest.approx(0.81),
        "lost_with_district": ["east", "west"],
    }
    assert (got["classes"]["voice"]["all"], got["classes"]["voice"]["any"]) == pytest.approx((0.81, 0.99))
    assert got["elements_without_district"] == ["site-3", "phone"]


def test_a_service_too_large_is_named_and_the_others_still_get_their_survival():
    Path("noc.yaml").write_text(CONFIG + TOO_LARGE)
    result = CliRunner().invoke(app, ["survive", "noc.yaml", "--impact", "0.2"])
    assert "sites 81% 80% 81% east, west" in " ".join(result.stdout.split())
    assert "vast unknown unknown unknown" in " ".join(result.stdout.split())
    assert isinstance(result.exception, InputError)
    assert "Service 'vast'" in str(result.exception)
    assert "Class 'voice'" in str(result.exception)


def test_survival_needs_districts():
    Path("noc.yaml").write_text("{elements: {a: {}}, services: {s: {model: a}}}")
    with pytest.raises(InputError, match="no element is in a district"):
        availd("survive", "noc.yaml", "--impact", "1")


def test_a_cell_follows_its_stations_history():
    assert answer("cell", "noc.yaml", "enb")["blocking_probability"] == pytest.approx(0.110701)
    history = history_of_hourly_failures("enb")
    figures = used("enb", history)
    expected = 12 * figures["mttr_hours"] / figures["mtbf_hours"]
    assert answer("cell", "noc.yaml", "enb", *history)["mean_interruption_seconds"] == pytest.approx(expected)


@pytest.mark.parametrize("service", ["pair", "media"])
def test_scram_gives_an_exported_service_its_predicted_unavailability(service):
    history = history_of_hourly_failures("site-1")
    Path("tree.xml").write_text(availd("export", "noc.yaml", service, *history))
    report = subprocess.run(
        [need("scram"), "--probability", "true", "tree.xml"], capture_output=True, check=True
    )
    [top] = ElementTree.fromstring(report.stdout).iter("sum-of-products")
    predicted = answer("predict", "noc.yaml", *history)["services"][service]["unavailability"]
    assert float(top.get("probability")) == pytest.approx(predicted, rel=1e-5)


def test_even_a_service_too_large_to_solve_can_be_drawn():
    Path("noc.yaml").write_text(CONFIG + TOO_LARGE)
    assert '"2000 of 4000"' in availd("export", "noc.yaml", "vast", "--format", "graphviz")


@pytest.mark.parametrize(
    ("command", "words"),
    [
        ("plan noc.yaml site", "Did you mean 'sites'"),
        ("plan noc.yaml sites --target 99.999", "--target: '99.999' is not a probability"),
        ("plan noc.yaml sites --mttf 5000", "--mttf"),
        ("plan noc.yaml sites --budget nan", "--budget"),
        ("plan noc.yaml sites --budget 4 --mttf 1y", "only one of"),
        ("plan noc.yaml sites --maximise mttf", "--maximise needs --budget"),
        ("plan noc.yaml sites --budget 4 --maximise mtbf", "availability or mttf, not 'mtbf'"),
        ("survive noc.yaml --impact 50", "--impact"),
        ("cell noc.yaml phone", "'phone' has no cell"),
        ("cell noc.yaml enb1", "Did you mean 'enb'"),
        ("export noc.yaml nothing", "no service 'nothing'"),
    ],
)
def test_bad_input_is_explained(command, words):
    with pytest.raises(InputError, match=words):
        availd(*command.split())
