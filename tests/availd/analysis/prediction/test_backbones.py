"""Many services over one backbone, and a network too large to solve, through each command and the daemon."""

import json
import re
import sys
import time
from functools import partial
from pathlib import Path

import pytest

import availd
from availd.analysis.predictor import Predictor
from availd.app import reports
from availd.app.inputs import FileSource, Inputs, Period
from availd.app.report_scope import Choice, ReportScope
from availd.config.load import load_config
from availd.formats.text import format_bounds, format_time
from availd.metrics.figures import figures_part
from availd.metrics.gzip_parts import plain
from availd.results.predictions import PENDING
from availd.web.handlers.dispatch import dispatch
from availd.web.http.query import Query
from availd.worker import estimator as worker
from availd.worker import kept, service_figures
from estimator.rbd import bounds
from estimator.rbd.networks import frontier as network
from estimator.rbd.networks import sides
from tests.support import daemon as commands
from tests.support.daemon import Daemon, Metrics, write_config
from tests.support.networks import backbone, grid
from tests.support.processes import free_port, wait_for
from tests.support.web import api

JANUARY = {"start": "2025-01-01", "end": "2025-02-01"}


@pytest.fixture
def unsolvable(monkeypatch):
    """Makes a small grid too large, so that its bounds can be held to its exact figures."""
    return lambda: monkeypatch.setattr(network, "MAX_NODES", 100)


def noc(folder, side=5, target="99.99%", **sections):
    found = backbone(grid(side), [(0, side * side - 1)])
    [wide] = found["services"].values()
    found["services"] = {"wide": wide | {"target": target}, "small": {"model": "l0-1", "target": "99%"}}
    return write_config(folder, **found, **sections)


def storms(folder, config, days=10):
    """The two links of the first corner fail together, for an hour on each of some days."""
    rows = [f"2025-01-01T00:00:00Z,{name},up" for name in load_config(config).elements]
    for day in range(10, 10 + days):
        for hour, state in (1, "down"), (2, "up"):
            rows += [f"2025-01-{day}T0{hour}:00:00Z,{name},{state}" for name in ("l0-1", "l0-5")]
    (path := Path(folder, "events.csv")).write_text("\n".join(["time,element,state", *rows]))
    return path


@pytest.mark.parametrize(("target", "meets"), [("99.99%", True), ("99.9999%", False)])
def test_a_bounded_service_has_bounds_a_state_and_a_verdict_and_the_rest_is_unknown(
    tmp_path, unsolvable, target, meets
):
    config = availd.load_config(noc(tmp_path, target=target))
    exact = availd.predict(config, down=["l0-1"], cut_sets=2, mission="1d")["services"]
    unsolvable()
    found = availd.predict(config, down=["l0-1"], cut_sets=2, mission="1d")["services"]
    wide = found["wide"]
    lower, upper = wide["unavailability_bounds"]
    assert lower <= exact["wide"]["unavailability"] <= upper < 1.1 * lower
    assert (wide["meets_target"], wide["state"], wide["unprotected"]) == (meets, "up", ["l0-5"])
    assert [wide[key] for key in ("unavailability", "importance", "cut_sets", "mtbf_hours")] == [None] * 4
    assert "too large" in wide["unknown_because"]
    assert wide.keys() == exact["wide"].keys()
    assert found["small"]["unavailability"] == exact["small"]["unavailability"]


def test_a_target_between_the_bounds_is_neither_met_nor_missed(tmp_path, monkeypatch):
    monkeypatch.setattr(Predictor, "bounds", lambda *_: (0.9e-4, 1.1e-4))
    assert availd.predict(availd.load_config(noc(tmp_path)))["services"]["wide"]["meets_target"] is None


