import socket
import struct

import pytest
from hypothesis import given
from hypothesis import strategies as st

from collector.probes import icmp
from tests.support.probing import BRIEF, explain, verdict


def may_ping():
    for kind in socket.SOCK_DGRAM, socket.SOCK_RAW:
        try:
            socket.socket(socket.AF_INET, kind, socket.IPPROTO_ICMP).close()
        except PermissionError:
            continue
        return True
    return False


pinging = pytest.mark.skipif(not may_ping(), reason="ICMP needs net.ipv4.ping_group_range or CAP_NET_RAW")


@pinging
@pytest.mark.parametrize("host", ["127.0.0.1", "::1"])
async def test_a_host_that_answers_is_up(host):
    seen = (await explain("icmp", host=host)).observation
    assert (seen.state, seen.round_trip_seconds > 0) == ("up", True)


@pinging
async def test_the_reply_to_another_request_does_not_count(monkeypatch):
    real = icmp.echo_request
    monkeypatch.setattr(icmp, "echo_request", lambda kind, token: real(kind, token[::-1]))
    assert await verdict("icmp", BRIEF, host="127.0.0.1") == "down timeout"


async def test_a_user_who_may_not_ping_is_told_how_to(monkeypatch):
    def refuse(*_):
        raise PermissionError

    with monkeypatch.context() as patch:
        patch.setattr(socket, "socket", refuse)
        seen = (await explain("icmp", host="127.0.0.1")).observation
    assert (seen.state, seen.reason) == ("unknown", "not_permitted")
    assert "ping_group_range" in seen.detail


@given(st.binary(min_size=16, max_size=16))
def test_the_checksum_makes_the_words_add_up_to_all_ones(token):
    total = sum(struct.unpack("!12H", icmp.echo_request(8, token)))
    while total > 0xFFFF:
        total = (total & 0xFFFF) + (total >> 16)
    assert total == 0xFFFF
