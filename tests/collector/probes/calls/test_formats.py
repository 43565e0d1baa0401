import pytest
from hypothesis import given
from hypothesis import strategies as st

from collector.probes.calls import sdp
from collector.probes.calls.dialog import Dialog
from collector.probes.calls.digest import Pauses, first_usable
from collector.probes.calls.rtp import MarkedAudio, has_sound
from collector.probes.calls.user_agent import Request
from collector.probes.sip.message import Framer, parse
from tests.support.probing import target

NONCE, CNONCE = "7ypf/xlj9XXwfDPEoM4URrv/xwf94BcCAzFZH4GiTo0v", "f2/wE4q74E6zIJEtWaHKaf5wv/H5QzzpXusqGemxURZJ"


def soup(*words):
    return st.lists(
        st.sampled_from(words) | st.binary(max_size=3).map(lambda some: some.decode("latin-1")), max_size=25
    ).map("".join)


@pytest.mark.parametrize(
    ("algorithm", "response"),
    [
        ("MD5", "8ca523f5e9506fed4657c9700eebdbec"),
        ("SHA-256", "753927fa0e85d155564e2e272a28d1802ca10daf4496794697cf8db5856cb6c1"),
    ],
)
def test_digests_are_those_of_rfc_7616(algorithm, response):
    offer = (
        f'Digest realm="http-auth@example.org", qop="auth, auth-int", algorithm={algorithm}, nonce="{NONCE}"'
    )
    challenge = first_usable(['Digest realm="r", nonce="n", algorithm=AKAv1-MD5', "Basic x", offer])
    answer = challenge.answer("Mufasa", "Circle of Life", "GET", "/dir/index.html", b"", CNONCE, 1)
    assert f'response="{response}"' in answer


@given(soup("realm=", "nonce=", '"', "\\", ",", " ", "qop=auth-int", "algorithm=md5-sess", "opaque="))
def test_any_challenge_is_answered_with_its_own_values(text):
    if challenge := first_usable([f"Digest realm=r, nonce=n, {text}".replace("\n", "")]):
        again = first_usable([challenge.answer('a"b', "secret", "INVITE", "sip:a", b"", "c", 1)])
        assert (again.realm, again.nonce, again.opaque) == (
            challenge.realm,
            challenge.nonce,
            challenge.opaque,
        )


def test_a_refused_password_is_tried_seven_times_in_the_first_day_and_then_daily():
    pauses, tries = Pauses(), []
    for minute in range(4 * 1440):
        if not pauses.seconds_left("account", 60 * minute):
            pauses.refused("account", 60 * minute)
            tries.append(minute)
    assert tries == [0, 15, 45, 105, 225, 465, 945, 1905, 3345, 4785]


def test_the_audio_streams_own_lines_win():
    body = b"c=IN IP4 192.0.2.1\na=inactive\nm=video 8 RTP/AVP 0\nc=IN IP4 192.0.2.2\n"
    body += b"m=audio 6 RTP/AVP 101 8 0\n"
    assert sdp.read_audio(body + b"a=sendrecv") == sdp.Audio(("192.0.2.1", 6), 8)
    assert sdp.read_audio(body + b"a=sendrecv\nc=IN IP6 2001:DB8::1").address == ("2001:db8::1", 6)
    assert sdp.read_audio(body) is sdp.NoAudio.HELD


def test_a_declined_stream_hides_no_open_one():
    declined = b"c=IN IP4 192.0.2.1\nm=audio 0 RTP/AVP 8\n"
    assert sdp.read_audio(declined) is sdp.NoAudio.DECLINED
    assert sdp.read_audio(declined + b"m=audio 6 RTP/AVP 0") == sdp.Audio(("192.0.2.1", 6), 0)


