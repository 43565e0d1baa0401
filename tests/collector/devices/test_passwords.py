import pytest

from collector.devices.passwords import without_passwords
from tests.support.agents import Rig
from tests.support.asterisk import Asterisk


@pytest.mark.parametrize("password", ["secret", "1234", "", "a,b&c=%40", "p@ss@", "a:b;c/d?e", r"a\"b\/c"])
@pytest.mark.parametrize(
    "text",
    [
        "sip:noc{}@192.0.2.1:5060;from=a@b",
        "<SIPS:+4930;npdi{}@[2001:db8::1]>",
        '{{"URI": "sip:sip{0}@a", "ATTRS": "next=sip:b{0}@c"}}',
        "sip:a,sip:noc{0}@b,sip:c:5060,sip:noc{0}@d",
        "see https://noc{}@host/path@2",
        "redis://{}@host",
        "https://noc@example.net{}@host/path",
        r'"https:\/\/noc{}@host\/path"',
    ],
)
def test_a_password_is_removed_and_nothing_else(text, password):
    assert without_passwords(text.format(f":{password}")) == text.format("")


@pytest.mark.parametrize(
    "text",
    [
        "sip:noc@host:5060",
        "sip:host:5060;from=noc@example.net",
        "sip:noc@host:5060;from=noc@example.net",
        "sip:noc@host:5060|sip:noc@other",
        "sip:host;route=sip:noc@other",
        "sip:[2001:db8::1]:5060;from=noc@example.net",
        "sip:host:5060 noc@example.net",
        "sip:host:5060|sip:noc@other",
        '["sip:host:5060","noc@example.net"]',
        "http://host:8080/noc@example.net",
        r'"http:\/\/host:8080\/noc@example.net"',
        r'"sip:host:5060\nnoc@example.net"',
        "SIP:carrier:primary",
    ],
)
def test_a_port_or_a_parameter_is_not_taken_for_a_password(text):
    assert without_passwords(text) == text


async def test_a_command_s_output_is_traced_without_passwords():
    trace = []
    async with Asterisk({}) as pbx, Rig(pbx.agent, {"profile": "asterisk", "aor": "t"}) as polled:
        pbx.contacts = {"t/sip:noc:hunter2@192.0.2.1": "Avail"}
        (seen,) = await polled.poll(trace=trace.append)
    assert seen.state == "up"
    assert "t/sip:noc@192.0.2.1" in trace[-1]
