import itertools

from collector.probes.sip import uri

USERS = ["", "a@", "+49.1-x@", "a:b@", "@", "é@"]
HOSTS = [
    "192.0.2.1",
    "255.0.249.199",
    "256.0.0.1",
    "01.2.3.4",
    "1.2.3",
    "a",
    "A.b",
    "a.1",
    "a..b",
    "a.",
    "a_b.c-d",
]
HOSTS += ["[::1]", ".".join(["a" * 40] * 6), ".".join(["a" * 40] * 7), "a" * 64]
ENDS = ["", ":", ":0", ":1", ":05060", ":5060", ":59999", ":65535", ":65536", ";transport=tcp", "\n"]


def test_the_short_cut_for_usual_uris_agrees_with_the_whole_grammar():
    texts = map("".join, itertools.product(["sip:", "sips:", "SIP:"], USERS, HOSTS, ENDS))
    usual = [text for text in texts if uri._USUAL.fullmatch(text)]
    assert len(usual) > 50
    assert [*map(uri.parse_uri, usual)] == [*map(uri._parse_any, usual)]
