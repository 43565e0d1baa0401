"""An element's old and new names are one history, whichever way it comes in."""

from pathlib import Path

import pytest

from availd.imports.files import EventFile
from estimator.history.timeline import DOWN, UNKNOWN, UP, History
from tests.support.history_commands import answer, availd, enter

CHANGES = [
    "2025-01-01T00:00Z,old-sbc,up",
    "2025-01-03T00:00Z,old-sbc,down",
    "2025-01-04T00:00Z,sbc-1,up",
    "2025-01-20T12:00Z,sbc-1,down",
    "2025-01-21T12:00Z,sbc-1,up",
]
OUTAGES = ["old-sbc,2025-01-03T00:00Z,2025-01-04T00:00Z", "sbc-1,2025-01-20T12:00Z,2025-01-21T12:00Z"]


@pytest.mark.parametrize("step", [1, -1], ids=["oldest first", "newest first"])
@pytest.mark.parametrize(("start", "failures"), [("2025-01-02", 2), ("2025-01-05", 1)])
@pytest.mark.parametrize(
    ("header", "rows"), [("time,element,state", CHANGES), ("element,start,end", OUTAGES)]
)
def test_an_import_gives_what_the_file_gives(tmp_path, monkeypatch, header, rows, start, failures, step):
    enter(tmp_path, monkeypatch)
    Path("both.csv").write_text("\n".join([header, *rows[::step]]))
    period = ("--from", start, "--to", "2025-01-31")
    availd("import", "noc.yaml", "both.csv", *period)
    for source in ((), ("--events", "both.csv")):
        found = answer("estimate", "noc.yaml", *source, *period)["elements"]["sbc-1"]
        assert (found["failures"], found["down_hours"]) == (failures, 24 * failures)


def test_an_old_series_that_ends_late_does_not_hide_the_new_one():
    rows = [(0, 0, UP), (0, 12, UNKNOWN), (1, 10, UP), (1, 11, DOWN), (2, 5, DOWN)]
    file = EventFile(
        ["old", "new", "other"], History.from_changes(3, *zip(*rows, strict=True)), [""], [()], 0, 20, []
    )
    renamed = file.renamed({"old": "new"})
    assert renamed.names == ["new", "other"]
    assert renamed.history.present(3).state.tolist() == [UP, UNKNOWN]
    assert renamed.history.present(15).state.tolist() == [DOWN, DOWN]
