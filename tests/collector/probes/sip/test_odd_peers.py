import asyncio
import re
import socket
import time
from types import SimpleNamespace

import pytest

from collector.probes.sip import stream_poller
from collector.probes.sip.udp_poller import SipSockets
from tests.support.probing import BRIEF, explain, poll, pollers, target, until, until_polls_give, verdict
from tests.support.sip_peer import reply, tcp_peer, udp_peer


async def test_a_lost_request_is_sent_again_unchanged():
    async with udp_peer(lambda request: [reply(request)] * (len(received) > 1)) as (uri, received):
        assert await verdict("sip", uri=uri) == "up"
    assert received[0] == received[1]


async def test_the_waits_between_retransmissions_double():
    async with udp_peer(lambda _: []) as (uri, received):
        assert await verdict("sip", 2.0, uri=uri) == "down timeout"
        await until(lambda: len(received) >= 3)
    assert len(received) == 3


async def test_a_reply_in_an_unusual_spelling_is_understood():
    def script(request):
        return [reply(request, "200").replace(b"Via:", b"v :\r\n\t").lower()]

    async with udp_peer(script) as (uri, _):
        assert await verdict("sip", uri=uri) == "up"


async def test_replies_to_earlier_probes_other_branches_and_noise_are_ignored():
    def script(request):
        earlier = [reply(old) for old in received if old != request]
        return [*earlier, reply(request).replace(b"z9hG4bK", b"z9hG4bKx"), b"\xff", reply(request, "503 No")]

    async with udp_peer(script) as (uri, received), pollers(target("sip", uri=uri)) as (poller,):
        assert [await poll(poller), await poll(poller)] == ["down 503"] * 2


async def test_our_own_request_sent_back_is_answered_and_not_taken_for_a_reply():
    async with udp_peer(lambda message: [message] * message.startswith(b"OPTIONS")) as (uri, received):
        assert await verdict("sip", 1.0, uri=uri) == "down timeout"
        await until(lambda: any(message.startswith(b"SIP/2.0 200 OK") for message in received))


async def test_options_from_a_stranger_get_no_answer():
    async with (
        udp_peer(lambda r: [reply(r)]) as (uri, received),
        pollers(target("sip", uri=uri)) as (poller,),
    ):
        await poll(poller)
        with socket.socket(type=socket.SOCK_DGRAM) as stranger:
            stranger.bind(("127.0.0.9", 0))
            stranger.sendto(received[0], ("127.0.0.1", int(re.search(rb":(\d+);branch", received[0])[1])))
            assert await poll(poller) == "up"
            with pytest.raises(BlockingIOError):
                stranger.recv(2000, socket.MSG_DONTWAIT)


async def test_silence_while_our_buffer_overflowed_is_unknown():
    async with (
        udp_peer(lambda _: [b"x" * 1000] * 50) as (uri, _),
        pollers(target("sip", 1.0, uri=uri)) as (poller,),
    ):
        shared = poller.context.shared(SipSockets).acquire(("127.0.0.1", 0), "127.0.0.1")
        shared.socket.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 2048)
        assert await poll(poller) == "unknown overload"


async def test_a_reply_that_waited_while_we_were_held_up_is_read_before_timing_out():
    def script(request):
        yield reply(request)
        time.sleep(2 * BRIEF)

    async with udp_peer(script) as (uri, _):
        assert await verdict("sip", BRIEF, uri=uri) == "up"


async def test_a_peers_control_characters_reach_no_terminal():
    async with udp_peer(lambda request: [reply(request, "503 \x1b[2Jgone")]) as (uri, _):
        report = await explain("sip", uri=uri)
    assert "\\x1b[2Jgone" in report.observation.detail
    assert all(line.isprintable() for line in report.trace)


async def test_one_connection_carries_split_and_joined_messages_and_the_peers_own_options():
    answers = []

    async def script(message, writer):
        if message.startswith(b"SIP/2.0"):
            answers.append(message)
            return
        provisional = reply(message, "100 Trying", body=reply(message, "503 In A Body"))
        data = b"\r\n\r\n" + provisional + message + reply(message)
        for start in range(0, len(data), 97):
            writer.write(data[start : start + 97])
            await asyncio.sleep(0.001)

    async with tcp_peer(script) as (uri, connections), pollers(target("sip", uri=uri)) as (poller,):
        assert [await poll(poller), await poll(poller)] == ["up", "up"]
        await until(lambda: len(answers) == 2)
    assert len(connections) == 1


@pytest.mark.parametrize("ending", ["closed when idle", "closed at the next request", "forgotten"])
async def test_the_loss_of_a_kept_connection_is_no_failure(ending):
    used = set()

    async def script(request, writer):
        if writer not in used:
            writer.write(reply(request))
        if ending == ("closed at the next request" if writer in used else "closed when idle"):
            writer.close()
        used.add(writer)

    async with tcp_peer(script) as (uri, connections), pollers(target("sip", 2.0, uri=uri)) as (poller,):
        assert [await poll(poller), await poll(poller)] == ["up", "up"]
    assert len(connections) == 2


