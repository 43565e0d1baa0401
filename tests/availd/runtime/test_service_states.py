import subprocess
import sys

import pytest

from availd.config.load import load_config
from availd.runtime.service_states import ServiceStates
from tests.support.daemon import write_config


@pytest.fixture
def services(tmp_path):
    probe = {"tcp": {"host": "127.0.0.1", "port": 9}}
    model = {"series": [{"parallel": ["a", "b"]}, "carrier"]}
    path = write_config(
        tmp_path, elements={"a": probe, "b": probe, "carrier": {}}, services={"s": {"model": model}}
    )
    return ServiceStates(load_config(path))


@pytest.mark.parametrize(
    ("elements", "expected"),
    [
        ({}, "unknown"),
        ({"a": "up"}, "up"),
        ({"a": "down"}, "unknown"),
        ({"a": "down", "b": "shut"}, "down"),
        ({"a": "up", "carrier": "assumed"}, "up"),
        ({"a": "up", "carrier": "unknown"}, "unknown"),
        ({"carrier": "down"}, "down"),
    ],
)
def test_a_service_is_unknown_only_if_unknown_elements_could_decide_it(services, elements, expected):
    assert services.of("s", {name: (state, "") for name, state in elements.items()}, {}).state == expected


def test_a_failing_check_stops_a_service_once_it_has_had_time_to_follow_the_diagram(tmp_path):
    service = {"model": "a", "checked_by": "call"}
    config = load_config(write_config(tmp_path, elements={"a": {}, "call": {}}, services={"s": service}))
    clock = [0.0]
    services = ServiceStates(config, lambda: clock[0])

    def at(time, a, call):
        clock[0] = time
        services.touch("a")
        return services.of("s", {"a": (a, ""), "call": (call, "")}, {})

    moments = [
        (0, "up", "up"),
        (10, "up", "down"),
        (20, "down", "down"),
        (500, "up", "down"),
        (680, "up", "down"),
    ]
    found = [at(*moment) for moment in moments]
    assert [each.state for each in found] == ["up", "down", "down", "up", "up"]
    assert [each.unexplained for each in found] == [False, True, False, False, False]
    still = at(700, "up", "down")
    assert (still.unexplained, still.elements_down) == (True, ("call",))
    assert [services.is_planned("s", still, {name}) for name in ("call", "a")] == [True, False]


def test_a_service_follows_an_element_that_is_touched(services):
    elements = {"a": ("up", ""), "b": ("down", "timeout")}
    assert services.of("s", elements, {}).elements_down == ("b",)
    elements["a"] = ("down", "503")
    services.touch("a")
    assert services.of("s", elements, {}).state == "down"


@pytest.mark.parametrize(
    ("losses", "expected"),
    [({"a": 0.3}, 0), ({"a": 0.3, "b": 0.6}, 0.3), ({"a": 1, "b": 0.6, "carrier": 0.1}, 0.6)],
)
def test_a_service_is_down_with_the_loss_that_its_diagram_gives(services, losses, expected):
    elements = {name: ("down" if name in losses else "up", "") for name in ("a", "b", "carrier")}
    now = services.of("s", elements, {name: loss for name, loss in losses.items() if loss < 1})
    assert (now.state, now.loss) == ("down" if expected else "up", expected)


def test_planned_work_excuses_no_loss_beyond_its_own(services):
    now = services.of("s", dict.fromkeys(["a", "b", "carrier"], ("down", "")), {"carrier": 0.3})
    assert [services.is_planned("s", now, work) for work in ({"carrier"}, {"a", "b"})] == [False, True]


def test_a_check_s_loss_is_its_service_s_unless_the_diagram_explains_it(tmp_path):
    service = {"model": "a", "checked_by": "call"}
    config = load_config(write_config(tmp_path, elements={"a": {}, "call": {}}, services={"s": service}))
    cases = ("up", {"call": 0.3}), ("down", {"a": 0.1, "call": 0.3}), ("down", {"a": 0.1})
    found = [
        ServiceStates(config).of("s", {"a": (a, ""), "call": ("down", "")}, losses) for a, losses in cases
    ]
    assert [(each.loss, each.unexplained) for each in found] == [(0.3, True), (0.1, False), (1, True)]


def test_the_polling_process_imports_no_numpy():
    script = "import sys, availd.daemon; assert 'numpy' not in sys.modules"
    subprocess.run([sys.executable, "-c", script], check=True)
