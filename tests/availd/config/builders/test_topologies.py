from pathlib import Path

import pytest

from availd.config.advice.warnings import advice
from availd.errors import InputError
from estimator.rbd.structure import Network, Series

RING = """
    elements: {ab: {}, bc: {}, cd: {}, da: {}, ab2: {}, xy: {}, duct: {}, feed: {}, a: {}, b: {}, d: {}}
    topologies:
      ring:
        links:
          - [A, B, {series: [ab, duct]}]
          - [B, C, bc]
          - [C, D, cd]
          - [D, A, {series: [da, duct]}]
          - [X, Y, xy]
        nodes: {A: a, B: {series: [b, feed]}, D: {series: [d, feed]}}
    services: {s: {model: MODEL}}
"""
NORTH, SOUTH = ("{route: {topology: ring, via: [A, NODE, C]}}".replace("NODE", node) for node in "BD")
ANY_PATH = "{network: {topology: ring, from: A, to: C}}"


def risks(config):
    return [warning for warning in advice(config) if "one failure" in warning]


def test_a_route_needs_its_links_and_nodes_and_a_network_only_what_it_can_reach(load):
    route = load(RING.replace("MODEL", NORTH)).services["s"].structure
    assert all(isinstance(block, Series) for block in route.blocks)
    assert set(route.elements()) == {"a", "ab", "duct", "b", "feed", "bc"}
    network = load(RING.replace("MODEL", ANY_PATH)).services["s"].structure
    assert set(network.elements()) == {*route.elements(), "cd", "da", "d"}


def test_a_route_says_which_of_two_links_it_takes(load):
    text = RING.replace("[X, Y, xy]", "[B, A, ab2]")
    with pytest.raises(InputError, match=r"2 links join 'A' and 'B'. Name one: \[A, ab, B\]"):
        load(text.replace("MODEL", NORTH))
    route = load(text.replace("MODEL", NORTH.replace("A, B", "A, ab2, B"))).services["s"].structure
    assert set(route.elements()) == {"a", "ab2", "b", "feed", "bc"}


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("[A, B, C]", "[A, C]", "c.yaml:11: .*no link joins 'A' and 'C'"),
        ("[A, B, C]", "[A, Q, C]", "'Q' is neither a node nor a link"),
        ("topology: ring", "topology: rung", "no topology 'rung'. Did you mean 'ring'"),
        ("[X, Y, xy]", "[X, Y, yx]", "c.yaml:9: topologies.ring: 'yx' is neither"),
        ("{A: a,", "{Q: a,", "c.yaml:10: .*touches 'Q'"),
    ],
)
def test_a_slip_in_a_topology_is_named(load, old, new, message):
    with pytest.raises(InputError, match=message):
        load(RING.replace("MODEL", NORTH).replace(old, new))


@pytest.mark.parametrize(
    "model",
    [
        f"{{parallel: [{NORTH}, {SOUTH}]}}",
        f"{{standby: [{{series: [xy, {NORTH}]}}, {SOUTH}], switchover: 1s}}",
        ANY_PATH,
    ],
)
def test_what_protected_routes_share_is_reported_but_not_their_ends(load, model):
    (risk,) = risks(load(RING.replace("MODEL", model)))
    assert "'duct', 'feed'" in risk.replace(" and ", ", ")
    assert "'a'" not in risk
    diverse = RING.replace("[da, duct]", "[da]").replace("[d, feed]", "[d]")
    assert risks(load(diverse.replace("MODEL", model))) == []


def test_the_links_of_a_table_add_to_a_topology(load):
    Path("links.csv").write_text("From,To,Fibre\nB,C,f2\nA,C,f3\n")
    config = load("""
        elements: {f1: {}}
        topologies: {net: {links: [[A, B, f1]]}}
        tables:
          - rows: links.csv
            elements: {"{Fibre}": {}, "r-{To}": {}}
            topologies: {net: {links: [["{From}", "{To}", "{Fibre}"]], nodes: {"{To}": "r-{To}"}}}
        services: {s: {model: {network: {topology: net, from: A, to: C}}}}
    """)
    links = (("A", "B", "f1"), ("A", "C", "f3"), ("B", "C", "f2"))
    assert config.services["s"].structure.blocks == (Network("A", "C", links, (("C", "r-C"),)),)


GRAPH = """<?xml version="1.0" encoding="UTF-8"?>
<graphml xmlns="http://graphml.graphdrawing.org/xmlns">
  <key id="d0" for="node" attr.name="label"/>
  <key id="d1" for="edge" attr.name="mttr"><default>12</default></key>
  <graph edgedefault="undirected">
    <node id="0"><data key="d0">Köln</data></node>
    <node id="1"><data key="d0">Bonn</data></node>
    <edge source="0" target="1"><data key="d1">6</data></edge>
    <edge source="1" target="0"/>
  </graph>
</graphml>
"""
FROM_GRAPH = """
    tables:
      - {rows: net.graphml, sheet: nodes, elements: {"{label}": {}}}
      - rows: net.graphml
        elements: {"{id}": {mttr: "{mttr}h"}}
        topologies: {net: {links: [["{source.label}", "{target.label}", "{id}"]]}}
    services: {s: {model: {network: {topology: net, from: Köln, to: Bonn}}}}
"""


def test_graphml_is_a_table_of_edges_and_one_of_nodes(load):
    Path("net.graphml").write_text(GRAPH, "utf-8")
    config = load(FROM_GRAPH)
    repairs = {name: each.mttr_hours for name, each in config.elements.items()}
    assert repairs == {"Köln": 4, "Bonn": 4, "0-1": 6, "1-0-2": 12}
    assert config.services["s"].structure.blocks[0].links == (
        ("Bonn", "Köln", "1-0-2"),
        ("Köln", "Bonn", "0-1"),
    )


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('source="1"', 'source="7"', ":9: this edge's source is no node"),
        ('id="1"', 'id="0"', ":7: an earlier node has the id '0'"),
        ("</graph>", "", ":11: is not valid XML"),
        ("<graphml", '<!DOCTYPE g [<!ENTITY a "b">]><graphml', ":2: declares an entity"),
    ],
)
def test_broken_graphml_is_refused_with_its_line(load, old, new, message):
    Path("net.graphml").write_text(GRAPH.replace(old, new), "utf-8")
    with pytest.raises(InputError, match=f"net.graphml{message}"):
        load(FROM_GRAPH)


def test_nodes_that_share_a_label_are_not_merged(load):
    junction = '<node id="2"><data key="d0">Köln</data></node><edge source="1" target="2"/></graph>'
    Path("net.graphml").write_text(GRAPH.replace("</graph>", junction), "utf-8")
    with pytest.raises(InputError, match=r"nodes '0' and '2' are both called 'Köln'.*source\.id"):
        load(FROM_GRAPH)
    with_ids = FROM_GRAPH.replace("source.label}", "source.label}{source}").replace("Köln", "Köln0")
    config = load(with_ids.replace("target.label}", "target.label}{target}").replace("Bonn", "Köln2"))
    assert len(config.services["s"].structure.blocks[0].links) == 3

    Path("net.graphml").write_text(GRAPH.replace("</graph>", junction).replace("label", "city"), "utf-8")
    assert "several nodes have 'Köln'" in load(FROM_GRAPH.replace("label", "city")).notes[0]
