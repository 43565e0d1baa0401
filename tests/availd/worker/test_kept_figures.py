"""The figures that the estimator keeps between refreshes, against a fresh computation."""

import math
import operator
import random
from dataclasses import replace
from datetime import UTC, datetime

import pytest

from availd.analysis.analysis import Analysis
from availd.analysis.elements.estimate import element_columns
from availd.analysis.prediction.predict import PredictionOptions, predictions
from availd.config.load import load_config
from availd.metrics.figures import figures_part
from availd.metrics.gzip_parts import plain
from availd.runtime.versions import service_bodies
from availd.store.records import Correction, Event, Run, Tail, milliseconds
from availd.store.store import create_store
from availd.store.versions import record_versions
from availd.worker import element_figures, kept, service_figures
from availd.worker.changes import MOST_DRIFT
from availd.worker.estimator import Estimator
from availd.worker.kept import OLDEST_SECONDS, OLDEST_SIMULATED_SECONDS
from tests.support.daemon import write_config

ELEMENTS = [f"e{number}" for number in range(12)]
MONTH_ENDS = datetime(2026, 4, 1, tzinfo=UTC).timestamp()
YEAR = 365 * 86_400
STANDING = {
    "state",
    "loss",
    "element_losses",
    "elements_down",
    "elements_unknown",
    "unprotected",
    "unexplained_now",
}


@pytest.fixture(autouse=True)
def long_turns_and_small_blocks(monkeypatch):
    monkeypatch.setattr(element_figures, "BLOCK_ELEMENTS", 3)
    monkeypatch.setattr(kept, "TURN_SECONDS", math.inf)


class Noc:
    """An estimator on a simulated clock, with six pairs of elements that have a year's history."""

    def __init__(self, folder, seed=0):
        self.folder, self.random, self.now = folder, random.Random(seed), MONTH_ENDS - 1500
        self.estimator, self.numbers = Estimator(), []
        self.run = Run("watch", "test", milliseconds(self.now - YEAR), milliseconds(self.now))
        self.events = [Event(at, self.run.started_ms, name, "up") for at, name in enumerate(ELEMENTS)]
        self.pairs = [ELEMENTS[at : at + 2] for at in range(0, 12, 2)]
        self.load()

    def load(self):
        services = {
            f"s{at}": {"model": {"parallel": pair}, "period": "month"} for at, pair in enumerate(self.pairs)
        }
        services["s0"]["checked_by"] = "e11"
        services["s1"] |= {"model": {"series": self.pairs[1]}, "down_from": "50%"}
        services["s3"]["model"] = {"needs": 150, "of": [*self.pairs[3], "spare"]}
        elements = {
            name: {"type": f"t{at // 4}", "sip": {"uri": "sip:127.0.0.1"}} for at, name in enumerate(ELEMENTS)
        }
        elements["spare"] = {"type": "t0"}
        nightly = {"elements": ["e2", "e7"], "every": "day", "at": "23:45", "duration": "10m"}
        self.config = load_config(
            write_config(
                self.folder,
                estimation={"samples": 100},
                types={f"t{at}": {"mtbf": "20000h", "mttr": "2h", "capacity": 60} for at in range(3)},
                elements=elements,
                services=services,
                maintenance=[nightly],
            )
        )
        self.estimator.configure(self.config)
        self.refresh(0)
        with create_store(self.config.storage) as store:
            record_versions(store, service_bodies(self.config), milliseconds(self.now))

    def change(self, element, state, loss=1.0, at=None):
        time_ms = milliseconds(at or self.now + 1)
        self.events.append(Event(len(self.events), time_ms, element, state, loss=loss))

    def correct(self):
        start = milliseconds(self.now + self.random.uniform(-900, 100))
        kind = self.random.choice(["maintenance", "false", "outage"])
        end = start + 300_000 if kind == "maintenance" else min(start + 300_000, milliseconds(self.now))
        with create_store(self.config.storage) as store:
            if self.numbers and self.random.random() < 0.3:
                store.withdraw(self.numbers.pop(0))
            elif start < end:
                entry = Correction(kind, (self.random.choice(ELEMENTS),), ((start, end),))
                self.numbers.append(store.add_correction(entry)[0].number)

    def redesign(self):
        self.pairs[self.random.randrange(1, 6)] = self.random.sample(ELEMENTS, 2)
        self.load()

    def refresh(self, seconds_later):
        self.now += seconds_later
        assert self.estimator.read(self.now) is None
        self.estimator.follow(Tail(self.run, self.events))
        return self.estimator.refresh(self.now)

    def fresh(self):
        return Analysis(replace(self.estimator.analysis.evidence)).predictor


