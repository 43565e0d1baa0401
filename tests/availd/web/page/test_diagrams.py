"""Large configurations, and the drawing of diagrams, in Chromium."""

import itertools
import json
import random

import pytest
from playwright.sync_api import expect

from availd.web.page.diagrams import block_data
from estimator.rbd.structure import AtLeast
from tests.support.daemon import Daemon, write_config
from tests.support.diagrams import random_structure, working

NAMES = [f"ne-{number}" for number in range(1200)]
DEPTH = 100


def grid(side):
    cells = itertools.product(range(side), repeat=2)
    ends = [((x, y), to) for x, y in cells for to in ((x + 1, y), (x, y + 1)) if max(to) < side]
    links = [[str(a), str(b), name] for (a, b), name in zip(ends, NAMES, strict=False)]
    return {
        "network": {
            "from": "(0, 0)",
            "to": str((side - 1, side - 1)),
            "links": links,
            "nodes": {"(1, 1)": NAMES[-1]},
        }
    }


@pytest.fixture(scope="module")
def daemon(tmp_path_factory):
    folder = tmp_path_factory.mktemp("diagrams")
    # Each block uses the one before it twice, so drawn in full it would have 2**100 boxes.
    blocks = {"b0": {"parallel": NAMES[:2]}} | {
        f"b{at}": {"parallel": [f"b{at - 1}", {"series": [f"b{at - 1}", NAMES[at]]}]}
        for at in range(1, DEPTH)
    }
    chain = [[str(at), str(at + 1), NAMES[at]] for at in range(400)]
    models = {f"plain-{at}": NAMES[at] for at in range(54)} | {
        "deep": f"b{DEPTH - 1}",
        "wide": {"series": [NAMES[0], {"at_least": 2, "of": NAMES[1:200]}]},
        "pool": {"needs": 4, "of": NAMES[:3]},
        "chain": {"network": {"from": "0", "to": "400", "links": chain}},
        **{f"grid-{side}": grid(side) for side in (2, 3, 6)},
    }
    config = write_config(
        folder,
        estimation={"samples": 0},
        defaults={"capacity": 2.5},
        elements={name: {"labels": {"site": f"s{at % 3}"}} for at, name in enumerate(NAMES)},
        blocks=blocks,
        services={name: {"model": model} for name, model in models.items()},
    )
    with Daemon(folder, "run", config) as daemon:
        # The list is sorted again as each network is solved, and the longest comes last.
        daemon.wait_for("availd_service_prediction_pending", None, 90, service="chain")
        yield daemon


def test_long_lists_are_paged_and_searched_from_the_keyboard(page, daemon):
    page.goto(daemon.url)
    expect(page.locator(".service")).to_have_count(50)
    page.get_by_role("link", name="Next").click()
    expect(page.locator(".service")).to_have_count(11)
    page.get_by_role("link", name="Elements", exact=True).click()
    expect(page.locator(".pager")).to_contain_text("Page 1 of 24")
    page.keyboard.press("/")
    page.keyboard.type("NE-119 ")
    expect(page.locator("main h1")).to_have_text("11 elements")
    page.keyboard.type("site=s0")
    expect(page.locator("tbody .name")).to_have_text(["ne-1191", "ne-1194", "ne-1197"])
    page.goto(f"{daemon.url}/#/service?name=gone")
    expect(page.locator("main")).to_have_text("There is no service 'gone'.")


def test_deep_and_wide_diagrams_are_folded_and_can_be_opened(page, daemon):
    page.goto(f"{daemon.url}/#/service?name=deep")
    page.get_by_role("link", name="Open this block").first.click()
    expect(page.locator(".trail")).to_contain_text("One level out")
    assert 5 < page.locator(".box").count() <= 125

    page.goto(f"{daemon.url}/#/service?name=wide")
    page.get_by_role("link", name="191 more").click()
    expect(page.locator(".pager")).to_contain_text("Page 1 of 4")
    page.get_by_role("link", name="Next").click()
    expect(page.locator(".box .title").first).to_have_text("ne-61")

    page.goto(f"{daemon.url}/#/service?name=chain")
    expect(page.locator("main")).to_contain_text("too large to draw")


def test_a_pool_shows_what_is_left_against_what_it_needs(page, daemon):
    page.goto(f"{daemon.url}/#/service?name=pool")
    expect(page.locator(".frame text")).to_have_text("7.5 left, needs 4")
    expect(page.locator(".box").first).to_contain_text("carries 2.5")
    rule = page.evaluate(
        """async (block) => {
            const { liveModel } = await import("./static/diagram/states.js");
            const { ruleOf } = await import("./static/diagram/boxes.js");
            return ruleOf(liveModel({ blocks: [block], not_up: [["a", "down"], ["b", "unknown"]] }), block);
        }""",
        block_data(AtLeast(600, ("a", "b", "c"), (480, 120, 2016))),
    )
    assert rule == "2,016 to 2,136 left, needs 600"


@pytest.mark.parametrize(("side", "boxes"), [(2, 5), (3, 13), (6, 61)])
def test_a_network_is_drawn_with_no_box_over_another(page, daemon, side, boxes):
    page.goto(f"{daemon.url}/#/service?name=grid-{side}")
    expect(page.locator(".box")).to_have_count(boxes)
    drawn = page.locator(".box rect, .junction rect").evaluate_all(
        "all => all.map((each) => each.getBoundingClientRect().toJSON())"
    )
    for a, b in itertools.combinations(drawn, 2):
        assert (
            a["right"] <= b["left"]
            or b["right"] <= a["left"]
            or a["bottom"] <= b["top"]
            or b["bottom"] <= a["top"]
        )


def test_blocks_take_the_state_that_brute_force_gives(page, daemon):
    rng, diagrams, expected = random.Random(6), [], []
    for _ in range(300):
        structure = random_structure(rng)
        states = {
            name: rng.choice(["up", "up", "up", "assumed", "down", "shut", "unknown"])
            for name in structure.elements()
        }
        best = working(structure, {name for name in states if states[name] in ("down", "shut")})
        worst = working(structure, {name for name in states if states[name] not in ("up", "assumed")})
        diagrams.append({"blocks": list(map(block_data, structure.blocks)), "not_up": list(states.items())})
        expected.append(
            ["up" if worst[at] else "unknown" if best[at] else "down" for at in range(len(structure.blocks))]
        )
    page.goto(daemon.url)
    found = page.evaluate(
        """async (text) => {
            const { liveModel } = await import("./static/diagram/states.js");
            return JSON.parse(text).map(liveModel).map(({ blocks, stateOf }) =>
                blocks.map((_, at) => stateOf(at).replace("degraded", "up")));
        }""",
        json.dumps(diagrams),
    )
    assert found == expected
