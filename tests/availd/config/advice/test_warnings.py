import pytest

from availd.config.advice.warnings import advice

_LINK = """
    agents: {stp: {host: 127.0.0.1, community: c}}
    types: {t: {mtbf: 1y}}
    elements:
      node: {type: t, snmp: {agent: stp}}
      link: {type: t, interval: %s, ss7: {agent: stp, profile: cisco-itp, linkset: ls1, slc: 0}}
    services: {s: {model: %s}}
"""


def test_check_warns_of_an_interval_too_long_for_the_target(load):
    (warning,) = advice(load(_LINK % ("10s", "{series: [node, link]}")))
    assert "allows 25.9 s" in warning
    assert "'link' has polls that can miss an outage of 31.5 s" in warning


@pytest.mark.parametrize(
    ("probe", "usual", "too_short", "words"),
    [
        ("call: {uri: 'sip:echo@192.0.2.1'}", 60, "30s", "cost money"),
        ("gtp: {host: 192.0.2.1}", 60, "59s", "one GTP echo a minute"),
        ("diameter: {host: 192.0.2.1, origin_host: a.test, origin_realm: test}", 30, "5s", "RFC 3539"),
    ],
)
def test_a_probe_keeps_its_standards_interval_or_check_warns(load, probe, usual, too_short, words):
    config = load(f"elements: {{a: {{{probe}}}}}")
    assert (config.inventory.targets["a"].interval, list(advice(config))) == (usual, [])
    (warning,) = advice(load(f"elements: {{a: {{{probe}, interval: {too_short}}}}}"))
    assert words in warning


def test_check_warns_of_a_link_whose_node_is_not_in_the_model(load):
    (warning,) = advice(load(_LINK % ("5s", "link")))
    assert "Add 'node' to the model" in warning


def test_check_warns_of_an_element_that_is_its_own_spare(load):
    (warning,) = advice(load(_LINK % ("5s", "{parallel: [node, node]}")))
    assert "'node' is listed as its own spare" in warning


def test_a_warning_that_many_services_share_is_said_once_with_a_count_and_in_full_for_one(load):
    config = load(_LINK % ("5s", "link}, t: {model: link}, u: {model: {parallel: [link, link]}"))
    no_node, own_spare = advice(config)
    assert no_node.startswith("services.s: 'link' has its state read from 'stp'")
    assert "(1 of 3 such warnings, for 3 services." in no_node
    assert "such warnings" not in own_spare
    assert list(advice(config, ["t"])) == [no_node.replace("services.s", "services.t").partition(" (1 of")[0]]
