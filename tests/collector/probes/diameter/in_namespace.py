"""The Diameter probe against freeDiameter. test_free_diameter.py runs this in a network namespace."""

import asyncio
import signal
import time
from dataclasses import replace

import pytest

from collector.probes.diameter import codec
from collector.probes.diameter.connection import Connection
from tests.support.core import HSS, NOC, NODE, free_diameter
from tests.support.probing import Watch, explain, inventory, poll, pollers, target, until, verdict

PEER = {"host": NODE, "origin_host": NOC, "origin_realm": "test.example"}


@pytest.fixture
def hss(tmp_path, request):
    with free_diameter(tmp_path, relay=getattr(request, "param", "relay") == "relay") as process:
        yield process


def secure(folder, **more):
    pair = {"certificate": folder / f"{NOC}.pem", "key": folder / f"{NOC}.key"}
    return {"tls": {"ca": folder / "ca.pem", "server_name": HSS, **pair, **more}}


@pytest.mark.parametrize(
    ("hss", "transport"), [("relay", "tcp"), ("relay", "tls"), ("server", "tcp")], indirect=["hss"]
)
async def test_it_follows_the_node_down_and_up(hss, tmp_path, transport):
    element = target("diameter", **PEER, **(secure(tmp_path) if transport == "tls" else {}))
    async with Watch(replace(element, interval=0.1)) as watch:
        await watch.reach("up", "peer")
        hss.kill()
        await watch.reach("down", "peer")
        await asyncio.to_thread(hss.start)
        await watch.reach("up", "peer")
    assert [(change.reason, change.inferred) for change in watch.outages()] == [("refused", False)]


@pytest.mark.parametrize("hss", ["server"], indirect=True)
async def test_a_node_that_wants_an_application_is_up_with_a_warning(hss):
    seen = (await explain("diameter", **PEER)).observation
    assert (seen.state, "5010" in seen.detail, "draw no traffic" in seen.warning) == ("up", True, True)


async def test_a_relay_routes_nothing_to_the_probe(hss):
    mme = target("diameter", **PEER | {"origin_host": "mme.test.example"}).probe
    async with pollers(target("diameter", **PEER)) as (poller,):
        assert [await poll(poller), await poll(poller)] == ["up", "up"]
        loop = asyncio.get_running_loop()
        transport, client = await loop.create_connection(lambda: Connection(mme, time.time), NODE, 3868)
        await client.capabilities()
        answers = []
        client.data_received = lambda data: answers.extend(codec.Framer().feed(data))
        avps = {263: b"session", 264: b"mme.test.example", 296: b"test.example", 283: b"test.example"}
        transport.write(codec.Message(316, codec.REQUEST | codec.PROXIABLE, avps, 1, 1, 16777251).encode())
        await until(lambda: answers)
        transport.close()
    assert (answers[0].number(codec.RESULT_CODE), answers[0].text(codec.ORIGIN_HOST)) == (3002, HSS)


async def test_a_frozen_node_times_out(hss):
    async with pollers(target("diameter", 1.0, **PEER)) as (poller,):
        assert await poll(poller) == "up"
        hss.signal(signal.SIGSTOP)
        assert await poll(poller) == "down timeout"


async def test_a_restart_between_two_polls_is_inferred(hss):
    async with pollers(target("diameter", **PEER)) as (poller,):
        assert [(await poller.poll())[0].inferred for _ in range(2)] == [None, None]
        # Its Origin-State-Id is the second at which it started.
        await asyncio.sleep(1)
        killed = poller.context.now()
        hss.kill()
        await asyncio.to_thread(hss.start)
        (seen,) = await poller.poll()
    assert (seen.state, seen.inferred.reason) == ("up", "restart")
    assert killed <= seen.inferred.start < seen.inferred.end


async def test_a_refused_identity_is_unknown_and_explained(hss, tmp_path):
    stranger = (await explain("diameter", **PEER | {"origin_host": "who.test.example"})).observation
    assert (stranger.state, stranger.reason) == ("unknown", "identity_refused")
    assert "3010" in stranger.detail
    assert await verdict("diameter", **PEER, **secure(tmp_path, certificate=None, key=None)) == (
        "unknown client_certificate"
    )
    async with pollers(target("diameter", **PEER)) as (daemon,):
        assert await poll(daemon) == "up"
        second = (await explain("diameter", **PEER)).observation
        assert (second.state, second.reason) == ("unknown", "identity_refused")
        assert "while availd runs" in second.detail
        assert await poll(daemon) == "up"


async def test_reloads_and_a_stop_disconnect_in_good_order(hss):
    element = replace(target("diameter", **PEER), interval=0.1)
    async with Watch(element) as watch:
        for reloads in range(1, 4):
            await until(lambda n=reloads: watch.stats.probes["diameter", "up"] >= 3 * n)
            await watch.apply(inventory(replace(element, timeout=10 + reloads)))
        await until(lambda: watch.stats.probes["diameter", "up"] >= 12)
    assert set(watch.stats.probes) == {("diameter", "up")}
    await until(lambda: hss.output().count("DO_NOT_WANT_TO_TALK_TO_YOU") >= 4)
