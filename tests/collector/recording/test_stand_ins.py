import pytest

from collector.recording.stand_ins import StandIns


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("10.9.8.7:5060, 10.9.8.6 and 10.9.8.7.", "198.18.0.1:5060, 198.18.0.2 and 198.18.0.1."),
        ("tg_10.9.8.7_in 10.9.8.7.5060", "tg_198.18.0.1_in 198.18.0.1.5060"),
        ("[2a01:4f8::5]:5060 sip:2A01:4F8:0::5 ::1", "[2001:db8::1]:5060 sip:2001:db8::1 2001:db8::2"),
        ("1:2:3:4:5:6:7:8:2905 ::ffff:10.9.8.7", "2001:db8::1:2905 2001:db8::2"),
        ("10:20:30:40:50:60:70:80", "2001:db8::1"),
        ("00:1B:21:3c:4d:5e 001b.213c.4d5e", "02:00:00:00:00:01 02:00:00:00:00:01"),
        (
            "aor/sip:+4930123:pw@SBC.carrier.net;lr sbc.carrier.net",
            "aor/sip:user1@host1.example;lr host1.example",
        ),
        ('auth_password=x1;a=b Secret: "two words"', 'auth_password=removed;a=b Secret: "removed"'),
        ("stp.dc1 sip:sbc-east:5060", "host1.example sip:host2.example:5060"),
        ("a/sip:+49301 a/sip:10.9.8 tel:+4930", "a/sip:host1.example a/sip:host2.example tel:host3.example"),
        ("sip:10.9.8.7:5060 sip:10.9.8.7.voip.net", "sip:198.18.0.1:5060 sip:host1.example"),
        ("Authorization: Bearer abc", "Authorization: removed"),
        ("noc, knock, xlong-s3cretx", "secret1, knock, xsecret2x"),
    ],
)
def test_addresses_and_secrets_in_text_get_stand_ins(text, expected):
    assert StandIns(["noc", "long-s3cret"]).text(text) == expected


@pytest.mark.parametrize(
    "text", ["0.23.1/14", "ge-0/0/1.0", "12:30:05", "1.3.6.1.4.1.5003.9", "external::gw", "0.0.0.0:5060"]
)
def test_what_only_resembles_an_address_stays(text):
    assert StandIns([]).text(text) == text


@pytest.mark.parametrize(
    ("index", "expected"),
    [
        ([10, 9, 8, 7], [198, 18, 0, 1]),
        ([60, 1, 4, 10, 9, 8, 7], [60, 1, 4, 198, 18, 0, 1]),
        ([10, 9, 8, 7, 5060, 8, 8, 8, 8], [198, 18, 0, 1, 5060, 198, 18, 0, 2]),
        ([8, 8, 8, 8, 22, 1, 9], [0, 0, 1, 198, 18, 0, 2]),
        ([2, 16, 0x2A, 1, *[0] * 13, 5], [2, 16, 0x20, 1, 0x0D, 0xB8, *[0] * 11, 1]),
        ([3, 11, *b"to-10.9.8.7", 1], [3, 13, *b"to-198.18.0.1", 1]),
        ([*b"sbc.carrier.net"], [*b"host1.example"]),
        ([0, 3, *b"ls1", 1], [0, 3, *b"ls1", 1]),
    ],
)
def test_an_address_has_the_same_stand_in_in_an_index_as_in_text(index, expected):
    stand_ins = StandIns([])
    assert stand_ins.text("10.9.8.7") == "198.18.0.1"
    assert stand_ins.index(index) == expected


def test_json_and_xml_lose_their_secrets_and_stay_valid():
    reply = r'{"uri":"sip:10.9.8.7","apiKey":12345,"token":"a\"b","secret":{"to":"a@b"}}'
    expected = (
        '{"uri":"sip:198.18.0.1","apiKey":"removed","token":"removed","secret":{"to":"user1@host1.example"}}'
    )
    assert StandIns([]).text(reply) == expected
    assert StandIns([]).text("<username>4930123</username>") == "<username>removed</username>"
