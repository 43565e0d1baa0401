import pickle
import re

import pytest

from availd.config.advice.warnings import advice
from availd.config.load import load_config
from availd.errors import InputError
from estimator.rbd.structure import Parallel, Series, Structure
from tests.support.daemon import availd
from tests.support.processes import ROOT


def test_an_element_overrides_its_type_which_overrides_the_defaults(load):
    config = load("""
        defaults: {mttr: 8h, interval: 10s, labels: {owner: noc}, sip: {accept: [200]}}
        types:
          sbc: {mtbf: 1000h, interval: 1s, labels: {tier: edge}}
        elements:
          plain:
          typed: {type: sbc, sip: {uri: "sip:127.0.0.1"}}
          own: {type: sbc, availability: 99%, mttr: 1h30m, labels: {tier: core}}
    """)
    plain, typed, own = config.elements.values()
    assert (plain.mtbf_hours, plain.mttr_hours, plain.assumed, plain.probe) == (20000, 8, True, None)
    assert (typed.mtbf_hours, typed.assumed, typed.labels) == (1000, False, {"owner": "noc", "tier": "edge"})
    assert (own.mtbf_hours, own.labels["tier"]) == (pytest.approx(148.5), "core")
    (target,) = config.inventory.targets.values()
    assert (target.interval, target.timeout, target.fail_after, target.recover_after) == (1, 1, 3, 2)
    assert list(target.probe.accept) == [200]


@pytest.mark.parametrize(
    ("name", "message"), [("gatewy", "Did you mean 'gateway'"), ("rack", "has no probe")]
)
def test_a_witness_must_be_a_polled_element(load, name, message):
    with pytest.raises(InputError, match=f"witnesses.*{message}"):
        load(f"{{witnesses: {name}, elements: {{gateway: {{icmp: {{host: 127.0.0.1}}}}, rack: {{}}}}}}")


def test_values_arrive_as_they_were_typed(load):
    config = load("""
        elements:
          no: {labels: {a: 22:00, b: 2:10:1, c: 0123, d: 1.10, e: 2026-01-01}}
          0123: {}
        services:
          on: {model: {series: [no, 0123]}}
    """)
    assert list(config.elements["no"].labels.values()) == ["22:00", "2:10:1", "0123", "1.10", "2026-01-01"]
    assert config.services["on"].structure.elements() == ("no", "0123")


def test_a_block_used_twice_is_one_block(load):
    config = load("""
        elements: {a: {}, b: {}}
        blocks: {pair: {parallel: [a, b]}, alias: pair}
        services: {s: {model: {series: [pair, alias, a]}}}
    """)
    assert config.services["s"].structure == Structure(
        (Parallel(("a", "b"), name="pair"), Series((0, 0, "a"))), 1
    )


def test_anchors_and_merge_keys_work(load):
    config = load("""
        x-box: &box {mtbf: 10h, mttr: 1h}
        elements: {a: *box, b: {<<: *box, mttr: 2h}}
    """)
    assert [(each.mtbf_hours, each.mttr_hours) for each in config.elements.values()] == [(10, 1), (10, 2)]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_files_are_read_as_editors_save_them(load, encoding):
    assert list(load("# Zürich\r\nelements:\r\n  a: {}\r\n", encoding).elements) == ["a"]


def test_a_file_that_is_not_utf8_gets_a_note_that_quotes_none_of_it(load):
    config = load("elements:\n  Zürich: {}\n", "utf-16")
    assert list(config.elements) == ["Zürich"]
    assert config.notes == (
        "c.yaml:2: is not UTF-8, so it was read as UTF-16. Save it as UTF-8 to leave no doubt.",
    )


def test_a_stray_byte_in_a_comment_changes_no_name(tmp_path):
    (tmp_path / "c.yaml").write_bytes("# Größe\n".encode("cp1252") + "elements: {Zürich: {}}\n".encode())
    assert list(load_config(tmp_path / "c.yaml").elements) == ["Zürich"]


def test_bytes_that_fit_no_encoding_are_refused_in_a_name_but_not_in_a_comment(load):
    assert list(load("# 東京、大阪\nelements:\n  a: {}\n", "shift_jis").elements) == ["a"]
    with pytest.raises(InputError, match=r"c\.yaml:2: this is not UTF-8"):
        load("elements:\n  東京、大阪: {}\n", "shift_jis")


def test_deep_nesting_needs_no_recursion(load):
    depth = 440
    nested = load(f"elements: {{a: {{}}}}\nservices: {{s: {{model: {'{series: [' * depth}a{']}' * depth}}}}}")
    chain = "".join(f"  b{n}: {{series: [b{n + 1}]}}\n" for n in range(10 * depth))
    named = load(f"elements: {{b{10 * depth}: {{}}}}\nblocks:\n{chain}services: {{s: {{model: b0}}}}")
    for config, count in ((nested, depth), (named, 10 * depth)):
        assert len(pickle.loads(pickle.dumps(config)).services["s"].structure.blocks) == count


