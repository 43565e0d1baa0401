import pytest

from estimator.history.timeline import DOWN, SHUT
from tests.support.history_commands import answer

OUTAGE, WORK = "a,2026-03-14 10:00,2026-03-14 11:00", "b,2026-03-20 01:00,2026-03-20 05:00"


@pytest.mark.parametrize(
    ("heading", "usual", "odd", "hints", "planned"),
    [
        ("Type", "Outage", "Planned Outage", {}, {"b": 4}),
        ("Planned?", "no", "Yes", {}, {"b": 4}),
        ("Impact", "major", "maintenance", {"states": ["maintenance=shut"]}, {"b": 4}),
        ("State", "Down", "Admin down", {}, {"b": 4}),
        ("Cause", "power", "Wartung", {"states": ["Wartung=shut"]}, {"b": 4}),
        ("Cancelled", "no", "Yes", {}, {}),
        ("Type,State", "Outage,Closed", "Planned,Cancelled", {}, {}),
        ("Type", "Outage", "Planned", {"where": ["Type=Outage"]}, {}),
        ("Type", "Outage", "Planned", {"states": ["Planned=up"]}, {}),
    ],
)
def test_planned_work_that_was_done_is_planned_time(read_text, hours, heading, usual, odd, hints, planned):
    file = read_text(f"Node,Start,End,{heading}\n{OUTAGE},{usual}\n{WORK},{odd}\n", **hints)
    assert (hours(file, DOWN), hours(file, SHUT)) == ({"a": 1}, planned)


def test_an_outage_during_planned_work_is_still_an_outage(read_text, hours):
    file = read_text(f"Node,Start,End,Type\n{WORK},Planned\nb,2026-03-20 04:00,2026-03-20 06:00,Outage\n")
    assert (hours(file, DOWN), hours(file, SHUT)) == ({"b": 2}, {"b": 3})


@pytest.mark.parametrize("row", ["b,2026-03-02,", "b,,", "b,TBD,TBD", ",2026-03-02,2026-03-03"])
def test_planned_work_that_is_not_filled_in_stops_no_import(read_text, hours, row):
    file = read_text(f"Node,Start,End,Type\n{OUTAGE},Outage\n{row},Planned\n{WORK},Planned\n")
    assert (hours(file, DOWN), hours(file, SHUT)) == ({"a": 1}, {"b": 4})
    assert "f:3: left out 1 row of planned work" in file.notes[-1]


def test_imported_planned_work_is_reported_with_its_reason(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "f.csv").write_text(
        f"Node,Start,End,Type,Cause\n{OUTAGE},Outage,fan\n{WORK},Planned,upgrade\n"
    )
    (tmp_path / "c.yaml").write_text("storage: s.db\nelements: {a: {}, b: {}}\nservices: {s: {model: b}}")
    march = ("--from", "2026-03-01", "--to", "2026-04-01")
    answer("import", "c.yaml", "f.csv", *march)
    service = answer("report", "c.yaml", *march)["services"]["s"]
    assert (service["down_hours"], service["planned_hours"]) == (0, 4)
    events = answer("events", "c.yaml")["events"]
    assert [each["reason"] for each in events if each["state"] == "shut"] == ["upgrade"]
