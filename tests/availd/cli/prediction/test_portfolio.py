"""`plan` for several services, and options that buy a separation or have one price for a type."""

import json
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
import yaml
from typer.testing import CliRunner

from availd.cli import app
from availd.errors import InputError
from tests.support.history_commands import answer

EXAMPLE = Path(__file__).parents[4] / "config"
HISTORY = "--events", "upgrades.csv", "--all-elements"


@pytest.fixture(autouse=True)
def _folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in "upgrades.yaml", "upgrades.csv":
        shutil.copy(EXAMPLE / name, name)


def run(*arguments):
    return CliRunner().invoke(app, ["plan", *arguments], catch_exceptions=False)


def planned(*arguments):
    result = run(*arguments, "--json")
    plan = json.loads(result.stdout)
    assert result.exit_code == (not plan["reached"])
    return plan


def written(text):
    Path("noc.yaml").write_text(text)
    return "noc.yaml"


def changed(change):
    config = yaml.safe_load(Path("upgrades.yaml").read_text())
    change(config)
    return written(yaml.safe_dump(config, sort_keys=False))


def test_what_services_share_is_paid_for_once_and_an_unreachable_one_is_named():
    plan = planned("upgrades.yaml", *HISTORY)
    assert plan["extra_cost"] == sum(each["cost"] for each in plan["purchases"]) == 1500 + 9000 + 20000
    assert (plan["proven"], plan["lower_bound"], plan["unreachable"]) == (True, 30500, ["lighthouse"])
    assert plan["services"]["lighthouse"]["limited_by"].endswith("comes from radio.")
    brought = [name for each in plan["purchases"] for name in each["brought_to_target"]]
    assert sorted(brought) == ["bank", "clinic", "harbour"]
    for saved, key in (
        ("downtime_seconds_saved", "downtime_seconds_per_year"),
        ("credits_saved", "credits_per_year"),
    ):
        change = sum(each["before"][key] - each["after"][key] for each in plan["services"].values())
        assert sum(each[saved] for each in plan["purchases"]) == pytest.approx(change)


@pytest.mark.parametrize("flags", [(), ("--per-element",)])
def test_the_figures_after_a_plan_are_those_that_predict_gives_for_its_purchases(flags):
    plan = planned("upgrades.yaml", *HISTORY, "--label", "team=business", *flags)
    switches = dict.fromkeys(["sw-bank", "sw-harbour", "sw-hotel"], "spare-on-site")
    assert (plan["choices"], plan["extra_cost"]) == ({"fibre-2": "other-duct"} | switches, 21500)
    assert len(plan["purchases"]) == 2
    bought = "--set", "switch.mttr=1h", "--set", "fibre-2.labels.duct=east"
    predicted = answer("predict", "upgrades.yaml", *HISTORY, *bought, "--samples", "100")
    assert list(plan["services"]) == ["harbour", "hotel", "bank"]
    for name, service in plan["services"].items():
        for ours, theirs in ("before", "before"), ("after", "services"):
            expected = {key: predicted[theirs][name][key] for key in service[ours]}
            assert service[ours] == pytest.approx(expected, rel=1e-9)


def test_copies_are_valued_as_the_same_units_in_the_configuration():
    def duplicate(config):
        config["elements"] |= dict.fromkeys("ab", config["elements"].pop("router"))
        config["blocks"]["router"] = {"parallel": ["a", "b"]}

    after = planned("upgrades.yaml", "harbour", "--target", "99.998%")["services"]["harbour"]["after"]
    bought = answer("predict", changed(duplicate), "--set", "switch.mttr=1h", "--samples", "0")["services"]
    assert after == pytest.approx({key: bought["harbour"][key] for key in after}, rel=1e-4)


def test_a_move_gains_what_predict_says_of_separating_and_nothing_if_the_mate_follows():
    def bank(*moves):
        flags = (flag for move in moves for flag in ("--set", move))
        return answer("predict", "upgrades.yaml", *HISTORY, "--samples", "0", *flags)["services"]["bank"]

    now, apart = bank(), bank("fibre-2.labels.duct=east")
    separated = now["common_causes"][0]["unavailability_if_separated"]
    assert apart["unavailability"] == pytest.approx(separated, rel=1e-3)
    assert apart["unavailability"] < now["unavailability"] / 2
    for same in "fibre.labels.duct=east", "fibre-2.labels.duct=bridge":
        assert bank(same)["unavailability"] == pytest.approx(now["unavailability"], rel=1e-9)
    with pytest.raises(InputError, match="no element has the label 'dcut'"):
        bank("fibre-2.labels.dcut=east")