@pytest.mark.parametrize("seed", range(4))
def test_every_kept_figure_is_that_of_a_fresh_computation(tmp_path, seed):
    noc = Noc(tmp_path, seed)
    for _ in range(30):
        if (draw := noc.random.random()) < 0.5:
            state = noc.random.choice(["up", "up", "down", "down", "unknown", "shut"])
            loss = noc.random.choice([1.0, 0.3, 0.6]) if state == "down" else 1.0
            noc.change(noc.random.choice(ELEMENTS), state, loss)
        elif draw < 0.75:
            noc.correct()
        elif draw < 0.8:
            noc.redesign()
        live = noc.refresh(noc.random.choice([10, 10, 60, 400]))
        fresh = noc.fresh()
        for name, right in predictions(fresh, PredictionOptions(simulate=False)).services.items():
            shown = live.predictions.services[name]
            assert shown.model_dump(include=STANDING) == right.model_dump(include=STANDING)
            assert shown.this_period.start == right.this_period.start
            assert shown.observed.down_hours == pytest.approx(right.observed.down_hours, abs=1e-9)
            assert shown.observed.up_hours == pytest.approx(
                right.observed.up_hours, abs=OLDEST_SECONDS / 3600
            )
            assert shown.unavailability == pytest.approx(right.unavailability, rel=0.1)
            assert shown.forecast_unavailability == pytest.approx(right.forecast_unavailability, rel=0.2)
            assert (
                shown.unavailability_interval[0] <= shown.unavailability <= shown.unavailability_interval[1]
            )
        assert [name for block in live.elements for name in block.names] == list(noc.config.elements)
        for block in live.elements:
            for metric, right in element_columns(fresh, block.names).by_metric.items():
                # Time alone adds to a measured time, and an MTBF or MTTR that is used may drift.
                near = {"abs": OLDEST_SECONDS} if metric.startswith("measured") else {"rel": 2 * MOST_DRIFT}
                assert list(block.by_metric[metric]) == pytest.approx(list(right), nan_ok=True, **near)
        unrendered = replace(
            live, service_texts={}, elements=[replace(each, texts=[]) for each in live.elements]
        )
        assert plain([figures_part(live)]) == plain([figures_part(unrendered)])


@pytest.fixture
def computed(monkeypatch):
    """The services that have been predicted, and those that have been simulated, in order."""
    names = {"prediction_of": [], "simulated": []}

    def noting(key, real):
        def call(predictor, subject, *others):
            names[key].append(getattr(subject, "service", subject).name)
            return real(predictor, subject, *others)

        return call

    for key in names:
        monkeypatch.setattr(service_figures, key, noting(key, getattr(service_figures, key)))
    return names.values()


def settled(tmp_path, computed):
    noc = Noc(tmp_path)
    noc.now -= 5 * OLDEST_SIMULATED_SECONDS
    noc.refresh(0)
    for names in computed:
        names.clear()
    return noc


def test_a_refresh_computes_only_the_services_of_an_element_that_changed(tmp_path, computed):
    noc, (predicted, simulated) = settled(tmp_path, computed), computed
    noc.refresh(10)
    assert predicted == simulated == []
    noc.change("e4", "unknown")
    noc.refresh(10)
    assert predicted == simulated == ["s2"]


def test_a_refresh_computes_only_the_block_of_an_element_that_changed(tmp_path, computed):
    noc = settled(tmp_path, computed)
    before = noc.refresh(10).elements
    noc.change("e4", "unknown")
    after = noc.refresh(10).elements
    assert [new.names for old, new in zip(before, after, strict=True) if new is not old] == [
        ["e3", "e4", "e5"]
    ]


def test_the_figures_of_a_young_history_are_renewed_as_it_doubles(tmp_path, computed):
    noc, (predicted, _) = Noc(tmp_path), computed
    noc.now -= YEAR - 20
    noc.refresh(0)
    predicted.clear()
    before = noc.refresh(10).elements
    assert not predicted
    after = noc.refresh(10).elements
    assert sorted(predicted) == list(noc.config.services)
    assert not any(map(operator.is_, before, after))


