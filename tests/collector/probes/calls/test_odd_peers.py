"""Moments and replies that SIPp and Kamailio cannot be made to produce at will."""

import asyncio
import contextlib
import re

import pytest

from collector.net import cleanup
from collector.net.dns import Found, Resolver
from collector.probes.calls import session
from collector.probes.calls.poller import SipSessions
from collector.probes.sip.message import Framer, parse
from tests.support.probing import BRIEF, brief, explain, poll, pollers, target, until, verdict
from tests.support.sip_peer import reply, udp_peer


def tagged(request, status="200 OK", tag="a", headers="", body=b""):
    message = re.sub(rb"(\nTo: [^\r]*)", rb"\1;tag=" + tag.encode(), reply(request, status, body))
    return message.replace(b"Content-Length", headers.encode() + b"Content-Length")


def methods(received):
    return [each.split()[0].decode() for each in dict.fromkeys(received)]


def callee(on_invite, on_cancel=lambda invite: []):
    """A script that agrees to every BYE and CANCEL."""
    invites = []

    def script(request):
        if request.startswith(b"INVITE"):
            invites.append(request)
            return on_invite(request)
        if request.startswith(b"CANCEL"):
            return [*on_cancel(invites[-1]), reply(request)]
        return [reply(request)] if request.startswith(b"BYE") else []

    return script


async def test_a_200_that_crosses_our_cancel_is_acknowledged_and_hung_up():
    script = callee(lambda invite: [tagged(invite, "180 Ringing")], lambda invite: [tagged(invite)])
    async with udp_peer(script) as (uri, received):
        assert await verdict("call", BRIEF, uri=uri) == "down no_answer"
        await until(lambda: "BYE" in methods(received))
    assert methods(received) == ["INVITE", "CANCEL", "ACK", "BYE"]


async def test_a_peer_that_rings_after_our_timeout_is_cancelled_only_then():
    copies = []

    def ring_late(invite):
        copies.append(invite)
        return [tagged(invite, "180 Ringing")] if len(copies) > 1 else []

    async with udp_peer(callee(ring_late, lambda invite: [tagged(invite, "487 Ended")])) as (uri, received):
        assert await verdict("call", BRIEF, uri=uri) == "down timeout"
        await until(lambda: len(received) >= 4)
    assert [each.split()[0] for each in received[:4]] == [b"INVITE", b"INVITE", b"CANCEL", b"ACK"]


async def test_every_branch_that_answers_is_hung_up_along_its_own_route():
    routes = 'Record-Route: <sip:b.test;lr>, <sip:a.test;lr>\r\nContact: "x, <y>" <sip:phone.test>\r\n'
    script = callee(lambda invite: [tagged(invite, tag=tag, headers=routes) for tag in "aab"])
    async with udp_peer(script) as (uri, received):
        assert await verdict("call", uri=uri) == "up"
    byes = [parse(each) for each in dict.fromkeys(received) if each.startswith(b"BYE sip:phone.test ")]
    assert sorted(bye.value("to")[-1] for bye in byes) == ["a", "b"]
    assert byes[0].values("route") == ["<sip:a.test;lr>", "<sip:b.test;lr>"]


async def test_a_dialog_that_the_proxy_has_left_is_ended_at_its_other_end():
    async with udp_peer(callee(None)) as (phone, received):

        def proxy(request):
            if request.startswith(b"INVITE"):
                return [tagged(request, headers=f"Contact: <{phone}>\r\n")]
            return [reply(request, "404 Not Here")] * request.startswith(b"BYE")

        async with udp_peer(proxy) as (uri, _):
            assert (await explain("call", uri=uri)).observation.warning == ""
    assert methods(received) == ["ACK", "BYE"]


@pytest.mark.parametrize(
    ("kind", "shows_itself", "expected"),
    [("call", True, "unknown proxy_unreachable"), ("register", False, "down timeout")],
)
async def test_a_silent_proxy_is_not_taken_for_what_is_behind_it(kind, shows_itself, expected, monkeypatch):
    monkeypatch.setattr(cleanup, "STOP_SECONDS", 0.01)
    alive = {"proxy", "element"}

    def script(request):
        if b"Max-Forwards: 0\r" in request:
            return [reply(request, "483 Too Many Hops")] * (shows_itself and "proxy" in alive)
        return [tagged(request)] * ("element" in alive and not request.startswith(b"ACK"))

    async with (
        udp_peer(script) as (proxy, _),
        pollers(target(kind, 0.5, uri="sip:probe@far.test", proxy=proxy)) as (poller,),
    ):
        assert await poll(poller) == "up"
        alive.remove("element")
        assert await poll(poller) == "down timeout"
        alive.remove("proxy")
        assert await poll(poller) == expected


