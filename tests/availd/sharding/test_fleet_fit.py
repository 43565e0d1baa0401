"""Estimators that each take a share, held to one estimator over everything, on real PostgreSQL."""

import copy
from collections import Counter
from contextlib import closing

import numpy as np
import pytest

from availd.analysis.analysis import Analysis
from availd.analysis.elements.estimate import estimates
from availd.analysis.evidence import from_mirror
from availd.analysis.prediction.predict import PredictionOptions, predictions
from availd.app.inputs import Inputs
from availd.config.model import Config
from availd.errors import InputError
from availd.metrics.figures import figures_part
from availd.metrics.gzip_parts import plain as scraped
from availd.process.scope import Scope
from availd.sharding.fleet_fit import fit_fleet
from availd.sharding.reader import ShardReader
from availd.sharding.share_config import cut_to_share
from availd.sharding.stored_model import STALE_SECONDS
from availd.store import schema
from availd.store.mirror import Mirror
from availd.store.store import create_store
from availd.store.versions import record_versions
from availd.worker.estimator import Estimator
from collector.settings import SecretText
from tests.support.daemon import Metrics
from tests.support.postgres import Postgres
from tests.support.shares import NAMES, REGIONS, loaded, network, registered, write_history
from tests.support.store import watch

NOW = 1_700_000_000.0
BY_SITE = [Scope(site) for site in REGIONS]
LAYOUTS = [
    BY_SITE,
    [Scope(None, shard, 4) for shard in (1, 2, 3, 4)],
    [Scope("north", 1, 2), Scope("north", 2, 2), *BY_SITE[1:]],
]


class Fleet:
    def __init__(self, store, url, folder):
        self.store, self._url, self._folder = store, url, folder

    def load(self, sections):
        return loaded(self._folder, self._url, sections)

    def register(self, sections, scopes, at=NOW - 400 * 86_400):
        config = self.load(sections)
        return [registered(self.store, config, scope, at) for scope in scopes]

    def start(self, seed=0, scopes=BY_SITE):
        write_history(self.store, seed, NOW)
        return self.register(network(seed), scopes)

    def whole(self, sections, now=NOW):
        mirror = Mirror()
        mirror.read(self.store, now)
        return Analysis(from_mirror(self.load(sections), mirror, now))

    def reader(self, config, now=NOW):
        reader = ShardReader(config)
        reader.read(self.store, now)
        return reader

    def share(self, config, now=NOW, *, fitted=True):
        reader = self.reader(config, now)
        return Analysis(
            from_mirror(config, reader.mirror, now, whole_fleet=reader.stored_model if fitted else None)
        )

    def execute(self, statement):
        with self.store.database.writing() as connection:
            connection.execute(statement)

    def silence(self):
        self.execute(schema.shares.update().values(heard_ms=0))


@pytest.fixture
def fleet(postgres, tmp_path):
    url = postgres.new_database()
    with create_store(SecretText(url)) as store:
        yield Fleet(store, url, tmp_path)


def leaves(value, path=""):
    if isinstance(value, dict | list | tuple):
        pairs = value.items() if isinstance(value, dict) else enumerate(value)
        return {at: leaf for key, each in pairs for at, leaf in leaves(each, f"{path}/{key}").items()}
    return {path: value} if isinstance(value, float | int) else {f"{path}={value}": 1}


def figures(analysis, *, simulate=False):
    found = predictions(analysis.predictor, PredictionOptions(simulate=simulate)).services
    # The suspects for an unexplained outage are looked for among the elements at hand.
    return {name: leaves(each.model_dump(exclude={"unexplained_candidates"})) for name, each in found.items()}


def assert_same(shares, whole):
    expected, elements = figures(whole), estimates(whole.predictor).elements
    for share in shares:
        for name, found in figures(share).items():
            assert found == pytest.approx(expected[name], rel=1e-5, abs=1e-13), name
        for name, found in estimates(share.predictor).elements.items():
            assert leaves(found.model_dump()) == pytest.approx(leaves(elements[name].model_dump()), rel=1e-5)


def unavailability(analysis):
    return analysis.predictor.rates.mttr_hours / (
        analysis.predictor.rates.mtbf_hours + analysis.predictor.rates.mttr_hours
    )


