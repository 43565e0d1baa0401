"""`/api/v1` of a running daemon, beside the commands."""

import gzip
import subprocess
import sys

import pytest

from tests.support.daemon import Daemon, answer, availd, write_config
from tests.support.web import AWKWARD, api, request

PERIOD = {"from": "2025-01-01", "to": "2025-02-01"}
EVENTS = """time,element,state
2025-01-01T00:00:00Z,a,up
2025-01-01T00:00:00Z,b,up
2025-01-10T00:00:00Z,a,down
2025-01-10T01:00:00Z,b,down
2025-01-10T02:00:00Z,a,up
2025-01-10T03:00:00Z,b,up
2025-03-01T00:00:00Z,a,down
2025-03-02T00:00:00Z,a,up
"""


@pytest.fixture(scope="module")
def config(tmp_path_factory):
    folder = tmp_path_factory.mktemp("api")
    config = write_config(
        folder,
        estimation={"refresh": "1h", "samples": 200, "history": "100y"},
        elements={"a": {}, "b": {}, AWKWARD: {"availability": "99.9989%"}},
        services={"pair": {"model": {"parallel": ["a", "b"]}}, "near": {"model": AWKWARD}},
    )
    (folder / "events.csv").write_text(EVENTS)
    availd("import", config, folder / "events.csv")
    return config


@pytest.fixture(scope="module")
def daemon(config):
    with Daemon(config.parent, "run", config) as daemon:
        yield daemon


@pytest.mark.parametrize(
    ("command", "parameters"),
    [
        ("predict", {"down": "a", "set": "b.mttr=1h", "mission": "30d", "cut_sets": 2, "service": "pair"}),
        ("estimate", {"element": "b"}),
        ("events", {}),
        ("report", {"timezone": "Europe/Berlin"}),
    ],
)
def test_a_route_gives_what_its_command_prints(daemon, config, command, parameters):
    flags = [f"--{key.replace('_', '-')}={value}" for key, value in (PERIOD | parameters).items()]
    found = api(daemon, command, **PERIOD, **parameters)
    assert found.pop("next_offset", None) is None
    assert found == answer(command, config, *flags)


def test_a_plain_prediction_is_the_one_that_is_exported(daemon):
    found = api(daemon, "predict", service="near")["services"]
    assert list(found) == ["near"]
    exported = daemon.metrics().value("availd_service_predicted_unavailability_ratio", service="near")
    assert found["near"]["unavailability"] == exported


@pytest.mark.parametrize(("route", "key"), [("events", "events"), ("estimate", "elements")])
def test_pages_add_up_to_the_whole(daemon, route, key):
    rows, offset = [], 0
    while offset is not None:
        found = api(daemon, route, offset=offset, limit=2)
        rows, offset = rows + list(found[key]), found["next_offset"]
    assert len(rows) > 2
    assert rows == list(api(daemon, route)[key])


def test_a_near_miss_is_not_rounded_up_and_unknown_stays_unknown(daemon):
    [group] = api(daemon, "page/services")["groups"]
    pair, near = group["services"]
    assert (pair["verdict"], pair["budget"]) == ("unknown", None)
    assert (near["verdict"], near["predicted"]["percent"], near["predicted"]["nines"]) == (
        "below_target",
        "99.9989%",
        4.95,
    )
    assert near["target"] == {
        "percent": "99.999%",
        "nines": 5,
        "minutes_a_year": "5.26",
        "meets_target": True,
    }
    assert near["budget"] is None
    assert near["why"].endswith("None of its elements has a probe.")
    element = api(daemon, "page/element", name=AWKWARD)
    assert element["mtbf"]["measured"] == element["facts"]["Availability"] == "unknown"
    assert {step["state"] for step in element["timeline"]} == {"unknown"}


def test_an_elements_outages_come_newest_first(daemon):
    rows = api(daemon, "page/element", name="a")["outages"]["rows"]
    assert [row["from"] for row in rows] == ["2025-03-01T00:00:00Z", "2025-01-10T00:00:00Z"]
    assert (rows[1]["duration"], rows[1]["ongoing"]) == ("2 h", False)


@pytest.mark.parametrize(
    ("route", "parameters", "message"),
    [
        ("predict", {"dwn": "a"}, "no parameter 'dwn'. Did you mean 'down'?"),
        ("predict", {"down": "c"}, "no element 'c'"),
        ("predict", {"service": "pairs"}, "Did you mean 'pair'?"),
        ("predict", {"set": "a.mttr"}, "set a.mttr: write NAME.mtbf"),
        ("predict", {"samples": 10_001}, "samples: write a whole number from 0 to 10,000"),
        ("predict", {"samples": [1, 2]}, "samples: give it once"),
        ("predict", {"mission": "soon"}, "mission: "),
        ("predict", {"down": ["a"] * 201}, "limit of 200 parameters"),
        ("estimate", {"from": "yesterday"}, "from: 'yesterday' is not a date and time"),
        ("estimate", {"from": "2025-02-01", "to": "2025-01-01"}, "is after to 2025-01-01"),
        ("events", {"limit": -1}, "limit: write a whole number"),
        ("report", {"month": "2025-13"}, "month 2025-13: write a month"),
        ("report", {"timezone": "Europe/Berln"}, "Did you mean 'Europe/Berlin'?"),
        ("element", {}, "name: is required"),
        ("page/elements", {"state": "ill"}, "state: write one of down"),
    ],
)
def test_a_bad_parameter_is_named(daemon, route, parameters, message):
    assert message in api(daemon, route, 400, **parameters)["error"]


def test_the_page_has_a_strict_policy_and_large_answers_are_compressed(daemon):
    policy = request(daemon.port, "/").headers["Content-Security-Policy"]
    assert "default-src 'none'" in policy
    assert "unsafe" not in policy
    packed = request(daemon.port, "/api/v1/predict", headers={"Accept-Encoding": "gzip"})
    assert gzip.decompress(packed.body) == request(daemon.port, "/api/v1/predict").body
    assert request(daemon.port, "/static/../server.py").status == 404
    assert request(daemon.port, "/metrics", "HEAD")[::2] == (200, b"")


def test_the_process_that_polls_imports_no_numpy():
    code = "import sys, availd.daemon; print({'numpy', 'pandas'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "set()\n"
