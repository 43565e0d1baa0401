"""Calls whose audio is announced early, forked, held or moved, against a scripted callee."""

import asyncio
import contextlib
import re

import pytest

from collector.probes.calls import audio_check
from collector.probes.sip.message import parse
from tests.support.probing import BRIEF, brief, explain, until
from tests.support.sip_peer import reply

TONE = b"\x80" + bytes(11) + b"\x20\xa0" * 80
SILENCE = TONE[:12] + b"\xff" * 160
ELSEWHERE = "127.0.77.1"
"""An address that is not the signalling peer's."""


class Port(asyncio.DatagramProtocol):
    def __init__(self, on_datagram):
        self.datagram_received = on_datagram


class Callee:
    """A far end with the media ports `dead`, `echo` and `far`. The last echoes too, at ELSEWHERE."""

    def __init__(self):
        self.messages, self.ports, self.heard, self.sequence = [], {}, set(), 0
        self.packets = 0

    async def open(self, name, host, on_datagram):
        self.ports[name], _ = await asyncio.get_running_loop().create_datagram_endpoint(
            lambda: Port(on_datagram), (host, 0)
        )

    def take_sip(self, data, sender):
        self.caller, message = sender, parse(data)
        self.messages.append(message)
        if message.method == b"BYE":
            self.reply(message)

    def take_rtp(self, name, data, sender):
        self.heard.add(name)
        self.packets += 1
        if name != "dead":
            self.ports[name].sendto(data, sender)

    def all(self, method):
        return list({m.head: m for m in self.messages if m.method == method.encode()}.values())

    async def next(self, method, number=0):
        await until(lambda: len(self.all(method)) > number)
        return self.all(method)[number]

    def sdp(self, port, more="", formats="RTP/AVP 0"):
        host, number = self.ports[port].get_extra_info("sockname")
        return f"v=0\r\nc=IN IP4 {host}\r\nm=audio {number} {formats}\r\n{more}"

    def reply(self, request, status="200 OK", body="", tag="a", headers=""):
        message = reply(request.head, status, body.encode())
        if "tag=" not in request.value("to"):
            message = re.sub(rb"(\nTo: [^\r]*)", rb"\1;tag=" + tag.encode(), message)
        self.send(message.replace(b"Content-Length", headers.encode() + b"Content-Length"))

    def send(self, message):
        self.ports["sip"].sendto(message, self.caller)

    def play(self, port, packet=TONE):
        number = int(re.search(rb"m=audio (\d+)", self.all("INVITE")[0].body)[1])
        self.ports[port].sendto(packet, ("127.0.0.1", number))

    async def answer(self, body="", **more):
        self.reply(await self.next("INVITE"), body=body, **more)
        await self.next("ACK")

    async def request(self, method, body="", tag="a", headers="", again=False):
        """Sends a request within the call, and gives the response."""
        invite, before = self.all("INVITE")[0], len(self.messages)
        self.sequence += method != "ACK" and not again
        sequence = f"{self.sequence} {method}"
        self.send(
            f"{method} sip:availd.test SIP/2.0\r\nVia: SIP/2.0/UDP h;rport;branch=z9hG4bK{self.sequence}\r\n"
            f"From: {invite.value('to')};tag={tag}\r\nTo: {invite.value('from')}\r\nCSeq: {sequence}\r\n"
            f"Call-ID: {invite.value('call-id')}\r\n{headers}\r\n{body}".encode()
        )

        def responses():
            return [m for m in self.messages[before:] if m.code and m.value("cseq") == sequence]

        await until(lambda: method == "ACK" or responses())
        return next(iter(responses()), None)


@contextlib.asynccontextmanager
async def calling(expected, **settings):
    """Gives the callee of a call, whose verdict must be `expected`. The report is left in `report`."""
    callee = Callee()
    await callee.open("sip", "127.0.0.1", callee.take_sip)
    for name, host in {"dead": "127.0.0.1", "echo": "127.0.0.1", "far": ELSEWHERE}.items():
        await callee.open(name, host, lambda *datagram, name=name: callee.take_rtp(name, *datagram))
    uri = "sip:{}:{}".format(*callee.ports["sip"].get_extra_info("sockname"))
    call = asyncio.create_task(
        explain("call", **{"uri": uri, "media": "echo", "duration": "0.3s"} | settings)
    )
    try:
        yield callee
        callee.report = await call
        assert brief(callee.report.observation) == expected, callee.report
    finally:
        call.cancel()
        for port in callee.ports.values():
            port.close()