@pytest.mark.parametrize("seed", range(3))
def test_shares_give_the_figures_of_one_estimator_and_each_once(fleet, seed):
    configs = fleet.start(seed, LAYOUTS[seed])
    fitted = fit_fleet(fleet.store, NOW)
    assert "room" in fitted.causes
    assert (fitted.conflicts, fitted.absent) == ({}, [])
    whole, shares = fleet.whole(network(seed)), [fleet.share(config) for config in configs]
    assert_same(shares, whole)
    assert Counter(name for each in configs for name in each.services) == Counter(list(whole.config.services))
    assert Counter(name for each in configs for name in each.share.elements) == Counter(NAMES)
    for share in shares:
        assert set(share.evidence.names) == set(share.config.elements) < set(NAMES)
    # The comparison would notice a share that had learnt alone.
    with pytest.raises(AssertionError):
        assert_same([fleet.share(configs[0], fitted=False)], whole)


def test_intervals_and_risks_are_drawn_from_the_same_distributions(fleet):
    [config, *_] = fleet.start()
    fit_fleet(fleet.store, NOW)
    share, whole = fleet.share(config), fleet.whole(network(0))
    for name in config.elements:
        own, plain = (
            each.predictor.draw(np.array([each.evidence.numbers[name]]), 50, (0, 0))
            for each in (share, whole)
        )
        np.testing.assert_allclose(own, plain, rtol=1e-3)


def test_sites_with_files_of_their_own_give_the_figures_of_one_file(fleet):
    write_history(fleet.store, 1, NOW)
    sections, configs = network(1), []
    for part in fleet.register(sections, BY_SITE):
        own = {
            key: {name: sections[key][name] for name in getattr(part, key)}
            for key in ("elements", "services")
        }
        configs += fleet.register(sections | own, [part.share.scope])
    assert fit_fleet(fleet.store, NOW).conflicts == {}
    assert_same([fleet.share(config) for config in configs], fleet.whole(sections))


def test_a_share_replays_old_versions_through_elements_that_it_no_longer_holds(fleet):
    sections, west = network(0), {"labels": {"site": "west"}}
    far = [name for name, keys in sections["elements"].items() if keys["labels"]["site"] == "north"]
    near = next(name for name, keys in sections["elements"].items() if keys["labels"]["site"] == "west")
    write_history(fleet.store, 0, NOW)
    sections["services"] = {"moved": {"model": {"series": far}, **west}, "ended": {"model": near}}
    fleet.register(sections, BY_SITE)
    sections["services"] = {"moved": {"model": near, **west}}
    configs = fleet.register(sections, BY_SITE, at=NOW - 86_400)
    fit_fleet(fleet.store, NOW)
    share, whole = fleet.share(configs[2]), fleet.whole(sections)
    assert set(far).isdisjoint(share.config.elements)
    assert figures(whole)["moved"]["/observed/down_hours"] > 0
    assert_same([share], whole)
    assert list(share.evidence.versions.retired_services) == ["ended"]
    assert not fleet.share(configs[0]).evidence.record.versions


def test_a_new_pair_inherits_the_common_cause_of_its_room_and_is_counted_as_untaught(fleet):
    fleet.start()
    fit_fleet(fleet.store, NOW)
    sections = network(0)
    for name in ("new-1", "new-2"):
        sections["elements"][name] = {"type": "a", "labels": {"site": "north", "room": "room-1"}}
    sections["services"]["new"] = {"model": {"parallel": ["new-1", "new-2"]}}
    [config] = fleet.register(sections, BY_SITE[:1])
    assert fleet.reader(config).status(NOW).untaught_elements == 2
    found, plain = figures(fleet.share(config))["new"], figures(fleet.whole(sections))["new"]
    assert "/common_causes/0/shared=room" in found
    assert 0.5 < found["/unavailability"] / plain["/unavailability"] < 2
    fit_fleet(fleet.store, NOW)
    assert fleet.reader(config).status(NOW).untaught_elements == 0


def test_a_changed_datasheet_takes_effect_before_the_next_model(fleet):
    sections = network(0)
    sections["elements"]["carrier"] = {"mtbf": "1000h", "labels": {"site": "north"}}
    fleet.register(sections, BY_SITE)
    fit_fleet(fleet.store, NOW)
    sections["elements"]["carrier"]["mtbf"] = "10h"
    [config] = fleet.register(sections, BY_SITE[:1])
    assert estimates(fleet.share(config).predictor).elements["carrier"].used.mtbf_hours == 10


