import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from availd.errors import InputError
from estimator.history.checked import CheckTerms, disagreements
from estimator.history.timeline import DOWN, UP
from estimator.rbd.diagram import compile_diagram
from estimator.rbd.figures.shocks import ServiceWithCauses, Shock
from estimator.rbd.structure import Parallel, Series, Structure
from tests.support.contracts import POLLED, configure, observe, outage, reported
from tests.support.history_commands import answer, availd

JANUARY = ("--from", "2025-01-01", "--to", "2025-02-01")
NAMES = ["a", "b", "call", "enum", "scrap"]
ELEMENTS = dict.fromkeys(NAMES, POLLED) | {"call": {"call": {"uri": "sip:echo@127.0.0.1"}}}
PAIR = {"parallel": ["a", "b"]}


@pytest.fixture(autouse=True)
def _in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def on(day, name, start, end):
    return outage(name, f"2025-01-{day:02}T{start}Z", f"2025-01-{day:02}T{end}Z")


def january(*outages, model="a", loaded=None, sections=None, **keys):
    configure({"line": {"model": model, "checked_by": "call", **keys}}, ELEMENTS, loaded, **sections or {})
    observe("2025-01-01", "2025-02-01", NAMES, *itertools.chain(*outages))


def predicted(*flags):
    return answer("predict", "noc.yaml", "--from", "2025-01-01", *flags or JANUARY[2:])["services"]["line"]


def test_the_edges_of_an_explained_outage_are_not_unexplained_but_a_long_overhang_is():
    january(
        on(5, "a", "10:00:00", "11:00:00"),
        on(5, "call", "09:59:55", "11:01:05"),
        on(9, "a", "10:00:00", "11:00:00"),
        on(9, "call", "10:00:50", "11:30:00"),
    )
    found = reported(*JANUARY)
    assert (found["down_hours"], found["unexplained_hours"], found["missing_path_hours"]) == (2.5, 0.5, 0)
    assert [each["causes"] for each in found["outages"]] == [["a"], ["a", "call"]]
    assert reported("--from", "2025-01-05T11:00:30Z", "--to", "2025-01-06")["down_hours"] == 0


def test_a_check_that_passes_through_a_long_outage_shows_a_missing_path():
    january(on(5, "a", "10:00:00", "12:00:00"), on(6, "a", "10:00:00", "10:02:00"))
    assert reported(*JANUARY)["missing_path_hours"] == 2
    assert "may lack a path" in availd("report", "noc.yaml", *JANUARY)


def test_the_element_that_matches_best_is_named_first_and_adding_it_explains_the_past():
    january(
        *(on(day, name, "10:00:00", "11:00:00") for day in (5, 9) for name in ("call", "enum")),
        outage("scrap", "2025-01-02", "2025-01-30"),
        loaded="2025-01-01",
    )
    for found in reported(*JANUARY), predicted():
        assert [(each["element"], each["share"]) for each in found["unexplained_candidates"]] == [
            ("enum", 1),
            ("scrap", 1),
        ]
    assert "not in the diagram: enum" in availd("report", "noc.yaml", *JANUARY, "--format", "html")
    configure({"line": {"model": {"series": ["a", "enum"]}, "checked_by": "call"}}, ELEMENTS, "2025-02-02")
    assert (predicted()["unexplained_share"], reported(*JANUARY)["unexplained_hours"]) == (0, 2)


def test_planned_work_on_the_check_and_the_contracts_terms_leave_time_out():
    window = {"elements": ["call"], "start": "2025-01-05T10:00:00Z", "end": "2025-01-05T12:00:00Z"}
    january(
        on(5, "call", "10:00:00", "11:00:00"),
        on(6, "call", "10:00:00", "10:04:00"),
        on(7, "call", "10:00:00", "10:15:00"),
        sections={"maintenance": [window]},
        shortest_outage="5m",
    )
    assert (reported(*JANUARY)["down_hours"], reported(*JANUARY)["unexplained_hours"]) == (0.25, 0.25)


