import json

import pytest

import availd
from availd.errors import InputError
from estimator.history.timeline import DOWN, UP
from tests.support.history_commands import answer


def tickets(*hosts):
    rows = (f'"{host}",2026-03-{day:02} 10:00,2026-03-{day:02} 11:00\n' for day, host in enumerate(hosts, 1))
    return "Host,Start,End\n" + "".join(rows)


@pytest.mark.parametrize(
    ("hosts", "configured", "down"),
    [
        (
            ["SBC-1.north.example.net", "sbc-1.north.example.net.", "sbc-1.north", "Sbc-1"],
            ["sbc-1"],
            {"sbc-1": 4},
        ),
        (["SBC-1"], ["sbc-1.example.net", "sbc-10.example.net"], {"sbc-1.example.net": 1}),
        (["sbc.north.example.net"], ["sbc.north", "sbc.south"], {"sbc.north": 1}),
        (["OLD.example.net"], ["new"], {"new": 1}),
        (["a.example.net; B.example.net"], ["a", "b"], {"a": 1, "b": 1}),
        (["ge-0/0/1 | ge-0/0/2"], ["ge-0/0/1", "ge-0/0/2"], {"ge-0/0/1": 1, "ge-0/0/2": 1}),
        (["10.0.0.1", "eth0.100"], ["10", "eth0"], {"10.0.0.1": 1, "eth0.100": 1}),
    ],
)
def test_a_host_is_the_one_element_that_fits_it(read_text, hours, hosts, configured, down):
    assert hours(read_text(tickets(*hosts), configured=configured, renames={"old": "new"}), DOWN) == down


@pytest.mark.parametrize(
    ("hosts", "configured"),
    [
        (["sbc"], ["sbc.north", "sbc.south"]),
        (["Sbc"], ["sbc", "SBC"]),
        (["sbc.north.example.net", "sbc.south.example.net"], ["sbc"]),
    ],
)
def test_a_host_that_may_be_another_stays_apart(read_text, hosts, configured):
    file = read_text(tickets(*hosts), configured=configured)
    assert file.names == hosts
    assert "stays apart" in file.notes[0]


@pytest.mark.parametrize(
    "text",
    [
        "Start,End,Cause\n2026-03-14 10:00,2026-03-14 11:00,cut\nTotal,,\n",
        "Carrier's notices\nDate;Time;Downtime (min)\n14.03.2026;10:00;60\n",
        "time,state\n2026-03-14 10:00,down\n2026-03-14 11:00,up\n",
        json.dumps(
            [{"name": "No calls", "started_at": "2026-03-14 10:00", "resolved_at": "2026-03-14 11:00"}]
        ),
    ],
)
def test_a_file_may_be_about_one_element(read_text, hours, text):
    assert hours(read_text(text, configured=["carrier"], element="Carrier"), DOWN) == {"carrier": 1}


def test_one_element_with_no_outages_never_failed(read_text, hours):
    assert hours(read_text("Start,End\n", element="a"), UP) == {"a": 744}


def test_a_file_about_one_element_that_names_several_is_warned_of(read_text, hours):
    assert "whatever their 'Host'" in read_text(tickets("a", "b"), element="x").notes[0]
    file = read_text(tickets("a", "b"), element="x", where=["Host=b"])
    assert (hours(file, DOWN), file.notes) == ({"x": 1}, [])


def test_commands_and_python_take_the_element_as_a_parameter(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "f.csv").write_text("Start,End\n2026-03-14 10:00,2026-03-14 11:00\n")
    (tmp_path / "c.yaml").write_text("storage: s.db\nelements: {a: {}}\nservices: {s: {model: a}}")
    with pytest.raises(InputError, match="or as_element NAME"):
        availd.estimate(events="f.csv")
    assert availd.estimate(events="f.csv", as_element="a")["elements"]["a"]["down_hours"] == 1
    assert "s" in availd.predict(availd.load_config("c.yaml"), events="f.csv", as_element="a")["services"]
    assert answer("estimate", "--events", "f.csv", "--as-element", "a")["elements"]["a"]["down_hours"] == 1
    assert answer("import", "c.yaml", "f.csv", "--as-element", "a")["worst"][0]["element"] == "a"


def test_statuspage_components_may_be_named_only_in_updates(read_text, hours):
    def incident(day, components, *updates):
        keys = ("code", "name", "old_status", "new_status")
        affected = [[dict(zip(keys, each, strict=True)) for each in update] or None for update in updates]
        times = {"started_at": f"2026-03-{day}T10:00Z", "resolved_at": f"2026-03-{day}T11:00Z"}
        updated = [{"affected_components": each} for each in affected]
        return {"name": "Calls fail", "components": components, "incident_updates": updated} | times

    fails, recovers = ("operational", "major_outage"), ("major_outage", "operational")
    incidents = [
        incident(11, [], [("2", "SMS", *recovers)], [], [("2", "SMS", *fails), ("1", "EU - SIP", *fails)]),
        incident(12, [{"id": "1", "name": "SIP"}], [("1", "EU - SIP", *fails), ("2", "SMS", *fails)]),
        incident(13, None, [("2", "SMS", *fails), ("3", "Web", "operational", "operational")]),
    ]
    assert hours(read_text(json.dumps({"incidents": incidents})), DOWN) == {"SMS": 3, "SIP": 2}
