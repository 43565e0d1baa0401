"""Exports in other tools' layouts. Each holds an hour's outage of sbc-1, and half an hour's of sbc-2."""

import json
from pathlib import Path

import pytest

import availd
from availd.errors import InputError
from availd.formats.times import parse_time
from availd.imports.files import read_events
from availd.imports.hints import Hints
from estimator.history.maintenance import Maintenance
from estimator.history.measure import joined_runs

EXPORTS = Path(__file__).parent / "exports"
START, END = parse_time("2026-03-01"), parse_time("2026-04-01")
TIMES = {
    "<a": "2026-03-14 10:00",
    "a>": "2026-03-14 11:00",
    "<b": "2026-03-20 02:00",
    "b>": "2026-03-20 02:30",
}
TIMES |= {"<x": "2026-03-22 01:00", "x>": "2026-03-29 05:00"}
OUTAGES = [("sbc-1", parse_time(TIMES["<a"]), 1), ("sbc-2", parse_time(TIMES["<b"]), 0.5)]


@pytest.fixture
def read(tmp_path):
    def read(source, configured=(), **hints):
        """From an export's name, or from rows with / between them."""
        path = EXPORTS / source if len(source) < 30 else tmp_path / "export"
        if len(source) >= 30:
            for mark, time in TIMES.items():
                source = source.replace(mark, time)
            path.write_text(source.replace(" / ", "\n") + "\n")
        return read_events(path, start=START, end=END, configured=configured, hints=Hints.parse(**hints))

    return read


def outages(file):
    runs = joined_runs(file.history, Maintenance.none(), START, END)
    found = zip(runs.element[runs.down], runs.start[runs.down], runs.hours[runs.down], strict=True)
    return sorted((file.names[element], start, round(hours, 6)) for element, start, hours in found)


@pytest.mark.parametrize(
    "source",
    [
        "enm.csv",
        "jira.csv",
        "librenms-sql.tsv",
        "nagios.log",
        "sheet-duration.csv",
        "sheet-status.csv",
        "uptimerobot.csv",
        "Caption,NodeName,DownEventTime,UpEventTime / x,sbc-1,<a,a> / x,sbc-2,<b,b>",
        "HOSTNAME,STARTTIME,CLEAREDAT / sbc-1,<a,a> / sbc-2,<b,b>",
        "Device,Date,Start,End / sbc-1,2026-03-14,10:00,11:00 / sbc-2,2026-03-20,2:00,2:30",
        "Device,Date,Down time,Up time / sbc-1,14.03.2026,10:00,11:00 / sbc-2,20.03.2026,02:00,02:30",
        "Device,Date,Time,Downtime (h) / sbc-1,2026-03-14,10 AM,1 / sbc-2,2026-03-20,2 AM,0.5",
        "Device,Date,Time,Downtime / sbc-1,2026-03-14,10:00,1:00:00 / sbc-2,2026-03-20,02:00,0:30:00",
        "Node,Start Date,Start Time,End Date,End Time / sbc-1,2026-03-14,10:00,2026-03-14,11:00"
        " / sbc-2,2026-03-20,02:00,2026-03-20,02:30",
        "Affected CI,From,To,Began,Ended,Resolved by / sbc-1,Bonn,Köln,<a,a>,jo / sbc-2,Ulm,Bonn,<b,b>,jo",
        "Node,Opened,Resolved / sbc-1,3/14/2026 10:00,3/14/2026 11:00 / sbc-2,3/20/2026 2:00,3/20/2026 2:30",
        "Device,Date,Start,End / sbc-1,46095,10:00,11:00 / sbc-2,46101,2:00,2:30",
        "host,started_at,durationSeconds / sbc-1,<a,3600 / sbc-2,<b,1800",
        "host,start,end,status / sbc-1,<a,a>,Restored / sbc-2,<b,b>,Closed",
        "host,time,status / sbc-1,<a,PROBLEM / sbc-1,a>,RESOLVED / sbc-2,<b,firing / sbc-2,b>,resolved",
        "host,time,up / sbc-1,<a,0 / sbc-1,a>,1 / sbc-2,<b,0 / sbc-2,b>,1",
        "Device ID,Device Name,Start,End / sbc-1,sbc-1,<a,a> / sbc-2,sbc-2,<b,b>",
        '{"host": "sbc-1", "start": "<a", "end": "a>"} / {"host": "sbc-2", "start": "<b", "end": "b>"}',
        '{"result": [{"cmdb_ci": {"display_value": "sbc-1", "link": "x"}, "begin": "<a", "end": "a>"},'
        '{"cmdb_ci": {"display_value": "sbc-2", "link": "y"}, "begin": "<b", "end": "b>"}]}',
        '[{"labels": {"instance": "sbc-1"}, "startsAt": "<a", "endsAt": "a>"},'
        '{"labels": {"instance": "sbc-2"}, "startsAt": "<b", "endsAt": "b>"}]',
    ],
)
def test_a_clear_layout_is_read_without_a_word(read, source):
    file = read(source)
    assert (outages(file), file.notes) == (OUTAGES, [])