async def test_a_redirect_is_not_followed():
    async with udp_peer(lambda request: []) as (elsewhere, strays):
        script = callee(lambda invite: [tagged(invite, "302 Moved", headers=f"Contact: <{elsewhere}>\r\n")])
        async with udp_peer(script) as (uri, received):
            assert await verdict("call", uri=uri) == "unknown redirected"
            await until(lambda: methods(received) == ["INVITE", "ACK"])
    assert strays == []


@pytest.mark.parametrize(
    ("status", "lacking"),
    [("488 Not Here", "G.711"), ("606 Not Anywhere", "G.711"), ("422 Small", "timer"), ("580 No", "precond")],
)
async def test_what_availd_lacks_is_unknown_and_named(status, lacking):
    async with udp_peer(callee(lambda invite: [tagged(invite, status)])) as (uri, _):
        seen = (await explain("call", uri=uri)).observation
    assert (brief(seen), lacking in seen.detail) == ("unknown request_refused", True)


@pytest.mark.parametrize(
    ("progress", "header", "expected", "logins"),
    [
        ("100 Trying", "", "unknown authentication", 1),
        ("183 Progress", "", "down 403", 2),
        ("100 Trying", 'Reason: SIP;cause=403, q.850 ;text="barred"; cause=55\r\n', "down 403", 2),
        ("100 Trying", "Reason: Q.850;cause=21, SIP;cause=403\r\n", "unknown authentication", 1),
        ("100 Trying", 'Proxy-Authentication-Info: nextnonce="m"\r\n', "down 403", 2),
    ],
)
async def test_a_403_is_an_outage_if_the_login_is_seen_to_have_passed(progress, header, expected, logins):
    def refuse(invite):
        if b"Authorization" in invite:
            return [tagged(invite, progress), tagged(invite, "403 Forbidden", headers=header)]
        return [tagged(invite, "407 Who", headers='Proxy-Authenticate: Digest realm="r", nonce="n"\r\n')]

    async with (
        udp_peer(callee(refuse)) as (uri, received),
        pollers(target("call", uri=uri, password="secret")) as (poller,),
    ):
        assert [await poll(poller), await poll(poller)] == [expected] * 2
    assert sum(b"Authorization" in each for each in set(received)) == logins


async def test_a_403_with_a_vague_cause_is_an_outage_only_soon_after_the_password_worked():
    statuses = ["200 OK", "403 No", "200 OK", "403 No", "403 No", "403 No", "200 OK"]
    given = {}

    def answer(invite):
        if b"Authorization" not in invite:
            return [tagged(invite, "407 Who", headers='Proxy-Authenticate: Digest realm="r", nonce="n"\r\n')]
        status = given.setdefault(invite, statuses[len(given)])
        return [tagged(invite, status, headers="Reason: Q.850;cause=21\r\n")]

    async with (
        udp_peer(callee(answer)) as (uri, _),
        pollers(target("call", uri=uri, password="secret")) as (poller,),
    ):
        seen = [await poll(poller) for _ in statuses]
    assert seen == ["up", "down 403", "up", "down 403", "down 403", *["unknown authentication"] * 2]
    assert len(given) == 6


async def test_a_403_to_a_bye_does_not_pause_the_password():
    def script(request):
        if b"Authorization" not in request:
            return [tagged(request, "401 Who", headers='WWW-Authenticate: Digest realm="r", nonce="n"\r\n')]
        return [reply(request, "403 Forbidden") if request.startswith(b"BYE") else tagged(request)]

    async with (
        udp_peer(lambda request: [] if request.startswith(b"ACK") else script(request)) as (uri, _),
        pollers(target("call", uri=uri, password="secret")) as (poller,),
    ):
        assert [await poll(poller), await poll(poller)] == ["up", "up"]


