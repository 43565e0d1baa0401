"""`capacity`, and the block `needs`."""

from pathlib import Path

import pytest

from availd.config.versions import decoded, encoded, version_of
from availd.errors import InputError
from estimator.rbd.evaluate import is_up

ELEMENTS = """
types: {large: {capacity: 480}}
elements: {a: {type: large}, b: {type: large, capacity: 120}, line: {capacity: 300}, power: {}}
blocks: {pair: {parallel: [a, b]}}
"""


def pool(load, model, rest=ELEMENTS):
    return load(f"{rest}services: {{s: {{model: {model}}}}}").services["s"].structure


@pytest.mark.parametrize(
    ("member", "capacity"),
    [
        ("a", 480),
        ("b", 120),
        ("{series: [power, a]}", 480),
        ("{series: [a, {series: [line, power]}]}", 300),
        ("{series: [pair, line]}", 300),
        ("{standby: [a, line], switchover: 1s}", 300),
    ],
)
def test_a_member_carries_the_least_that_its_parts_do(load, member, capacity):
    assert pool(load, f"{{needs: 100, of: [{member}, line]}}").blocks[-1].capacities == (capacity, 300)


@pytest.mark.parametrize(
    ("model", "words"),
    [
        ("{needs: 100, of: [a, power]}", "'power' has no `capacity`"),
        ("{needs: 100, of: [a, {series: [power]}]}", "member 2 has no capacity"),
        ("{needs: 100, of: [pair]}", "'pair' has no capacity"),
        ("{needs: 100, of: [{standby: [a, power], switchover: 1s}]}", "member 1 has no capacity"),
        (
            "{needs: 600.5, of: [a, b]}",
            r"needs is 600\.5, but the capacities under `of` add up to only 600\.",
        ),
        ("{needs: 0, of: [a]}", "needs"),
        ("{needs: 50%, of: [a]}", "needs"),
        ("{needs: 100}", "of"),
    ],
)
def test_a_pool_that_cannot_be_added_up_is_refused_at_its_line(load, model, words):
    with pytest.raises(InputError, match=rf"c\.yaml.*4.*{words}"):
        pool(load, model)


@pytest.mark.parametrize("capacity", ["0", "-1", ".nan", ".inf", "many"])
def test_a_capacity_is_a_number_above_zero(load, capacity):
    with pytest.raises(InputError, match="capacity"):
        load(f"elements: {{a: {{capacity: {capacity}}}}}")


def test_fractions_add_up_as_they_are_written(load):
    elements = f"elements: {{a: {{capacity: 0.7}}, b: {{capacity: 0.1}}, c: {{capacity: {1 - 0.9}}}}}\n"
    structure = pool(load, "{needs: 0.8, of: [a, b, c]}", elements)
    assert [is_up(structure, down) for down in ("b", "c", "bc")] == [True, True, False]


def test_capacities_and_needs_come_from_tables(load):
    Path("t.csv").write_text("Name;Gbit;Need;Queue\na;2,5;3,75;1.500\nb;;3,75;1.500\n")
    config = load("""
        defaults: {capacity: 10}
        tables:
          - rows: t.csv
            elements:
              "{Name}":
                capacity: "{Gbit}"
                cell: {channels: 1, capacity: "{Queue}", arrivals_per_second: 1, holding_time: 1s}
            services: {s: {model: {needs: "{Need}", of: [a, b]}}}
    """)
    [vote] = config.services["s"].structure.blocks
    assert [*map(vote.as_written, (vote.count, *vote.capacities))] == [3.75, 2.5, 10]
    assert config.elements["a"].cell.capacity == 1500


def test_a_version_keeps_a_pool_and_stores_a_plain_vote_as_releases_did(load):
    config = load(
        ELEMENTS + "services: {s: {model: {needs: 1.5, of: [a, b]}}, t: {model: {at_least: 1, of: [a]}}}"
    )
    weighted, plain = (encoded(version_of(config, each)) for each in config.services.values())
    assert decoded("s", weighted, {}).service.structure == config.services["s"].structure
    assert '[{"common_cause":0.0,"count":1,"kind":"AtLeast","members":["a"],"name":null}]' in plain
    assert "capacit" not in plain
