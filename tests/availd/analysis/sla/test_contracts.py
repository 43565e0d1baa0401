"""Calendar periods, business hours and shortest outages, and reports that agree with themselves."""

import csv
import random
from datetime import datetime
from pathlib import Path
from zoneinfo import ZoneInfo

import pytest

from availd.app import reports
from availd.app.inputs import Inputs, Period
from availd.app.report_scope import Choice, ReportScope
from availd.config.advice.warnings import advice
from availd.errors import InputError
from availd.formats.text import format_time
from availd.formats.times import parse_time
from availd.report import wording
from availd.results.rules import delivery_verdict
from tests.support.contracts import FIGURES, POLLED, configure, observe, outage, reported
from tests.support.history_commands import answer, availd

APRIL = ("--month", "2025-04")
MONTHLY = {"model": "a", "target": "99.9%", "period": "month"}
OFFICE = {
    "days": ["mon", "tue", "wed", "thu", "fri"],
    "from": "08:00",
    "to": "18:00",
    "timezone": "Europe/Berlin",
}


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def in_both_forms(*flags):
    return [availd("report", "noc.yaml", *flags, "--format", form) for form in ("table", "html")]


@pytest.mark.parametrize("seed", range(10))
def test_the_terms_count_what_a_walk_through_every_quarter_hour_counts(seed):
    rng, zone, step = random.Random(seed), ZoneInfo("Europe/Berlin"), 900
    days, opens, closes = rng.sample(range(7), 4), *rng.sample([0, 1, 4, 8, 18, 22], 2)
    names = [("mon", "tue", "wed", "thu", "fri", "sat", "sun")[day] for day in days]
    hours = {"days": names, "from": f"{opens}:00", "to": f"{closes}:00", "timezone": str(zone)}
    shortest = rng.choice([0, 2, 5])
    configure({"line": {"model": "a", "hours": hours, "shortest_outage": f"{shortest * step}s"}})
    # The clocks change on the 30th.
    first, states = parse_time("2025-03-25"), ["up"]
    while len(states) < 960:
        states += [rng.choice(["up", "up", "down", "unknown"])] * rng.choice([1, 1, 2, 5, 40])
    changes = [(format_time(first + step * at), "a", state) for at, state in enumerate(states)]
    observe("2025-03-24", "2025-05-01", "a", *changes)

    want = dict.fromkeys(("up", "down", "unknown"), 0)
    for at in range(96, 864):
        local = datetime.fromtimestamp(first + step * at, zone)
        today, since_yesterday = local.weekday() in days, (local.weekday() - 1) % 7 in days
        if opens < closes:
            counts = today and opens <= local.hour < closes
        else:
            counts = (today and local.hour >= opens) or (since_yesterday and local.hour < closes)
        length = [*states[at:], "up"].index("up") + states[at::-1].index("up") - 1
        want["up" if states[at] == "down" and length < shortest else states[at]] += counts / 4
    line = reported("--from", "2025-03-26", "--to", "2025-04-03")
    assert {state: line[f"{state}_hours"] for state in want} == pytest.approx(want)
    assert line["outside_hours"] == pytest.approx(192 - sum(want.values()))
    assert line["error_budget_hours"] == pytest.approx(sum(want.values()) * 1e-5)
    assert sum(each["duration_seconds"] for each in line["outages"]) == pytest.approx(3600 * want["down"])
    assert sum(each["duration_seconds"] for each in line["unknown_times"]) == pytest.approx(
        3600 * want["unknown"]
    )


