"""The rules by which failures become faults, with a clock that the test moves."""

import random

import pytest

from availd.config.load import load_config
from availd.runtime.faults.effects import effect_of
from availd.runtime.faults.situation import Situations
from availd.runtime.faults.tracking import advance
from availd.runtime.faults.wording import described, description
from availd.runtime.service_states import ServiceStates
from collector.observation import DOWN, UP, Observation
from estimator.rbd.layout import Layout
from estimator.rbd.structure import AtLeast, Structure
from tests.support.daemon import write_config
from tests.support.operator import Operator


class Night:
    def __init__(self, folder):
        self.folder, self.operator = folder, Operator()
        self.now, self.down, self.memory, self.maintained = 1000.0, {}, [], set()
        self.announced, self.failing, self.states = set(), set(), {}
        self.losses = {}
        self.load()
        self.states = dict.fromkeys(self.config.elements, ("up", ""))

    def load(self):
        sections = self.operator.sections(lambda _: {"tcp": {"host": "127.0.0.1", "port": 9}})
        self.config = load_config(write_config(self.folder, defaults={"interval": "5s"}, **sections))
        self.services = ServiceStates(self.config)
        self.states = {name: self.states.get(name, ("unknown", "starting")) for name in self.config.elements}
        self.down = {name: at for name, at in self.down.items() if name in self.states}

    def last_poll(self, name):
        return Observation(DOWN if name in self.failing else UP)

    def set(self, state, *names, reason="", loss=None):
        self.failing -= set(names)
        for name in names:
            self.states[name] = state, reason
            self.losses.pop(name, None)
            self.losses |= {name: loss} if loss else {}
            self.services.touch(name)
            if state == "down":
                self.down.setdefault(name, self.now)
            else:
                self.down.pop(name, None)
        return self.after(0.25)

    def after(self, seconds):
        self.now += seconds
        present = {name: self.services.of(name, self.states, self.losses) for name in self.config.services}
        present = {
            name: each
            for name, each in present.items()
            if not self.services.is_planned(name, each, self.maintained)
        }
        situations = Situations(self.config, self.last_poll)
        situation = situations.of(self.states, self.down, self.maintained, present)
        self.memory = advance(self.memory, self.now, situation, self.services.using)
        self.announced |= {each.name for each in self.memory if each.is_incident and not each.waits_until}
        faults = [described(each, situation) for each in self.memory]
        stopped = [name for each in faults for name in each.services_down]
        assert sorted(stopped) == sorted(name for name, each in present.items() if each.state == "down")
        return faults


@pytest.fixture
def night(tmp_path):
    return Night(tmp_path)


def test_a_service_has_a_lost_spare_exactly_when_an_element_is_newly_a_single_point_of_failure(night):
    chance = random.Random(1)
    for service in night.config.services.values():
        layout = Layout(service.structure)
        for _ in range(20):
            down = set(chance.sample(layout.elements, chance.randint(1, 4)))
            flags = [name in down for name in layout.elements]
            critical = {
                name for name, each in zip(layout.elements, layout.critical(flags), strict=True) if each
            }
            effect = effect_of(service.structure, dict.fromkeys(down, 1.0))
            assert bool(effect.stopped_by) == layout.is_down(flags)
            assert bool(effect.lost_spares) == bool(critical - set(layout.single_points_of_failure))


def test_one_controller_is_a_lost_spare_and_its_mate_makes_that_an_incident_named_after_their_block(night):
    [fault] = night.set("down", "aln-sbc-2")
    assert fault.summary == "aln-sbc-2 at ALN is down: 11 services with 6,600 users have no spare"
    assert (fault.id, fault.kind, fault.labels) == ("aln-sbc-2", "lost_spare", {"site": "ALN"})
    night.after(3600)
    [fault] = night.set("down", "aln-sbc-1")
    assert fault.summary == "aln-sbc at ALN is down: 11 services with 6,600 users are out"
    assert (fault.id, fault.kind, fault.customers[0]) == ("aln-sbc-2", "incident", "Customer aln-11")
    assert description(fault, night.config).endswith(f"Next: availd probe {night.config.path} aln-sbc-2")