def test_a_stale_model_says_so_and_hides_no_new_failures(fleet):
    [config, *_] = fleet.start()
    assert fleet.reader(config).status(NOW).teaching == "missing"
    fit_fleet(fleet.store, NOW)
    name, later = min(config.elements), NOW + 101 * STALE_SECONDS
    flaps = [(NOW + STALE_SECONDS * turn, name, ("up", "down")[turn % 2]) for turn in range(101)]
    watch(fleet.store, NOW, later, flaps)
    assert [
        fleet.reader(config).status(time).teaching
        for time in (NOW + STALE_SECONDS - 1, NOW + STALE_SECONDS + 1)
    ] == ["fresh", "stale"]
    fresh, stale, alone = (
        fleet.share(config),
        fleet.share(config, later),
        fleet.share(config, later, fitted=False),
    )
    assert (unavailability(stale) >= 0.999 * np.maximum(unavailability(fresh), unavailability(alone))).all()
    number = stale.evidence.numbers[name]
    assert unavailability(stale)[number] > 2 * unavailability(fresh)[number]
    assert "room" in stale.predictor.fitted.causes


def test_a_lost_model_is_kept_in_memory_and_a_damaged_one_is_missing(fleet):
    [config, *_] = fleet.start()
    fit_fleet(fleet.store, NOW)
    running = fleet.reader(config)
    fleet.execute(schema.stored_models.update().values(body=b"not a stored"))
    assert fleet.reader(config).status(NOW).teaching == "missing"
    fleet.execute(schema.stored_models.delete())
    running.read(fleet.store, NOW)
    assert running.status(NOW).teaching == "fresh"


def test_more_shares_use_the_old_models_and_then_replace_the_old_shares(fleet):
    fleet.start(scopes=[Scope(None, shard, 2) for shard in (1, 2)])
    fit_fleet(fleet.store, NOW)
    fleet.silence()
    scopes = [Scope(None, shard, 3) for shard in (1, 2, 3)]
    configs = fleet.register(network(0), scopes[:2])
    assert fleet.reader(configs[0]).status(NOW).absent == ("all sites, shard 3/3",)
    configs += fleet.register(network(0), scopes[2:])
    whole = fleet.whole(network(0))
    assert_same([fleet.share(config) for config in configs], whole)
    assert len(whole.evidence.record.versions) == len(whole.config.services)
    assert fit_fleet(fleet.store, NOW).shares == 3
    with fleet.store.view() as view:
        assert [
            len(view.connection.execute(each.select()).all())
            for each in (schema.shares, schema.stored_models)
        ] == [3, 3]


def test_an_absent_share_is_named_and_its_history_still_counts(fleet):
    write_history(fleet.store, 0, NOW)
    [north] = fleet.register(network(0), BY_SITE[:1])
    assert fleet.reader(north).status(NOW).absent == ("site 'south'", "site 'west'")
    fleet.register(network(0), BY_SITE)
    fleet.silence()
    fleet.register(network(0), BY_SITE[:2])
    assert fit_fleet(fleet.store, NOW).absent == [Scope("west")]
    assert fleet.reader(north).status(NOW).absent == ("site 'west'",)
    assert_same([fleet.share(north)], fleet.whole(network(0)))


def test_configurations_that_lose_double_or_alter_something_are_found_out(fleet):
    north = {
        "elements": {
            name: {"labels": {"site": site}}
            for name, site in [("n", "north"), ("s", "south"), ("x", "north")]
        },
        "services": {
            "twice": {"model": "n"},
            "lost": {"model": "s"},
            "both": {"model": {"parallel": ["n", "s"]}},
        },
    }
    south = copy.deepcopy(north) | {"services": {"twice": {"model": "s"}}}
    south["elements"]["s"]["mtbf"], south["elements"]["x"]["labels"]["site"] = "1y", "south"
    [config] = fleet.register(north, BY_SITE[:1])
    fleet.register(south, BY_SITE[1:2])
    assert fit_fleet(fleet.store, NOW).conflicts == {
        "services that no share has taken": ["lost"],
        "services that several shares have taken": ["twice"],
        "elements that several shares have taken": ["x"],
        "elements that two configurations describe differently": ["s"],
    }
    assert fleet.reader(config).status(NOW).conflicts == 4


def test_a_service_is_retired_only_once_no_share_has_it(fleet):
    def retired():
        return set(fleet.whole(sections).evidence.versions.retired_services)

    sections = network(0)
    fleet.register(sections, BY_SITE)
    del sections["services"]["pair-3"]
    fleet.register(sections, BY_SITE[:2], at=NOW - 10)
    assert retired() == set()
    fleet.register(sections, BY_SITE[2:], at=NOW - 5)
    assert retired() == {"pair-3"}


