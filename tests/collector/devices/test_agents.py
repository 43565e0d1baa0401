import re
import subprocess
import sys

import pytest

from collector.devices.agents import Agent, TrapSettings, split_listen
from collector.probes.snmp.probe import SnmpProbe
from tests.support.agents import inventory_of
from tests.support.processes import ROOT
from tests.support.snmpd import V3_USER


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"host": "192.0.2.1:161"}, "no port"),
        ({"version": "3"}, "add `user`"),
        ({"user": "noc", "community": "hunter2"}, "SNMPv3 has no community"),
        ({"user": "noc", "privacy": V3_USER["privacy"]}, "privacy needs auth"),
        (V3_USER | {"version": "2c"}, "remove `version: 2c`"),
        ({"user": "noc", "auth": {"protocol": "sha", "password": "hunter2"}}, "at least 8 characters"),
    ],
)
def test_a_faulty_agent_is_refused_without_showing_its_secrets(settings, message):
    with pytest.raises(ValueError, match=re.escape(message)) as error:
        Agent(**{"host": "192.0.2.1"} | settings)
    assert "hunter2" not in str(error.value)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"agent": "aa"}, "did you mean 'a'"),
        ({"oid": "1.3.6.1"}, "`up: [1]`"),
        ({"oid": "1.3.6.1", "up": ["1"], "interface": "e0"}, "not both"),
        ({"oid": "1.3.4294967296", "up": ["1"]}, "not a numeric OID"),
        ({"oid": "1.3.6.1", "up": ["1"], "down": ["1"]}, "only one of"),
        ({"up": ["1"]}, "add `oid`"),
        ({"missing": "down"}, "add `interface` or `oid`"),
    ],
)
def test_a_faulty_probe_is_refused_with_the_fix(settings, message):
    with pytest.raises(ValueError, match=re.escape(message)):
        SnmpProbe(**{"agent": "a"} | settings).check(inventory_of({}))


def test_the_trap_address_has_a_default_port():
    assert [split_listen(text) for text in ("0.0.0.0", "::", "[::1]:1162")] == [
        ("0.0.0.0", 162),
        ("::", 162),
        ("::1", 1162),
    ]
    with pytest.raises(ValueError, match="not an IP address and a port"):
        TrapSettings(listen="0.0.0.0:70000")


def test_the_settings_load_no_snmp_library():
    script = "import sys, collector.kinds; print(*sys.modules)"
    modules = subprocess.check_output([sys.executable, "-c", script], cwd=ROOT, text=True).split()
    assert not {"pysnmp", "pyasn1"} & set(modules)