def test_a_budget_is_spent_on_user_minutes_where_the_credits_are_worth_nothing():
    config = written("""
elements: {a: {mtbf: 1000h, mttr: 4h, options: {quick: {mttr: 1h, cost: 5}}}}
services: {calls: {model: a, fee: 0, credits: {99.9%: 10%}}}
""")
    plan = planned(config, "--budget", "5")
    assert (plan["minimised"], plan["choices"]) == ("user_minutes_per_year", {"a": "quick"})


def test_a_plan_that_buys_a_separation_says_how_to_enter_it():
    bought = planned("upgrades.yaml", *HISTORY, "-o", "plan.html")["purchases"]
    assert [each["labels"] for each in bought] == [{}, {"duct": "east"}, {}]
    for text in Path("plan.html").read_text(), run("upgrades.yaml", "bank", *HISTORY).stdout:
        assert "After moving fibre-2: enter a moved element under a new name" in text
    assert "After moving" not in run("upgrades.yaml", "harbour").stdout


def test_a_separation_that_is_entered_as_the_guide_says_gives_the_planned_figure():
    def enter(config):
        del config["elements"]["fibre-2"]
        config["elements"]["fibre-3"] = {"type": "fibre", "labels": {"duct": "east"}, "since": "2026-01-01"}
        config["blocks"]["uplink"] = {"parallel": ["fibre-1", "fibre-3"]}

    plan = planned("upgrades.yaml", "bank", *HISTORY, "--target", "99.98%")
    assert plan["choices"] == {"fibre-2": "other-duct"}
    bank = answer("predict", changed(enter), *HISTORY, "--samples", "0")["services"]["bank"]
    assert bank["unavailability"] == pytest.approx(plan["unavailability"], rel=0.05)


def test_an_element_that_joins_a_group_shares_its_causes():
    def add_a_third(config):
        config["elements"]["fibre-3"] = {"type": "fibre", "labels": {"duct": "east"}}
        config["services"] = {"s": {"model": {"parallel": ["fibre-2", "fibre-3"]}}}

    move = "--set", "fibre-2.labels.duct=east", "--samples", "0"
    got = answer("predict", changed(add_a_third), *HISTORY, *move)
    assert got["services"]["s"]["unavailability"] > 20 * got["before"]["s"]["unavailability"]
    assert got["services"]["s"]["common_causes"][0]["values"] == ["east"]


def test_a_separation_is_found_for_one_service_whatever_the_goal():
    for goal in (), ("--budget", "31000"), ("--mttf", "20000h"), ("--budget", "29000", "--maximise", "mttf"):
        plan = planned("upgrades.yaml", "bank", *HISTORY, *goal)
        assert (plan["choices"]["fibre-2"], plan["reached"], plan["proven"]) == ("other-duct", True, True)
        assert (
            sum(plan["extra_costs"].values()) == plan["cost"] - plan["before"]["cost"] == plan["extra_cost"]
        )


def test_a_common_cause_that_no_option_ends_is_named_as_the_limit():
    plan = planned(changed(lambda config: config["elements"]["fibre-2"].pop("options")), *HISTORY)
    assert "fibre-1 and fibre-2 share the duct 'bridge'" in plan["services"]["bank"]["limited_by"]
    assert (plan["unreachable"], plan["extra_cost"]) == (["bank", "clinic", "lighthouse"], 1500)


def test_a_budget_goes_to_credits_or_else_to_user_minutes():
    text = """
elements:
  a: &unit {mtbf: 5000h, mttr: 4h, options: {second: {copies: 2, cost: 10}}}
  b: *unit
services:
  rich: {model: a, users: 1, period: month, fee: 1000, credits: {99.9%: 10%}}
  large: {model: b, users: 1000}
"""
    result = run(written(text), "--budget", "15", "--json")
    plan = json.loads(result.stdout)
    assert (plan["minimised"], plan["choices"], plan["proven"]) == ("credits_per_year", {"a": "second"}, True)
    assert "no `credits`: large" in result.stderr
    plan = planned(written(text.replace(", fee: 1000, credits: {99.9%: 10%}", "")), "--budget", "15")
    assert (plan["minimised"], plan["choices"]) == ("user_minutes_per_year", {"b": "second"})
    assert plan["purchases"][0]["credits_saved"] is None