def test_an_estimator_with_no_share_retires_none_of_a_running_shares_services(fleet):
    [north] = fleet.register(network(0), BY_SITE[:1])
    assert record_versions(fleet.store, {"other": "{}"}, 0) == ["other"]
    fleet.silence()
    assert set(record_versions(fleet.store, {"other": "{}"}, 0)) == set(north.services)


@pytest.mark.parametrize("scopes", LAYOUTS)
def test_what_a_share_owns_does_not_depend_on_order_or_on_other_services(tmp_path, scopes):
    sections = network(0)
    changed = sections | {
        "elements": dict(reversed(sections["elements"].items())),
        "services": dict(reversed(list(sections["services"].items())[::2])),
    }
    configs = [loaded(tmp_path, "availd.db", each) for each in (sections, changed)]
    for scope in scopes:
        before, after = (cut_to_share(config, scope) for config in configs)
        assert after.share.elements == before.share.elements
        assert after.services.keys() == before.services.keys() & changed["services"].keys()


def test_a_command_with_no_configuration_reads_the_whole_log_of_a_shared_store(fleet):
    fleet.start()
    config = Config(storage=fleet.load(network(0)).storage)
    assert set(Inputs(config).analyse().evidence.names) == set(NAMES)


def test_a_command_reads_a_replica_and_finds_its_model_missing(tmp_path):
    with Postgres() as primary, create_store(SecretText(url := primary.new_database())) as store:
        Fleet(store, url, tmp_path).start()
        fit_fleet(store, NOW)
        with Postgres(replica_of=primary.port) as replica:
            config = loaded(tmp_path, replica.url(url.rpartition("/")[2]), network(0))
            evidence = Inputs(config).analyse().evidence
    assert evidence.whole_fleet is None
    assert len(evidence.history) > len(NAMES)


def test_a_site_that_has_services_and_no_elements_can_be_taken(fleet):
    write_history(fleet.store, 0, NOW)
    sections = network(0)
    sections["services"]["pair-0"]["labels"] = {"site": "office"}
    *_, office = fleet.register(sections, [*BY_SITE, Scope("office")])
    fitted = fit_fleet(fleet.store, NOW)
    assert (list(office.services), fitted.conflicts, fitted.absent) == (["pair-0"], {}, [])
    assert_same([fleet.share(office)], fleet.whole(sections))
    with pytest.raises(InputError, match=r"no element or service has the label site: 'ofice'.*office"):
        cut_to_share(fleet.load(sections), Scope("ofice"))


def test_a_model_that_a_wrong_clock_dated_in_the_future_is_replaced(fleet):
    [config] = fleet.register(network(0), BY_SITE[:1])
    fit_fleet(fleet.store, NOW + 365 * 86_400)
    fit_fleet(fleet.store, NOW)
    assert fleet.reader(config).status(NOW).learnt_at == NOW


def test_each_share_exports_its_part_of_a_threshold_that_only_both_reach(fleet):
    users = {"north": 600, "south": 400}
    sections = {
        "incidents": {"reportable": {"major": {"users": 1000}, "long": {"users": 0, "user_minutes": 10_000}}},
        "elements": {"router": {"labels": {"site": "north"}}},
        "services": {
            site: {"model": "router", "users": users[site], "labels": {"site": site}} for site in users
        },
    }
    watch(
        fleet.store, NOW - 900, NOW + 2 * 86_400, [(NOW - 900, "router", "up"), (NOW - 600, "router", "down")]
    )
    for site, config in zip(users, fleet.register(sections, BY_SITE[:2]), strict=True):
        estimator = Estimator()
        estimator.configure(config)
        with closing(estimator._store.database):
            assert estimator.read(NOW) is None
        metrics = Metrics(scraped([figures_part(estimator.refresh(NOW))]).decode())
        assert not metrics.named("availd_incident_reportable")
        parts = metrics.named("availd_share_incident_threshold_ratio", share=f"site '{site}'")
        assert {(each.labels["threshold"], each.labels["condition"]): each.value for each in parts} == {
            ("major", "users"): users[site] / 1000,
            ("long", "user_minutes"): users[site] / 1000,
        }


def test_learning_with_no_share_says_what_to_start(fleet):
    with pytest.raises(InputError, match="no estimator has taken a share"):
        fit_fleet(fleet.store, NOW)
