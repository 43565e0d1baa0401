import subprocess
from random import Random
from xml.etree import ElementTree

import pytest

from estimator.exchange.openpsa import fault_tree
from estimator.rbd.diagram import compile_diagram
from estimator.rbd.structure import AtLeast, Parallel, Series, Structure
from tests.support import diagrams as slow
from tests.support.processes import need


def assert_scram_agrees(structure, folder):
    figures = slow.random_figures(Random(1), len(structure.elements()))
    tree = folder / "tree.xml"
    tree.write_text(text := fault_tree("a service", structure, *figures), encoding="utf-8")
    done = subprocess.run([need("scram"), "--bdd", "--probability", "true", tree], capture_output=True)
    assert done.returncode == 0, done.stderr
    [top] = ElementTree.fromstring(done.stdout).iter("sum-of-products")
    expected = compile_diagram(structure).unavailability(*figures)
    assert float(top.get("probability")) == pytest.approx(expected, rel=1e-5, abs=0)
    return text


@pytest.mark.parametrize("seed", range(40))
def test_scram_finds_the_same_probability_for_random_diagrams(seed, tmp_path):
    assert_scram_agrees(slow.random_structure(Random(seed), kinds=(*slow.KINDS, "standby")), tmp_path)


def test_names_of_any_text_stay_distinct_and_are_kept_as_labels(tmp_path):
    names = ("a.b", "a b", "A--B", "a-b-2", "7", '<x> & "y"', "Köln", "東京", "gate", "a service", "\x01")
    blocks = Parallel(names[:2], name="a.b"), AtLeast(7, names[2:]), Series((0, 1))
    text = assert_scram_agrees(Structure(blocks, 2), tmp_path)
    events = ElementTree.fromstring(text).iter("define-basic-event")
    assert [event.findtext("label") for event in events] == [*names[:-1], None]


def test_a_service_of_one_element_is_a_tree_too(tmp_path):
    assert_scram_agrees(Structure((), "only"), tmp_path)
