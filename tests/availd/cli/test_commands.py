import subprocess
import sys

import pytest

import availd as interface
from tests.support.daemon import AVAILD, answer, availd, logged_events, write_config
from tests.support.kamailio import kamailio
from tests.support.processes import free_port
from tests.support.snmpd import snmpd

ELEMENTS = {
    "power": {"mtbf": "200000h", "mttr": "4h"},
    "sbc-1": {"mtbf": "11507h", "mttr": "4h"},
    "sbc-2": {"mtbf": "9041h", "mttr": "2h"},
}
SERVICES = {
    "trunk": {"model": {"parallel": [{"series": ["power", "sbc-1"]}, {"series": ["power", "sbc-2"]}]}}
}
PERIOD = ("--from", "2026-01-01", "--to", "2026-01-02")


@pytest.fixture
def config(tmp_path):
    return write_config(tmp_path, elements=ELEMENTS, services=SERVICES)


@pytest.fixture
def events(tmp_path):
    rows = [
        "time,element,state",
        "2026-01-01T00:00Z,sbc-1,up",
        "2026-01-01T01:50Z,sbc-1,down",
        "2026-01-01T02:10Z,sbc-1,up",
    ]
    (tmp_path / "events.csv").write_text("\n".join(rows))
    return tmp_path / "events.csv"


def test_commands_work_with_no_store_and_create_none(config):
    assert "BELOW TARGET" in availd("predict", config).stdout
    assert "No history yet" in availd("estimate", config).stdout
    assert availd("events", config).stdout == "time,element,state,reason,flags,ticket,category,loss\n"
    assert list(config.parent.iterdir()) == [config]


def test_a_pipeline_can_check_a_change(config):
    assert "trunk" in availd("predict", config, "--fail-below-target", status=1).stderr
    lines = availd("predict", config, "--fail-below-target", "--set", "power.mttr=1h").stdout.splitlines()
    assert ["Predicted", "99.9979%", "99.99949%"] in [line.split() for line in lines]


def test_two_configurations_are_shown_as_before_and_after(config, tmp_path):
    better = write_config(
        tmp_path,
        "new.yaml",
        elements=ELEMENTS,
        services={"trunk": {"model": {"parallel": ["sbc-1", "sbc-2"]}}},
    )
    compared = answer("predict", better, "--compare", config, "--cut-sets", 3)
    assert compared["before"]["trunk"]["single_points_of_failure"] == ["power"]
    assert [sorted(cut["elements"]) for cut in compared["services"]["trunk"]["cut_sets"]] == [
        ["sbc-1", "sbc-2"]
    ]
    assert "sbc-1 + sbc-2" in availd("predict", better, "--compare", config, "--cut-sets", 3).stdout


def test_the_python_interface_gives_the_commands_answers(config, events):
    loaded, period = (
        interface.load_config(config),
        {"events": events, "start": "2026-01-01", "end": "2026-01-02"},
    )
    assert interface.estimate(loaded, **period) == answer("estimate", config, "--events", events, *PERIOD)
    flags = ("--down", "sbc-2", "--set", "power.mttr=1h", "--mission", "30d")
    predicted = interface.predict(
        loaded, down=["sbc-2"], figures={"power.mttr": "1h"}, mission="30d", **period
    )
    assert predicted == answer("predict", config, "--events", events, *PERIOD, *flags)
    with pytest.raises(interface.InputError, match="Did you mean 'sbc-"):
        interface.predict(loaded, down=["sbc-3"])


def test_corrections_apply_afterwards_and_leave_the_record(config, events):
    def down_minutes():
        return answer("estimate", config, *PERIOD)["elements"]["sbc-1"]["down_hours"] * 60

    availd("import", config, events, "--to", "2026-01-02")
    availd(
        "maintenance",
        config,
        "sbc-1",
        "--from",
        "2026-01-01 03:00",
        "--duration",
        "1h",
        "--timezone",
        "Europe/Berlin",
    )
    assert down_minutes() == pytest.approx(10)
    assert (
        "nearest outage is from 2026-01-01T01:50:00Z"
        in availd("annotate", config, "sbc-1", "2026-01-01T05:00", "--false", status=2).stderr
    )
    availd("annotate", config, "sbc-1", "2026-01-01T01:55", "--false", "--note", "our own switch")
    assert down_minutes() == 0
    assert [(event["state"], event["flags"]) for event in logged_events(config)][:3] == [
        ("up", ""),
        ("down", "false"),
        ("up", ""),
    ]
    listed = answer("corrections", config, "--withdraw", 2)["corrections"]
    assert [(entry["kind"], bool(entry["withdrawn"])) for entry in listed] == [
        ("maintenance", False),
        ("false", True),
    ]
    assert down_minutes() == pytest.approx(10)


