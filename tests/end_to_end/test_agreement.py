"""The commands, the API, the metrics, the page and Python give one answer to one question."""

import jsonschema
import pytest

import availd as interface
from tests.support.daemon import Daemon, write_config
from tests.support.history_commands import answer, availd
from tests.support.web import api

CONTRACTS = {
    f"contract-{number}": {"availability": availability, "mttr": mttr}
    for number, (availability, mttr) in enumerate(
        [("99.99%", "6h"), ("99.999%", "4h"), ("99.95%", "7h"), ("99.9%", "10m")]
    )
}


@pytest.fixture(scope="module")
def config(tmp_path_factory):
    folder = tmp_path_factory.mktemp("agreement")
    services = {name: {"model": name, "target": keys["availability"]} for name, keys in CONTRACTS.items()}
    config = write_config(
        folder,
        estimation={"refresh": "1h", "samples": 100},
        elements={**CONTRACTS, "carrier": {"assume_up": True}},
        services={**services, "trunk": {"model": "carrier", "period": "50y", "target": "99%"}},
    )
    (folder / "tickets.csv").write_text("element,start,end\ncarrier,2025-01-10T00:00Z,2025-01-10T07:12Z\n")
    availd("import", str(config), str(folder / "tickets.csv"), "--from", "2025-01-01", "--to", "2025-02-01")
    return str(config)


@pytest.fixture(scope="module")
def daemon(config, tmp_path_factory):
    with Daemon(tmp_path_factory.mktemp("daemon"), "run", config) as daemon:
        yield daemon


@pytest.mark.parametrize("name", CONTRACTS)
def test_a_figure_that_equals_its_target_meets_it_everywhere(config, daemon, name):
    assert answer("predict", config, "--samples", "0")["services"][name]["meets_target"]
    assert answer("assumptions", config)["services"][name]["meets_target_with_dependence"]
    page = api(daemon, "page/service", name=name)
    assert page["verdict"] == "thin_evidence"
    assert page["predicted"]["meets_target"]
    assert page["forecast"]["meets_target"]


def test_downtime_that_equals_the_budget_meets_the_target(config):
    flags = ("report", config, "--service", "trunk", "--from", "2025-01-01", "--to", "2025-01-31")
    assert answer(*flags)["services"]["trunk"]["meets_target"]
    assert " met " in availd(*flags)
    assert "0 s left" in availd(*flags)


def test_an_assumed_element_with_history_delivers_the_same_on_the_page_and_in_the_metrics(daemon):
    exported = daemon.metrics().value("availd_service_observed_availability_ratio", service="trunk")
    page = api(daemon, "page/service", name="trunk")
    shown = float(page["facts"]["Delivered in its period"].rstrip("%")) / 100
    assert shown == pytest.approx(exported, abs=1e-6)
    assert shown < 1
    remaining = daemon.metrics().value("availd_service_error_budget_remaining_ratio", service="trunk")
    assert page["budget"]["remaining"] == pytest.approx(remaining)


def test_a_service_that_is_only_assumed_delivers_nothing_in_either(daemon):
    assert daemon.metrics().value("availd_service_observed_availability_ratio", service="contract-0") is None
    assert api(daemon, "page/service", name="contract-0")["facts"]["Delivered in its period"] == "unknown"


@pytest.mark.parametrize(
    ("start", "zone", "expected"),
    [
        ("2025-01-05 12:00", "UTC+2", "2025-01-05T10:00:00Z"),
        ("2025-01-05 12:00", "CEST", "2025-01-05T10:00:00Z"),
        ("25.01.2025 12:00", "Europe/Berlin", "2025-01-25T11:00:00Z"),
        ("5 Jan 2025", "-05:30", "2025-01-05T05:30:00Z"),
    ],
)
def test_a_time_and_a_zone_read_the_same_everywhere(config, daemon, tmp_path, start, zone, expected):
    assert answer("estimate", config, "--from", start, f"--timezone={zone}")["from"] == expected
    assert api(daemon, "estimate", **{"from": start, "timezone": zone})["from"] == expected
    assert interface.estimate(interface.load_config(config), start=start, timezone=zone)["from"] == expected
    (file := tmp_path / "events.csv").write_text(f"time,element,state\n{start},a,up\n")
    assert answer("estimate", "--events", str(file), f"--timezone={zone}")["from"] == expected
    window = {"elements": ["a"], "start": start, "duration": "1h", "timezone": zone}
    loaded = interface.load_config(write_config(tmp_path, elements={"a": {}}, maintenance=[window]))
    assert interface.estimate(loaded, start=expected)["elements"]["a"]["planned_hours"] == 1
    assert interface.estimate(loaded, start="2020-01-01", end=expected)["elements"]["a"]["planned_hours"] == 0


@pytest.mark.parametrize("start", ["30d", "30d ago"])
def test_an_age_reads_the_same_everywhere(config, daemon, start):
    for found in (
        answer("estimate", config, "--from", start),
        api(daemon, "estimate", **{"from": start}),
        interface.estimate(interface.load_config(config), start=start),
    ):
        assert found["elements"]["contract-0"]["unknown_hours"] == pytest.approx(720, abs=0.1)


def test_an_error_names_a_parameter_as_its_caller_spells_it(config, daemon):
    with pytest.raises(interface.InputError, match=r"^--set x: write"):
        availd("predict", config, "--set", "x")
    assert api(daemon, "predict", 400, set="x")["error"].startswith("set x: write")
    with pytest.raises(interface.InputError, match=r"^figures x=1: write"):
        interface.predict(interface.load_config(config), figures={"x": "1"})


@pytest.mark.parametrize(
    ("route", "parameters"),
    [
        ("status", {}),
        ("element", {"name": "carrier"}),
        ("predict", {}),
        ("predict", {"down": "carrier", "mission": "1y", "cut_sets": 2}),
        ("estimate", {}),
        ("events", {"limit": 1}),
        ("report", {"month": "2025-01"}),
        ("why", {"since": "2025-01-08", "to": "2025-01-31"}),
    ],
)
def test_an_answer_fits_its_openapi_description(daemon, route, parameters):
    described = api(daemon, "openapi.json")
    operation = described["paths"][f"/api/v1/{route}"]["get"]
    assert parameters.keys() <= {each["name"] for each in operation["parameters"]}
    schema = operation["responses"]["200"]["content"]["application/json"]["schema"]
    schema["components"] = described["components"]
    jsonschema.validate(api(daemon, route, **parameters), schema)
    with pytest.raises(jsonschema.ValidationError):
        jsonschema.validate({}, schema)


def test_the_openapi_document_describes_a_key_by_its_docstring(daemon):
    schemas = api(daemon, "openapi.json")["components"]["schemas"]
    assert "inferred from the timing" in schemas["Incident"]["properties"]["first_cause"]["description"]
