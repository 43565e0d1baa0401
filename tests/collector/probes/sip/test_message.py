import contextlib

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from collector.probes.sip.message import (
    LARGEST_MESSAGE_BYTES,
    Framer,
    MalformedError,
    answer_options,
    parse,
    reply_port,
)

VIA = b"Via: SIP/2.0/UDP 192.0.2.1;branch=z9hG4bKabc;rport\r\n"
REPLY = b"SIP/2.0 200 OK\r\n" + VIA + b"CSeq: 1 OPTIONS\r\nContent-Length: 0\r\n\r\n"
REQUEST = (
    b"OPTIONS sip:availd@192.0.2.9 SIP/2.0\r\n" + VIA + b"v: SIP/2.0/UDP inner\r\nf: <sip:a@b>;tag=1\r\n"
    b"t: <sip:c@d>\r\ni: 77\r\nCSeq: 5 OPTIONS\r\n\r\n"
)


def with_via(via):
    return REPLY.replace(VIA, via + b"\r\n")


@pytest.mark.parametrize(
    "message",
    [
        REPLY,
        REPLY.lower(),
        REPLY.upper(),
        REPLY.replace(b"\r\n", b"\n"),
        REPLY.replace(b"200 OK", b"200"),
        REPLY.replace(b"200 OK", b"200 "),
        REPLY.replace(b"200 OK", "200 Всё хорошо".encode()),
        REPLY.replace(b"Content-Length: 0", b"l :\r\n 000"),
        REPLY.replace(b"1 OPTIONS", b"0001\r\n\tOPTIONS "),
        b"\r\n\r\n" + REPLY,
        with_via(b"v:SIP/2.0/UDP h;branch=z9hG4bKabc"),
        with_via(b"Via \t:\r\n SIP / 2.0 / UDP\r\n\th ; rport=1 ;\r\n branch = z9hG4bKabc"),
        with_via(b'Via: SIP/2.0/UDP [::1];x="a,\\";branch=no";branch=z9hG4bKabc, SIP/2.0/UDP h;branch=no'),
        with_via(b"X-Via: h;branch=no\r\nSubject: x\r\n Via: h;branch=no\r\n" + VIA + b"Via: h;branch=no"),
    ],
)
def test_any_legal_spelling_of_a_reply_is_read_whole_or_byte_by_byte(message):
    framer = Framer()
    (framed,) = [found for byte in message for found in framer.feed(bytes([byte]))]
    for reply in parse(message), framed:
        assert (reply.code, reply.branch()) == (200, b"z9hg4bkabc")


@pytest.mark.parametrize(
    "message",
    [
        REPLY.replace(b"OPTIONS", b"INVITE"),
        with_via(b"Via: SIP/2.0/UDP h, SIP/2.0/UDP h;branch=z9hG4bKabc"),
        REPLY.replace(VIA, b"") + b"\r\n" + VIA,
    ],
)
def test_only_the_top_via_of_a_reply_to_options_names_a_transaction(message):
    assert parse(message).branch() == b""


@given(st.lists(st.integers(0, 600)))
def test_a_stream_is_framed_by_content_length_wherever_it_is_split(cuts):
    with_body = REPLY.replace(b"200 OK", b"404 No").replace(b": 0", b": %d" % len(REPLY)) + REPLY
    stream = b"\r\n\r\n" + with_body + b"\r\n" + REQUEST + REPLY
    edges, framer = [0, *sorted(cuts), 10_000], Framer()
    pieces = [stream[edges[index] : edges[index + 1]] for index in range(len(edges) - 1)]
    assert [message.code for piece in pieces for message in framer.feed(piece)] == [404, 0, 200]


@pytest.mark.parametrize(
    "stream",
    [
        b"HTTP/1.1 400 Bad Request\r\n\r\n",
        REPLY.replace(b"200", b"2000"),
        REPLY.replace(b": 0", b": -1"),
        REPLY.replace(b": 0", b": 65536"),
        REPLY.replace(b": 0", b": " + b"9" * 5000),
        b"SIP/2.0 200 " + b"x" * LARGEST_MESSAGE_BYTES,
    ],
    ids=range(6),
)
def test_what_is_not_sip_or_is_too_large_is_refused(stream):
    with pytest.raises(MalformedError):
        Framer().feed(stream)


def test_a_peers_options_gets_its_own_headers_back():
    assert answer_options(parse(REQUEST), ("192.0.2.7", 5099)).decode().splitlines()[:7] == [
        "SIP/2.0 200 OK",
        "Via: SIP/2.0/UDP 192.0.2.1;branch=z9hG4bKabc;rport=5099;received=192.0.2.7",
        "Via: SIP/2.0/UDP inner",
        "From: <sip:a@b>;tag=1",
        "To: <sip:c@d>;tag=availd",
        "Call-ID: 77",
        "CSeq: 5 OPTIONS",
    ]
    assert answer_options(parse(REQUEST.replace(b"OPTIONS", b"INVITE")), ("192.0.2.7", 5099)) is None


@pytest.mark.parametrize(
    ("via", "port"),
    [
        (b"SIP/2.0/UDP h:5070;rport", 40000),
        (b"SIP/2.0/UDP h:5070;branch=a, SIP/2.0/UDP g;rport", 5070),
        (b"SIP / 2.0 / UDP [::1] : 5070", 5070),
        (b"SIP/2.0/UDP h;branch=a", 5060),
        (b"SIP/2.0/UDP h:99999", 40000),
        (b"nonsense", 40000),
    ],
)
def test_an_answer_goes_to_the_port_that_the_via_asks_for(via, port):
    assert reply_port(parse(REQUEST.replace(VIA, b"Via: %b\r\n" % via)), 40000) == port


def read_everything(data):
    messages = []
    with contextlib.suppress(MalformedError):
        messages.append(parse(data))
        messages += Framer().feed(data)
    for message in messages:
        assert message.code == 0 or 100 <= message.code <= 699
        assert 0 < reply_port(message, 1) < 65536
        assert len(message.explanation()) <= 200
        assert message.branch() in data.lower() or b'"' in data
        if answer := answer_options(message, ("::1", 1)):
            assert [framed.code for framed in Framer().feed(answer[:LARGEST_MESSAGE_BYTES])] == [200]


PIECES = st.one_of(
    st.binary(max_size=8), st.sampled_from([b"\r", b"\n", b"\r\n ", b'"', b"\\", b";", b",", b":"])
)


@settings(max_examples=500)
@given(st.sampled_from([REPLY, REQUEST]), st.lists(st.tuples(st.integers(0, 200), st.integers(0, 6), PIECES)))
def test_no_damage_to_a_message_crashes_the_parser(message, edits):
    for position, length, piece in edits:
        message = message[:position] + piece + message[position + length :]
    read_everything(message)


@pytest.mark.parametrize("unit", [b" ", b"\n ", b"\r", b'"', b'\\"', b";", b"; ", b"\nv", b";branch ", b"a"])
@pytest.mark.parametrize("head", [b"", REPLY[:30], REQUEST[:55], REQUEST[:-4], REPLY], ids=range(5))
def test_long_repetitions_do_not_stall_the_parser(head, unit):
    read_everything(head + unit * (60_000 // len(unit)) + b"\r\nCSeq: 1 OPTIONS\r\n\r\n")