def test_an_import_of_older_history_changes_every_element_s_coverage_at_once(tmp_path):
    noc = Noc(tmp_path)

    def coverage():
        return noc.refresh(10).elements[3].by_metric["coverage_ratio"][0]

    start = noc.now - 2 * YEAR
    with create_store(noc.config.storage) as store:
        assert coverage() == pytest.approx(1)
        store.add_import("old.csv", [(start, "e0", "up", "", ()), (start + 60, "e0", "unknown", "", ())])
        assert coverage() == pytest.approx(0.5, abs=0.001)
        store.withdraw_import(1)
        assert coverage() == pytest.approx(1)


def test_no_figure_outlives_its_term_while_nothing_happens(tmp_path, computed):
    noc, (predicted, simulated) = settled(tmp_path, computed), computed
    for _ in range(10):
        noc.refresh(OLDEST_SECONDS / 10)
    assert sorted(predicted) == list(noc.config.services)
    assert not simulated
    noc.refresh(OLDEST_SIMULATED_SECONDS - OLDEST_SECONDS)
    assert sorted(simulated) == list(noc.config.services)


def test_a_loss_that_is_revised_at_a_round_time_shows_at_once(tmp_path, computed):
    noc = settled(tmp_path, computed)
    midnight = MONTH_ENDS - 86_400
    for loss in (0.25, 0.75):
        noc.change("e4", "down", loss, at=midnight)
        assert noc.refresh(10).predictions.services["s2"].element_losses == {"e4": loss}


def test_a_new_period_does_not_show_the_risk_of_the_last(tmp_path, monkeypatch):
    noc = Noc(tmp_path)
    noc.refresh(MONTH_ENDS - 5 - noc.now)
    monkeypatch.setattr(kept, "TURN_SECONDS", -1)
    services = noc.refresh(10).predictions.services.values()
    assert all(each.this_period.start == MONTH_ENDS and each.next_period for each in services)
    assert sum(each.this_period.probability_of_miss is not None for each in services) == 1


def test_the_first_intervals_are_published_without_waiting_for_a_refresh(tmp_path, monkeypatch):
    noc = Noc(tmp_path)
    monkeypatch.setattr(kept, "TURN_SECONDS", -1)
    noc.estimator.configure(noc.config)
    assert (
        sum(bool(each.unavailability_interval) for each in noc.refresh(0).predictions.services.values()) == 1
    )
    *between, last = (noc.refresh(1) for _ in range(5))
    assert not any(between)
    assert all(each.unavailability_interval for each in last.predictions.services.values())
    assert not noc.estimator.pending


def test_a_network_that_keeps_changing_is_solved_though_failed_services_fill_each_turn(tmp_path, monkeypatch):
    noc = Noc(tmp_path)
    monkeypatch.setattr(kept, "TURN_SECONDS", -1)
    monkeypatch.setattr(service_figures, "FEW_LINKS", 0)
    ring = {"links": [["A", "B", "e1"], ["B", "C", "e2"], ["C", "A", "e3"]], "from": "A", "to": "C"}
    services = {"failed": {"model": "e0"}, "ring": {"model": {"network": ring}}}
    elements = {name: {"sip": {"uri": "sip:127.0.0.1"}} for name in ELEMENTS}
    noc.estimator.configure(load_config(write_config(tmp_path, elements=elements, services=services)))
    noc.change("e0", "down")
    for state in ["down", "up"] * 7:
        noc.change("e1", state)
        predictions = noc.refresh(OLDEST_SECONDS / 10).predictions
    assert list(predictions.computed) == ["failed", "ring"]


def test_in_a_mass_failure_intervals_stay_and_a_service_that_is_down_goes_first(
    tmp_path, computed, monkeypatch
):
    noc, (_, simulated) = settled(tmp_path, computed), computed
    monkeypatch.setattr(kept, "TURN_SECONDS", -1)
    for element in ("e0", "e4", "e8", "e9"):
        noc.change(element, "down")
    services = noc.refresh(10).predictions.services
    assert simulated == ["s4"]
    assert [each.state for each in services.values()] == ["up"] * 4 + ["down", "up"]
    assert all(each.unavailability_interval and each.next_period for each in services.values())
    for _ in range(5):
        noc.refresh(1)
    assert simulated[0] == "s4"
    assert sorted(simulated[1:3]) == ["s0", "s2"]