@given(
    soup("\n", "m=audio ", "c=IN IP4 ", "6", "99999", " RTP/AVP 0", "\nc=IN IP4 ::1\n", "\nm=audio 6 x 8\n")
)
def test_any_answer_is_refused_or_gives_a_port(text):
    audio = sdp.read_audio(text.encode())
    assert isinstance(audio, sdp.NoAudio) or 0 < audio.address[1] < 65536
    answer = sdp.Author(("192.0.2.1", 6), 1).answer(text.encode())
    assert all(line[1:2] == b"=" for line in answer.splitlines())


def test_an_echo_is_recognised_through_new_headers_another_law_and_other_lengths():
    audio = MarkedAudio(sdp.PCMU)
    packets = [audio.packet(number * 0.02) for number in range(10)]
    samples = bytes(each & 0x80 | 0x55 for packet in packets[:7] for each in packet[12:])
    header = b"\x91\x08" + bytes(14) + b"\0\0\0\1" + bytes(4)
    for at in range(0, len(samples), 30):
        audio.receive(header + samples[at : at + 30], 1.0)
    assert (audio.loss_ratio, audio.jitter_seconds) == pytest.approx((0.3, 0.02))


@given(st.integers(0x80, 0xBF), st.sampled_from([0, 8, 200]), st.binary(max_size=300))
def test_no_other_packet_is_an_echo(first, second, rest):
    audio = MarkedAudio(sdp.PCMA)
    audio.packet(0)
    audio.receive(bytes([first, second]) + rest, 1)
    assert audio.echoed == 0


@given(
    soup("\r\nContact: ", "\r\nRecord-Route: ", "\r\nTo: ", "<", ">", '"', "sip:127.0.0.1", ";lr", "\r", ",")
)
def test_no_answer_can_add_a_line_to_our_requests(text):
    dialog = Dialog.from_answer(
        Request("INVITE", "sip:a", "<sip:a>"), parse(f"SIP/2.0 200 OK\r\n{text}".encode())
    )
    bye = dialog.request("BYE")
    assert not {"\r", "\n"} & set("".join([bye.uri, bye.to, *bye.routes]))
    assert " " not in bye.uri
    assert not dialog.next_hop() or 0 < dialog.next_hop()[1] < 65536


@given(st.lists(st.binary(max_size=40), max_size=4), st.integers(1, 60))
def test_bodies_survive_a_stream_however_it_is_cut(bodies, size):
    stream = b"".join(b"SIP/2.0 200 OK\r\nl: %d\r\n\r\n%b" % (len(body), body) for body in bodies)
    framer = Framer(with_bodies=True)
    assert [
        m.body for at in range(0, len(stream), size) for m in framer.feed(stream[at : at + size])
    ] == bodies


@pytest.mark.parametrize(
    ("kind", "settings", "words"),
    [
        ("call", {"duration": "1m"}, "to 10s"),
        ("call", {"networks": ["everywhere"]}, "not a network"),
        ("call", {"user": "a\r\nX: y", "password": "p"}, "one line"),
        ("call", {"user": "probe"}, "needs its `password`"),
        ("register", {}, "name the account"),
    ],
)
def test_bad_settings_are_refused_with_their_fix(kind, settings, words):
    with pytest.raises(ValueError, match=words):
        target(kind, uri="sip:192.0.2.1", **settings)


@pytest.mark.parametrize(
    ("law", "samples", "expected"),
    [
        (sdp.PCMU, "ff7f", False),
        (sdp.PCMA, "d555", False),
        (sdp.PCMU, "00", False),
        (sdp.PCMA, "ff", False),
        (sdp.PCMU, "e868", False),
        (sdp.PCMU, "e767", True),
        (sdp.PCMA, "da5a", False),
        (sdp.PCMA, "c545", True),
    ],
)
def test_sound_is_more_than_idle_codes_a_constant_or_faint_noise(law, samples, expected):
    """The last four lie on either side of the threshold: they are ±244, ±260, ±248 and ±264."""
    assert has_sound(law, bytes.fromhex(samples) * 80) == expected