def test_unexplained_time_enters_the_prediction_in_series_and_is_no_common_cause():
    january(*(on(day, "call", "10:00:00", "11:00:00") for day in (5, 9)), model=PAIR)
    checked = predicted()
    configure({"line": {"model": PAIR}}, ELEMENTS)
    plain = predicted()
    assert checked["availability"] == pytest.approx(plain["availability"] * (1 - 2 / (744 + 720)), rel=1e-12)
    assert checked["unexplained_share"] == pytest.approx(
        1 - plain["unavailability"] / checked["unavailability"]
    )
    assert checked["common_causes"] == []
    assert checked["unavailability_interval"][0] > 10 * plain["unavailability"]
    assert checked["next_period"]["probability_of_miss"] > 0.3 > plain["next_period"]["probability_of_miss"]
    assert (plain["unexplained_share"], reported(*JANUARY)["unexplained_hours"]) == (None, None)


def test_a_check_that_only_mirrors_the_diagram_changes_no_prediction():
    january(
        *(on(day, name, "10:00:00", "11:00:00") for day in range(2, 20) for name in ("enum", "call")),
        model="enum",
    )
    services = {"line": {"model": PAIR}, "other": {"model": "enum", "checked_by": "call"}}
    assert predicted()["unexplained_share"] == 0
    configure(services, ELEMENTS)
    assert predicted()["common_causes"] == []


def test_an_unexplained_outage_under_way_shows_in_the_state_and_the_forecast():
    january(on(5, "call", "10:00:00", "14:00:00"))
    during, after = predicted("--to", "2025-01-05T12:00:00Z"), predicted("--to", "2025-01-05T15:00:00Z")
    assert (during["state"], during["unexplained_now"], after["state"]) == ("down", True, "up")
    assert during["forecast_unavailability"] > 2 / 24 > after["forecast_unavailability"]


def test_why_names_the_unexplained_time():
    january(on(25, "call", "10:00:00", "14:00:00"))
    parts = answer("why", "noc.yaml", "--since", "2025-01-20")["services"]["line"]["parts"]
    assert parts[0]["kind"] == "unexplained"


@pytest.mark.parametrize(("name", "words"), [("cal", "no element 'cal'"), ("a", "out of the model")])
def test_a_check_must_be_an_element_outside_the_model(name, words):
    with pytest.raises(InputError, match=words):
        configure({"line": {"model": "a", "checked_by": name}}, ELEMENTS)


def test_a_shock_in_series_equals_one_more_element():
    pair = Parallel(members=("a", "b"))
    alone = compile_diagram(Structure((pair,), 0))
    longer = compile_diagram(Structure((pair, Series(members=(0, "x"))), 1))
    figures = {"a": (100, 5), "b": (50, 2), "x": (990, 10)}
    plain = ServiceWithCauses(longer, *zip(*map(figures.get, longer.elements), strict=True))
    joint = ServiceWithCauses(
        alone, *zip(*map(figures.get, alone.elements), strict=True), [Shock.in_series(2, 0.01, 10, 1)]
    )
    assert joint.unavailability == pytest.approx(plain.unavailability)
    assert joint.given(joint.own_down[:, None])[0] == pytest.approx(plain.unavailability)
    found = dict(zip(alone.elements, joint.criticality, strict=True)) | {
        "x": joint.in_series / joint.unavailability
    }
    assert found == pytest.approx(dict(zip(longer.elements, plain.criticality, strict=True)))


@given(st.lists(st.tuples(st.integers(0, 3), st.integers(0, 3), st.integers(1, 4)), min_size=1, max_size=12))
def test_disagreements_are_those_found_run_by_run(stretches):
    diagram, check, seconds = np.array(stretches, np.int8).T
    expected = [], []
    for pair, run in itertools.groupby(range(len(stretches)), lambda at: stretches[at][:2]):
        run = list(run)
        beside = sum(diagram[at] >= DOWN for at in (run[0] - 1, run[-1] + 1) if 0 <= at < len(diagram))
        expected[0].extend([pair == (UP, DOWN) and seconds[run].sum() > 3 * beside] * len(run))
        expected[1].extend([pair == (DOWN, UP) and seconds[run].sum() > 5] * len(run))
    found = disagreements(diagram, check, np.append(0.0, np.cumsum(seconds)), CheckTerms(0, 3, 5))
    assert tuple(each.tolist() for each in found) == expected