@pytest.mark.parametrize(
    ("answer", "expected"),
    [
        (b"", "down closed"),
        (b"HTTP/1.1 400 No\r\n\r\n", "down bad_reply"),
        (b"\r\n" * 600_000, "down bad_reply"),
    ],
    ids=["nothing", "http", "flood"],
)
async def test_a_new_connection_that_gives_no_sip_is_down(answer, expected):
    async def script(_, writer):
        writer.write(answer)
        writer.close()

    async with tcp_peer(script) as (uri, _):
        assert await verdict("sip", uri=uri) == expected


async def test_tcp_does_not_retransmit():
    requests = []

    async def script(request, _):
        requests.append(request)

    async with tcp_peer(script) as (uri, _):
        assert await verdict("sip", 3 * BRIEF, uri=uri) == "down timeout"
        await until(lambda: requests)
    assert len(requests) == 1


@pytest.mark.parametrize(("fault", "expected"), [("closes", "down closed"), ("ignores", "down timeout")])
async def test_a_kept_connection_does_not_hide_a_server_that_takes_no_new_one(fault, expected):
    async def script(request, writer):
        if writer is connections[0]:
            writer.write(reply(request))
        elif fault == "closes":
            writer.close()

    async with (
        tcp_peer(script) as (uri, connections),
        pollers(target("sip", 1.0, uri=uri, reconnect="5.5s")) as (poller,),
    ):
        assert set(await until_polls_give(poller, expected)) == {"up", expected}
        assert await poll(poller) == expected


async def test_a_connection_is_replaced_within_a_minute_by_default(monkeypatch):
    async def script(request, writer):
        writer.write(reply(request))

    async with tcp_peer(script) as (uri, connections), pollers(target("sip", uri=uri)) as (poller,):
        for second, count in (0, 1), (25, 1), (55, 2):
            monkeypatch.setattr(
                stream_poller, "time", SimpleNamespace(monotonic=lambda second=second: second)
            )
            assert (await poll(poller), len(connections)) == ("up", count)


async def test_a_server_that_admits_one_connection_at_a_time_stays_up():
    async def script(request, writer):
        # It is slow to see that the first has closed.
        if len(connections) == 2:
            writer.close()
        else:
            writer.write(reply(request))

    async with (
        tcp_peer(script) as (uri, connections),
        pollers(target("sip", uri=uri, reconnect="1ms")) as (poller,),
    ):
        assert [await poll(poller), await poll(poller)] == ["up", "up"]


@pytest.mark.parametrize("length", [b"", b"Content-Length: 4\r\n", b"Content-Length:\r\n"])
@pytest.mark.parametrize("body", [b"v=0\r\ns=-\r\n", b"v=0\r\n\r\nmore\r\n\r\n", b"no line end"])
async def test_a_reply_whose_length_is_missing_or_short_counts_and_keeps_its_connection(length, body):
    async def script(request, writer):
        for status in "100 Trying", "200 OK":
            writer.write(reply(request, status).replace(b"Content-Length: 0\r\n", length) + body)

    async with tcp_peer(script) as (uri, connections), pollers(target("sip", uri=uri)) as (poller,):
        assert [await poll(poller), await poll(poller)] == ["up", "up"]
    assert len(connections) == 1


async def test_a_peers_options_without_rport_is_answered_at_the_port_in_its_via():
    def script(request):
        via = b"Via: SIP/2.0/UDP sbc.test:%b;branch=z9hG4bK1" % listener.rpartition(":")[2].encode()
        return [re.sub(rb"Via: [^\r]*", via, request), reply(request)]

    async with udp_peer(lambda _: []) as (listener, answers), udp_peer(script) as (uri, _):
        assert await verdict("sip", uri=uri) == "up"
        await until(lambda: answers)
    assert b";branch=z9hG4bK1;received=127.0.0.1\r\n" in answers[0]


async def test_a_silent_proxy_is_told_from_a_silent_element_behind_it():
    alive = {"proxy", "element"}

    def script(request):
        if b"Max-Forwards: 0\r" in request:
            return [reply(request, "483 Too Many Hops")] * ("proxy" in alive)
        return [reply(request)] * ("element" in alive)

    async with (
        udp_peer(script) as (proxy, _),
        pollers(target("sip", 0.5, uri="sip:far.test", proxy=proxy)) as (poller,),
    ):
        assert await poll(poller) == "up"
        alive.remove("element")
        assert await poll(poller) == "down timeout"
        alive.remove("proxy")
        assert await poll(poller) == "unknown proxy_unreachable"


async def test_a_proxy_that_never_answers_for_itself_hides_no_outage():
    alive = True

    def script(request):
        return [reply(request)] * (alive and request.startswith(b"OPTIONS sip:far.test"))

    async with (
        udp_peer(script) as (proxy, _),
        pollers(target("sip", 0.5, uri="sip:far.test", proxy=proxy)) as (poller,),
    ):
        assert await poll(poller) == "up"
        alive = False
        assert await poll(poller) == "down timeout"
