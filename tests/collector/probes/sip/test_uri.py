import pytest

from collector.probes.sip.uri import Uri, parse_uri


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("sip:192.0.2.1", Uri("192.0.2.1", 5060, "udp", "_sip._udp")),
        ("sip:+49.1-x@a_b.c-d:65535", Uri("a_b.c-d", 65535, "udp", None)),
        ("SIP:A.b;transport=tcp", Uri("A.b", 5060, "tcp", "_sip._tcp")),
        ("sips:[::1]", Uri("::1", 5061, "tls", "_sips._tcp")),
        ("sip:ims.test:05060;maddr=192.0.2.9", Uri("192.0.2.9", 5060, "udp", None)),
    ],
)
def test_a_uri_says_where_to_send(text, expected):
    assert parse_uri(text) == expected


@pytest.mark.parametrize(
    "rest", ["256.0.0.1", "01.2.3.4", "1.2.3", "a..b", "a" * 64, "a:", "a:0", "a:65536", "a\n", "@a", "a:b@c"]
)
def test_a_faulty_uri_is_refused(rest):
    with pytest.raises(ValueError, match=r"is not a (host|SIP URI)|may not hold a password"):
        parse_uri(f"sip:{rest}")
