import pickle

import pytest
from pydantic import ValidationError

from collector.probes.sip.probe import SipProbe
from collector.probes.sip.uri import parse_uri


@pytest.mark.parametrize(
    ("uri", "expected"),
    [
        ("sip:192.0.2.1:5070", ("192.0.2.1", 5070, "udp", None)),
        ("SIP:+49;npdi@sbc.example;user=phone;Transport=TCP", ("sbc.example", 5060, "tcp", "_sip._tcp")),
        ("sips:sbc.example;transport=tcp", ("sbc.example", 5061, "tls", "_sips._tcp")),
        ("sip:[2001:DB8:0::1]:5;transport=tls", ("2001:db8::1", 5, "tls", None)),
    ],
)
def test_a_uri_gives_its_host_port_and_transport(uri, expected):
    assert parse_uri(uri) == expected


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"uri": "192.0.2.1"}, "is not a SIP URI"),
        ({"uri": "sip:2001:db8::1"}, "for IPv6"),
        ({"uri": "sip:192.0.2.256"}, "is not a host"),
        ({"uri": "sip:h:70000"}, "is not a host and port"),
        ({"uri": "sip:h;transport=sctp"}, "write udp, tcp or tls"),
        ({"uri": "sip:me:hunter2@h"}, "may not hold a password"),
        ({"uri": "sip:me:hunter2@h?x y"}, "may not hold a password"),
        ({"uri": "sip:h SIP/2.0"}, "is not a SIP URI"),
        ({"uri": "sip:h\r\nX: y"}, "one line"),
        ({"from": "<sip:a@b>\r\nX: y"}, "one line"),
        ({"from": "<sip:a@b>;tag=1"}, "with no tag"),
        ({"contact": "sip:a@b\n"}, "one line"),
        ({"headers": {"X-A": "hunter2\r\nX: y"}}, "one line"),
        ({"headers": {"X-A: b\r\nX": "y"}}, "not a header's name"),
        ({"headers": {"L": "9"}}, "itself"),
        ({"headers": {"From": "sip:a@b"}}, "with the key `from`"),
        ({"accept": ["100"]}, "200"),
        ({"accept": ["299-200"]}, "write 404, 200-299 or 4xx"),
        ({"shut": ["1xx"]}, "write 404, 200-299 or 4xx"),
        ({"uri": "sip:h;maddr="}, "is not a host"),
        ({"proxy": "sip:h>\r\nX: y"}, "one line"),
        ({"uri": "sips:h", "proxy": "sip:p"}, "must travel over TLS"),
        ({"reconnect": "5m"}, "TCP and TLS only"),
        ({"uri": "sips:h", "tls": {"min_version": "1.4"}}, "not a version of TLS"),
        ({"uri": "sips:h", "tls": {"min_version": "1.3", "max_version": "TLSv1.2"}}, "swap them"),
        ({"uri": "sips:h", "tls": {"ciphers": "ROT13"}}, "names no cipher"),
        ({"accept": []}, "at least 1"),
        ({"tls": {"verify": "no"}}, "write sips:"),
        ({"uri": "sips:h", "tls": {"key": "k.pem"}}, "add `certificate`"),
        ({"uri": "sips:h", "source_port": "5060"}, "UDP only"),
        ({"source": "::1"}, "both be IPv4"),
        ({"nameservers": ["dns.example"]}, "not an IP address"),
    ],
)
def test_settings_that_would_break_or_forge_a_request_are_refused(settings, message):
    with pytest.raises(ValidationError, match=message) as caught:
        SipProbe.model_validate({"uri": "sip:192.0.2.1", **settings})
    assert "hunter2" not in str(caught.value)


def test_settings_survive_pickling_and_show_no_header_value():
    probe = SipProbe.model_validate(
        {"uri": "sips:h", "accept": ["200"], "from": "sip:a@b", "headers": {"X-Key": "hunter2"}, "tls": {}}
    )
    assert pickle.loads(pickle.dumps(probe)) == probe
    assert "hunter2" not in repr(probe)