def test_a_partial_outage_is_one_incident_that_is_told_again_only_when_it_becomes_whole(night):
    [fault] = night.set("down", "aln-sbc-1", loss=0.3)
    assert fault.summary == "aln-sbc-1 at ALN is partly down: 11 services with 6,600 users have no spare"
    [fault] = night.set("down", "aln-sbc-2", loss=0.6)
    assert fault.summary == "aln-sbc at ALN is partly down: 30% of calls fail on 11 services with 6,600 users"
    assert (fault.kind, fault.users_down, set(fault.losses.values())) == ("incident", 1980, {0.3})
    assert f"{fault.services_down[0]} (30%), " in description(fault, night.config)
    revisions = []
    for names, loss in (
        (["aln-sbc-1"], 0.4),
        (["aln-sbc-1", "aln-sbc-2"], None),
        (["aln-sbc-1"], 0.4),
        (["aln-sbc-1"], None),
    ):
        night.set("down", *names, loss=loss)
        [fault] = night.after(100)
        revisions.append(night.memory[0].revision)
    assert (revisions, night.announced, fault.users_down) == ([0, 1, 1, 1], {"aln-sbc-1"}, 6600)


def test_a_pool_that_can_bear_a_partial_loss_is_not_stopped_by_it():
    pool = Structure((AtLeast(150, ("a", "b"), (100, 100)),), 0)
    assert [effect_of(pool, {"a": loss}).stopped_by for loss in (0.5, 0.6)] == [set(), {"a"}]


def test_a_linkset_is_named_by_its_label_or_else_its_block_and_takes_the_site_of_what_it_is_behind(night):
    assert night.set("down", "aln-hlr-0", "aln-hlr-1") == []
    [fault] = night.set("down", "aln-hlr-2")
    assert (fault.cause, fault.labels["site"]) == ("aln-hlr", "ALN")
    [fault] = night.set("down", "aln-hlr-3")
    assert (fault.id, fault.kind, fault.cause) == ("aln-hlr-0", "lost_spare", "linkset aln-hlr")
    [fault] = night.set("down", "brk-stp")
    assert fault.summary == "linkset aln-hlr, brk-stp are down: 3 services with 154,000 users are out"


@pytest.mark.parametrize("seed", range(5))
def test_a_site_is_one_incident_in_whatever_order_it_fails_and_comes_back(night, seed):
    names = night.operator.at("ALN")
    random.Random(seed).shuffle(names)
    night.failing = set(names)
    for name in names:
        faults = night.set("down", name)
    [fault] = faults
    assert night.memory[0].revision == 1
    assert fault.summary == "site ALN is down: 11 services with 6,600 users are out"
    assert set(fault.elements[:3]) == {"aln-router", "aln-sbc-1", "aln-sbc-2"}
    random.Random(seed).shuffle(names)
    for name in names:
        night.after(50)
        assert [each.id for each in night.set("up", name)] == [fault.id]
    assert night.after(59)[0].recovering
    assert night.after(2) == []
    assert night.announced == {fault.id}


def test_a_site_is_named_when_its_other_elements_are_out_of_sight_but_not_before_they_are_polled(night):
    night.set("unknown", *night.operator.at("ALN"), reason="starting")
    [fault] = night.set("down", "aln-sbc-1", "aln-sbc-2")
    assert fault.cause == "aln-sbc"
    silent = set(night.operator.at("ALN")) - set(fault.elements)
    [fault] = night.set("unknown", *silent, reason="agent_silent")
    assert (fault.cause, night.memory[0].revision) == ("site ALN", 1)


def test_unrelated_faults_stay_apart_and_page_at_once_even_at_one_site(night):
    night.failing = {"cov-router"}
    faults = night.set("down", "aln-access-1", "brk-access-1", "aln-access-2", "cov-sbc-1", "aln-sbc-1")
    assert len(faults) == 5
    assert night.announced == {"aln-access-1", "brk-access-1", "aln-access-2"}


@pytest.mark.parametrize("doubt_ends", [True, False])
def test_a_second_incident_waits_only_while_its_site_has_failures_to_confirm(night, doubt_ends):
    night.failing = {"aln-router"}
    night.set("down", "aln-access-1", "aln-access-2")
    assert night.announced == {"aln-access-1"}
    night.set("up", "aln-router") if doubt_ends else night.after(20)
    assert night.announced == {"aln-access-1", "aln-access-2"}


def test_an_incident_that_waits_looks_only_at_the_polls_of_its_own_site(night):
    asked = []
    night.last_poll = lambda name: asked.append(name) or Observation(UP)
    night.set("down", "aln-access-1", "aln-access-2")
    assert {name.split("-")[0] for name in asked} == {"aln"}


def test_each_time_that_an_open_incident_stops_more_services_it_has_an_update_at_once(night):
    night.set("down", "aln-access-1", "aln-sbc-1")
    night.after(3600)
    night.set("down", "aln-sbc-2")
    assert [each.revision for each in night.memory] == [1]
    night.set("down", "aln-stp", *night.operator.at("ALN"))
    [fault] = night.set("down", "brk-stp")
    assert ("mobile" in fault.services_down, night.memory[0].revision) == (True, 3)


