import contextlib
import errno
import itertools

import pytest
from hypothesis import given
from hypothesis import strategies as st

from collector.probe import Inventory, Target
from collector.probes.m3ua import codec, poller
from collector.probes.m3ua.probe import M3uaProbe
from collector.runtime.one_off import run_with_context

NOTIFY = bytes.fromhex("01000001 00000010 000d0008 00010002")
payloads = st.none() | st.binary(max_size=30)


def test_a_heartbeat_is_laid_out_as_rfc_4666_says():
    assert codec.heartbeat(b"hello") == bytes.fromhex("01000303 00000014 00090009 68656c6c6f 000000")


def test_aspup_is_laid_out_as_rfc_4666_says():
    assert codec.asp_up(None) == bytes.fromhex("01000301 00000008")
    assert codec.asp_up(7) == bytes.fromhex("01000301 00000010 00110008 00000007")


@given(payloads, st.booleans())
def test_a_heartbeat_is_one_whatever_its_data(data, acknowledge):
    (message,) = codec.Parser().feed(codec.heartbeat(data, acknowledge=acknowledge))
    assert message.kind == ((3, 6) if acknowledge else (3, 3))
    assert message.parameters == ({} if data is None else {9: data})


@given(st.lists(payloads, max_size=4), st.lists(st.integers(0)))
def test_messages_are_framed_however_they_are_split(datas, cuts):
    messages = [NOTIFY, *map(codec.heartbeat, datas)]
    stream, parser = b"".join(messages), codec.Parser()
    ends = [0, *sorted(cut % len(stream) for cut in cuts), len(stream)]
    found = [message for start, end in itertools.pairwise(ends) for message in parser.feed(stream[start:end])]
    assert found == [codec.Parser().feed(message)[0] for message in messages]


def test_a_length_that_leaves_out_the_padding_is_accepted():
    unpadded = bytes.fromhex("01000306 0000000d 00090005 61 000000")
    assert [message.kind for message in codec.Parser().feed(unpadded + NOTIFY)] == [(3, 6), (0, 1)]


@pytest.mark.parametrize(
    "damaged", ["02000303 00000008", "01000303 00000000", "01000303 ffffffff", "01000303 0000000c 00090000"]
)
def test_an_impossible_version_or_length_is_refused(damaged):
    with pytest.raises(codec.MalformedError):
        codec.Parser().feed(bytes.fromhex(damaged))


@given(
    st.lists(st.binary(max_size=12) | st.sampled_from([NOTIFY, NOTIFY[:8], NOTIFY[:10], b"\1\0\3\3\0\0\0"]))
)
def test_any_bytes_are_read_or_refused(chunks):
    parser, count = codec.Parser(), 0
    with contextlib.suppress(codec.MalformedError):
        for chunk in chunks:
            count += len(parser.feed(chunk))
    assert count * 8 <= sum(map(len, chunks))


async def test_a_kernel_without_sctp_is_reported_once_at_the_start(monkeypatch, caplog):
    def refuse(*_):
        raise OSError(errno.EPROTONOSUPPORT, "Protocol not supported")

    async def poll_two(context):
        target = Target("sg", M3uaProbe(host="127.0.0.1"))
        pollers = [target.probe.open([target], context) for _ in range(2)]
        assert caplog.text.count("modprobe sctp") == 1
        return [(seen.state, seen.reason) for each in pollers for seen in await each.poll()]

    with monkeypatch.context() as patch:
        patch.setattr(poller.socket, "socket", refuse)
        assert await run_with_context(Inventory({}), poll_two) == [("unknown", "no_sctp")] * 2
