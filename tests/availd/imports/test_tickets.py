"""A ticket's number and cause category, from the file to the incident."""

import csv
from pathlib import Path

import pytest

from availd.errors import InputError
from availd.imports.files import read_events
from tests.support.contracts import configure, observe, outage
from tests.support.history_commands import THIRTY_DAYS, answer, availd, enter

TIMES = "2025-01-05T10:00Z,2025-01-05T11:00Z"


@pytest.mark.parametrize(
    ("headings", "cells", "ticket", "category"),
    [
        ("Number,Cause category", "INC7001,Power", "INC7001", "Power"),
        ("Issue key,Category", "NOC-12,Network", "NOC-12", "Network"),
        ("Ticket no,Root cause category", "48211,Fibre cut", "48211", "Fibre cut"),
        ("Incident ID,Cause code", "2025-0042,HW", "2025-0042", "HW"),
        ("No,Root cause", "1,A digger", "", ""),
        ("ID,Incident", "48211,Link 2 was down", "", ""),
    ],
)
def test_the_columns_are_known_by_their_headings_and_cells(tmp_path, headings, cells, ticket, category):
    (tmp_path / "t.csv").write_text(f"element,start,end,{headings}\na,{TIMES},{cells}\n")
    assert next(read_events(tmp_path / "t.csv").remarks())[2:] == (ticket, category)


def test_an_incident_keeps_its_tickets_and_the_regulators_file_has_no_remark(tmp_path, monkeypatch):
    enter(tmp_path, monkeypatch)
    Path("t.csv").write_text(
        "Number,element,start,end,Cause category,Description\n"
        "INC1,sbc-1,2025-01-05T09:00Z,2025-01-05T10:30Z,=Power,blame the landlord\n"
        "INC2,sbc-1,2025-01-05T10:20Z,2025-01-05T11:00Z,=Power,\n"
        f"INC3,sbc-2,{TIMES},Software,\n"
        "INC4,sbc-1,2025-01-07T09:00Z,2025-01-07T10:30Z,Hardware,\n"
    )
    availd("import", "noc.yaml", "t.csv", *THIRTY_DAYS)
    Path("log.csv").write_text(availd("events", "noc.yaml"))
    for source in ((), ("--events", "t.csv"), ("--events", "log.csv")):
        [found] = answer("incidents", "noc.yaml", *THIRTY_DAYS, *source)["incidents"]
        assert (found["tickets"], found["category"]) == (["INC1", "INC2", "INC3"], "=Power")
        assert found["reasons"] == ["blame the landlord"]
    availd("annotate", "noc.yaml", "sbc-2", "last", "--ticket", "INC5", "--note", "blame the vendor")
    availd("incidents", "noc.yaml", *THIRTY_DAYS, "-o", "regulator.csv")
    text = Path("regulator.csv").read_text()
    [row] = csv.DictReader(text.splitlines())
    assert (row["tickets"], row["category"], row["services"]) == (
        "INC1; INC2; INC5; INC3",
        "'=Power",
        "calls",
    )
    assert "blame" not in text
    availd("annotate", "noc.yaml", "sbc-1", "2025-01-05T09:30", "--category", "Weather")
    assert "sbc-1 (Weather)" in availd("incidents", "noc.yaml", *THIRTY_DAYS)
    with pytest.raises(InputError, match="--for-customers marks a note"):
        availd("annotate", "noc.yaml", "sbc-1", "last", "--for-customers")
    with pytest.raises(InputError, match=r"end the name in \.csv"):
        availd("incidents", "noc.yaml", "-o", "regulator.pdf")


def test_an_outage_that_availd_saw_keeps_its_times_and_gains_the_ticket(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    configure({"line": {"model": "a"}}, loaded="2024-12-01", estimation={"samples": 0})
    observe("2024-12-01", "2025-03-01", "ab", *outage("a", "2025-01-05T10:07", "2025-01-05T10:52"))

    def imported(category):
        Path("t.csv").write_text(
            f"Number,element,start,end,Category\nINC1,a,{TIMES},{category}\nINC2,b,{TIMES},Other\n"
            "INC3,a,2025-01-09T10:00Z,2025-01-09T11:00Z,Other\n"
        )
        changed = answer("import", "noc.yaml", "t.csv", *THIRTY_DAYS)["elements_changed"]
        [found] = answer("incidents", "noc.yaml", *THIRTY_DAYS)["incidents"]
        assert (found["duration_seconds"], found["tickets"]) == (45 * 60, ["INC1"])
        return changed, found["category"]

    assert [imported(each) for each in ("Power", "Power", "Fire")] == [
        (2, "Power"),
        (0, "Power"),
        (1, "Fire"),
    ]
