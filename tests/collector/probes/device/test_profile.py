import pickle
import re

import pytest

from collector.devices.profile import Profile
from collector.probes.device.profile import built_in
from tests.support.agents import inventory_of
from tests.support.processes import ROOT

SNMP = {"oid": "1.3.6.1.4.1.32473.1", "index": {"link": "number"}, "up": ["1"]}
CONSOLE = {"via": "console", "port": "23", "prompt": "> "}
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
        (CONSOLE, SNMP, "needs `command`"),
        (CONSOLE, COMMAND | {"command": "show {link}"}, "only keys of the form `number`"),
        (CONSOLE, COMMAND | {"command": "show\nreload"}, "should match pattern"),
        (CONSOLE, COMMAND | {"pattern": "(?P<state>.*)"}, "(?P<link>...)"),
        (CONSOLE, COMMAND | {"pattern": "("}, "not a regular expression"),
    ],
)
def test_a_faulty_profile_is_refused_with_the_fix(settings, kind, message):
    with pytest.raises(ValueError, match=re.escape(message)):
        Profile.model_validate(settings | {"objects": {"link": kind}})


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