def test_outages_that_the_contract_leaves_out_are_listed_apart():
    hours = [OFFICE | {"holidays": ["2025-04-18"]}, {"days": "saturday", "from": "09:00", "to": "12:00"}]
    configure({"line": MONTHLY | {"hours": hours, "shortest_outage": "5m"}})
    observe(
        *("2025-03-01", "2025-07-01", "a"),
        *outage("a", "2025-04-02T05:45", "2025-04-02T06:02"),
        *outage("a", "2025-04-03T11:00", "2025-04-03T11:03"),
        *outage("a", "2025-04-05T08:00", "2025-04-05T08:05"),
        *outage("a", "2025-04-18T10:00", "2025-04-18T11:00"),
    )
    line = reported(*APRIL)
    assert line["error_budget_hours"] == pytest.approx((21 * 10 + 4 * 3) / 1000)
    assert [each["duration_seconds"] for each in line["outages"]] == [120, 300]
    excluded = [(each["duration_seconds"], each["excluded_by"]) for each in line["excluded_outages"]]
    assert excluded == [(180, "shortest_outage"), (3600, "hours")]
    for text in in_both_forms(*APRIL):
        assert "Monday to Friday, 08:00 to 18:00 (Europe/Berlin)" in text
        assert ("too short to count" in text, "except on 2025-04-18" in text) == (True, True)


def test_each_contract_has_its_month_quarter_and_year_in_its_own_zone():
    zones = {"line": "Europe/Berlin", "far": "America/New_York"}
    configure({name: MONTHLY | {"timezone": zone} for name, zone in zones.items()})
    observe("2025-01-01", "2025-08-01", "a", *outage("a", "2025-04-30T23:00", "2025-05-01T00:30"))
    assert [reported(*APRIL, service=name)["down_hours"] for name in zones] == [0, 1.5]
    assert reported(*APRIL, "--timezone", "UTC")["down_hours"] == 1
    assert reported("--quarter", "2025-Q2")["from"] == "2025-03-31T22:00:00Z"
    assert answer("report", "noc.yaml", "--year", "2025", "--service", "far")["to"] == "2026-01-01T05:00:00Z"


def test_a_running_month_is_judged_against_the_budget_of_the_whole():
    config = configure({"line": MONTHLY, "rolling": {"model": "a", "target": "99.9%"}})
    observe("2025-04-01", "2025-07-01", "a", *outage("a", "2025-05-03T10:00", "2025-05-03T10:35"))
    report = reports.report(
        ReportScope(Inputs(config, Period(now=parse_time("2025-05-20"))), Choice(month="this"))
    )
    for line in report.services.values():
        assert (delivery_verdict(line), wording.budget(line)) == ("within budget so far", "9 min 38 s left")
    services = answer("predict", "noc.yaml", "--to", "2025-05-20")["services"]
    running = services["line"]["this_period"]
    assert (running["from"], running["to"]) == ("2025-05-01T00:00:00Z", "2025-06-01T00:00:00Z")
    assert running["budget_remaining_hours"] == pytest.approx(0.744 - 35 / 60)
    assert services["line"]["observed"]["error_budget_remaining"] == pytest.approx(1 - 35 / 44.64)
    assert running["downtime_interval_hours"][0] == pytest.approx(35 / 60)
    assert 0.01 < running["probability_of_miss"] < 0.5
    assert services["rolling"]["this_period"] is None


def test_a_month_that_is_overspent_is_sure_to_be_missed_and_the_next_starts_afresh():
    configure({"line": MONTHLY})
    observe("2025-04-01", "2025-07-01", "a", *outage("a", "2025-05-03T10:00", "2025-05-03T11:00"))

    def on(day):
        return answer("predict", "noc.yaml", "--to", day)["services"]["line"]["this_period"]

    assert (on("2025-05-20")["probability_of_miss"], on("2025-06-01")["budget_remaining_hours"]) == (1, 0.72)
    assert on("2025-07-10")["budget_remaining_hours"] is on("2025-07-10")["probability_of_miss"] is None


def test_the_next_period_follows_the_terms():
    services = {
        "line": MONTHLY,
        "office": MONTHLY | {"hours": OFFICE},
        "long": MONTHLY | {"shortest_outage": "4h"},
    }
    configure(services)
    found = answer("predict", "noc.yaml", "--from", "2025-02-01", "--to", "2025-02-01", "--samples", "0")
    line, office, long = (found["services"][name]["next_period"] for name in services)
    assert (line["period_hours"], office["period_hours"]) == (672, 200)
    assert long["probability_of_miss"] < office["probability_of_miss"] < line["probability_of_miss"]


