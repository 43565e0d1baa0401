import asyncio

import dns.message
import dns.rcode
import dns.rdatatype
import dns.rrset
import pytest

from collector.net import dns as resolving
from tests.support.kamailio import kamailio
from tests.support.probing import poll, pollers, target, until_polls_give, verdict
from tests.support.processes import free_port
from tests.support.sip_peer import reply, tcp_peer, udp_peer


class NameServer(asyncio.DatagramProtocol):
    def __init__(self):
        self.records, self.questions, self.ttl, self.broken = {}, {}, 3600, False
        self.failing = set()

    def connection_made(self, transport):
        self.transport = transport
        self.settings = {"nameservers": ["{}:{}".format(*transport.get_extra_info("sockname"))]}

    def datagram_received(self, data, sender):
        query = dns.message.from_wire(data)
        answer, question = dns.message.make_response(query), query.question[0]
        key = question.name.to_text(omit_final_dot=True), dns.rdatatype.to_text(question.rdtype)
        self.questions[query.id, key] = key
        if self.broken or key in self.failing:
            answer.set_rcode(dns.rcode.SERVFAIL)
        elif key in self.records:
            answer.answer.append(
                dns.rrset.from_text(question.name, self.ttl, "IN", key[1], *self.records[key])
            )
        self.transport.sendto(answer.to_wire(), sender)

    def asked(self, *key):
        return list(self.questions.values()).count(key)

    def serve_srv(self, service, *ports):
        self.records[f"{service}.ims.test", "SRV"] = [
            f"{n} 0 {port} host.test." for n, port in enumerate(ports)
        ]
        self.records["host.test", "A"] = ["127.0.0.1"]


@pytest.fixture
async def names(monkeypatch):
    monkeypatch.setattr(resolving, "LOOKUP_SECONDS", 30.0)
    loop = asyncio.get_running_loop()
    transport, server = await loop.create_datagram_endpoint(NameServer, ("127.0.0.1", free_port()))
    yield server
    transport.close()


@pytest.fixture(scope="module")
def port(tmp_path_factory):
    port = free_port()
    with kamailio(tmp_path_factory.mktemp("kamailio"), port):
        yield port


def port_of(uri):
    return int(uri.rpartition(":")[2])


async def test_a_silent_first_srv_target_is_passed_over_and_then_left_alone(names, port):
    async with udp_peer(lambda _: []) as (silent, received):
        names.serve_srv("_sip._udp", port_of(silent), port)
        async with pollers(target("sip", 4.0, uri="sip:ims.test", **names.settings)) as (poller,):
            assert [await poll(poller), await poll(poller)] == ["up", "up"]
    assert len(set(received)) == 1


async def test_a_503_or_a_refusal_moves_on_to_the_next_target(names, port):
    async with udp_peer(lambda request: [reply(request, "503 Busy")]) as (busy, _):
        names.serve_srv("_sip._udp", port_of(busy), port)
        names.serve_srv("_sip._tcp", free_port(), port)
        for uri in "sip:ims.test", "sip:ims.test;transport=tcp":
            assert await verdict("sip", uri=uri, **names.settings) == "up"


async def test_it_is_down_when_every_target_is(names):
    names.serve_srv("_sip._tcp", free_port(), free_port())
    assert await verdict("sip", uri="sip:ims.test;transport=tcp", **names.settings) == "down refused"


async def test_many_elements_share_one_lookup_for_as_long_as_its_ttl(names, port):
    names.records["host.test", "A"] = ["127.0.0.1"]
    async with pollers(*[target("sip", uri=f"sip:host.test:{port}", **names.settings)] * 5) as many:
        for _ in range(2):
            assert await asyncio.gather(*map(poll, many)) == ["up"] * 5
    assert (names.asked("host.test", "A"), names.asked("_sip._udp.host.test", "SRV")) == (1, 0)


async def test_a_changed_record_is_followed_after_its_ttl(names, port):
    names.ttl, names.records["host.test", "A"] = 1, ["127.0.0.2"]
    async with pollers(target("tcp", host="host.test", port=port, **names.settings)) as (poller,):
        assert await poll(poller) == "down refused"
        names.records["host.test", "A"] = ["127.0.0.1"]
        assert set(await until_polls_give(poller, "up")) <= {"down refused", "up"}


async def test_the_last_answer_is_used_while_dns_is_broken(names, port):
    names.ttl, names.records["host.test", "A"] = 1, ["127.0.0.1"]
    async with pollers(target("tcp", host="host.test", port=port, **names.settings)) as (poller,):
        while names.asked("host.test", "A") < 2:
            assert await poll(poller) == "up"
            names.broken = True
            await asyncio.sleep(0.1)


@pytest.mark.parametrize("broken", [False, True])
async def test_a_name_with_no_address_is_unknown(names, broken):
    names.broken = broken
    assert await verdict("sip", uri="sip:ims.test", **names.settings) == "unknown dns"


async def test_an_aaaa_record_leads_to_ipv6(names, tmp_path):
    names.records["host.test", "AAAA"], port = ["::1"], free_port("::1")
    with kamailio(tmp_path, port, "::1"):
        assert await verdict("sip", uri=f"sip:host.test:{port}", **names.settings) == "up"


async def test_the_hosts_file_comes_before_dns(port, tmp_path, monkeypatch):
    monkeypatch.setattr(resolving, "HOSTS_FILE", tmp_path / "hosts")
    resolving.HOSTS_FILE.write_text("# 127.0.0.2 localhost\n127.0.0.1 other LocalHost # here\n")
    assert await verdict("tcp", host="localhost", port=port) == "up"


async def test_a_later_srv_target_has_the_whole_timeout(names):
    async def slow(request, writer):
        await asyncio.sleep(1.6)
        writer.write(reply(request))

    async def silent(request, writer):
        pass

    async with tcp_peer(silent) as (first, _), tcp_peer(slow) as (second, _):
        names.serve_srv("_sip._tcp", *(port_of(uri.partition(";")[0]) for uri in (first, second)))
        assert await verdict("sip", 2.5, uri="sip:ims.test;transport=tcp", **names.settings) == "up"


@pytest.mark.parametrize(
    ("failing", "expected"),
    [
        ({("other.test", "A"), ("other.test", "AAAA")}, "unknown dns"),
        ({("other.test", "A")}, "unknown dns"),
        ({("host.test", "AAAA")}, "down refused"),
        (set(), "down refused"),
    ],
)
async def test_a_target_whose_lookup_fails_may_be_the_live_one(names, failing, expected):
    names.serve_srv("_sip._tcp", free_port())
    names.records["_sip._tcp.ims.test", "SRV"].append("1 0 5060 other.test.")
    names.failing = failing
    assert await verdict("sip", uri="sip:ims.test;transport=tcp", **names.settings) == expected
