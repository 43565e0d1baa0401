"""Each moment is replayed through the version of the service that was then in force."""

import random
from pathlib import Path

import pytest
from typer.testing import CliRunner

from availd.app.inputs import Inputs
from availd.cli import app
from availd.config.load import load_config
from availd.config.versions import decoded, encoded, version_of
from availd.errors import InputError
from availd.formats.text import format_time
from availd.formats.times import parse_time
from tests.support.contracts import FIGURES, POLLED, configure, observe, outage, reported
from tests.support.history_commands import answer, availd

APRIL = ("--month", "2025-04")
ALONE = {"line": {"model": "a", "target": "99.9%"}}
PAIR = {"line": {"model": {"parallel": ["a", "b"]}, "target": "99.9%"}}
EXAMPLES = sorted((Path(__file__).parents[3] / "config").glob("*.yaml"))


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def april():
    """`a` was the whole service, and was down for 3 h on the 10th and for 1 h on the 25th."""
    configure(ALONE, loaded="2025-04-05")
    first = outage("a", "2025-04-10T10:00", "2025-04-10T13:00")
    observe("2025-03-01", "2025-07-01", "ab", *first, *outage("a", "2025-04-25T10:00", "2025-04-25T11:00"))


def some_service(rng, names):
    def block(depth):
        if not depth or rng.random() < 0.3:
            return rng.choice(names)
        members = [block(depth - 1) for _ in range(rng.randint(2, 3))]
        links = [["A", "B", members[0]], ["B", "C", members[1]], ["A", "C", members[-1]]]
        return rng.choice(
            [
                {"series": members},
                {"parallel": members},
                {"at_least": 2, "of": members},
                {"standby": rng.sample(names, 2), "switchover": "30s"},
                {"network": {"from": "A", "to": "C", "links": links}},
            ]
        )

    terms = {
        "target": rng.choice(["99%", "99.9%", "99.999%"]),
        "period": rng.choice(["7d", "month", "quarter"]),
        "timezone": rng.choice(["Europe/Berlin", "America/New_York", "UTC+5:30"]),
        "hours": {"days": rng.sample(["mon", "tue", "sat"], 2), "from": "22:00", "to": "18:00"},
        "shortest_outage": rng.choice(["10m", "3h"]),
        "users": rng.randint(1, 99),
    }
    return {"model": block(2)} | {key: value for key, value in terms.items() if rng.random() < 0.6}


@pytest.mark.parametrize("seed", range(6))
def test_no_later_change_of_diagram_target_or_terms_alters_a_closed_report(seed):
    rng = random.Random(seed)
    elements = {name: dict(POLLED) for name in "abcd"} | {"carrier": dict(FIGURES)}
    elements["a"]["behind"] = "b"
    quick = {"estimation": {"samples": 50}}

    def load(when):
        services = {name: some_service(rng, list(elements)) for name in ("line", "trunk")}
        configure(services, elements, when, **quick)

    for day in ("03-10", "04-08", "04-20")[rng.randrange(3) :]:
        load(f"2025-{day}")
    moments = (parse_time("2025-03-02") + rng.randrange(80 * 86_400) for _ in range(150))
    changes = [
        (format_time(time), rng.choice("abcd"), rng.choice(["up", "up", "down", "unknown", "shut"]))
        for time in moments
    ]
    observe("2025-03-01", "2025-07-01", "abcd", *changes)

    def closed():
        chosen = ("report", "noc.yaml", "--service", "line", "--service", "trunk")
        periods = (APRIL, ("--from", "2025-04-01", "--to", "2025-04-25"))
        return [answer(*chosen, *period) for period in periods], availd(*chosen, *APRIL, "--format", "html")

    signed = closed()
    for when in ("2025-05-01T05:00", "2025-05-20", None):
        elements[f"spare-{len(elements)}-{when}"] = dict(POLLED)
        elements["carrier"], elements["a"] = dict(POLLED), dict(POLLED)
        elements.pop("d", None)
        elements[rng.choice(list(elements))]["mtbf"] = "70000h"
        load(when)
    assert closed() == signed
    assert answer("report", "noc.yaml", *APRIL, "--current-design")["services"] != signed[0][0]["services"]


