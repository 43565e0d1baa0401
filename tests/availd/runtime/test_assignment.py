from availd.config.load import load_config
from availd.runtime.assignment import assignment_of
from availd.store.records import Scope
from tests.support.daemon import write_config


def sip(site, **keys):
    return {"sip": {"uri": "sip:127.0.0.1"}, "labels": {"site": site}, **keys}


def test_shards_split_a_site_without_overlap_and_keep_an_agent_together(tmp_path):
    elements = {f"s{n}": sip("north") for n in range(40)} | {"far": sip("south")}
    links = {
        f"l{n}": {"snmp": {"agent": "x", "interface": f"e{n}"}, "labels": {"site": "north"}} for n in range(9)
    }
    agents = {"x": {"host": "127.0.0.1", "community": "c"}}
    config = load_config(write_config(tmp_path, agents=agents, elements=elements | links))
    shards = [assignment_of(config, Scope("north", shard, 3)).own for shard in (1, 2, 3)]
    assert sorted(name for own in shards for name in own) == sorted((elements | links).keys() - {"far"})
    assert sorted(len(own & links.keys()) for own in shards) == [0, 0, 9]
    assert all(shards)


def test_another_sites_router_is_polled_but_not_recorded(tmp_path):
    elements = {
        "core": sip("hub"),
        "router": sip("hub", behind="core"),
        "sbc": sip("north", behind="router"),
        "x": sip("hub"),
    }
    assignment = assignment_of(load_config(write_config(tmp_path, elements=elements)), Scope("north"))
    assert (set(assignment.inventory.targets), assignment.own) == ({"core", "router", "sbc"}, {"sbc"})


def test_every_collector_polls_the_witnesses_and_one_records_them(tmp_path):
    elements = {"gateway": sip("hub"), "sbc": sip("north")}
    config = load_config(write_config(tmp_path, witnesses=["gateway"], elements=elements))
    assignment = assignment_of(config, Scope("north"))
    assert (set(assignment.inventory.targets), assignment.own) == ({"gateway", "sbc"}, {"sbc"})
