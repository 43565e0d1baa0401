"""Outages grouped into incidents: what is joined, the first cause, user-minutes and thresholds."""

import random
from pathlib import Path

import pytest

from availd.analysis.sla.incidents import TOGETHER_SECONDS, _grouped, _Outage
from tests.support.history_commands import answer, availd

CONFIG = """
elements: {router: {}, sbc-1: {}, sbc-2: {}, line-b: {}, feed: &polled {tcp: {host: 127.0.0.1, port: 9}},
  line-a: {<<: *polled, behind: feed}}
services:
  harbour-calls: {model: {series: [router, line-a]}, users: 1000, labels: {customer: harbour}}
  clinic-calls:
    {model: {series: [router, line-b]}, users: 200, labels: {customer: clinic}, shortest_outage: 1h}
  trunk: {model: {parallel: [sbc-1, sbc-2]}}
maintenance:
  - {elements: sbc-1, start: 2025-01-20T02:00Z, duration: 2h, note: upgrade}
  - {elements: router, start: 2025-01-21T02:00Z, duration: 2h}
incidents:
  reportable:
    major: {users: 1000, duration: 30m}
    regulator: {user_minutes: 50000}
"""
JANUARY = ("--from", "2025-01-01", "--to", "2025-02-01")


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("noc.yaml").write_text(CONFIG)


def record(*outages):
    """Each reads `ELEMENT DAY FROM TO`, in January."""
    rows = [
        f"{name},2025-01-{day}T{start}Z,2025-01-{day}T{end}Z"
        for name, day, start, end in map(str.split, outages)
    ]
    Path("outages.csv").write_text("\n".join(["element,start,end", *rows]))
    availd("import", "noc.yaml", "outages.csv", *JANUARY, "--all-elements")


def incidents(*flags):
    return answer("incidents", "noc.yaml", *(flags or JANUARY))["incidents"]


def test_one_cause_makes_one_incident_with_its_customers_and_user_minutes():
    record("router 05 10:00 10:40", "line-b 05 10:30 11:00")
    [found] = incidents()
    assert (found["from"], found["to"], found["open"]) == (
        "2025-01-05T10:00:00Z",
        "2025-01-05T11:00:00Z",
        False,
    )
    assert (found["first_cause"], found["elements"]) == ("router", ["router", "line-b"])
    assert (found["customers"], found["users"]) == (["clinic", "harbour"], 1200)
    assert found["user_minutes"] == 1000 * 40 + 200 * 60
    assert found["reportable"] == ["major", "regulator"]


@pytest.mark.parametrize(
    ("outages", "causes"),
    [
        (["line-a 05 10:00 12:00", "line-b 05 11:00 11:10"], ["line-a", "line-b"]),
        (["line-a 05 10:00:40 12:00", "line-b 05 10:00 11:10"], ["line-b"]),
        (["line-a 05 10:00 10:10", "line-a 05 10:14 10:20", "line-a 05 10:26 10:30"], ["line-a", "line-a"]),
        (["line-a 05 10:00:00 11:00", "router 05 10:00:20 11:00"], ["router"]),
        (["line-a 05 10:00:00 11:00", "feed 05 10:00:05 11:00"], ["feed"]),
        (["sbc-1 05 01:00 23:00", "sbc-2 05 10:00 10:05", "sbc-2 05 20:00 20:05"], ["sbc-1", "sbc-1"]),
        (["sbc-1 20 02:00 04:00", "sbc-2 20 03:00 03:05"], ["sbc-2"]),
        (["sbc-1 05 01:00 23:00", "router 21 02:00 03:00"], []),
    ],
    ids=["unrelated", "together", "flapping", "widest", "behind", "dead mate", "in a window", "no outage"],
)
def test_what_is_joined_and_what_is_blamed(outages, causes):
    record(*outages)
    assert [each["first_cause"] for each in incidents()] == causes


def test_users_and_duration_must_hold_together_and_unknown_users_stay_unknown():
    record("line-b 05 10:00 12:00", "router 05 11:00 11:29", "sbc-1 06 10:00 11:00", "sbc-2 06 10:00 11:00")
    assert [(each["users"], each["reportable"]) for each in incidents()] == [
        (1200, ["regulator"]),
        (None, []),
    ]
    assert len(incidents(*JANUARY, "--reportable")) == 1
    assert incidents(*JANUARY, "--label", "customer=harbour") == incidents()[:1]


def test_an_incident_is_followed_back_to_its_start_and_is_open_until_it_ends():
    Path("long.csv").write_text("element,start,end\nline-a,2025-01-02T00:00Z,2025-01-25T00:00Z")
    availd("import", "noc.yaml", "long.csv", *JANUARY)
    [found] = incidents("--from", "2025-01-22", "--to", "2025-01-23")
    assert (found["from"], found["open"], found["duration_seconds"]) == (
        "2025-01-02T00:00:00Z",
        True,
        21 * 86_400,
    )
    assert incidents("--from", "2025-01-25", "--to", "2025-01-26") == []


def test_a_false_mark_removes_it_and_a_customer_s_report_names_no_other_customer():
    record("router 05 10:00 10:40")
    assert answer("report", "noc.yaml", *JANUARY)["incidents"] == incidents()
    for form in ("table", "html"):
        text = availd("report", "noc.yaml", *JANUARY, "--label", "customer=harbour", "--format", form)
        assert ("Incidents" in text, "40,000" in text, "clinic" in text) == (True, True, False)
    availd("annotate", "noc.yaml", "router", "2025-01-05T10:10", "--false")
    assert incidents() == []


@pytest.mark.parametrize("seed", range(30))
def test_grouping_agrees_with_comparing_every_pair(seed):
    draw = random.Random(seed)
    starts = [draw.randrange(20_000) for _ in range(25)]
    outages = [
        _Outage(
            draw.choice("abcdef"), 1, [(start, start + draw.randrange(1, 3000))], (draw.randrange(8),), True
        )
        for start in starts
    ]

    def related(a, b):
        near = a.start <= b.end + 300 and b.start <= a.end + 300
        shared = a.service == b.service or a.causes == b.causes
        return (near and shared) or abs(a.start - b.start) <= TOGETHER_SECONDS

    groups = []
    for outage in outages:
        joined = [group for group in groups if any(related(outage, other) for other in group)]
        groups = [group for group in groups if group not in joined] + [sum(joined, [outage])]

    def comparable(groups):
        return sorted(sorted(map(id, group)) for group in groups)

    assert comparable(_grouped(outages, 300)) == comparable(groups)