def test_a_common_cause_in_the_history_is_within_the_bounds_and_the_report_is_the_same(tmp_path, unsolvable):
    events = storms(tmp_path, path := noc(tmp_path))
    config, history = availd.load_config(path), {"events": events, **JANUARY}

    def report():
        inputs = Inputs(config, Period.parse(*JANUARY.values(), None), FileSource(events))
        return reports.report(ReportScope(inputs, Choice())).as_json()["services"]["wide"]

    exact, theirs = availd.predict(config, **history)["services"]["wide"], report()
    assert exact["unavailability"] > 3 * exact["unavailability_if_independent"]
    unsolvable()
    lower, upper = availd.predict(config, **history)["services"]["wide"]["unavailability_bounds"]
    assert lower <= exact["unavailability"] <= upper < 1.01 * lower
    ours = report()
    lower, upper = ours.pop("predicted")["unavailability_bounds"]
    assert lower <= theirs.pop("predicted")["unavailability"] <= upper
    assert ours == theirs
    assert ours["down_hours"] == 10


@pytest.mark.parametrize("days", [1, 2])
@pytest.mark.parametrize(("states", "effort"), [(1, 0), (8, 0), (2, 3e6)])
def test_wide_bounds_hold_what_the_service_s_own_record_adds(
    tmp_path, monkeypatch, unsolvable, days, states, effort
):
    events = storms(tmp_path, path := noc(tmp_path), days)
    predict = partial(availd.predict, availd.load_config(path), events=events, samples=0, **JANUARY)
    exact = predict()["services"]["wide"]["unavailability"]
    unsolvable()
    monkeypatch.setattr(bounds, "EFFORT", effort)
    for module in (bounds, sides):
        monkeypatch.setattr(module, "FIRST_STATES", states)
    lower, upper = predict()["services"]["wide"]["unavailability_bounds"]
    assert lower <= exact <= upper


def test_each_command_works_with_a_network_too_large_to_solve(tmp_path):
    window = {"elements": ["l0-1", "l0-15"], "start": format_time(time.time() + 86_400), "duration": "1h"}
    config = noc(tmp_path, 15, "99.9999%", maintenance=[window])
    assert "wide" in commands.availd("check", config).stderr
    table = commands.availd("predict", config, "--fail-below-target", status=1)
    # Which of two equally likely states is followed depends on the processor, and so does the last digit.
    assert re.search(r"99\.9988[34]% to 99\.9988[56]% \(bounds\)", table.stdout)
    assert "Below target: wide" in table.stderr
    impact = commands.answer("impact", config, "l0-15")["services"]["wide"]
    assert (impact["effect"], impact["because_of"], impact["added_probability"]) == (
        "last_spare",
        ["l0-1"],
        None,
    )
    assert re.search(r"wide +unknown +unknown +No spare", commands.availd("impact", config, "l0-15").stdout)
    page = commands.availd("report", config, "--format", "html", "--events", calm(tmp_path, config))
    assert "(bounds)" in page.stdout


def calm(folder, config):
    rows = [f"2025-01-0{day}T00:00:00Z,{name},up" for day in (1, 9) for name in load_config(config).elements]
    (path := Path(folder, "calm.csv")).write_text("\n".join(["time,element,state", *rows]))
    return path


@pytest.mark.parametrize(
    ("bounds", "text"),
    [
        ((1.2345e-5, 1.2346e-5), "99.99876% to 99.99877%"),
        ((0.0, 1.0), "0% to 100%"),
        ((4.4e-11, 4.5e-11), "99.99999% to 100%"),
        ((1e-20, 2e-20), "99.99999% to 100%"),
    ],
)
def test_bounds_are_rounded_outwards(bounds, text):
    assert format_bounds(*bounds) == text


def test_a_service_is_predicted_alike_alone_and_among_others_over_its_backbone(tmp_path):
    def predicted(*ends):
        config = availd.load_config(write_config(tmp_path, **backbone(grid(5), ends, ducts=True)))
        return availd.predict(config, **JANUARY)["services"]["s3-11"]

    assert predicted((0, 24), (3, 11)) == predicted((3, 11))