@pytest.mark.parametrize("seed", range(15))
def test_the_verdict_the_budget_and_the_availability_never_disagree(seed):
    rng = random.Random(seed)
    window = {"elements": "a", "start": "2025-04-02", "duration": rng.choice(["1h", "200h"])}
    config = configure({"line": MONTHLY}, maintenance=[window])
    end = format_time(parse_time("2025-04-28") + rng.choice([600, 1800, 2400, 2592, 2593]))
    changes = [*outage("a", "2025-04-02", "2025-04-02T01:00"), *outage("a", "2025-04-28", end)]
    changes += [("2025-04-03", "a", "shut"), ("2025-04-09", "a", "up")] * rng.randrange(2)
    start = rng.choice(["2025-03-01", "2025-04-16"])
    observe(start, "2025-07-01", "a", *(change for change in changes if change[0] >= start))
    line = reports.report(ReportScope(Inputs(config), Choice(month="2025-04"))).services["line"]
    verdict = delivery_verdict(line)
    assert (
        (verdict == "missed")
        == wording.budget(line).endswith("over")
        == (line.error_budget_remaining < -1e-9)
    )
    assert verdict.startswith("met") == (float(wording.delivered(line)[:-1]) >= 99.9)
    assert bool(wording.caveat(line)) == (verdict not in ("met", "missed"))


def test_an_element_that_joins_in_mid_month_leaves_the_result_undecided():
    configure({"line": MONTHLY})
    observe("2025-04-16", "2025-07-01", "a", *outage("a", "2025-04-20T10:00", "2025-04-20T10:30"))
    assert reported(*APRIL)["meets_target"] is None
    for text in in_both_forms(*APRIL):
        assert ("ndecided" in text, "13 min 12 s left" in text, "badge missed" in text) == (True, True, False)


def test_an_element_with_a_record_is_not_said_to_be_assumed_throughout():
    elements = {"a": FIGURES | {"assume_up": True}, "carrier": dict(FIGURES)}
    configure({"line": {"model": {"series": ["a", "carrier"]}}}, elements)
    Path("tickets.csv").write_text(
        "element,start,end,reason\na,2025-04-03T10:00,2025-04-03T11:00,Fibre cut\n"
    )
    availd("import", "noc.yaml", "tickets.csv", "--from", "2025-03-01", "--to", "2025-04-21")
    assert reported(*APRIL)["assumed_hours"] == {"a": 240, "carrier": 720}
    assert reported("--month", "2025-03")["elements_assumed_up"] == ["carrier"]
    assert reported("--month", "2025-05")["assumed"]
    for text in in_both_forms(*APRIL):
        assert ("throughout: carrier." in text, "no record: a (240 h)" in text) == (True, True)


def test_the_reasons_of_tickets_are_shown_and_those_of_probes_are_not():
    configure({"line": {"model": "a"}})
    observe("2025-04-20", "2025-07-01", "a", *outage("a", "2025-04-21T10:00", "2025-04-21T10:30"))
    tickets = [
        "a,2025-04-03T10:00,2025-04-03T11:00,Fibre cut",
        "a,2025-04-03T10:30,2025-04-03T12:00,Bad splice",
    ]
    Path("tickets.csv").write_text("\n".join(["element,start,end,reason", *tickets]))
    availd("import", "noc.yaml", "tickets.csv", "--from", "2025-04-01", "--to", "2025-04-20")
    assert [each["reasons"] for each in reported(*APRIL)["outages"]] == [["Fibre cut; Bad splice"], []]
    for text in [*in_both_forms(*APRIL), *in_both_forms(*APRIL, "--events", "tickets.csv")]:
        assert ("Fibre cut; Bad splice" in text, "timeout" in text) == (True, False)


def test_an_outage_across_a_restart_is_one_outage():
    configure({"line": {"model": "a"}})
    observe("2025-03-01", "2025-04-10T10:30", "a", ("2025-04-10T10:00", "a", "down"))
    observe("2025-04-10T10:31", "2025-07-01", "", *outage("a", "2025-04-10T10:31", "2025-04-10T11:00"))
    [found] = reported(*APRIL)["outages"]
    assert (found["to"], found["duration_seconds"], found["unknown_seconds"]) == (
        "2025-04-10T11:00:00Z",
        3540,
        60,
    )


