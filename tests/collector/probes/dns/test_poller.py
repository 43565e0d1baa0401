import asyncio
import socket
from dataclasses import replace

import dns.message
import dns.rcode
import dns.rrset
import pytest
from hypothesis import given
from hypothesis import strategies as st

from collector.probes.dns.poller import judge, read_reply
from tests.support.core import nsd, own_address
from tests.support.probing import Watch, target_of, verdict

NUMBER = "0.0.1.0.5.5.5.1.e164.arpa"
RECORDS = "host A 192.0.2.10\nhost AAAA 2001:db8::1\nalias CNAME host\n" + "".join(
    f'large TXT "{"x" * 200} {number}"\n' for number in range(20)
)
RECORDS += 'split TXT "route=no" "rth \\"Z\\195\\188rich\\""\n'
RECORDS += 'rule NAPTR 1 1 "u" "E2U+sip" "!^(.*)$!sip:\\\\1@a.example!" .\n'


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    host = own_address()
    with nsd(tmp_path_factory.mktemp("nsd"), host, RECORDS):
        yield {"server": host, "port": 5353}


async def test_it_follows_an_enum_server_down_and_up(tmp_path):
    host = own_address()
    element = target_of("dns", {"server": host, "port": 5353, "name": NUMBER, "type": "NAPTR"}, 0.5)
    with nsd(tmp_path, host) as process:
        async with Watch(replace(element, interval=0.1)) as watch:
            await watch.reach("up", "peer")
            process.kill()
            await watch.reach("down", "peer")
            await asyncio.to_thread(process.start)
            await watch.reach("up", "peer")
    assert [change.reason for change in watch.outages()] == ["timeout"]


@pytest.mark.parametrize(
    ("settings", "expected"),
    [
        ({"name": NUMBER, "type": "naptr", "expect": "sip:test@test.example"}, "up"),
        ({"name": NUMBER, "type": "NAPTR", "transport": "tcp"}, "up"),
        ({"name": NUMBER, "type": "NAPTR", "expect": "sip:other@test.example"}, "down wrong_answer"),
        ({"name": NUMBER, "type": "TYPE65"}, "down no_record"),
        ({"name": f"9.{NUMBER}"}, "down nxdomain"),
        ({"name": "alias.e164.arpa", "expect": "192.0.2.10"}, "up"),
        ({"name": "host.e164.arpa", "expect": "192.0.2.1"}, "down wrong_answer"),
        ({"name": "host.e164.arpa", "type": "AAAA", "expect": "2001:DB8:0::1"}, "up"),
        ({"name": "large.e164.arpa", "type": "TXT", "expect": "19"}, "up"),
        ({"name": "split.e164.arpa", "type": "TXT", "expect": 'route=north "Zürich"'}, "up"),
        ({"name": "split.e164.arpa", "type": "TXT", "expect": "route=nor"}, "down wrong_answer"),
        ({"name": "rule.e164.arpa", "type": "NAPTR", "expect": r"sip:\1@a.example"}, "up"),
        ({"name": "test.example"}, "unknown identity_refused"),
    ],
)
async def test_each_answer_has_its_verdict(server, settings, expected):
    assert await verdict("dns", **server, **settings) == expected


async def test_a_server_from_before_edns_is_asked_again_without_it():
    loop = asyncio.get_running_loop()
    with socket.socket(type=socket.SOCK_DGRAM) as peer:
        peer.bind(("127.0.0.1", 0))
        peer.setblocking(False)
        asking = loop.create_task(
            verdict("dns", server="127.0.0.1", port=peer.getsockname()[1], name="a.test")
        )
        edns = 0
        while edns == 0:
            data, sender = await loop.sock_recvfrom(peer, 512)
            query = dns.message.from_wire(data)
            reply, edns = dns.message.make_response(query), query.edns
            reply.set_rcode(dns.rcode.FORMERR if edns == 0 else dns.rcode.SERVFAIL)
            peer.sendto(reply.to_wire(), sender)
        assert await asking == "down servfail"


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"name": "+15550100"}, NUMBER),
        ({"name": "a..b"}, "domain name"),
        ({"name": "a", "type": "AXFR"}, "NAPTR"),
    ],
)
def test_a_bad_question_is_refused_with_its_fix(settings, words):
    with pytest.raises(ValueError, match=words):
        target_of("dns", {"server": "192.0.2.53"} | settings)


@given(st.dictionaries(st.integers(2, 200), st.integers(0, 255), max_size=5))
def test_a_damaged_reply_is_refused_or_judged(damage):
    query = dns.message.make_query(NUMBER, "NAPTR", id=1)
    reply = dns.message.make_response(query)
    reply.answer.append(dns.rrset.from_text(f"{NUMBER}.", 1, "IN", "NAPTR", '1 1 "u" "E2U+sip" "!.!x!" .'))
    data = bytearray(reply.to_wire())
    for at, value in damage.items():
        data[at % len(data)] = value
    if read := read_reply(query, bytes(data)):
        assert judge(target_of("dns", {"server": "::1", "name": NUMBER}).probe, read, 0).detail.isprintable()
