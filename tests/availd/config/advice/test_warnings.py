import pytest

from availd.config.advice.warnings import advice, remarks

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


_BOXES = """
    types: {t: {mtbf: 1y}}
    elements: {a: {type: t, labels: {pair: one}}, b: {type: t, labels: {pair: ome}}, call: {type: t}}
"""


def test_a_redundant_block_with_one_member_is_said_once_for_all_its_services(load):
    config = load(f"""{_BOXES}
    blocks: {{pair: {{parallel: [{{select: {{labels: {{pair: one}}}}}}]}}}}
    services: {{s: {{model: pair, checked_by: call}}, t: {{model: pair}}, u: {{model: {{series: [a]}}}}}}
    """)
    (warning,) = advice(config)
    assert warning.startswith("blocks.pair: a redundant block has only one member, 'a', so it has no spare.")
    assert list(advice(config, ["t"])) == [warning]
    assert list(remarks(config)) == ["1 element is in no service: b."]


def test_a_spare_that_a_table_marks_as_optional_is_counted_and_is_no_warning(load, tmp_path):
    (tmp_path / "t.csv").write_text("Name,Main,Spare\nlone,call,\npair,a,b\n")
    config = load(f"""{_BOXES}
    tables: [{{rows: t.csv, services: {{"{{Name}}": {{model: {{parallel: ["{{Main}}", "{{Spare?}}"]}}}}}}}}]
    """)
    assert not list(advice(config))
    assert list(remarks(config)) == [
        "In 1 service, an empty cell leaves a redundant block with one member: lone."
    ]
