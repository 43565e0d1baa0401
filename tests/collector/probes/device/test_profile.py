import pickle
import re

import pytest

from availd.config.advice.warnings import advice
from availd.config.load import load_config
from collector.devices.profile import Profile
from collector.probes.device.profile import built_in
from tests.support.agents import inventory_of
from tests.support.processes import ROOT

SNMP = {"oid": "1.3.6.1.4.1.32473.1", "index": {"link": "number"}, "up": ["1"]}
CONSOLE = {"via": "console", "port": "23", "prompt": "> "}
JSON = {"via": "json", "port": "80"}
COMMAND = {
    "command": "show",
    "pattern": r"(?P<link>\S+) (?P<state>\S+)",
    "index": {"link": "text"},
    "up": ["ok"],
}


@pytest.mark.parametrize(
    ("element", "message"),
    [
        ({"profile": "cisco"}, "did you mean 'cisco-itp'"),
        ({"profile": "cisco-itp", "linkst": "a"}, "no key 'linkst': did you mean 'linkset'"),
        ({"profile": "cisco-itp", "slc": "0"}, "give linkset and slc (link), or linkset (linkset)"),
        ({"profile": "osmo-stp"}, "give asp (asp), or as (as)"),
        ({"profile": "cisco-itp", "linkset": "a", "slc": "x"}, "slc must be a whole number"),
        ({"profile": "cisco-itp", "linkset": "a" * 65}, "longer than 64 bytes"),
        ({"profile": "osmo-stp", "asp": "a", "instance": "0\nexit"}, "instance must be a whole number"),
        ({"profile": "osmo-stp", "object": "aps"}, "did you mean 'as"),
        ({"profile": "osmo-stp", "object": "node", "asp": "a"}, "takes no other keys"),
        ({"profile": "asterisk", "linkset": "1"}, "a `user` and a `password`"),
        ({"profile": "osmo-stp", "dpc": "msc"}, "dpc must be a point code"),
        ({"profile": "audiocodes"}, "proxy_set (proxy_set), or `object` (proxy)"),
        ({"profile": "freeswitch", "gateway": "a"}, "a `password`"),
        ({"profile": "twins", "link": "1"}, "fit a and b: add `object: a`"),
    ],
)
def test_an_element_that_does_not_fit_its_profile_is_told_how_to(element, message):
    with pytest.raises(ValueError, match=re.escape(message)):
        inventory_of({}, {"e": element}, profiles={"twins": {"objects": {"a": SNMP, "b": SNMP}}})


@pytest.mark.parametrize(
    ("settings", "kind", "message"),
    [
        ({}, SNMP | {"oid": "ifOperStatus"}, "snmptranslate"),
        ({}, SNMP | {"up": []}, "can never be up"),
        ({}, SNMP | {"down": ["1"]}, "only one of"),
        ({}, SNMP | {"defaults": {"lnk": "1"}}, "did you mean 'link'"),
        ({}, SNMP | {"index": {"agent": "text"}}, "cannot be the name of a key"),
        ({}, SNMP | {"command": "show"}, "has no use for `command`"),
        ({"via": "traps"}, SNMP, "needs `heartbeat`"),
        ({"assume_up": "true"}, SNMP, "no use for `assume_up`"),
        ({}, SNMP | {"shut_when": [{"oid": SNMP["oid"]}]}, "the `values` or the `bits`"),
        ({}, SNMP | {"alarms": [{SNMP["oid"]: "{lnk}"}]}, "did you mean 'link'"),
        ({}, SNMP | {"alarms": [{SNMP["oid"]: "{link}"}], "missing": "down"}, "does not go with"),
        ({}, SNMP | {"index": {"dpc": "point_code"}}, "over SNMP, a point code"),
        (JSON, COMMAND | {"pattern": None, "fields": {"state": "a"}}, "needs the path of 'link'"),
        (JSON, COMMAND | {"pattern": None, "fields": {"state": "a", "link": "b"}}, "a URL's path"),
        (CONSOLE, SNMP, "needs `command`"),
        (CONSOLE, COMMAND | {"shut_when": [{"oid": SNMP["oid"], "values": ["1"]}]}, "needs `command`"),
        (CONSOLE, COMMAND | {"shut_when": [{"command": "show"}]}, "`section` and `pattern`"),
        (CONSOLE, COMMAND | {"shut_when": [{"command": "a", "section": "(?P<b>.)", "pattern": "c"}]}, "'b'"),
        (CONSOLE, COMMAND | {"command": "show {link}"}, "only keys of the form `number`"),
        (CONSOLE, COMMAND | {"command": "show\nreload"}, "should match pattern"),
        (CONSOLE, COMMAND | {"pattern": "(?P<state>.*)"}, "(?P<link>...)"),
        (CONSOLE, COMMAND | {"pattern": "("}, "not a regular expression"),
    ],
)
def test_a_faulty_profile_is_refused_with_the_fix(settings, kind, message):
    with pytest.raises(ValueError, match=re.escape(message)):
        Profile.model_validate(settings | {"objects": {"link": kind}})


def test_ss7_is_a_name_for_device_and_a_name_that_cannot_last_is_warned_of(tmp_path):
    (tmp_path / "availd.yaml").write_text("""
        agents: {stp: {host: 127.0.0.1}}
        defaults: {device: {agent: stp}}
        types: {peer: {ss7: {profile: osmo-stp}}}
        elements:
          msc: {type: peer, device: {dpc: 0.23.1}}
          bsc: {type: peer, ss7: {as: as-rkm-1}}
    """)
    config = load_config(tmp_path / "availd.yaml")
    assert [element.probe for element in config.elements.values()] == ["device", "ss7"]
    (warning,) = advice(config)
    assert warning.startswith("'bsc' has a name that lasts for one connection")


def test_an_inventory_survives_pickling():
    inventory = inventory_of(
        {"community": "c"}, {"e": {"profile": "own", "link": "1"}}, profiles={"own": {"objects": {"a": SNMP}}}
    )
    assert pickle.loads(pickle.dumps(inventory)) == inventory


def test_the_docs_say_what_each_profile_has_met():
    rows = re.findall(
        r"^\| `([\w-]+)` \|.*\| (?:Real|Simulated|Neither)[^|]*\|$",
        (ROOT / "docs/reference/ss7.md").read_text(),
        re.M,
    )
    assert sorted(rows) == sorted(built_in())