def test_included_files_add_entries_and_faults_name_them(load, tmp_path):
    (tmp_path / "sites").mkdir()
    (tmp_path / "sites/north.yaml").write_text("elements:\n  n: {}\nservices: {s: {model: {series: [a, n]}}}")
    main = "include: sites/*.yaml\nelements: {a: {}}"
    assert load(main).services["s"].structure.elements() == ("a", "n")
    (tmp_path / "sites/south.yaml").write_text("elements:\n\n  s: {mttr: 3}")
    with pytest.raises(InputError, match=r"sites/south\.yaml:3: elements\.s\.mttr: 3 has no unit"):
        load(main)
    (tmp_path / "sites/south.yaml").write_text("elements:\n  n: {}")
    with pytest.raises(InputError, match=r"south\.yaml:2: 'n' is already set at sites/north\.yaml:2"):
        load(main)


def test_secrets_come_from_the_environment_or_files_and_are_never_shown(load, tmp_path, monkeypatch):
    monkeypatch.setenv("COMMUNITY", "hush-1")
    (tmp_path / "secret").write_text("hush-2\n")
    config = load("""
        storage: postgresql://noc:hush-3@127.0.0.1/availd
        agents:
          a: {host: 127.0.0.1, community: "${COMMUNITY}"}
          b: {host: 127.0.0.1, community: {file: secret}}
        elements: {}
    """)
    assert [agent.community.reveal() for agent in config.inventory.agents.values()] == ["hush-1", "hush-2"]
    assert "hush" not in repr(config)


@pytest.mark.parametrize("community", ['"hush', "[hush]", "*hush", "!hush", "{hush: 1}", "@hush"])
def test_a_malformed_secret_is_not_echoed(load, community):
    with pytest.raises(InputError) as refusal:
        load(f"elements: {{}}\nagents:\n  a:\n    host: 127.0.0.1\n    community: {community}\n")
    assert "hush" not in str(refusal.value)


_SERVICE = "elements: {a: {}, b: {}}\nservices:\n  s:\n    model: "


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "c.yaml:1: elements: is required."),
        ("- a", "c.yaml:1: expected keys such as `elements:`"),
        ("elements: {}\nservice: {}", "c.yaml:2: service: unknown key. Did you mean 'services'?"),
        ("elements:\n\ta: {}", "Indent with spaces, not tabs."),
        ("elements:\n  a: {}\n  a: {}", "c.yaml:3: 'a' is already set on line 2."),
        ("elements:\n  a: {mtrr: 1h}", "c.yaml:2: elements.a.mtrr: unknown key. Did you mean 'mttr'?"),
        ("elements:\n  a: {mtbf: 20000}", "c.yaml:2: elements.a.mtbf: 20000 has no unit"),
        ("elements:\n  a: {mtbf:1h}", "Put a space after the colon."),
        ("elements:\n  a: {mttr: 0s}", "must be above zero"),
        ("elements:\n  a: {availability: 99.9}", "'99.9' is not a probability"),
        ("elements:\n  a: {availability: 99%, mtbf: 1h}", "mtbf and availability each give the failure rate"),
        ("elements:\n  a: {type: sbx}\ntypes: {sbc: {}}", "there is no type 'sbx'. Did you mean 'sbc'?"),
        ("elements:\n  a:\n    sip:\n", "c.yaml:3: elements.a.sip.uri: is required."),
        ("elements:\n  a:\n    sip: {url: x}\n", "elements.a.sip.url: unknown key. Did you mean 'uri'?"),
        ("elements:\n  a: {snmp: {agent: x}}", "c.yaml:2: elements.a.snmp: "),
        ("elements:\n  a: {sip: {uri: 'sip:x'}, icmp: {host: x}}", "has the probes sip and icmp"),
        ("elements:\n  a: {labels: {a-b: c}}", "only letters, digits and _"),
        ("elements:\n  a: {behind: b}\n  b: {behind: a}", "cannot be behind itself: a -> b -> a"),
        ("elements:\n  a: {behind: r}", "c.yaml:2: elements.a.behind: there is no element 'r'."),
        ("elements:\n  a: {previous_names: b}\n  b: {}", "'b' names another element"),
        ('elements:\n  "a\\nb": {}', "holds a control character"),
        (
            "elements: {a: {}}\nblocks:\n  a: {series: [a]}",
            "c.yaml:3: blocks.a: an element has this name too",
        ),
        ("elements: {a: {}}\nblocks:\n  x: {series: [y]}\n  y: x", "contains itself: x -> y -> x"),
        (_SERVICE + "\n      series:\n      - a\n      - c", "c.yaml:7: services.s.model: 'c' is neither"),
        (_SERVICE + "{paralel: [a, b]}", "Did you mean 'parallel'?"),
        (_SERVICE + "[a, b]", "a block is a name, or has one of series, parallel"),
        (_SERVICE + "{series: []}", "at least 1 item"),
        (_SERVICE + "{at_least: 3, of: [a, b]}", "at_least is 3, but `of` lists only 2"),
        (_SERVICE + "{standby: [a, b], switchover: 1s, switchover_success: 9%}", "needs manual_switchover"),
        (
            _SERVICE + "{network: {from: A, to: B, links: [[A, C, a], [D, B, b]]}}",
            "no path joins 'A' and 'B'",
        ),
        (_SERVICE + "{network: {from: A, to: B, links: [[A, B, a]], nodes: {X: b}}}", "touches 'X'"),
        (_SERVICE + "a\n    skip_layers: [sip]", "no element has a layer 'sip'"),
        (_SERVICE + "a\n    target:", "c.yaml:5: services.s.target: has no value."),
        (
            "elements: {a: {}}\nmaintenance:\n- {elements: a, start: 2026-01-02, end: 2026-01-01}",
            "c.yaml:3: ",
        ),
        ("elements: {a: {}}\nmaintenance:\n- {elements: a, timezone: Berlin}", "is not a time zone"),
        (_SERVICE + "a\n    period: 999y", "services.s.period: must be 100y at most."),
        ("elements:\n  a: {interval: 1ms}", "must be from 10ms to 1y"),
        ("elements: {}\nlisten: 19735", "write HOST:PORT"),
        ("elements: {}\ninclude: more.yaml", "c.yaml:2: include: there is no file 'more.yaml'."),
    ],
)
def test_bad_input_is_refused_with_its_place_and_cause(load, text, message):
    with pytest.raises(InputError, match=re.escape(message)):
        load(text)


