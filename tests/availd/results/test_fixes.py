"""The best fix and the summary of `predict`, for designs whose figures follow from their datasheets."""

import pytest

from tests.support.daemon import write_config
from tests.support.history_commands import availd

RARELY = {"availability": "99.9999%", "mttr": "1h"}
ELEMENTS = {
    "switch": {"availability": "99.9%", "mttr": "1h"},
    "router": {"availability": "99.95%", "mttr": "1h"},
    "a": {"availability": "99%", "mttr": "1h"},
    "b": {"availability": "99%", "mttr": "1h"},
    "main": {"availability": "99.9%", "mttr": "1h"},
    "spare": RARELY,
    "solid": RARELY,
}
SERVICES = {
    "one": {"model": "switch", "target": "99.99%"},
    "twin": {"model": "switch", "target": "99.99%"},
    "two": {"model": {"series": ["switch", "router"]}, "target": "99.99%"},
    "mixed": {"model": {"series": ["switch", {"parallel": ["a", "b"]}]}, "target": "99.999%"},
    "pair": {"model": {"parallel": ["a", "b"]}, "target": "99.999%"},
    "standby": {"model": "hss", "target": "99.9999%"},
    "barely": {"model": "switch", "target": "99.89%"},
    "easily": {"model": "solid", "target": "90%"},
}


@pytest.fixture
def config(tmp_path):
    blocks = {"hss": {"standby": ["main", "spare"], "switchover": "5m"}}
    return str(write_config(tmp_path, elements=ELEMENTS, blocks=blocks, services=SERVICES))


def test_the_summary_has_a_line_for_each_service_and_says_each_fix_once(config):
    table, fixes, tally = availd("predict", config).split("\n\n")
    rows = {line.split()[0]: line for line in table.splitlines()[1:]}
    assert list(rows) == list(SERVICES)
    assert rows["barely"].endswith("meets target on thin evidence")
    assert rows["easily"].endswith("meets target")
    _, one, two, mixed, pair, standby = fixes.splitlines()
    assert one == (
        "  one, twin: switch has no spare. "
        "Adding one could at best end nearly all of its 8.76 h of downtime a year, and meet the target."
    )
    assert two.startswith("  two: switch and router have no spare. Adding one for each could at best")
    assert mixed.endswith("cut downtime from 9.64 h to 52.6 min a year, which still misses the target.")
    assert pair.startswith("  pair: a is down too often together with its spares. Another spare")
    assert standby.startswith("  standby: Each switchover of hss interrupts it. A faster or surer one")
    assert tally.startswith("8 services: 6 below target, 1 on target on thin evidence, 1 on target.")


def test_the_detail_of_a_service_gives_the_reason_for_its_verdict(config):
    assert "Most critical" not in availd("predict", config)
    text = availd("predict", config, "--service", "one", "--service", "barely")
    assert "Expect 8.76 h down a year, over the 52.6 min allowed." in text
    assert "of 9.64 h allowed. The chance that it is really below target is " in text
    assert "Most critical" in text