def test_the_estimator_gives_states_at_once_and_each_figure_as_it_comes(tmp_path, monkeypatch):
    monkeypatch.setattr(kept, "TURN_SECONDS", -1)
    monkeypatch.setattr(service_figures, "FEW_LINKS", 2 * len(grid(4)) - 1)
    path = write_config(tmp_path, **backbone(grid(4), [(0, 15), (1, 14), (2, 13)], ducts=True))
    estimator, now = worker.Estimator(), time.time()
    estimator.configure(load_config(path))
    estimator.read(now)
    for solved in (1, 2, 3):
        live = estimator.refresh(now)
        metrics = Metrics(plain([figures_part(live)]).decode())
        assert len(metrics.named("availd_service_predicted_availability_ratio")) == solved
        assert len(metrics.named("availd_service_prediction_pending")) == 3 - solved
        assert not metrics.named("availd_service_model_refused")
        answer = json.loads(dispatch(estimator, "predict", Query(())).body)["services"]
        assert [each["state"] for each in answer.values()] == ["up"] * 3
        waiting = [each for each in answer.values() if each["unavailability"] is None]
        assert [(each["meets_target"], each["unknown_because"]) for each in waiting] == [(None, PENDING)] * (
            3 - solved
        )
        for route, query in (
            ("services", ()),
            ("service", [("name", "s2-13")]),
            ("loss", [("element", "l0-1")]),
        ):
            assert dispatch(estimator, f"page/{route}", Query(tuple(query))).status == 200
    whole = availd.predict(availd.load_config(path))["services"]
    assert [each["unavailability"] for each in answer.values()] == [
        each["unavailability"] for each in whole.values()
    ]
    assert estimator.refresh(now) is None
    assert all(each.unavailability_interval for each in estimator.refresh(now).predictions.services.values())
    assert not estimator.pending


def test_a_few_small_networks_are_in_the_first_figures_however_slow_the_machine(tmp_path, monkeypatch):
    monkeypatch.setattr(kept, "TURN_SECONDS", -1)
    estimator, now = worker.Estimator(), time.time()
    estimator.configure(load_config(write_config(tmp_path, **backbone(grid(3), [(0, 8), (1, 7), (2, 6)]))))
    estimator.read(now)
    assert list(estimator.refresh(now).predictions.computed) == ["s0-8", "s1-7", "s2-6"]


def test_the_daemon_exports_and_shows_bounds(tmp_path):
    with Daemon(tmp_path, "run", noc(tmp_path, 15)) as daemon:
        bounds = wait_for(
            lambda: daemon.metrics().named("availd_service_proven_unavailability_bound_ratio"), 90
        )
        assert [each.value for each in bounds] == api(daemon, "predict")["services"]["wide"][
            "unavailability_bounds"
        ]
        assert daemon.metrics().value("availd_service_predicted_availability_ratio", service="wide") is None
        shown = api(daemon, "page/service", name="wide")
        assert (shown["verdict"], shown["predicted"], shown["bounds"]["meets_target"]) == ("ok", None, True)


def test_the_page_and_the_api_have_states_while_the_estimator_has_no_figures(tmp_path):
    refusing = {"tcp": {"host": "127.0.0.1", "port": free_port()}, **commands.QUICK}
    services = {"lost": {"model": "a"}, "spared": {"model": {"parallel": ["a", "b"]}}}
    config = write_config(tmp_path, elements={"a": refusing, "b": {}}, services=services)
    never = "import sys; from availd.__main__ import main; sys.executable = '/bin/false'; main()"
    daemon = Daemon(tmp_path, "run", config, program=(sys.executable, "-c", never))
    daemon.ready = lambda: api(daemon, "status")

    def listed():
        [group] = api(daemon, "page/services")["groups"]
        return [(row["verdict"], row["predicted"]) for row in group["services"]]

    with daemon:
        # Each is waited for, since a stall on a busy machine makes every state unknown for a moment.
        wait_for(lambda: api(daemon, "states")["services"]["lost"]["state"] == "down", 60)
        assert not api(daemon, "status")["ready"]
        wait_for(
            lambda: api(daemon, "states", service="spared")["services"]["spared"]["elements_down"] == ["a"]
        )
        wait_for(lambda: listed() == [("down", None), ("degraded", None)])
        wait_for(lambda: ["a", "down"] in api(daemon, "page/service", name="lost")["diagram"]["not_up"])