def test_a_loop_of_symbolic_links_is_refused_with_its_cause(load, tmp_path):
    (tmp_path / "loop.yaml").symlink_to("loop.yaml")
    with pytest.raises(InputError, match=r"loop\.yaml.*symbolic links"):
        load("elements: {}\ninclude: loop.yaml")


def test_one_run_shows_several_faults(load):
    with pytest.raises(InputError) as refusal:
        load("elements:\n  a: {mtbf: 1}\n  b: {mttr: 2}")
    assert [line[:8] for line in str(refusal.value).splitlines()] == ["c.yaml:2", "c.yaml:3"]


@pytest.mark.parametrize(
    ("defaults", "of_type", "own", "expected"),
    [
        ("interval: 5s, timeout: 1s", "", "", (60, 10)),
        ("interval: 5m, timeout: 20s", "", "", (300, 20)),
        ("interval: 5s, timeout: 1s", "interval: 30s", "", (30, 10)),
        ("interval: 5s, timeout: 1s", "", "interval: 5s", (5, 5)),
        ("interval: 5s", "timeout: 3s", "", (60, 3)),
    ],
)
def test_the_defaults_never_hurry_a_kind_with_a_pace_of_its_own(load, defaults, of_type, own, expected):
    config = load(
        f"defaults: {{{defaults}}}\ntypes: {{t: {{{of_type}}}}}\n"
        f"elements: {{a: {{type: t, call: {{uri: 'sip:echo@192.0.2.1'}}, {own}}}}}"
    )
    call = config.inventory.targets["a"]
    assert (call.interval, call.timeout) == expected


def test_the_defaults_do_not_narrow_the_edges_of_a_check_with_no_probe(load):
    config = load(
        "defaults: {interval: 5s}\nelements: {a: {}, call: {}}\nservices: {s: {model: a, checked_by: call}}"
    )
    assert config.services["s"].checked_by.lag_seconds == 70


def test_loading_a_configuration_prints_no_python_warning():
    assert "Warning:" not in availd("predict", ROOT / "config/availd.yaml", "--samples", "0").stderr


def test_the_example_needs_only_its_secrets(monkeypatch):
    for name in ("SNMP_COMMUNITY", "SNMP_AUTH", "SNMP_PRIVACY"):
        monkeypatch.setenv(name, "long-enough-secret")
    assert list(advice(load_config(ROOT / "config/availd.yaml"))) == []
    monkeypatch.delenv("SNMP_AUTH")
    assert list(advice(load_config(ROOT / "config/availd.yaml"))) == [
        "agents.stp-1: the environment variable SNMP_AUTH is not set."
    ]


def test_a_fault_in_one_of_many_like_elements_has_its_own_line(load):
    hosts = ["192.0.2.1", "192.0.2.2", "192.0.2.3", "not a host"]
    entries = (f"  e{n}:\n    tcp:\n      port: 22\n      host: {host}\n" for n, host in enumerate(hosts))
    with pytest.raises(InputError, match=r"^c.yaml:17: elements.e3.tcp.host: 'not a host' is not a host"):
        load("elements:\n" + "".join(entries))
