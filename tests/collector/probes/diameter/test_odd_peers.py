"""What freeDiameter cannot be made to send."""

import asyncio
import contextlib
from dataclasses import replace
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from collector.probes.diameter import codec
from collector.probes.diameter.codec import Framer, MalformedError, Message
from tests.support.probing import poll, pollers, target, until, verdict
from tests.support.processes import free_port

NAMES = {"host": "127.0.0.1", "origin_host": "noc.example", "origin_realm": "example"}
WORD = st.integers(0, 2**32 - 1)
MESSAGES = st.builds(
    Message,
    st.integers(0, 2**24 - 1),
    st.integers(0, 255),
    st.dictionaries(WORD, st.binary(max_size=20), max_size=5),
    WORD,
    WORD,
    WORD,
)


def answer(request, code, **changes):
    return replace(request, flags=0, avps={codec.RESULT_CODE: code.to_bytes(4)}, **changes).encode()


@contextlib.asynccontextmanager
async def node(respond):
    """Gives the probe's settings, and a list of what it sent. A response of None closes the connection."""
    received = []

    async def serve(reader, writer):
        framer = Framer()
        with contextlib.closing(writer), contextlib.suppress(OSError):
            while data := await reader.read(4096):
                for message in framer.feed(data):
                    received.append(message)
                    if message.flags & codec.REQUEST:
                        if (response := respond(message)) is None:
                            return
                        writer.write(response)

    async with await asyncio.start_server(serve, "127.0.0.1", 0) as server:
        yield NAMES | {"port": server.sockets[0].getsockname()[1]}, received


@pytest.mark.parametrize(
    ("respond", "expected"),
    [
        (lambda request: answer(request, 3004), "down 3004"),
        (lambda request: answer(request, 3007), "unknown request_refused"),
        (lambda request: answer(request, 4001), "unknown identity_refused"),
        (lambda request: answer(request, 4003), "unknown identity_refused"),
        (lambda request: answer(request, 5005), "unknown request_refused"),
        (lambda request: None, "unknown identity_refused"),
        (lambda request: replace(request, flags=0).encode(), "down bad_reply"),
        (lambda request: b"HTTP/1.1 400 Bad Request\r\n\r\n", "down bad_reply"),
        (lambda request: b"\x01\xff\xff\xff", "down bad_reply"),
        (lambda request: answer(request, 2001, hop_by_hop=1) * 40_000, "down bad_reply"),
    ],
)
async def test_each_answer_to_a_capabilities_exchange_has_its_verdict(respond, expected):
    async with node(respond) as (settings, _):
        assert await verdict("diameter", **settings) == expected


async def test_sctp_is_unknown_only_on_a_kernel_that_lacks_it():
    found = await verdict("diameter", **NAMES, port=free_port(), transport="sctp")
    assert found == ("down refused" if Path("/proc/net/sctp").exists() else "unknown no_sctp")


async def test_a_node_that_once_admitted_us_is_down_when_it_hangs_up():
    codes = [2001]
    async with (
        node(lambda request: answer(request, codes.pop()) if codes else None) as (settings, _),
        pollers(target("diameter", **settings)) as (poller,),
    ):
        assert [await poll(poller), await poll(poller)] == ["up", "down closed"]


@pytest.mark.parametrize(
    ("code", "state_ids", "restarts"),
    [
        (2001, [1, 2, 3, 4], []),
        (2001, [1, 2, 3, None, 4], []),
        (2001, [7, 9, 9, None, 7], []),
        (2001, [7, 9, 9, None, 8], [3]),
        (2001, [7, None, 8], [1]),
        (2001, [7, 7, None, 8, None, 9], [2, 3]),
        (2001, [7, 0, None, 8, 0, None, 9], [2, 4]),
        (2001, [1, None, 2, None, 3, None, 4], [1]),
        (5010, [1, 2, 3, 4], []),
        (5010, [1, 1, 2, 3, 4, 5, 6], [2, 3, 4]),
        (5010, [7, 7, 8, 8], [2]),
    ],
)
async def test_only_a_steady_state_id_that_is_new_on_a_new_connection_is_a_restart(code, state_ids, restarts):
    """None closes the connection."""
    left = list(state_ids)

    def respond(request):
        if not left or (state_id := left.pop(0)) is None:
            return None
        avps = {codec.RESULT_CODE: code.to_bytes(4), codec.ORIGIN_STATE_ID: state_id.to_bytes(4)}
        return replace(request, flags=0, avps=avps).encode()

    async with node(respond) as (settings, _), pollers(target("diameter", **settings)) as (poller,):
        seen = [(await poller.poll())[0] for each in state_ids if each is not None]
    assert {each.state for each in seen} == {"up"}
    assert [number for number, each in enumerate(seen) if each.inferred] == restarts


async def test_it_offers_no_application_answers_watchdogs_and_turns_traffic_away():
    watchdog = Message(codec.WATCHDOG, codec.REQUEST, {}, 1, 2)
    update_location = Message(316, codec.REQUEST | codec.PROXIABLE, {codec.SESSION_ID: b"s"}, 3, 4, 16777251)
    unasked = watchdog.encode() + update_location.encode()
    async with (
        node(lambda request: answer(request, 2001) + unasked) as (settings, received),
        pollers(target("diameter", **settings)) as (poller,),
    ):
        assert await poll(poller) == "up"
        await until(lambda: len(received) == 3)
    capabilities, alive, refusal = received[:3]
    assert set(capabilities.avps) == {264, 296, 257, 266, 269, 258}
    assert capabilities.number(codec.AUTH_APPLICATION_ID) == 0
    assert (alive.hop_by_hop, alive.flags, alive.number(codec.RESULT_CODE)) == (1, 0, 2001)
    assert (refusal.flags, refusal.number(codec.RESULT_CODE)) == (codec.PROXIABLE | codec.ERROR, 3002)
    assert next(iter(refusal.avps.items())) == (codec.SESSION_ID, b"s")


@given(st.lists(MESSAGES, max_size=3), st.integers(1, 50))
def test_messages_survive_a_stream_however_it_is_cut(messages, size):
    stream, framer = b"".join(message.encode() for message in messages), Framer()
    assert [m for at in range(0, len(stream), size) for m in framer.feed(stream[at : at + size])] == messages


@given(MESSAGES, st.dictionaries(st.integers(0, 200), st.integers(0, 255), max_size=6))
def test_a_damaged_message_is_refused_or_read_within_its_bounds(message, damage):
    data = bytearray(message.encode())
    for at, value in damage.items():
        data[at % len(data)] = value
    with contextlib.suppress(MalformedError):
        assert sum(len(each.encode()) for each in Framer().feed(bytes(data))) <= len(data) + 3