def test_a_spare_counts_from_when_it_was_loaded_and_the_report_says_so(april):
    configure(PAIR, loaded="2025-04-20")
    line = reported(*APRIL)
    assert (line["down_hours"], line["meets_target"]) == (3, False)
    assert line["design_changes"] == [
        {"time": "2025-04-20T00:00:00Z", "changed": ["diagram"], "description": "Diagram: b added."}
    ]
    for form in ("table", "html"):
        assert "Diagram: b added." in availd("report", "noc.yaml", *APRIL, "--format", form)
        assert "in place of those then" in availd("report", "noc.yaml", "--current-design", "--format", form)
    assert reported(*APRIL, "--current-design")["down_hours"] == 0
    so_far = answer("predict", "noc.yaml", "--to", "2025-05-01")["services"]["line"]["observed"]
    assert so_far["down_hours"] == 3


def test_a_target_that_changed_gives_each_part_its_own_budget(april):
    configure({"line": {"model": "a", "target": "99%"}}, loaded="2025-04-16")
    line = reported(*APRIL)
    assert line["error_budget_hours"] == pytest.approx(0.36 + 3.6)
    assert line["target"] == pytest.approx(0.9945)
    assert line["design_changes"][0]["description"] == "Target: 99%, from 99.9%."


def test_a_change_that_no_daemon_has_loaded_is_left_out_with_a_warning(april):
    configure(PAIR)
    result = CliRunner().invoke(app, ["report", "noc.yaml", *APRIL])
    assert ("missed" in result.stdout, "--current-design" in result.stderr) == (True, True)


def test_the_past_keeps_elements_and_services_that_have_left_the_configuration():
    both = {"line": {"model": {"series": ["a", "carrier"]}, "labels": {"customer": "harbour"}}}
    configure(both, {"a": dict(POLLED), "carrier": dict(FIGURES)}, "2025-03-01")
    observe("2025-03-01", "2025-07-01", "a", *outage("a", "2025-04-10T10:00", "2025-04-10T13:00"))
    signed = reported(*APRIL)
    configure({"other": {"model": "b"}}, "b", "2025-05-11")
    assert reported(*APRIL, "--label", "customer=harbour") == signed
    assert reported("--month", "2025-05")["up_hours"] == 240
    assert list(answer("report", "noc.yaml", "--month", "2025-06")["services"]) == ["other"]
    with pytest.raises(InputError, match="removed before this period"):
        reported("--month", "2025-06", "--service", "line")
    assert list(answer("estimate", "noc.yaml")["elements"]) == ["b"]


def test_a_closed_report_says_in_which_zone_an_outage_is_and_that_an_incident_outlasted_it():
    configure(ALONE | {"east": {"model": "a", "period": "month", "timezone": "Asia/Tokyo"}})
    observe("2025-03-01", "2025-07-01", "ab", *outage("a", "2025-04-30T14:00", "2025-05-01T03:00"))
    text = availd("report", "noc.yaml", *APRIL)
    assert ("at least 10 h" in text, "so far" in text) == (True, False)
    assert ("Outages of east, in Asia/Tokyo time\n" in text, "Outages of line\n" in text) == (True, True)


def test_a_renamed_element_is_no_change_of_design(april):
    renamed = {"z": POLLED | {"previous_names": ["a"]}}
    configure({"line": {"model": "z", "target": "99.9%"}}, renamed, "2025-04-20")
    line = reported(*APRIL)
    assert (line["down_hours"], line["design_changes"], line["outages"][0]["causes"]) == (4, [], ["z"])


@pytest.mark.parametrize("overlap", [False, True])
def test_a_renamed_service_keeps_its_past_and_is_counted_once(april, overlap):
    def closed():
        found = answer("report", "noc.yaml", *APRIL)
        return found["services"], [list(each["services"]) for each in found["incidents"]]

    exact = {"estimation": {"samples": 0}}  # the draws behind an interval are seeded by the name
    configure(PAIR, loaded="2025-04-20", **exact)
    availd("backdate", "noc.yaml", "line", "--from", "2025-04-10T12:00")
    signed = reported(*APRIL)
    if overlap:
        configure(PAIR | {"trunk": PAIR["line"]}, loaded="2025-05-02")
        configure(ALONE | {"trunk": PAIR["line"]}, loaded="2025-05-03")
    for loaded in (None, "2025-05-11"):
        configure({"trunk": PAIR["line"] | {"previous_names": ["line"]}}, loaded=loaded, **exact)
        assert closed() == ({"trunk": signed}, [["trunk"]])
    assert answer("report", "noc.yaml", "--month", "2025-05")["services"]["trunk"]["design_changes"] == []