@pytest.mark.parametrize(
    "goal",
    [
        "",
        "--budget 1000",
        "calls",
        "calls --budget 1000",
        "calls --mttf 9y",
        "calls --budget 999 --maximise mttf",
    ],
)
def test_what_gains_next_to_nothing_is_never_bought(goal):
    config = written("""
elements:
  power: {mtbf: 10000h, mttr: 2h}
  a: &sbc {mtbf: 50000h, mttr: 2h, cost: 40, options: {second: {copies: 2, cost: 80}}}
  b: *sbc
services:
  calls: {model: {series: [power, {parallel: [a, b]}]}}
""")
    plan = planned(config, *goal.split())
    assert (plan["choices"], plan["extra_cost"], plan["reached"]) == ({}, 0, "budget" in goal)
    if goal in ("", "calls"):
        assert "comes from power." in run(config, *goal.split()).stdout


def test_services_that_need_different_options_of_one_element_are_not_both_promised():
    def conflict(config):
        config["elements"]["fibre-2"]["options"]["armoured"] = {"mtbf": "1e7h", "cost": 1}
        config["services"] = {
            "pair": {"model": "uplink", "target": "99.999%"},
            "line": {"model": "fibre-2", "target": "99.93%"},
        }

    plan = planned(changed(conflict), *HISTORY)
    assert (plan["choices"], plan["unreachable"], plan["proven"]) == ({"fibre-2": "armoured"}, ["pair"], True)
    assert "other services need other options" in plan["services"]["pair"]["limited_by"]


def test_a_service_that_is_too_large_is_left_out_and_the_others_are_planned():
    def add_a_vast_one(config):
        config["services"] = {
            "harbour": config["services"]["harbour"],
            "vast": {"model": {"at_least": 2000, "of": ["router"] * 4000}},
        }

    plan = planned(changed(add_a_vast_one))
    assert (list(plan["not_planned"]), list(plan["services"]), plan["reached"]) == (
        ["vast"],
        ["harbour"],
        False,
    )


def test_a_separation_for_a_label_with_no_common_cause_gets_a_warning():
    assert "'other-duct'" in run("upgrades.yaml").stderr
    assert "'other-duct'" not in run("upgrades.yaml", *HISTORY).stderr


@pytest.mark.parametrize("goal", ["", "--budget 0", "--budget 25000", "bank", "bank --budget 0"])
def test_the_page_holds_the_plan_and_loads_nothing(goal):
    config = written(Path("upgrades.yaml").read_text().replace("spare-on-site", '"<b>spare</b>"'))
    plan = planned(config, *HISTORY, *goal.split(), "-o", "plan.html")
    page = Path("plan.html").read_text()
    assert not re.search(r"<script|<link|src=|<b>spare", page)
    assert ("<svg" in page, "&lt;b&gt;spare" in page) == (bool(plan["purchases"]),) * 2
    assert ("comes from radio" in page) == bool(plan["unreachable"])


@pytest.mark.parametrize(
    ("option", "words"),
    [
        ("{mttr: 1h, cost: -1}", r"options\.x\.cost"),
        ("{mttr: 1h, cost: cheap}", r"options\.x\.cost"),
        ("{mttr: 1h, cost: true}", r"options\.x\.cost"),
        ("{mttr: 1h, cost_once: -5}", r"options\.x\.cost_once"),
        ("{mttr: 1h, cost_once: .nan}", r"options\.x\.cost_once"),
        ("{mttr: 1h}", "needs a price"),
    ],
)
def test_a_price_that_is_none_is_refused(option, words):
    with pytest.raises(InputError, match=words):
        run(written(f"elements: {{a: {{options: {{x: {option}}}}}}}\nservices: {{s: {{model: a}}}}"))


def test_one_price_for_a_type_is_refused_in_the_defaults():
    with pytest.raises(InputError, match="Move the option to an entry of `types`"):
        run(written("defaults: {options: {x: {mttr: 1h, cost_once: 5}}}\nelements: {a: {}}"))


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("bank --label team=public", "not both"),
        ("--label team=pubic", "no service has it"),
        ("--mttf 1y", "--mttf is for one service"),
        ("--budget 5 --maximise mttf", "--maximise is for one service"),
        ("--budget -1", "not a cost"),
        ("-o upgrades.yaml", "end the name in .html"),
        ("-o nowhere/plan.html", "cannot be written"),
    ],
)
def test_bad_arguments_are_refused(arguments, words):
    with pytest.raises(InputError, match=words):
        run("upgrades.yaml", *arguments.split())


def test_what_a_c_library_prints_during_the_search_is_dropped():
    program = """
import ctypes
from availd.process.native_output import native_output_dropped
with native_output_dropped():
    ctypes.CDLL(None).puts(b"debugging")
print("answer")
"""
    assert subprocess.check_output([sys.executable, "-c", program], text=True) == "answer\n"