def test_a_recurring_window_can_be_added_by_command(config):
    weekly = ("--every", "sunday", "--at", "02:30", "--duration", "1h", "--timezone", "Europe/Berlin")
    availd("maintenance", config, "sbc-1", "--from", "2026-03-01", "--to", "2026-04-01", *weekly)
    assert (
        answer("estimate", config, "--from", "2026-03-01", "--to", "2026-05-01")["elements"]["sbc-1"][
            "planned_hours"
        ]
        == 5
    )


def test_pruning_is_opt_in_and_a_move_keeps_the_log(config, events, postgres):
    availd("import", config, events, "--to", "2026-01-02")
    assert "Would delete 2 events" in availd("prune", config, "--before", "2026-01-01T12:00").stdout
    url = postgres.new_database()
    availd("move", config, url)
    assert len(logged_events(config)) == 4
    assert logged_events(config, "--storage", url) == logged_events(config)
    availd("prune", config, "--before", "2026-01-01T12:00", "--yes")
    assert len(logged_events(config)) == 2


def test_probe_shows_the_exchange_and_the_verdict(tmp_path):
    port = free_port()
    config = write_config(
        tmp_path, elements={user: {"sip": {"uri": f"sip:{user}@127.0.0.1:{port}"}} for user in ("ok", "503")}
    )
    with kamailio(tmp_path, port):
        shown = availd("probe", config, "ok").stdout
        assert "OPTIONS sip:ok@" in shown
        assert "200 OK" in shown
        assert "ok is up" in shown
        assert "503 is down (503)" in availd("probe", config, "503", status=1).stdout


def test_what_discover_prints_can_be_included_and_probed(tmp_path):
    port = free_port()
    agents = {"stp": {"host": "127.0.0.1", "port": port, "community": "public"}}
    config = write_config(tmp_path, include="found*.yaml", agents=agents, elements={})
    with snmpd(tmp_path, port):
        (tmp_path / "found.yaml").write_text(availd("discover", config, "stp").stdout)
        links = [
            name for name, element in interface.load_config(config).elements.items() if element.probe == "ss7"
        ]
        assert len(links) == 3
        assert "is up" in availd("probe", config, links[0]).stdout


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (("--set", "power=1h"), "write NAME.mtbf="),
        (("--set", "power.mttr=1"), "has no unit"),
        (("--from", "yesterday"), "--from: 'yesterday' is not a date and time"),
        (("--from", "2026-02-01", "--to", "2026-01-01"), "is after --to"),
        (("--service", "trunc"), "Did you mean 'trunk'?"),
        (("--events", "missing.csv"), "missing.csv"),
    ],
)
def test_a_bad_flag_is_explained(config, flags, message):
    assert message in availd("predict", config, *flags, status=2).stderr


def test_help_and_check_import_nothing_heavy(config):
    for arguments in (["--help"], ["check", config]):
        done = subprocess.run(
            [sys.executable, "-X", "importtime", "-m", "availd", *arguments], capture_output=True, text=True
        )
        imported = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
        assert done.returncode == 0
        assert "typer" in imported
        assert imported.isdisjoint({"pandas", "scipy", "numpy", "sqlalchemy", "pysnmp"})
    assert availd("--version").stdout == f"availd {interface.__version__}\n"


def test_names_survive_an_ascii_locale(tmp_path):
    (tmp_path / "events.csv").write_text("time,element,state\n2026-01-01,Zürich,up\n", "utf-8")
    plain = {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}
    assert "Zürich" in availd("events", "--events", tmp_path / "events.csv", env=plain).stdout


def test_a_doubtful_import_is_warned_of_and_can_be_withdrawn(config, tmp_path):
    (tmp_path / "t.csv").write_text("element,start,end\npower,2026-01-01,2026-01-02\npower,2026-01-05,n/a\n")
    warnings = availd("import", config, tmp_path / "t.csv").stderr
    for doubt in ("give --from and --to", "t.csv:3: 1 outage with no 'end'", "assume_up: true"):
        assert doubt in warnings
    assert answer("imports", config, "--withdraw", 1)["imports"][0]["withdrawn"]
    assert answer("estimate", config)["elements"]["power"]["reason"] == "assumed"
    assert "No import 1 is in force" in availd("imports", config, "--withdraw", 1, status=2).stderr


def test_a_report_neither_overwrites_the_store_nor_covers_the_future(config, events):
    store = ("--output", config.with_name("availd.db"), "--format", "html")
    assert "would overwrite" in availd("report", config, *store, status=2).stderr
    assert (
        "has not begun" in availd("report", config, "--events", events, "--month", "2099-01", status=2).stderr
    )


def test_a_mistyped_store_is_noticed_and_shows_no_password(config):
    assert "no such store" in availd("predict", config, "--storage", "typo.db").stderr
    assert (
        "hush"
        not in availd("predict", config, "--storage", "postgresql:/a:hush@127.0.0.1/b", status=2).stderr
    )


def test_a_full_output_is_an_error(config):
    with open("/dev/full", "w") as full:
        done = subprocess.run([AVAILD, "events", config], stdout=full, stderr=subprocess.PIPE, text=True)
    assert (done.returncode, done.stderr) == (2, "error: output: No space left on device.\n")