@pytest.mark.parametrize(
    ("source", "said"),
    [
        ("prtg-log.csv", "took 'Parent' as the element, and not 'Object'"),
        ("servicenow-cancelled.csv", "left out 1 row where State is 'Canceled'"),
        ("servicenow-incident.csv", "column end=closed_at"),
        ("servicenow-outage.csv", "took 1 row as planned work where Type is 'Planned Outage'"),
        ("sheet-restored.csv", "took 'Service Restored' as the end, and not 'Closed'"),
        ("statuspage.json", "took 'components' as the element"),
        ("zabbix.csv", "Severity is 'Warning'"),
        (
            "Node,Created,Fault began,Closed,Traffic restored / sbc-1,<x,<a,x>,a> / sbc-2,<x,<b,x>,b>",
            "'Closed'",
        ),
        ("Node,Opened,Closed,Downtime (min) / sbc-1,<a,x>,60 / sbc-2,<b,x>,30", "column end=Closed"),
        ("Node,Start,End,Planned? / sbc-1,<a,a>,no / sbc-2,<b,b>, / sbc-2,<x,x>,Yes", "Planned? is 'Yes'"),
        (
            "Node,Start,End,Type / sbc-1,<a,a>,Unplanned / sbc-2,<b,b>,Unplanned / sbc-2,<x,x>,Planned",
            "1 row",
        ),
        ("Node,From,To,State / sbc-1,<a,a>,Down / sbc-1,a>,x>,Up / sbc-2,<b,b>,Down", "State is 'Up'"),
        ("Node,Start,End,Minutes down / sbc-1,<a,a>,60 / sbc-2,<b,,30", "by 'Minutes down'"),
        ("Node,Start,End / sbc-1,<a,a> / sbc-2,<b,b> / sbc-2,<x,<x", "1 outage of no length"),
        ("Node,Start,Duration / sbc-1,<a,1:00 / sbc-2,<b,0:30", "as hours and minutes"),
        ("host,time,state / sbc-1,<a,0 / sbc-1,a>,1 / sbc-2,<b,0 / sbc-2,b>,1", "state 0=up state 1=down"),
    ],
)
def test_a_choice_is_made_well_and_is_said(read, source, said):
    file = read(source)
    assert outages(file) == OUTAGES
    assert any(said in note for note in file.notes), file.notes