@pytest.mark.parametrize(("media", "expected"), [("echo", "down no_echo"), ("any", "up")])
async def test_an_announcement_is_no_echo(media, expected):
    async with calling(expected, media=media) as callee:
        await callee.answer(callee.sdp("dead"))
        callee.play("dead")


@pytest.mark.parametrize(("media", "expected"), [("echo", "down no_echo"), ("any", "down no_audio")])
async def test_packets_of_silence_are_no_audio(media, expected, monkeypatch):
    monkeypatch.setattr(audio_check, "LONGEST_WAIT_SECONDS", BRIEF)
    async with calling(expected, media=media) as callee:
        await callee.answer(callee.sdp("dead"))
        callee.play("dead", SILENCE)
    assert ("only silence" in callee.report.observation.detail) == (media == "any")


async def test_an_announcement_may_begin_with_a_pause_that_outlasts_the_duration():
    async with calling("up", media="any", duration="20ms") as callee:
        await callee.answer(callee.sdp("dead"))
        callee.play("dead", SILENCE)
        await until(lambda: callee.packets > 1)
        callee.play("dead")


async def test_a_hold_by_sendonly_may_outlast_the_duration():
    async with calling("up", duration="20ms") as callee:
        await callee.answer(callee.sdp("dead", "a=sendonly\r\n"))
        callee.play("dead")
        await until(lambda: callee.packets > 1)
        await callee.request("INVITE", callee.sdp("echo"))


async def test_ringback_is_not_the_audio_of_the_call():
    async with calling("down no_audio", media="any") as callee:
        callee.reply(await callee.next("INVITE"), "183 Progress", callee.sdp("dead"))
        callee.play("dead")
        await callee.answer()


async def test_a_tone_server_that_plays_on_after_the_answer_is_not_heard():
    async with calling("down no_audio", media="any") as callee:
        callee.reply(await callee.next("INVITE"), "183 Progress", callee.sdp("echo"), tag="tone")
        await callee.answer(callee.sdp("dead"))
        callee.play("echo")


@pytest.mark.parametrize(("tag", "expected"), [("a", "up"), ("b", "down no_audio")])
async def test_an_answer_with_no_body_has_the_audio_of_its_own_branch(tag, expected):
    async with calling(expected) as callee:
        invite = await callee.next("INVITE")
        callee.reply(invite, "183 Progress", callee.sdp("echo"), tag="a")
        callee.reply(invite, "183 Progress", callee.sdp("dead"), tag="b")
        callee.reply(invite, "180 Ringing", "\x06\x14 not SDP", tag="a")
        await callee.answer(tag=tag)


@pytest.mark.parametrize("method", ["INVITE", "UPDATE"])
@pytest.mark.parametrize(
    ("first", "then", "expected"), [("dead", "echo", "up"), ("echo", "dead", "down no_audio")]
)
async def test_audio_that_is_moved_is_judged_where_it_went(method, first, then, expected):
    async with calling(expected, duration="1s") as callee:
        await callee.answer(callee.sdp(first))
        offer = callee.sdp(then, "m=video 9 RTP/AVP 96\r\n", "RTP/AVP 18 8")
        response = await callee.request(method, offer, headers="Contact: <sip:moved.test>\r\n")
        assert (await callee.request(method, offer, again=True)).body == response.body
    assert (response.code, response.value("content-type")) == (200, "application/sdp")
    assert re.search(rb"(?s)o=availd \d+ 2 .*m=audio \d+ RTP/AVP 8\r.*m=video 0 RTP/AVP 96\r", response.body)
    assert callee.all("BYE")[0].head.startswith(b"BYE sip:moved.test ")