async def test_a_bye_that_is_lost_or_challenged_is_sent_again():
    byes = []

    def script(request):
        if not request.startswith(b"BYE"):
            return [tagged(request)] if request.startswith(b"INVITE") else []
        byes.append(request)
        if b"Authorization" in request:
            return [reply(request)]
        challenge = 'WWW-Authenticate: Digest realm="r", nonce="n"\r\n'
        return [tagged(request, "401 Who", headers=challenge)] if len(byes) > 1 else []

    async with udp_peer(script) as (uri, _):
        seen = (await explain("call", uri=uri, password="secret")).observation
    assert (brief(seen), seen.warning, len(byes)) == ("up", "", 3)


async def test_an_unanswered_bye_is_a_warning(monkeypatch):
    monkeypatch.setattr(session, "TRANSACTION_SECONDS", BRIEF)
    async with udp_peer(lambda request: [tagged(request)] * request.startswith(b"INVITE")) as (uri, _):
        assert "may still hold" in (await explain("call", uri=uri)).observation.warning


async def test_a_call_whose_connection_is_lost_is_hung_up_on_a_new_one():
    byes = []

    async def serve(reader, writer):
        with contextlib.closing(writer):
            request = await reader.read(4096)
            if request.startswith(b"BYE"):
                byes.append(request)
            writer.write(reply(request) if byes else tagged(request))

    async with await asyncio.start_server(serve, "127.0.0.1", 0) as server:
        uri = f"sip:127.0.0.1:{server.sockets[0].getsockname()[1]};transport=tcp"
        seen = (await explain("call", uri=uri)).observation
    assert (brief(seen), seen.warning, len(byes)) == ("up", "", 1)


async def test_the_peers_own_bye_is_answered_and_ends_the_call():
    def answer_and_hang_up(invite):
        ours = parse(invite)
        bye = (
            f"BYE sip:availd.test SIP/2.0\r\nVia: SIP/2.0/UDP h;rport;branch=z9hG4bK1\r\nCSeq: 1 BYE\r\n"
            f"From: {ours.value('to')};tag=a\r\nTo: {ours.value('from')}\r\n"
            f"Call-ID: {ours.value('call-id')}\r\n\r\n"
        )
        return [
            tagged(invite, body=b"c=IN IP4 127.0.0.1\nm=audio %s RTP/AVP 8" % uri[14:].encode()),
            bye.encode(),
        ]

    async with udp_peer(callee(answer_and_hang_up)) as (uri, received):
        assert await verdict("call", uri=uri, media="echo") == "down dropped"
        await until(lambda: any(each.startswith(b"SIP/2.0 200") for each in received))
    assert not any(each.startswith(b"BYE") for each in received)


async def test_addresses_are_called_one_after_the_other_and_only_while_they_fail(monkeypatch):
    async with contextlib.AsyncExitStack() as stack:
        peers = [
            await stack.enter_async_context(udp_peer(callee(lambda invite, s=status: [tagged(invite, s)])))
            for status in ("503 Full", "503 Full", "486 Busy", "200 OK")
        ]

        async def find(*_):
            return Found([("127.0.0.1", int(uri.rpartition(":")[2])) for uri, _ in peers])

        monkeypatch.setattr(Resolver, "find", find)
        async with pollers(target("call", uri="sip:echo@pool.test")) as (poller,):
            assert [await poll(poller) for _ in range(3)] == ["down 503", "down 486", "down 486"]
    assert [methods(received).count("INVITE") for _, received in peers] == [1, 1, 2, 0]


async def test_a_refusal_that_comes_after_our_timeout_still_pauses_the_password():
    timed_out, guesses = asyncio.Event(), []

    async def serve(reader, writer):
        framer = Framer()
        with contextlib.closing(writer), contextlib.suppress(OSError):
            while data := await reader.read(4096):
                for request in framer.feed(data):
                    if request.value("authorization"):
                        guesses.append(request)
                        await timed_out.wait()
                    challenge = 'WWW-Authenticate: Digest realm="r", nonce="n"\r\n'
                    writer.write(tagged(request.head, "401 Who", headers=challenge))

    async with await asyncio.start_server(serve, "127.0.0.1", 0) as server:
        uri = f"sip:probe@127.0.0.1:{server.sockets[0].getsockname()[1]};transport=tcp"
        async with pollers(target("register", BRIEF, uri=uri, password="guess")) as (poller,):
            assert await poll(poller) == "down timeout"
            timed_out.set()
            await until(lambda: not poller.context.shared(SipSessions).latest)
            assert await poll(poller) == "unknown authentication"
    assert len(guesses) == 1