def test_a_service_cannot_take_the_past_of_one_that_is_still_configured():
    with pytest.raises(InputError, match="'line' names another service"):
        configure(ALONE | {"trunk": {"model": "a", "previous_names": "line"}}, loaded="2025-04-05")


def test_a_probe_that_is_added_later_leaves_the_past_assumed():
    services = {"line": {"model": {"series": ["a", "carrier"]}}}
    configure(services, {"a": dict(POLLED), "carrier": dict(FIGURES)}, "2025-03-01")
    observe("2025-03-01", "2025-05-10", "a")
    signed = reported(*APRIL)
    configure(services, ["a", "carrier"], "2025-05-10")
    observe("2025-05-10", "2025-06-01", ["a", "carrier"])
    assert (reported(*APRIL), signed["coverage"]) == (signed, 1)


def test_a_wrong_diagram_is_backdated_openly_and_can_be_withdrawn(april):
    configure({"line": PAIR["line"] | {"target": "99%"}})
    backdate = ("backdate", "noc.yaml", "line", "--from", "2025-04-15", "--note", "b was there all along")
    with pytest.raises(InputError, match="Reload it first"):
        availd(*backdate)
    configure({"line": PAIR["line"] | {"target": "99%"}}, loaded="2025-05-03")
    assert "to 2025-05-03T00:00:00Z" in availd(*backdate)
    line = reported(*APRIL)
    assert (line["down_hours"], line["target"], line["backdated"][0]["correction"]) == (3, 0.999, 1)
    assert "b was there all along" in availd("report", "noc.yaml", *APRIL, "--format", "html")
    with pytest.raises(InputError, match="add --terms"):
        availd(*backdate)
    availd("backdate", "noc.yaml", "line", "--from", "2025-01-01", "--terms")
    assert (reported(*APRIL)["down_hours"], reported(*APRIL)["target"]) == (0, 0.99)
    for number in "12":
        availd("corrections", "noc.yaml", "--withdraw", number)
    assert (reported(*APRIL)["down_hours"], reported(*APRIL)["backdated"]) == (4, [])


def test_an_old_file_gives_its_design_to_the_time_before_the_first_record():
    configure(ALONE)
    observe("2025-03-01", "2025-07-01", "ab", *outage("a", "2025-04-10T10:00", "2025-04-10T13:00"))
    availd("backdate", "noc.yaml", "line", "--from", "2025-01-01", "--to", "2025-05-01")
    configure(PAIR, loaded="2025-06-01")
    assert reported(*APRIL)["down_hours"] == 3


@pytest.mark.parametrize("example", EXAMPLES, ids=lambda path: path.stem)
def test_every_example_reads_back_as_it_was_recorded(example):
    config = load_config(example)
    for name, service in config.services.items():
        text = encoded(version_of(config, service))
        back = decoded(name, text, {})
        assert (back.service.structure, encoded(back)) == (service.structure, text)


def test_edits_of_figures_are_held_as_one_design_and_each_still_holds_in_its_time():
    loaded = {}
    for day, (services, mttr) in enumerate([(ALONE, 1), (ALONE, 2), (ALONE, 1e-5), (PAIR, 4), (PAIR, 1)], 1):
        figures = POLLED | {"mtbf": f"{day}000h", "mttr": f"{mttr * 3600}s", "labels": {"mttr_hours": "3"}}
        config = configure(services, {"a": figures, "b": dict(POLLED)}, loaded=f"2025-04-0{day}")
        loaded[parse_time(f"2025-04-0{day}T12:00")] = version_of(config, config.services["line"])
    evidence = Inputs(config).analyse().evidence
    assert [len(each.edits) for each in evidence.record.versions] == [2, 1]
    for time, version in loaded.items():
        then = evidence.versions.config_at(time)
        assert version_of(then, then.services["line"]) == version


def test_a_change_of_capacity_is_a_change_of_diagram():
    def load(capacity, when):
        elements = {"a": POLLED | {"capacity": 480}, "b": POLLED | {"capacity": capacity}}
        configure({"line": {"model": {"needs": 400, "of": ["a", "b"]}}}, elements, when)

    load(120, "2025-04-05")
    load(480, "2025-04-20")
    first = outage("a", "2025-04-10T10:00", "2025-04-10T13:00")
    observe("2025-03-01", "2025-07-01", "ab", *first, *outage("a", "2025-04-25T10:00", "2025-04-25T11:00"))
    assert reported(*APRIL)["down_hours"] == 3
    assert "Diagram: a capacity" in availd("report", "noc.yaml", *APRIL)
