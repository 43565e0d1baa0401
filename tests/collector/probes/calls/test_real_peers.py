import asyncio
import random
import re
from dataclasses import replace

import pytest

from collector.net import cleanup
from tests.support.calls import PASSWORD, Sipp, switch
from tests.support.certificates import issue
from tests.support.core import own_address
from tests.support.daemon import Daemon, write_config
from tests.support.probing import Watch, brief, explain, inventory, poll, pollers, target, until, verdict
from tests.support.processes import accepts, free_port, wait_for, wait_for_value

ECHO = {"media": "echo", "duration": "100ms"}


@pytest.fixture
def sipp(tmp_path):
    with Sipp(tmp_path / "sipp", own_address(), "-rtp_echo") as process:
        yield process


@pytest.fixture
def quick_stop(monkeypatch):
    """What was sent to a dead peer is never answered, and a stop would wait for that."""
    monkeypatch.setattr(cleanup, "STOP_SECONDS", 0.01)


async def all_ended(sipp, calls):
    await until(lambda: sipp.counts()["SuccessfulCall(C)"] == calls, 20)
    assert (sipp.counts()["CurrentCall"], sipp.counts()["FailedCall(C)"]) == (0, 0)


@pytest.mark.usefixtures("quick_stop")
async def test_a_call_follows_sipp_down_and_up(tmp_path):
    with Sipp(tmp_path, own_address(), "-rtp_echo", built_in=True) as sipp:
        async with Watch(replace(target("call", 1.0, uri=sipp.uri, **ECHO), interval=0.2)) as watch:
            await watch.reach("up", "peer")
            quality = watch.status("peer").last_observation.call
            assert watch.measurements(["peer"])["call_setup_seconds"] == {"peer": quality.setup_seconds}
            sipp.kill()
            await watch.reach("down", "peer")
            assert "call_setup_seconds" not in watch.measurements(["peer"])
            await asyncio.to_thread(sipp.start)
            await watch.reach("up", "peer")
    assert [change.reason for change in watch.outages()] == ["timeout"]
    assert (quality.loss_ratio, 0 < quality.setup_seconds < 1, quality.jitter_seconds > 0) == (0, True, True)


async def test_one_way_audio_has_a_reason_of_its_own(tmp_path):
    with Sipp(tmp_path, own_address()) as deaf:
        assert await verdict("call", uri=deaf.uri) == "up"
        assert await verdict("call", uri=deaf.uri, **ECHO) == "down no_audio"
        await all_ended(deaf, 2)


async def test_media_goes_elsewhere_only_where_that_is_allowed(tmp_path):
    gateway = own_address()
    with Sipp(tmp_path, own_address(), "-rtp_echo", media_host=gateway) as sipp:
        assert await verdict("call", uri=sipp.uri, **ECHO) == "unknown media_not_allowed"
        assert await verdict("call", uri=sipp.uri, **ECHO, networks=[f"{gateway}/24"]) == "up"
        await all_ended(sipp, 2)


@pytest.mark.parametrize("algorithm", ["MD5", "SHA-256"])
async def test_a_call_logs_in_to_kamailio_over_every_transport(tmp_path, sipp, algorithm):
    port, tls_port = free_port(), free_port()
    issue(tmp_path, "sbc.test")
    files = {"certificate": tmp_path / "sbc.test.pem", "private_key": tmp_path / "sbc.test.key"}
    trust = {"ca": files["certificate"], "server_name": "sbc.test"}
    login = {"user": "probe", "password": PASSWORD, "networks": ["127.0.0.0/8"], **ECHO}
    with switch(tmp_path, port, sipp.uri, algorithm, (tls_port, files | {"tls_method": "TLSv1.2+"})):
        for way in (
            {"uri": f"sip:echo@127.0.0.1:{port}"},
            {"uri": f"sip:echo@127.0.0.1:{port};transport=tcp"},
            {"uri": f"sip:echo@127.0.0.1:{tls_port};transport=tls", "tls": trust},
        ):
            report = await explain("call", **way, **login)
            assert (brief(report.observation), report.observation.warning) == ("up", ""), report
            assert "> Proxy-Authorization: <hidden>" in report.trace
            assert "response=" not in repr(report)
        await all_ended(sipp, 3)
        assert await verdict("call", uri=f"sip:echo@127.0.0.1:{port}") == "unknown authentication"


async def test_prack_update_and_reinvite_pass_through_kamailio(tmp_path):
    port = free_port()
    login = {"user": "probe", "password": PASSWORD, "networks": ["127.0.0.0/8"], **ECHO}
    with (
        Sipp(tmp_path / "sipp", own_address(), "-rtp_echo", script="renegotiating.xml") as sipp,
        switch(tmp_path, port, sipp.uri),
    ):
        for transport in "udp", "tcp":
            report = await explain("call", uri=f"sip:echo@127.0.0.1:{port};transport={transport}", **login)
            assert (brief(report.observation), report.observation.warning) == ("up", ""), report


