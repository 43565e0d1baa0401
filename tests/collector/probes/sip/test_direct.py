"""Polls that have no task must give what awaited ones give."""

import asyncio
import random
import re
import time
from dataclasses import replace

import pytest

from collector.net import datagram
from collector.probes.sip import udp_poller
from collector.probes.sip.message import parse, usual_branch
from collector.probes.sip.options import Request, new_transaction
from tests.support.probing import BRIEF, Watch, brief, inventory, pollers, target, until
from tests.support.sip_peer import reply, udp_peer

SPLINTERS = [
    *(bytes([byte]) for byte in b'\r\n \t,;":=0a'),
    *(b"\r\n", b"\r\n\r\n", b"\n\n", b"\r\n ", b"\r\n\tINVITE", b";branch=other", b";rport=1"),
    *(b";received=::1", b"v: SIP/2.0/UDP a;branch=b\r\n", b"CSeq: 2 INVITE\r\n", b"To: a\r\n"),
]


def test_the_quick_reading_of_a_reply_is_the_plain_one():
    chance, quick = random.Random(1), 0
    request = Request(target("sip", uri="sip:a@127.0.0.1").probe, "udp", ("127.0.0.1", 5060))
    for _ in range(20_000):
        token, branch = new_transaction()
        data = reply(request.render(token), chance.choice(["200 OK", "503 No", "100 Trying"]))
        assert usual_branch(data) == (None if b"Trying" in data else branch)
        for _ in range(chance.randint(1, 3)):
            edges = [found.start() for found in re.finditer(rb"\b|\r|\n", data)]
            at = chance.choice(edges)
            data = data[:at] + chance.choice([b"", *SPLINTERS]) + data[at + chance.choice([0, 0, 1, 2]) :]
        if found := usual_branch(data):
            quick += 1
            assert (parse(data).branch(), parse(data).code >= 200) == (found, True), data
    assert 2000 < quick < 15_000


def test_no_token_is_given_twice():
    tokens = {new_transaction()[0] for _ in range(1000)}
    assert (len(tokens), set(map(len, tokens))) == (1000, {24})


def begin(poller):
    finished = asyncio.get_running_loop().create_future()
    assert poller.begin(finished.set_result)
    return finished


@pytest.mark.parametrize("settings", [{}, {"accept": ["404"]}, {"shut": ["200", "503"]}])
@pytest.mark.parametrize("status", ["200 OK", "200", "202 Fine", "403 No", "404 No", "503 Busy"])
async def test_a_reply_is_judged_alike_with_and_without_a_task(status, settings):
    async with (
        udp_peer(lambda request: [reply(request, "100 Trying"), reply(request, status)]) as (uri, _),
        pollers(element := target("sip", uri=uri, **settings)) as (poller,),
    ):
        seen = [*await begin(poller), *await poller.poll()]
    plain = udp_poller.judge(element.probe, parse(reply(b"", status)), 0.0)
    assert [replace(each, round_trip_seconds=0.0) for each in seen] == [plain, plain]


async def test_silence_is_judged_alike_with_and_without_a_task():
    async with udp_peer(lambda _: []) as (uri, received), pollers(target("sip", 0.6, uri=uri)) as (poller,):
        (direct,), (awaited,) = await begin(poller), await poller.poll()
        await until(lambda: len(received) == 4)
    assert (direct, brief(direct), direct.retried_seconds) == (awaited, "down timeout", 0.5)
    assert received[0] == received[1] != received[2] == received[3]


@pytest.mark.parametrize("a_turn", [1, datagram.SILENCES_A_TURN])
async def test_requests_that_share_a_timer_each_get_their_own_tries_and_whole_timeout(monkeypatch, a_turn):
    monkeypatch.setattr(datagram, "FIRST_RETRANSMIT_SECONDS", 0.02)
    monkeypatch.setattr(datagram, "LONGEST_RETRANSMIT_SECONDS", 0.08)
    monkeypatch.setattr(datagram, "SILENCES_A_TURN", a_turn)
    chance, loop = random.Random(2), asyncio.get_running_loop()
    tries = {0.01: 1, 0.05: 2, 0.13: 3, 0.35: 6}
    timeouts = chance.choices(list(tries), k=20)

    async def poll(poller):
        await asyncio.sleep(chance.uniform(0, 0.1))
        began = loop.time()
        (seen,) = await begin(poller)
        return brief(seen), loop.time() - began >= poller.timeout

    async with udp_peer(lambda _: []) as (uri, received):
        uris = [uri.replace(":", f":{number}@", 1) for number in range(len(timeouts))]
        async with pollers(*(target("sip", t, uri=u) for t, u in zip(timeouts, uris, strict=True))) as opened:
            assert set(await asyncio.gather(*map(poll, opened))) == {("down timeout", True)}
        await until(lambda: len(received) >= sum(map(tries.get, timeouts)))
    assert [sum(each.encode() in data for data in received) for each in uris] == [tries[t] for t in timeouts]


async def test_a_backlog_of_replies_is_read_before_any_request_times_out(monkeypatch):
    monkeypatch.setattr(datagram, "READS_A_TURN", 1)
    monkeypatch.setattr(datagram, "_LONGEST_READING_SECONDS", 60)

    def script(request):
        yield from [*[b"noise"] * 20, reply(request)]
        time.sleep(2 * BRIEF)

    async with udp_peer(script) as (uri, _), pollers(target("sip", BRIEF, uri=uri)) as (poller,):
        assert brief(*await begin(poller)) == "up"


async def test_a_change_of_routes_gives_a_new_socket_after_one_silence(monkeypatch):
    async with udp_peer(lambda _: []) as (uri, received), pollers(target("sip", BRIEF, uri=uri)) as (poller,):
        first = begin(poller)
        monkeypatch.setattr(udp_poller, "local_address", lambda peer: "127.0.0.2")
        assert [brief(*await first), brief(*await begin(poller))] == ["down timeout"] * 2
        await until(lambda: len(received) == 2)
    assert [re.search(rb"UDP ([\d.]+)", data)[1] for data in received] == [b"127.0.0.1", b"127.0.0.2"]


async def test_a_poll_that_cannot_be_sent_says_why():
    element = target("sip", uri="sip:127.0.0.1", headers={"X-Key": "${AVAILD_NO_SUCH_VARIABLE}"})
    async with Watch(replace(element, interval=0.05)) as watch:
        await until(lambda: watch.status("peer").reason == "no_secret")


async def test_an_element_that_is_removed_amid_its_poll_is_heard_of_no_more():
    async with udp_peer(lambda _: []) as (uri, received):
        kept, gone = (target("sip", 0.6, name, uri=uri.replace(":", f":{name}@", 1)) for name in "ab")
        kept, gone = (replace(each, interval=0.05, fail_after=1) for each in (kept, gone))
        async with Watch(kept, gone) as watch:
            await until(lambda: any(b"sip:b@" in data for data in received))
            await watch.apply(inventory(kept))
            probes = sum(watch.stats.probes.values())
            await until(lambda: sum(watch.stats.probes.values()) >= probes + 2)
    assert watch.of("b")[-1].reason == "removed"
