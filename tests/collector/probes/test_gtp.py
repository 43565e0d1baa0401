import asyncio
import socket
from dataclasses import replace

import pytest
from hypothesis import given
from hypothesis import strategies as st

from collector.net.restart_counter import RestartCounter
from collector.observation import InferredOutage, Observation, State
from collector.probes.gtp import EchoReply, parse
from tests.support.core import gtp_responder, osmo_ggsn, own_address
from tests.support.probing import Watch, poll, pollers, target, verdict


async def test_it_follows_a_ggsn_down_and_up_on_both_planes(tmp_path):
    host, planes = own_address(), ("control", "user")
    elements = [replace(target("gtp", 0.5, plane, host=host, plane=plane), interval=0.1) for plane in planes]
    with osmo_ggsn(tmp_path, host) as ggsn:
        async with Watch(*elements) as watch:
            await watch.reach("up", *planes)
            ggsn.kill()
            await watch.reach("down", *planes)
            await asyncio.to_thread(ggsn.start)
            await watch.reach("up", *planes)
    assert [(change.reason, change.inferred) for change in watch.outages()] == [("timeout", False)] * 2


async def test_a_ggsn_that_restarts_between_polls_is_caught_by_its_control_plane(tmp_path):
    host = own_address()
    with osmo_ggsn(tmp_path, host) as ggsn:
        async with pollers(target("gtp", host=host), target("gtp", host=host, plane="user")) as both:
            assert [(await poller.poll())[0].inferred for poller in both * 2] == [None] * 4
            ggsn.kill()
            ggsn.start()
            control, user = [(await poller.poll())[0] for poller in both]
    assert (control.inferred.reason, user.inferred) == ("restart", None)


async def test_version_2_is_answered_and_its_counter_may_wrap(tmp_path):
    host = own_address()
    async with pollers(target("gtp", host=host, version="2")) as (poller,):
        with gtp_responder(tmp_path, host, 255):
            assert await poll(poller) == "up"
        with gtp_responder(tmp_path, host, 0):
            assert (await poller.poll())[0].inferred.reason == "restart"


async def test_our_restart_counter_never_changes_and_only_the_peers_reply_counts():
    loop = asyncio.get_running_loop()
    with socket.socket(type=socket.SOCK_DGRAM) as peer, socket.socket(type=socket.SOCK_DGRAM) as stranger:
        peer.bind(("127.0.0.1", 0))
        peer.setblocking(False)
        for _ in range(2):
            asking = loop.create_task(
                verdict("gtp", 0.3, host="127.0.0.1", port=peer.getsockname()[1], version=2)
            )
            request, sender = await loop.sock_recvfrom(peer, 100)
            response = request[:1] + b"\x02" + request[2:]
            stranger.sendto(response, sender)
            peer.sendto(request, sender)
            peer.sendto(response[:4] + b"\xff" + response[5:], sender)
            assert await asking == "down timeout"
            assert request[:4] + request[7:] == bytes.fromhex("40010009 00 0300010000")


async def test_a_peer_that_names_another_version_is_unknown():
    with socket.socket(type=socket.SOCK_DGRAM) as peer:
        peer.bind(("127.0.0.1", 0))
        peer.setblocking(False)
        asking = asyncio.create_task(verdict("gtp", host="127.0.0.1", port=peer.getsockname()[1]))
        _, sender = await asyncio.get_running_loop().sock_recvfrom(peer, 100)
        peer.sendto(bytes.fromhex("4003 0004 000000 00"), sender)
        assert await asking == "unknown protocol_mismatch"


@pytest.mark.parametrize(
    ("data", "expected"),
    [
        ("3202 0006 00000000 1234 0000 0e07", EchoReply(1, 2, 0x1234, 7)),
        ("3602 000a 00000000 1234 0040 01000000 0e07", EchoReply(1, 2, 0x1234, 7)),
        ("3602 000a 00000000 1234 0040 00000000 0e07", EchoReply(1, 2, 0x1234, None)),
        ("4002 000e 001234 00 9800010001 0300010007", EchoReply(2, 2, 0x1234, 7)),
        ("4802 000d 00000000 001234 00 0300010007", EchoReply(2, 2, 0x1234, 7)),
        ("4002 0008 001234 00 03000000", EchoReply(2, 2, 0x1234, None)),
        ("3202 0006 00000000 1234 0000 0e", None),
    ],
)
def test_optional_parts_of_a_reply_are_passed_over(data, expected):
    assert parse(bytes.fromhex(data)) == expected


@given(st.sampled_from([0x32, 0x36, 0x40, 0x48]), st.binary(max_size=40), st.binary(max_size=8))
def test_what_follows_a_message_changes_nothing(flags, rest, trailer):
    data = bytes([flags, 2, 0, max(len(rest) - (4 if flags < 0x40 else 0), 0)]) + rest
    if reply := parse(data):
        assert parse(data + trailer) == reply


def test_a_value_that_returns_or_another_address_is_no_restart():
    counter, readings = RestartCounter(), [("a", 1), ("a", 2), ("a", 1), ("a", None), ("b", 9), ("b", 10)]
    inferred = [
        counter.read(Observation(State.UP), (host, 1), value, now).inferred
        for now, (host, value) in enumerate(readings)
    ]
    assert list(filter(None, inferred)) == [InferredOutage(0, 1, "restart"), InferredOutage(4, 5, "restart")]
