from pathlib import Path

import pytest

from availd.errors import InputError
from tests.support.history_commands import answer, enter

HISTORY = ("--events", "outages.csv", "--all-elements", "--from", "2025-01-01", "--to", "2026-01-01")
CONFIG = """
types: {sbc: {mtbf: 500000h, mttr: 2h}}
elements:
  old: {type: sbc, replaced: 2025-11-01}
  sibling: {type: sbc}
  late: {type: sbc, since: 2025-12-01}
services: {old: {model: old}, sibling: {model: sibling}}
"""


@pytest.fixture(autouse=True)
def a_bad_unit(tmp_path, monkeypatch):
    enter(tmp_path, monkeypatch)
    Path("noc.yaml").write_text(CONFIG)
    rows = [f"old,2025-0{month}-09T08:00:00Z,2025-0{month}-09T10:00:00Z\n" for month in range(1, 9)]
    rows.append("late,2025-06-01T00:00:00Z,2025-06-02T00:00:00Z\n")
    Path("outages.csv").write_text("element,start,end\n" + "".join(rows))


def test_a_new_unit_and_its_sibling_do_not_inherit_the_failures_of_the_old_one():
    for service in answer("predict", "noc.yaml", *HISTORY)["services"].values():
        assert service["unavailability"] == pytest.approx(4e-6, rel=0.05)
        assert (service["meets_target"], service["assured"]) == (True, False)
    assert answer("predict", "noc.yaml", *HISTORY, "--samples", "0")["services"]["old"]["assured"] is None


def test_an_elements_figures_begin_with_its_life():
    found = answer("estimate", "noc.yaml", *HISTORY)["elements"]
    assert [(each["failures"], each["up_hours"]) for each in found.values()] == [
        (0, 1464),
        (0, 8760),
        (0, 744),
    ]


def test_the_old_units_outages_stay_in_reports_and_in_the_figures_of_its_own_time():
    report = answer("report", "noc.yaml", *HISTORY)
    assert (report["services"]["old"]["down_hours"], report["elements"]["old"]["failures"]) == (16, 8)
    assert len(answer("incidents", "noc.yaml", *HISTORY)["incidents"]) == 8
    assert answer("estimate", "noc.yaml", *HISTORY[:-1], "2025-10-01")["elements"]["old"]["failures"] == 8


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ("since: soon", r"noc.yaml:6: elements.late.since: .*soon"),
        ("replaced: 2025-13-45", r"elements.late.replaced: .*2025-13-45"),
        ("replaced: 03/04/2025", r"elements.late.replaced: .*03/04/2025"),
        ("since: 2025-12-01, replaced: 2025-11-30", "elements.late: `replaced` is before `since`"),
    ],
)
def test_a_date_that_cannot_be_read_or_is_out_of_order_is_refused(keys, words):
    Path("noc.yaml").write_text(CONFIG.replace("since: 2025-12-01", keys))
    with pytest.raises(InputError, match=words):
        answer("predict", "noc.yaml")


@pytest.mark.parametrize(
    "before",
    [
        ["10-31T20:00,down", "11-01T02:00,unknown", "11-01T02:05,down"],
        ["10-31T20:00,down", "10-31T23:00,unknown", "11-01T02:05,down"],
        ["10-31T20:00,down", "11-01T02:00,shut", "11-01T03:00,down"],
        ["11-01T00:00,down"],
    ],
)
def test_an_outage_that_had_begun_by_the_replacement_is_the_old_units_to_its_end(before):
    rows = ["01-01T00:00,up", *before, "11-03T00:00,up", "12-01T00:00,down", "12-01T01:00,up"]
    Path("outages.csv").write_text("element,time,state\n" + "".join(f"old,2025-{row}\n" for row in rows))
    found = answer("estimate", "noc.yaml", *HISTORY[:2], *HISTORY[3:])["elements"]["old"]
    assert (found["failures"], found["down_hours"]) == (1, 1)