async def test_a_call_sees_the_outage_that_options_cannot(tmp_path):
    port = free_port()
    with switch(tmp_path, port):
        assert await verdict("sip", uri=f"sip:500@127.0.0.1:{port}") == "up"
        assert await verdict("call", uri=f"sip:500@127.0.0.1:{port}") == "down 500"


@pytest.mark.parametrize("transport", ["udp", "tcp"])
async def test_a_registration_follows_kamailio_down_and_up_and_is_removed(tmp_path, request, transport):
    port = free_port()
    element = target(
        "register", 0.5, uri=f"sip:probe@127.0.0.1:{port};transport={transport}", password=PASSWORD
    )
    with switch(tmp_path, port) as registrar:
        assert await verdict("register", uri=element.probe.uri, password=PASSWORD) == "up"
        wait_for_value(lambda: re.findall(r"expires (\d+)\n", registrar.output()), ["120", "300", "0"])
        # Not before, or the stop might not wait for the removal.
        request.getfixturevalue("quick_stop")
        async with Watch(replace(element, interval=0.1)) as watch:
            await watch.reach("up", "peer")
            registrar.kill()
            await watch.reach("down", "peer")
            await asyncio.to_thread(registrar.start)
            await watch.reach("up", "peer")
    assert len(watch.outages()) == 1


async def test_a_wrong_password_is_unknown_and_sent_once_while_an_outage_is_still_seen(tmp_path):
    port = free_port()
    account = {"uri": f"sip:probe@127.0.0.1:{port};transport=tcp", "password": "guess"}
    elements = target("register", **account), target("call", name="call", user="probe", **account)
    mended = target("register", name="mended", **account | {"password": PASSWORD})
    with switch(tmp_path, port) as registrar:
        async with pollers(*elements, mended) as (*wrong, right):
            assert {await poll(poller) for poller in wrong * 3} == {"unknown authentication"}
            assert await poll(right) == "up"
            registrar.wait_for_output("expires 0")
            assert registrar.output().count("wrong password") == 1
            registrar.kill()
            await until(lambda: not accepts("127.0.0.1", port))
            assert await poll(wrong[0]) == "down refused"


@pytest.mark.parametrize("transport", ["udp", "tcp"])
async def test_timeouts_reloads_and_stops_at_random_moments_leave_no_dialog_open(
    tmp_path, request, transport
):
    calls, chance = 1000 if request.config.getoption("--full") else 60, random.Random(17)

    def element(number):
        settings = {"uri": f"{sipp.uri};transport={transport}", "media": "echo", "duration": "60ms"}
        return replace(target("call", chance.uniform(0.005, 0.2), str(number), **settings), interval=0.02)

    with Sipp(tmp_path, own_address(), "-rtp_echo", "-t", f"{transport[0]}1", "-max_reconnect", -1) as sipp:
        while sipp.counts()["IncomingCall(C)"] < calls:
            async with Watch(*map(element, range(8))) as watch:
                for _ in range(chance.randrange(4)):
                    await asyncio.sleep(chance.uniform(0, 0.4))
                    await watch.apply(inventory(*map(element, range(chance.randrange(4, 9)))))
                await asyncio.sleep(chance.uniform(0, 0.4))
        counts = await asyncio.to_thread(sipp.final_counts)
    placed, cancelled, hung_up = (counts[f"{name}(C)"] for name in ("IncomingCall", "cancelled", "hung_up"))
    # SIPp ends a call outside the scenario if the CANCEL comes in the instant in which it decides to answer.
    cancelled += sum(log.read_text().count("unexpected CANCEL") for log in tmp_path.glob("*errors.log"))
    print(f"{placed} calls: {cancelled} cancelled, {hung_up} hung up, {counts.get('crossed(C)', 0)} crossed")
    assert cancelled + hung_up == placed
    assert min(cancelled, hung_up) > 0


def test_the_daemon_hangs_up_when_it_is_reloaded_or_stopped_in_mid_call(tmp_path):
    def configure(duration):
        call = {"uri": f"{sipp.uri};transport=tcp", "media": "echo", "duration": duration}
        return write_config(tmp_path, elements={"test-call": {"call": call, "interval": "1s"}})

    def call_after(placed):
        wait_for(lambda: sipp.counts()["IncomingCall(C)"] > placed and sipp.counts()["CurrentCall"])
        return sipp.counts()["IncomingCall(C)"]

    with Sipp(tmp_path, own_address(), "-rtp_echo", "-t", "t1") as sipp:
        with Daemon(tmp_path, "run", configure("10s")) as daemon:
            placed = call_after(0)
            configure("9s")
            assert daemon.reload()
            call_after(placed)
            assert daemon.stop() == 0
        counts = sipp.final_counts()
    assert counts.get("cancelled(C)", 0) + counts["hung_up(C)"] == counts["IncomingCall(C)"]
