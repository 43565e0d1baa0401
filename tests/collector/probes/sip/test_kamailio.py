import asyncio
import re

import pytest

from tests.support.kamailio import kamailio
from tests.support.probing import BRIEF, explain, poll, pollers, target, verdict
from tests.support.processes import free_port

ROUTE = r"""
    if ($rU == "trying" || $rU == "stuck") sl_send_reply("100", "Trying");
    if ($rU == "stuck") exit;
    if ($rU == "408") { sl_send_reply("408", "Request Timeout"); exit; }
    if ($rU == "rport" && !($hdr(Via) =~ ";rport")) exit;
    if ($rU == "routed" && !($rd == "far.test" && $hdr(Route) =~ "^<sip:127.0.0.1:.*;lr>$")) exit;
    if ($rU == "trunk" && !($si == "127.0.0.2" && $fU == "noc" && $ct =~ "noc.example"
                            && $hdr(X-Key) == "50% secret")) {
        append_to_reply("Warning: 399 sbc \"Unknown trunk $hdr(X-Key)\"\r\n");
        sl_send_reply("403", "Forbidden");
        exit;
    }
"""


@pytest.fixture(scope="module")
def port(tmp_path_factory):
    port = free_port()
    with kamailio(tmp_path_factory.mktemp("kamailio"), port, route=ROUTE):
        yield port


@pytest.fixture(params=["udp", "tcp"])
def at(request, port):
    return f"127.0.0.1:{port};transport={request.param}"


@pytest.mark.parametrize(
    ("user", "accept", "expected"),
    [
        ("ok", None, "up"),
        ("404", None, "up"),
        ("trying", None, "up"),
        ("rport", None, "up"),
        ("408", None, "down 408"),
        ("503", None, "down 503"),
        ("503", ["503"], "up"),
        ("404", ["200"], "down 404"),
        ("ok", ["404"], "down 200"),
        ("404", ["200-299", "400-404"], "up"),
        ("404", ["2xx", "405 - 499"], "down 404"),
        ("503", ["5XX"], "up"),
    ],
)
async def test_the_final_reply_decides(at, user, accept, expected):
    assert await verdict("sip", uri=f"sip:{user}@{at}", accept=accept) == expected


@pytest.mark.parametrize(("user", "accept"), [("silent", None), ("stuck", None), ("silent", ["408"])])
async def test_no_final_reply_is_a_timeout_and_not_a_code(at, user, accept):
    assert await verdict("sip", BRIEF, uri=f"sip:{user}@{at}", accept=accept) == "down timeout"


async def test_a_refused_connection_is_down():
    assert await verdict("sip", uri=f"sip:127.0.0.1:{free_port()};transport=tcp") == "down refused"


async def test_two_elements_with_one_uri_have_their_own_transactions_and_verdicts(at):
    targets = target("sip", uri=f"sip:404@{at}"), target("sip", uri=f"sip:404@{at}", accept=["200"])
    async with pollers(*targets) as both:
        assert await asyncio.gather(*map(poll, both)) == ["up", "down 404"]


async def test_the_source_and_headers_can_be_what_a_trunk_demands(at):
    trunk = {"from": '"The NOC" <sip:noc@example.net>', "contact": "sip:noc.example", "source": "127.0.0.2"}
    report = await explain(
        "sip", uri=f"sip:trunk@{at}", accept=[200], headers={"X-Key": "50% secret"}, **trunk
    )
    assert report.observation.state == "up"
    assert report.observation.round_trip_seconds > 0
    assert {"> X-Key: <hidden>", "< SIP/2.0 200 OK"} <= set(report.trace)


async def test_a_403_is_explained_without_the_secret_that_the_peer_quotes(at):
    report = await explain("sip", uri=f"sip:trunk@{at}", accept=[200], headers={"X-Key": "wrong secret"})
    assert re.search("403 Forbidden.*Unknown trunk.*access list.*`from`", report.observation.detail)
    assert "wrong secret" not in repr(report)


async def test_a_missing_secret_is_unknown(at):
    report = await explain("sip", uri=f"sip:{at}", headers={"X-Key": "${AVAILD_NOT_SET}"})
    assert (report.observation.state, report.observation.reason) == ("unknown", "no_secret")
    assert "AVAILD_NOT_SET" in report.observation.detail


async def test_the_source_port_can_be_fixed(port):
    source_port = free_port()
    report = await explain("sip", uri=f"sip:127.0.0.1:{port}", source_port=source_port)
    assert f"rport={source_port}" in "".join(report.trace)


async def test_a_source_port_that_is_taken_is_unknown(port):
    assert await verdict("sip", uri=f"sip:127.0.0.1:{port}", source_port=port) == "unknown local_error"


@pytest.mark.parametrize("transport", ["udp", "tcp"])
async def test_ipv6_works(tmp_path, transport):
    port = free_port("::1")
    with kamailio(tmp_path, port, "::1"):
        assert await verdict("sip", uri=f"sip:[::1]:{port};transport={transport}") == "up"


async def test_a_restart_between_polls_costs_a_kept_connection_and_nothing_else(tmp_path):
    port = free_port()
    with kamailio(tmp_path, port) as peer:
        async with pollers(target("sip", uri=f"sip:127.0.0.1:{port};transport=tcp")) as (poller,):
            assert await poll(poller) == "up"
            peer.kill()
            peer.start()
            assert await poll(poller) == "up"


@pytest.mark.parametrize(("user", "expected"), [("503", "shut 503"), ("ok", "up"), ("408", "down 408")])
async def test_a_code_can_mean_shut_even_within_an_accepted_range(at, user, expected):
    assert await verdict("sip", uri=f"sip:{user}@{at}", accept=["2xx", "5xx"], shut=[503]) == expected


@pytest.mark.parametrize(("user", "warned"), [("trunk", True), ("404", False), ("ok", False)])
async def test_an_up_that_rests_on_a_403_carries_a_warning(at, user, warned):
    seen = (await explain("sip", uri=f"sip:{user}@{at}")).observation
    assert (seen.state, "rests on a 403" in seen.warning) == ("up", warned)


async def test_maddr_is_where_the_request_goes(port):
    report = await explain("sip", uri=f"sip:far.test:{port};maddr=127.0.0.1")
    assert report.observation.state == "up"
    assert f"> OPTIONS sip:far.test:{port};maddr=127.0.0.1 SIP/2.0" in report.trace


async def test_an_outbound_proxy_gets_the_request_with_a_route_to_itself(at):
    assert await verdict("sip", uri="sip:routed@far.test", proxy=f"sip:{at}") == "up"


async def test_a_proxy_that_refuses_the_connection_says_nothing_of_the_element():
    proxy = f"sip:127.0.0.1:{free_port()};transport=tcp"
    assert await verdict("sip", uri="sip:far.test", proxy=proxy) == "unknown proxy_unreachable"
