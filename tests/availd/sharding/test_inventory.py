import json
import zlib

from availd.config.model import Config, Element, ServiceShare
from availd.process.scope import Scope
from availd.sharding.inventory import decoded_inventory, encoded_inventory

ELEMENT = Element(
    "a",
    mtbf_hours=100.0,
    mttr_hours=2.0,
    assumed=False,
    type="sbc",
    probe="icmp",
    labels={"site": "x", "rack": "1"},
    behind=("r",),
    previous_names=("old",),
)
HEAD = {"own": 1, "checks": [], "maintenance": [], "unlisted": [20000.0, 4.0], "history_seconds": 60.0}


def stored(head, row):
    return zlib.compress(f"{json.dumps(head)}\n{json.dumps(row)}".encode())


def test_an_inventory_gives_back_its_elements():
    share = ServiceShare(Scope(), frozenset("a"), (), frozenset())
    inventory = decoded_inventory(
        encoded_inventory(Config(elements={"r": Element("r"), "a": ELEMENT}, share=share))
    )
    assert (inventory.own, inventory.borrowed) == ([ELEMENT], [Element("r")])


def test_a_released_inventory_names_no_columns():
    row = ["a", 100.0, 2.0, False, "sbc", "icmp", ["rack", "1", "site", "x"], ["r"], ["old"]]
    assert decoded_inventory(stored(HEAD, row)).own == [ELEMENT]


def test_a_missing_column_has_its_default_and_an_unknown_one_is_passed_over():
    body = stored(HEAD | {"columns": ["colour", "name", "labels", "type"]}, ["red", "a", [], "sbc"])
    assert decoded_inventory(body).own == [Element("a", type="sbc")]
