import json
import subprocess
from random import Random
from xml.etree import ElementTree

import pytest

from estimator.exchange.graphviz import drawing
from estimator.rbd.structure import Parallel, Series, Structure
from tests.support import diagrams as slow
from tests.support.processes import need


def dot(text, output):
    done = subprocess.run([need("dot"), f"-T{output}"], input=text.encode(), capture_output=True, check=True)
    return done.stdout


@pytest.mark.parametrize("seed", range(40))
def test_every_element_of_a_random_diagram_is_in_the_picture(seed):
    structure = slow.random_structure(Random(seed), kinds=(*slow.KINDS, "standby"))
    words = " ".join(ElementTree.fromstring(dot(drawing("s", structure), "svg")).itertext()).split()
    assert set(structure.elements()) <= set(words)


def test_the_ends_are_joined_exactly_when_the_service_is_up():
    blocks = Series(("a", "b"), name="west"), Parallel((0, "c")), Series((1, "d", "e"))
    structure = Structure(blocks, 2)
    graph = json.loads(dot(drawing("s", structure), "json"))
    number = {node["name"]: node["_gvid"] for node in graph["objects"]}
    for down in slow.states(structure.elements()):
        failed = {node["_gvid"] for node in graph["objects"] if node["label"] in down}
        reached = {number["start"]}
        for _ in graph["edges"]:
            reached |= {edge["head"] for edge in graph["edges"] if edge["tail"] in reached} - failed
        assert (number["end"] not in reached) == slow.is_down(structure, down)


def test_names_are_drawn_as_they_are_written():
    names = ('say "no"', "back\\N\\", "<b>&amp;</b>", "a -- b; }", "東京")
    svg = ElementTree.fromstring(dot(drawing('x"', Structure((Series(names),), 0)), "svg"))
    assert {*names, 'x"'} <= set(svg.itertext())


def test_blocks_that_are_used_twice_at_every_depth_are_drawn_once():
    blocks = [Series(("a", "b")), *(Parallel((at, at)) for at in range(3000))]
    assert drawing("s", Structure(tuple(blocks), 3000)).count("style=dashed") == 3000