@pytest.mark.parametrize(
    ("source", "doubt", "hints"),
    [
        ("huawei.csv", "whatever their 'Severity'", {"where": ["severity=critical", "Severity=Major"]}),
        ("icinga-history.csv", "suggests that 0 is up", {"states": ["0=up", "1=down"]}),
        ("kuma-pending.csv", "state 2=up", {"states": ["2=up", "3=shut"]}),
        (
            "Node,Start,Duration / sbc-1,<a,60 / sbc-2,<b,30",
            "minutes=Duration",
            {"columns": ["minutes=Duration"]},
        ),
        (
            "Gerät,Beginn,Ende / sbc-1,<a,a> / sbc-2,<b,b>",
            "column element=HEADING",
            {"columns": ["element=gerät", "start=Beginn", "end=Ende"]},
        ),
        (
            "Node,Opened,Behoben,Closed / sbc-1,<a,a>,x> / sbc-2,<b,b>,x>",
            "column end=Behoben",
            {"columns": ["end=Behoben"]},
        ),
        (
            "Node,Start,End,Duration / sbc-1,<a,x>,1h / sbc-2,<b,b>,30m",
            "column duration=Duration",
            {"columns": ["duration=Duration"]},
        ),
        (
            "Node,Opened,Resolved,Status / sbc-1,<a,a>,Done / sbc-2,<b,b>,Done / sbc-2,<x,,Closed",
            "never end",
            {"where": ["Resolved!="]},
        ),
        (
            "Node,Start,End,Cause / sbc-1,<a,a>,power / sbc-2,<b,b>, / sbc-2,<x,x>,Planned work",
            "where 'Cause!=Planned work'",
            {"where": ["Cause!=Planned work"]},
        ),
        (
            "Node,Start,End,Outage? / sbc-1,<a,a>,Y / sbc-2,<b,b>,Y / sbc-2,<x,x>,N",
            "whatever their 'Outage?'",
            {"where": ["Outage?=Y"]},
        ),
        (
            "Node,Start,End,Change type / sbc-1,<a,a>,Urgent / sbc-2,<b,b>,Urgent / sbc-2,<x,x>,Standard",
            "whatever their 'Change type'",
            {"where": ["Change type=Urgent"]},
        ),
        (
            "Node,Start,End,Remarks / sbc-1,<a,a>,unplanned / sbc-2,<b,b>, / sbc-2,<x,x>,a planned upgrade",
            "where 'Remarks!=a planned upgrade'",
            {"where": ["Remarks!=a planned upgrade"]},
        ),
        (
            "Node,Opened,Closed,Impact duration (min) / sbc-1,<a,x>,60 / sbc-2,<b,x>,30",
            "column 'duration=Impact duration (min)'",
            {"columns": ["duration=Impact duration (min)"]},
        ),
        (
            "Name,Box,Raised,Cleared / Link fail,sbc-1,<a,a> / Link fail,sbc-2,<b,b>",
            "column element=HEADING",
            {"columns": ["element=Box"]},
        ),
        (
            "Device,Sensor,Time,Status / sbc-1,Ping,<a,Down / sbc-1,Ping,a>,Up / sbc-2,Ping,<b,Down"
            " / sbc-2,Ping,b>,Up / sbc-2,Fan,<x,Down",
            "whatever their 'Sensor'",
            {"where": ["Sensor=Ping"]},
        ),
    ],
)
def test_a_doubt_names_the_parameter_that_settles_it(read, source, doubt, hints):
    try:
        said = " ".join(read(source).notes)
    except InputError as error:
        said = str(error)
    assert doubt in said
    settled = read(source, **hints)
    assert outages(settled) == OUTAGES
    assert doubt not in " ".join(settled.notes)


def test_a_condition_on_a_column_replaces_the_built_in_choice_of_its_rows(read):
    assert [hours for *_, hours in outages(read("servicenow-outage.csv", where=["Type=Degradation"]))] == [24]


def test_ruling_out_one_value_lets_no_other_harmless_row_in(read):
    assert outages(read("servicenow-outage.csv", where=["Type!=Degradation"])) == OUTAGES


def test_the_column_that_holds_configured_names_is_the_element(read):
    file = read("Service,Box,Start,End / calls,sbc-1,<a,a> / calls,sbc-2,<b,b>", ["sbc-1", "sbc-2"])
    assert outages(file) == OUTAGES
    assert "took 'Box'" in file.notes[0]


@pytest.mark.parametrize(
    "source",
    [
        'Node,Start,End / "sbc-1, sbc-2",<a,a>',
        "Component/s,Component/s,Created,Resolved / sbc-1,sbc-2,<a,a>",
        json.dumps([{"start": "<a", "end": "a>", "components": [{"name": "sbc-1"}, {"name": "sbc-2"}]}]),
    ],
)
def test_a_ticket_counts_for_each_element_that_it_names(read, source):
    assert outages(read(source, ["sbc-1", "sbc-2"])) == [OUTAGES[0], ("sbc-2", *OUTAGES[0][1:])]


def test_an_outage_with_one_date_may_pass_midnight(read):
    assert outages(read("Node,Date,From,To / a,2026-03-14,23:30,00:15")) == [
        ("a", parse_time("2026-03-14 23:30"), 0.75)
    ]


def test_of_a_nagios_log_only_hard_host_states_outside_scheduled_downtime_count(read):
    log = (EXPORTS / "nagios.log").read_text() + (
        "[1773000000] HOST ALERT: sbc-1;DOWN;SOFT;1;no answer\n"
        "[1773000060] HOST ALERT: sbc-1;UP;SOFT;2;PING OK\n"
        "[1773100000] SERVICE ALERT: sbc-1;Disk;CRITICAL;HARD;3;full\n"
        "[1773103600] SERVICE ALERT: sbc-1;Disk;OK;HARD;3;fine\n"
        "[1773100001] HOST NOTIFICATION: noc;sbc-1;DOWN;mail;no answer\n"
        "[1773200000] HOST DOWNTIME ALERT: sbc-2;STARTED; work\n"
        "[1773200100] HOST ALERT: sbc-2;DOWN;HARD;3;no answer\n"
        "[1773200900] HOST ALERT: sbc-2;UP;HARD;1;PING OK\n"
        "[1773201000] HOST DOWNTIME ALERT: sbc-2;STOPPED; work\n"
    )
    assert outages(read(log)) == OUTAGES
    assert outages(read(log, where=["service=Disk"])) == [("sbc-1", 1773100000, 1)]