def test_an_outage_from_the_month_before_is_one_of_its_element():
    configure({"line": {"model": "a"}})
    observe("2025-03-01", "2025-07-01", "a", *outage("a", "2025-03-31T23:00", "2025-04-01T02:00"))
    element = answer("report", "noc.yaml", *APRIL)["elements"]["a"]
    assert (element["failures"], element["outages"], element["down_hours"]) == (0, 1, 2)


def test_a_parent_outside_the_model_is_warned_of_and_named_in_the_report():
    elements = {"agg": dict(POLLED), "a": POLLED | {"behind": "agg"}}

    def warnings(model, **sections):
        config = configure({"line": {"model": model}}, elements, **sections)
        return [each for each in advice(config) if "behind" in each]

    assert warnings({"series": ["agg", "a"]}) == warnings("a", witnesses=["agg"]) == []
    [warning] = warnings("a")
    assert ("agg" in warning, "'line'" in warning) == (True, True)
    hidden = ("2025-04-10T10:00", "a", "unknown", "behind"), ("2025-04-10T14:00", "a", "up")
    observe(
        "2025-03-01", "2025-07-01", elements, *outage("agg", "2025-04-10T10:00", "2025-04-10T14:00"), *hidden
    )
    for text in in_both_forms(*APRIL):
        assert ("a could not be reached while agg was down" in text, "ndecided" in text) == (True, True)
    assert reported(*APRIL)["meets_target"] is None
    configure({"line": {"model": "a"}}, elements, witnesses=["agg"])
    assert "met while observed" in availd("report", "noc.yaml", *APRIL)


def test_a_planned_outage_has_the_note_of_its_window():
    window = {"elements": "a", "every": "thursday", "at": "09:00", "duration": "3h", "note": "Upgrade"}
    configure({"line": {"model": "a"}}, maintenance=[window])
    observe("2025-03-01", "2025-07-01", "a", *outage("a", "2025-04-10T11:00", "2025-04-10T13:00"))
    assert [each["reasons"] for each in reported(*APRIL)["outages"]] == [["Upgrade"], []]


def test_labels_filter_and_group_the_services():
    services = {
        "one": {"model": "a", "labels": {"customer": "harbour", "tier": "gold"}, "users": 1200},
        "two": {"model": "b", "labels": {"customer": "clinic"}},
        "three": {"model": "a"},
    }
    configure(services)
    observe("2025-03-01", "2025-07-01", "ab")
    for command in ("report", "predict"):
        assert list(answer(command, "noc.yaml", "--label", "customer=harbour")["services"]) == ["one"]
        with pytest.raises(InputError, match="Did you mean 'customer=harbour'"):
            availd(command, "noc.yaml", "--label", "customer=harbor")
    for text in in_both_forms(*APRIL, "--group-by", "customer"):
        assert text.index("customer: clinic") < text.index("customer: harbour") < text.index("no customer")
    assert not any("clinic" in text for text in in_both_forms(*APRIL, "--label", "tier=gold"))
    row = next(csv.DictReader(availd("report", "noc.yaml", *APRIL, "--format", "csv").splitlines()))
    assert (row["users"], row["label_customer"], row["result"]) == ("1200", "harbour", "met")


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"period": "monthly"}, "write month, quarter, year"),
        ({"hours": {"days": ["mon-fri"]}}, "'mon-fri' is not a day"),
        ({"hours": {"from": "8am"}}, "from: '8am' is not a time of day"),
        ({"hours": {"from": "08:00", "to": "08:00"}}, "the same time"),
        ({"hours": {"holidays": ["25.12."]}}, "write it as 2026-12-25"),
        ({"hours": {"form": "08:00"}}, "form"),
        ({"timezone": "Europe/Berlim"}, "Europe/Berlin"),
        ({"shortest_outage": "5"}, "unit"),
        ({"labels": {"my customer": "x"}}, "letters, digits and _"),
    ],
)
def test_terms_that_make_no_sense_are_explained(keys, message):
    with pytest.raises(InputError, match=rf"noc.yaml:\d+.*services.line.*{message}"):
        configure({"line": {"model": "a"} | keys})
