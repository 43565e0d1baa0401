"""Gateways that want ASPUP first, which osmo-stp does not. TCP stands in for SCTP: see tests/sctp."""

import asyncio
import contextlib
import socket
import struct

import pytest

from collector.net import agent_failures
from collector.net.sctp import SCTP
from collector.probes.m3ua import codec, poller
from tests.support.probing import brief, explain, poll, pollers, target, verdict

SILENCE_SECONDS = 1.0


class TcpSocket(socket.socket):
    def setsockopt(self, level, *option):
        if level != SCTP:
            super().setsockopt(level, *option)


@pytest.fixture(autouse=True)
def over_tcp(monkeypatch):
    monkeypatch.setattr(poller, "_sctp_socket", TcpSocket)
    monkeypatch.setattr(agent_failures, "_LATE_SECONDS", 60)


def bare(kind):
    return struct.pack("!BxBBI", 1, *kind, 8)


def error(code):
    return struct.pack("!BxBBIHHI", 1, 0, 0, 16, codec.ERROR_CODE, 8, code)


class Gateway:
    """Answers heartbeats only from an ASP that is up."""

    def __init__(self, early_beat=b"", asp_up=None):
        self.early_beat, self.asp_up = early_beat, asp_up or bare(codec.ASPUP_ACK)
        self.received, self.frozen, self.takes_asp_down = [], False, False

    async def serve(self, reader, writer):
        parser, is_up = codec.Parser(), False
        with contextlib.closing(writer), contextlib.suppress(OSError):
            while data := await reader.read(4096):
                for message in [] if self.frozen else parser.feed(data):
                    self.received.append(message)
                    if message.kind == codec.ASPUP:
                        is_up = True
                        writer.write(self.asp_up)
                        continue
                    answer = codec.heartbeat(message.parameters[codec.HEARTBEAT_DATA], acknowledge=True)
                    writer.write(bare(codec.ASPDN_ACK) * self.takes_asp_down)
                    writer.write(answer if is_up else self.early_beat)

    @contextlib.asynccontextmanager
    async def listening(self):
        async with await asyncio.start_server(self.serve, "127.0.0.1", 0) as server:
            yield {"host": "127.0.0.1", "port": server.sockets[0].getsockname()[1]}


@pytest.mark.parametrize(
    ("early_beat", "expected"), [(b"", "unknown no_heartbeat"), (error(6), "unknown m3ua_error")]
)
async def test_a_gateway_that_wants_aspup_is_unknown_and_gets_none_unasked(early_beat, expected):
    gateway = Gateway(early_beat)
    async with gateway.listening() as address:
        seen = (await explain("m3ua", SILENCE_SECONDS, **address)).observation
    assert (brief(seen), "asp_up: true" in seen.detail) == (expected, True)
    assert [message.kind for message in gateway.received] == [codec.BEAT]
    assert await verdict("m3ua", **address) == "down refused"


async def test_aspup_is_sent_whenever_our_asp_is_down_and_silence_is_then_an_outage():
    gateway = Gateway()
    async with (
        gateway.listening() as address,
        pollers(target("m3ua", SILENCE_SECONDS, **address, asp_up=True, asp_id=7)) as (probe,),
    ):
        seen = []
        for gateway.takes_asp_down, gateway.frozen in (0, 0), (1, 0), (0, 0), (0, 1), (0, 0):
            seen.append(await poll(probe))
    assert seen == ["up", "up", "up", "down timeout", "up"]
    up, beat = codec.ASPUP, codec.BEAT
    assert [message.kind for message in gateway.received] == [up, beat, beat, up, beat, up, beat]
    assert gateway.received[0].parameters == {codec.ASP_IDENTIFIER: b"\0\0\0\7"}


async def test_a_refused_aspup_names_its_fix():
    async with Gateway(asp_up=error(14)).listening() as address:
        seen = (await explain("m3ua", **address, asp_up=True)).observation
    assert (brief(seen), "set `asp_id`" in seen.detail) == ("unknown m3ua_error", True)
    with pytest.raises(ValueError, match="only in ASPUP"):
        target("m3ua", **address, asp_id=1)
