from pathlib import Path

import pytest

from availd.config.load import load_config
from availd.errors import InputError
from availd.store.records import Event, Run
from availd.store.store import create_store
from tests.support.history_commands import EVENTS, THIRTY_DAYS, answer, availd, enter


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    enter(tmp_path, monkeypatch)


def outages_file(*rows):
    Path("outages.csv").write_text("\n".join(["element,start,end", *rows]))
    return "outages.csv"


def figures(name, *arguments):
    return answer("estimate", "noc.yaml", *arguments)["elements"][name]


def test_imported_history_gives_the_figures_that_its_file_does():
    assert "Added 16 events for 2 elements" in availd("import", "noc.yaml", "events.csv", *THIRTY_DAYS)
    stored, read = figures("sbc-2", *THIRTY_DAYS), figures("sbc-2", *THIRTY_DAYS, "--events", "events.csv")
    assert (stored["failures"], stored["down_hours"], stored["used"]) == (1, 0.25, read["used"])


def test_time_after_the_file_is_unknown_and_its_last_repair_counts():
    availd("import", "noc.yaml", outages_file("sbc-1,2025-03-01,2025-03-02"), "--from", "2025-02-01")
    found = figures("sbc-1")
    assert (found["state"], found["repairs"], round(found["up_hours"])) == ("unknown", 1, 28 * 24)


def test_a_dry_run_says_what_would_be_added_and_creates_no_store():
    assert "Would add 16 events" in availd("import", "noc.yaml", "events.csv", "--dry-run")
    assert not list(Path().glob("availd.db*"))


def test_a_dry_run_shows_the_columns_the_rows_left_out_and_the_worst_elements():
    Path("tickets.csv").write_text(
        "Node,Opened,Restored,Site\n"
        "sbc-1,2025-02-01 10:00,2025-02-01 11:00,north\n"
        "sbc-2,2025-02-02 10:00,2025-02-02 13:00,north\n"
        "sbc-2,2025-02-03 10:00,2025-02-03 12:00,north\n"
        "sbc-1,2025-02-04 10:00,2025-02-09 11:00,lab\n"
    )
    shown = availd("import", "noc.yaml", "tickets.csv", "--where", "Site!=lab", "--dry-run")
    lines = [" ".join(line.split()) for line in shown.splitlines()]
    assert {"end Restored", "--where 'Site!=lab' 1 5"} <= set(lines)
    assert lines.index("sbc-2 2 5 h 3 h") + 1 == lines.index("sbc-1 1 1 h 1 h")


def test_a_repeated_import_changes_nothing():
    availd("import", "noc.yaml", "events.csv")
    before = availd("events", "noc.yaml")
    assert answer("import", "noc.yaml", "events.csv")["events_added"] == 0
    assert availd("events", "noc.yaml") == before


def test_one_bad_row_imports_nothing():
    Path("events.csv").write_text(EVENTS + "2025-01-21,sbc-1,sideways\n")
    with pytest.raises(InputError, match=r"events\.csv:16"):
        availd("import", "noc.yaml", "events.csv")
    assert not list(Path().glob("availd.db*"))


def test_what_availd_observed_stands_and_the_import_fills_in_around_it():
    noon, hour = 1_738_411_200_000, 3_600_000  # 1 February 2025
    with create_store(load_config("noc.yaml").storage) as store:
        store.append(Run("watch", "host", noon, noon + hour, closed=True), [Event(0, noon, "sbc-1", "up")])
    file = outages_file("sbc-1,2025-02-01T10:00,2025-02-01T15:00")
    found = answer("import", "noc.yaml", file)
    assert (found["observed_hours"], found["new_hours"]) == (1, 4)
    assert figures("sbc-1")["down_hours"] == 4
    assert answer("import", "noc.yaml", file)["events_added"] == 0


def test_a_corrected_file_overrides_the_earlier_import_and_says_so():
    availd("import", "noc.yaml", outages_file("sbc-1,2025-01-02,2025-01-04"), *THIRTY_DAYS)
    said = availd("import", "noc.yaml", outages_file("sbc-1,2025-01-02,2025-01-03"), *THIRTY_DAYS)
    assert "differs from an earlier import for 24 h" in said
    assert figures("sbc-1")["down_hours"] == 24


def test_an_export_imports_back_unchanged():
    availd("import", "noc.yaml", "events.csv")
    availd("annotate", "noc.yaml", "sbc-1", "2025-01-05T11:00", "--false")
    Path("exported.csv").write_text(exported := availd("events", "noc.yaml"))
    availd("import", "noc.yaml", "exported.csv", "--storage", "other.db")
    assert availd("events", "noc.yaml", "--storage", "other.db") == exported
    assert figures("sbc-1", "--storage", "other.db")["failures"] == 0


def test_previous_names_are_followed_and_strangers_are_named():
    file = outages_file("old-sbc,2025-01-02,2025-01-03", "sbc-9,2025-01-02,2025-01-03")
    assert answer("import", "noc.yaml", file)["not_configured"] == ["sbc-9"]
    assert figures("sbc-1")["down_hours"] == 24


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((), "either a FILE or --prometheus"),
        (("events.csv", "--to", "2199-01-01"), "into the future"),
        (("missing.csv",), "missing.csv: cannot be read"),
        (("--prometheus", "localhost"), "needs --from"),
        (("--prometheus", "localhost", "--from", "1d"), "needs the server's address"),
    ],
)
def test_an_import_that_makes_no_sense_is_refused(arguments, message):
    with pytest.raises(InputError, match=message):
        availd("import", "noc.yaml", *arguments)