async def test_a_held_call_is_resumed_by_a_reinvite_whose_answer_is_in_the_ack():
    async with calling("up") as callee:
        await callee.answer(callee.sdp("dead", "a=inactive\r\n"))
        assert b"a=inactive" in (await callee.request("INVITE", callee.sdp("dead", "a=inactive\r\n"))).body
        assert (await callee.request("UPDATE")).body == b""
        assert b"RTP/AVP 0 8" in (await callee.request("INVITE")).body
        await callee.request("ACK", callee.sdp("echo"))
    assert callee.heard == {"echo"}


async def test_a_call_that_stays_held_is_down(monkeypatch):
    monkeypatch.setattr(audio_check, "LONGEST_WAIT_SECONDS", BRIEF)
    async with calling("down no_audio") as callee:
        await callee.answer(callee.sdp("echo", "a=inactive\r\n"))


async def test_an_early_update_outlasts_an_answer_that_repeats_the_first_description():
    async with calling("up") as callee:
        callee.reply(await callee.next("INVITE"), "183 Progress", callee.sdp("dead"))
        assert (await callee.request("UPDATE", callee.sdp("echo"))).code == 200
        assert (await callee.request("UPDATE", callee.sdp("dead"), tag="stranger")).code == 481
        await callee.answer(callee.sdp("dead"))


@pytest.mark.parametrize(
    ("first", "offer", "networks", "code", "expected"),
    [
        ("dead", {"port": "far"}, [ELSEWHERE], 200, "up"),
        ("dead", {"port": "far"}, [], 488, "unknown media_not_allowed"),
        ("echo", {"port": "far"}, [], 488, "up"),
        ("dead", {"port": "echo", "formats": "RTP/SAVP 0"}, [], 488, "unknown request_refused"),
    ],
)
async def test_an_offer_that_we_refuse_causes_no_outage(first, offer, networks, code, expected):
    async with calling(expected, networks=networks, duration="1s") as callee:
        await callee.answer(callee.sdp(first))
        assert (await callee.request("INVITE", callee.sdp(**offer))).code == code
    assert ("far" in callee.heard) == bool(networks)
    assert f"> SIP/2.0 {code}" in "\n".join(callee.report.trace)


async def test_an_answer_in_a_codec_that_we_lack_is_unknown():
    async with calling("unknown request_refused") as callee:
        await callee.answer(callee.sdp("echo", formats="RTP/AVP 18"))


async def test_each_reliable_reply_gets_one_prack_in_its_own_dialog():
    async with calling("up") as callee:
        callee.reply(await callee.next("INVITE"), "421 Extension Required", headers="Require: 100rel\r\n")
        invite = await callee.next("INVITE", 1)
        assert invite.value("supported") == "100rel"
        for tag, number in ("a", 7), ("a", 7), ("b", 7), ("a", 8):
            headers = f"Require: 100rel\r\nRSeq: {number}\r\n"
            callee.reply(invite, "183 Progress", callee.sdp("echo"), tag, headers)
        for number in range(3):
            callee.reply(await callee.next("PRACK", number))
        callee.reply(invite)
    receipts = [(prack.value("to")[-1], prack.value("rack")) for prack in callee.all("PRACK")]
    assert receipts == [("a", "7 2 INVITE"), ("b", "7 2 INVITE"), ("a", "8 2 INVITE")]


@pytest.mark.parametrize(
    ("required", "status", "expected"),
    [
        ("100rel", "200 OK", "down 504"),
        ("100rel", "404 Not Here", "unknown request_refused"),
        ("100rel, precondition", "200 OK", "unknown request_refused"),
    ],
)
async def test_a_failure_after_progress_is_an_outage_only_if_we_did_our_part(required, status, expected):
    async with calling(expected) as callee:
        invite = await callee.next("INVITE")
        callee.reply(invite, "183 Progress", headers=f"Require: {required}\r\nRSeq: 1\r\n")
        callee.reply(await callee.next("PRACK"), status)
        await callee.request("OPTIONS")
        callee.reply(invite, "504 Timeout")