def test_where_another_process_polls_only_what_closely_follows_a_page_waits(night):
    night.last_poll = lambda name: None
    night.set("down", "aln-access-1")
    night.after(3600)
    night.set("down", "aln-router")
    assert night.memory[0].revision == 1
    night.set("down", *night.operator.at("ALN"))
    assert night.memory[0].revision == 1
    night.after(20)
    assert night.memory[0].revision == 2


def test_an_incident_outlives_the_renaming_of_its_element_and_ends_with_its_removal(night):
    night.set("down", "aln-access-1")
    elements, services = night.operator.elements, night.operator.services
    elements["süd"] = elements.pop("aln-access-1") | {"previous_names": ["aln-access-1"]}
    services["aln-1"]["model"]["series"][0] = "süd"
    night.load()
    night.after(1)
    night.after(90)
    [fault] = night.set("down", "süd")
    assert (fault.id, fault.elements, night.memory[0].revision) == ("aln-access-1", ("süd",), 0)
    assert fault.summary == "süd at ALN is down: aln-1 with 100 users is out"
    del elements["süd"], services["aln-1"]
    night.load()
    assert night.after(1)[0].summary == "aln-access-1 is no longer in the configuration"
    assert night.after(61) == []


def test_what_is_left_of_a_site_s_incident_is_named_as_it_is_now(night):
    night.set("down", *night.operator.at("ALN"))
    [fault] = night.set("up", *set(night.operator.at("ALN")) - {"aln-access-5"})
    assert fault.summary == "aln-access-5 at ALN is down: aln-5 with 500 users is out"
    assert night.set("up", "aln-access-5")[0].summary == "site ALN was down: service is back"


@pytest.mark.parametrize(("losses", "words"), [([0.3, 0.6], "partly down"), ([0.3, None, 0.3], "down")])
def test_a_fault_that_is_over_was_partial_only_if_it_never_became_whole(night, losses, words):
    for loss in losses:
        night.set("down", "aln-access-1", loss=loss)
    [unseen] = night.set("unknown", "aln-access-1", reason="starting")
    assert unseen.summary == f"aln-access-1 at ALN was {words}, and has not been seen to recover"
    assert night.set("up", "aln-access-1")[0].summary == f"aln-access-1 at ALN was {words}: service is back"


def test_a_flapping_element_is_one_fault(night):
    for seconds in (30, 200, 200):
        night.set("down", "aln-access-1")
        night.set("up", "aln-access-1")
        [fault] = night.after(seconds)
        assert (fault.since, night.memory[0].revision) == (1000, 0)
    assert night.after(101) == []


@pytest.mark.parametrize("element", ["aln-access-1", "aln-sbc-1"])
def test_loss_of_sight_is_no_repair(night, element):
    night.set("down", element)
    night.set("unknown", *night.states, reason="starting")
    [fault] = night.after(3600)
    assert fault.summary == f"{element} at ALN was down, and has not been seen to recover"
    assert night.set("down", element)[0].since == 1000


def test_a_spare_that_was_lost_before_an_incident_is_the_same_fault_after_it(night):
    [before] = night.set("down", "aln-sbc-1")
    night.after(3600)
    night.set("down", "aln-router")
    [fault] = night.set("down", *night.operator.at("ALN"))
    assert fault.id == "aln-router"
    night.set("up", *set(night.operator.at("ALN")) - {"aln-sbc-1"})
    assert night.after(61) == [before]


def test_planned_work_is_no_fault_until_something_else_fails_or_it_overruns(night):
    night.maintained = {"aln-sbc-1", "brk-access-1"}
    assert night.set("down", *night.maintained) == []
    [fault] = night.set("down", "aln-sbc-2")
    assert (fault.id, fault.elements) == ("aln-sbc-2", ("aln-sbc-2", "aln-sbc-1"))
    night.maintained = set()
    assert {each.id for each in night.after(1)} == {"aln-sbc-2", "brk-access-1"}


def test_each_service_that_is_down_is_in_exactly_one_incident_whatever_happens(night):
    chance, names = random.Random(2), list(night.states)
    for _ in range(300):
        night.failing = set(chance.sample(names, 3))
        night.maintained = set(chance.sample(names, chance.choice([0, 0, 5])))
        state = chance.choice(["down", "unknown", "up", "up", "up", "up", "up", "up"])
        night.set(state, *chance.sample(names, chance.choice([1, 2, 12])))
        faults = night.after(chance.choice([1, 10, 100]))
        assert all(each.kind == "incident" for each in faults if each.services_down)
        ids = [one.name for each in night.memory for one in (each, *each.joined)]
        assert len(ids) == len(set(ids))
