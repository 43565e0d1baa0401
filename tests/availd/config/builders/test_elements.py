"""Elements that are alike are resolved once. That must give what resolving each of them does."""

import copy
import json
import pickle
import random
from dataclasses import FrozenInstanceError, replace
from typing import ClassVar

import pytest
import yaml
from pydantic import model_validator

from availd.config.builders import elements
from availd.config.model import Element
from availd.errors import InputError
from collector.kinds import KINDS
from collector.probe import Probe

HEAD = """
defaults: {behind: e0, labels: {site: x}, timeout: 1s, tcp: {port: 22}}
types:
  a: {mtbf: 9h, labels: {role: a}, icmp: {host: 192.0.2.9}, options: {two: {copies: 2, cost: 1}}}
  b: {layers: {hw: 5h}, interval: 1m, behind: [e0, e1]}
elements:
  e0: {behind: []}
"""
GOOD = {
    "type": ["a", "b", None],
    "labels": [{"site": "y"}, {"site": "z"}, {"rack": "1", "site": "y"}, {"site": "$y"}, {}, None],
    "mttr": ["1h", "2h"],
    "interval": ["30s"],
    "behind": ["e0", ["e0"], []],
    "options": [{"two": {"cost": "2"}}, {"two": {"cost": "3"}}],
    "tcp": [{"host": "a.example"}, {"host": "b.example", "port": "23"}],
}
BAD = [
    {"labels": {"site": None}},
    {"labels": {"site": ["y"]}},
    {"labels": ["site"]},
    {"labels": {"a b": "y"}},
    {"tcp": {"host": "not a host"}},
    {"tcp": None},
    {"tcp": "a.example"},
    {"icmp": None},
    {"type": "c"},
    {"options": {"two": {"cost": ["2"]}}},
]


def outcome(load, text):
    try:
        return load(text)
    except InputError as error:
        return str(error)


@pytest.mark.parametrize("seed", range(40))
def test_sharing_a_pattern_changes_no_element_and_no_message(load, monkeypatch, seed):
    rng = random.Random(seed)
    keys = rng.sample(sorted(GOOD), 3)
    entries = [{key: rng.choice(GOOD[key]) for key in keys if rng.random() < 0.8} for _ in range(60)]
    for entry in rng.sample(entries, 4 * (seed % 2)):
        entry.update(BAD[seed // 2 % len(BAD)])
    numbers = rng.sample(range(1, 61), 60)
    text = HEAD + "".join(f"  e{n}: {json.dumps(each)}\n" for n, each in zip(numbers, entries, strict=True))
    shared = outcome(load, text)
    monkeypatch.setattr(elements, "_MOST_PATTERNS", 0)
    assert shared == outcome(load, text)


def test_an_element_that_was_read_is_an_ordinary_frozen_one(load):
    config = load("elements: {a: {mttr: 1h, labels: {site: x}, icmp: {host: 192.0.2.1}}}")
    element = Element("a", mttr_hours=1, probe="icmp", labels={"site": "x"})
    assert config.elements["a"] == element == pickle.loads(pickle.dumps(element)) == copy.deepcopy(element)
    assert replace(config.inventory.targets["a"], interval=9).interval == 9
    with pytest.raises(FrozenInstanceError):
        config.elements["a"].cost = 1


def test_a_label_from_a_cell_with_a_dollar_is_plain_text(load, tmp_path):
    (tmp_path / "rows.csv").write_text("Name,Price\na,$5\nb,$6\n")
    config = load('tables: [{rows: rows.csv, elements: {"{Name}": {labels: {price: "{Price}"}}}}]')
    assert yaml.safe_dump([each.labels for each in config.elements.values()]) == "- price: $5\n- price: $6\n"


def test_a_fault_is_reported_though_the_probes_validator_changed_its_input(load, monkeypatch):
    class Renaming(Probe):
        kind: ClassVar[str] = "tcp"
        port: int = 22

        @model_validator(mode="before")
        @classmethod
        def _refuse_old_key(cls, data):
            if data.pop("service", None):
                raise ValueError("write `port` in place of `service`")
            return data

    monkeypatch.setitem(KINDS, "tcp", Renaming)
    with pytest.raises(InputError, match=r"^c.yaml:2: elements.a.tcp: write `port` in place of `service`.$"):
        load("elements:\n  a: {tcp: {service: ssh}}\n")