@pytest.mark.parametrize(
    ("hints", "message"),
    [
        ({"columns": ["end=Recovry time"]}, "no column 'Recovry time'. Did you mean 'Recovery time'"),
        ({"columns": ["ende=Time"]}, "Did you mean 'end'"),
        ({"where": ["Severity=Hihg"]}, "no row has that Severity. Did you mean 'High'"),
        ({"where": ["Severity"]}, "HEADING=VALUE"),
        ({"states": ["0=fine"]}, "VALUE=STATE"),
    ],
)
def test_a_slip_in_a_parameter_is_refused(read, hints, message):
    with pytest.raises(InputError, match=message):
        read("zabbix.csv", **hints)


def test_python_takes_the_same_parameters_and_logs_what_was_assumed(caplog):
    period = {"start": "2026-03-01", "end": "2026-04-01"}
    for name, hints in {
        "icinga-history.csv": {"state": {0: "up", 1: "down"}},
        "huawei.csv": {"where": "Severity!=Minor", "column": {"element": "MO Name"}},
        "zabbix.csv": {},
    }.items():
        found = availd.estimate(events=EXPORTS / name, **period, **hints)["elements"]
        assert {name: each["down_hours"] for name, each in found.items()} == {"sbc-1": 1, "sbc-2": 0.5}
    assert "left out 1 row" in caplog.text


def test_a_list_that_names_few_units_of_a_type_is_warned_of(tmp_path, caplog):
    elements = {f"sbc-{number}": {"type": "sbc"} for number in range(10)}
    (tmp_path / "c.yaml").write_text(json.dumps({"types": {"sbc": {}}, "elements": elements}))
    config = availd.load_config(tmp_path / "c.yaml")
    availd.estimate(config, events=EXPORTS / "jira.csv", all_elements=True)
    assert "names only" not in caplog.text
    availd.estimate(config, events=EXPORTS / "jira.csv")
    assert "names only 2 of the 10 of type 'sbc'" in caplog.text


@pytest.mark.parametrize(
    "source",
    [
        "Device,Start,End,Cancelled / sbc-1,<a,a>,No / sbc-2,<b,b>, / sbc-2,<x,x>,Yes",
        "Device,Start,End,is_duplicate / sbc-1,<a,a>,0 / sbc-2,<b,b>,0 / sbc-2,<x,x>,1",
        "Device,Start,End,False Positive / sbc-1,<a,a>,false / sbc-2,<b,b>,false / sbc-2,<x,x>,true",
        "Device,Start,Duration (dd:hh:mm) / sbc-1,<a,00:01:00 / sbc-2,<b,0:00:30",
        "Device,Start,Duration (d:h:m:s) / sbc-1,<a,0:01:00:00 / sbc-2,<b,0:00:30:00",
        "CI Name,Submit Date,Last Resolved Date,Closed Date / sbc-1,<a,a>,x> / sbc-2,<b,b>,x>",
        "nodelabel,iflostservice,ifregainedservice / sbc-1,<a,a> / sbc-2,<b,b>",
    ],
)
def test_a_heading_says_what_its_cells_mean(read, source):
    assert outages(read(source)) == OUTAGES


@pytest.mark.parametrize(
    ("heading", "usual", "odd"),
    [
        ("Unplanned", "Y", "N"),
        ("Planned/Unplanned", "U", "P"),
        ("Planned", "Nein", "Ja"),
        ("Maintenance Window", "", "CHG0012"),
        ("suppressed", "0", "1"),
        ("Outage?", "1", "0"),
        ("Status", "Closed", "Closed - No Fault Found"),
        ("Status", "Resolved", "Resolved - Duplicate"),
    ],
)
def test_a_column_that_may_rule_rows_out_is_named(read, heading, usual, odd):
    notes = read(f"Device,Start,End,{heading} / sbc-1,<a,a>,{usual} / sbc-2,<b,b>,{odd}").notes
    assert any(f"whatever their {heading!r}" in note for note in notes)


def test_a_zone_in_a_heading_is_not_passed_over_in_silence(read):
    assert "names the zone PST" in read("Device,Start PST,End PST / sbc-1,<a,a>").notes[0]


def test_true_under_an_alarm_heading_is_not_taken_as_up(read):
    source = "Time,Host,Alarm state / <a,sbc-1,true / a>,sbc-1,false"
    with pytest.raises(InputError, match="true=down"):
        read(source)
    assert outages(read(source, states=["true=down", "false=up"])) == OUTAGES[:1]
