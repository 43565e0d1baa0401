"""Both engines against real snmpd: versions, algorithms, credentials, and agents that misbehave."""

import itertools

import pytest
from hypothesis import given
from hypothesis import strategies as st
from pysnmp.proto.api import v2c

from collector.explain import probe_once
from collector.snmp import client
from collector.snmp.readings import IF_NAME
from collector.snmp.session import Session
from tests.support.agents import SILENCE_SECONDS, Relay, inventory_of, request_in, response_to
from tests.support.processes import free_port
from tests.support.snmpd import LINKS, V3_USER, snmpd

NODE = {}
VALUES = [{"oid": oid, "up": ["1"]} for oid in LINKS]
HASHES = {"md5": "MD5", "sha": "SHA", **{f"sha{n}": f"SHA-{n}" for n in (224, 256, 384, 512)}}
CIPHERS = {"des": "DES", "aes": "AES"} | {
    f"aes{bits}{cisco}": f"AES-{bits}{cisco and '-C'}" for bits in (192, 256) for cisco in ("", "c")
}
TOO_BIG, GEN_ERR = 1, 5


def user(name, auth=None, privacy=None):
    settings = {"user": name}
    if auth:
        settings["auth"] = {"protocol": auth, "password": "test-auth-pass"}
    if privacy:
        settings["privacy"] = {"protocol": privacy, "password": "test-privacy-pass"}
    return settings


@pytest.fixture
def complete_requests(monkeypatch):
    """The requests that were put to pysnmp."""
    requests, real = [], Session.request
    monkeypatch.setattr(Session, "request", lambda *given: requests.append(given) or real(*given))
    return requests


async def test_every_hash_works_with_every_cipher(rig, engine, tmp_path, port, complete_requests):
    users = {f"{a}-{p}": (a, p) for a, p in itertools.product(HASHES, [None, *CIPHERS])} | {
        "bare": (None, None)
    }
    lines = []
    for name, (auth, privacy) in users.items():
        keys = f"{HASHES[auth]} test-auth-pass" if auth else ""
        keys += f" {CIPHERS[privacy]} test-privacy-pass" if privacy else ""
        level = "priv" if privacy else "auth" if auth else "noauth"
        lines += [f"createUser {name} {keys}", f"rouser {name} {level}"]
    with snmpd(tmp_path, port, "\n".join(lines)):
        for name, (auth, privacy) in users.items():
            complete_requests.clear()
            async with rig({"port": port, **user(name, auth, privacy)}, NODE, *VALUES) as polled:
                assert await polled.verdicts() + await polled.verdicts() == ["up"] * 6, name
            assert bool(complete_requests) == (engine == "pysnmp" or bool(auth and not privacy)), name


@pytest.mark.parametrize("credentials", [{"version": "1"}, {}, V3_USER], ids=["v1", "v2c", "v3"])
async def test_routine_polls_use_the_chosen_engine(rig, engine, agent, port, credentials, complete_requests):
    async with rig({"port": port, **credentials}, NODE, *VALUES) as polled:
        await polled.poll()
        complete_requests.clear()
        for _ in range(3):
            assert await polled.verdicts() == ["up"] * 3
    assert len(complete_requests) == (3 if engine == "pysnmp" else 0)


@pytest.mark.parametrize(
    ("credentials", "reason", "advice"),
    [
        (V3_USER | {"user": "nobody"}, "unknown_user", "`user`"),
        (V3_USER | {"auth": {"protocol": "sha256", "password": "wrong-secret"}}, "wrong_digest", "auth's"),
        (user("noc", "md5", "aes"), "wrong_digest", "protocol"),
        (
            V3_USER | {"privacy": {"protocol": "aes", "password": "wrong-secret"}},
            "request_ignored",
            "privacy's",
        ),
        (user("noc", "sha256"), "access_denied", "security level"),
        (V3_USER | {"context": "other"}, "request_ignored", "context"),
    ],
)
async def test_a_v3_failure_is_unknown_and_names_its_cause(rig, agent, port, credentials, reason, advice):
    async with rig({"port": port, **credentials}, NODE, VALUES[0], timeout=SILENCE_SECONDS) as polled:
        for seen in await polled.poll():
            assert (seen.state, seen.reason) == ("unknown", reason)
            assert advice in seen.detail


async def test_a_probe_explains_a_wrong_community_without_showing_it(agent, port):
    settings = {"port": port, "community": "wrong-secret"}
    report = await probe_once(inventory_of(settings, {"node": NODE}, SILENCE_SECONDS), "node")
    assert report.observation.state == "down"
    assert "wrong community" in report.observation.detail
    assert f"> GET to 127.0.0.1:{port}, SNMP v2c" in report.trace
    assert "wrong-secret" not in repr(report)


async def test_a_probe_shows_the_engine_and_the_values_but_no_password(agent, port):
    report = await probe_once(inventory_of({"port": port, **V3_USER}, {"link": VALUES[0]}), "link")
    text = "\n".join(report.trace)
    assert all(
        part in text for part in ("user noc, auth sha256, privacy aes", "engine ID", f"{LINKS[0]} = 1")
    )
    assert "-pass" not in text


@pytest.mark.parametrize(
    "identities",
    [("", ""), ("engineID same\nengineBoots 7",) * 2, ("engineID same\nengineBoots 7", "engineID same")],
    ids=["a new engine ID", "the same boots", "fewer boots"],
)
async def test_v3_is_up_on_the_first_poll_after_a_restart(rig, tmp_path, port, identities):
    async with rig({"port": port, **V3_USER}, NODE, timeout=3) as polled:
        for identity in identities:
            with snmpd(tmp_path, port, identity):
                assert await polled.verdicts() + await polled.verdicts() == ["up", "up"]


@pytest.mark.parametrize("credentials", [{}, V3_USER], ids=["v2c", "v3"])
async def test_an_agent_that_is_back_is_asked_by_the_chosen_engine(
    rig, engine, tmp_path, port, credentials, complete_requests
):
    async with rig({"port": port, **credentials}, NODE, timeout=3) as polled:
        assert await polled.verdicts() != ["up"]
        assert await polled.verdicts() != ["up"]
        complete_requests.clear()
        with snmpd(tmp_path, port):
            assert await polled.verdicts() == ["up"]
    assert bool(complete_requests) == (engine == "pysnmp")


async def test_two_agents_with_one_engine_id_both_work(rig, tmp_path, port):
    other = free_port()
    second_user = "createUser two SHA-256 other-auth-pass AES test-privacy-pass\nrouser two priv"
    credentials = user("two", "sha256", "aes") | {
        "auth": {"protocol": "sha256", "password": "other-auth-pass"}
    }
    with (
        snmpd(tmp_path / "1", port, f"engineID same\nengineBoots 90\n{second_user.replace('other', 'test')}"),
        snmpd(tmp_path / "2", other, f"engineID same\n{second_user}"),
    ):
        async with (
            rig({"port": port, **user("two", "sha256", "aes")}, NODE) as first,
            rig({"port": other, **credentials}, NODE) as second,
        ):
            for _ in range(3):
                assert await first.verdicts() + await second.verdicts() == ["up", "up"]


async def test_a_reply_with_a_wrong_digest_is_not_believed(rig, tmp_path, port):
    def damage(reply):
        position = reply.find(b"signed\x04\x0c") + 10
        return (
            reply
            if position < 10
            else reply[:position] + bytes([reply[position] ^ 1]) + reply[position + 1 :]
        )

    with snmpd(tmp_path, port, "createUser signed SHA test-auth-pass\nrouser signed auth"):
        async with (
            Relay(port, alter=damage) as relay,
            rig({"port": relay.port, **user("signed", "sha")}, NODE, timeout=SILENCE_SECONDS) as polled,
        ):
            assert await polled.verdicts() == ["unknown unauthentic_reply"]


async def test_too_big_leads_to_smaller_requests_from_then_on(rig, tmp_path, port, mib):
    mib.update({f"1.3.6.1.4.1.99.{n}": "x" * 200 for n in range(12)})
    elements = [{"oid": f"1.3.6.1.4.1.99.{n}", "up": ["x" * 200]} for n in range(12)]
    errors = []

    def note(reply):
        errors.append(request_in(reply).error)
        return reply

    with snmpd(tmp_path, port, "[snmp] sendMessageMaxSize 1000", mib=mib):
        async with Relay(port, alter=note) as relay, rig({"port": relay.port}, *elements) as polled:
            assert await polled.verdicts() == ["up"] * 12
            assert "tooBig" in errors
            errors.clear()
            assert await polled.verdicts() == ["up"] * 12
            assert "tooBig" not in errors


async def test_a_reply_too_large_for_the_fast_engine_is_still_read(rig, agent, port, mib):
    mib.update({f"1.3.6.1.4.1.99.{n}": "x" * 200 for n in range(30)})
    async with rig(
        {"port": port}, *({"oid": oid, "up": ["x" * 200]} for oid in list(mib.values)[1:])
    ) as polled:
        assert await polled.verdicts() == ["up"] * 30


async def test_one_value_that_the_agent_fails_on_spoils_no_other(rig, agent, port):
    def fail_on_first_link(datagram):
        oids = [oid for oid, _ in request_in(datagram).bindings]
        return (
            response_to(request_in(datagram), GEN_ERR, oids.index(LINKS[0]) + 1) if LINKS[0] in oids else None
        )

    async with Relay(port, fail_on_first_link) as relay, rig({"port": relay.port}, NODE, *VALUES) as polled:
        assert await polled.verdicts() == ["up", "unknown no_such_instance", "up"]


@pytest.mark.parametrize("fault", ["walk_loops", "walk_too_long"])
async def test_a_walk_is_bounded(rig, agent, port, monkeypatch, fault):
    monkeypatch.setattr(client, "LONGEST_WALK", 40)
    rows = itertools.cycle([1, 2, 3]) if fault == "walk_loops" else itertools.count()

    def endless(datagram):
        request = request_in(datagram)
        if request.kind == "get-bulk-request":
            return response_to(request, bindings=[(f"{IF_NAME}.{next(rows)}", v2c.OctetString("x"))])
        return None

    async with Relay(port, endless) as relay, rig({"port": relay.port}, NODE, {"interface": "e"}) as polled:
        await polled.until("up", f"unknown {fault}")


async def test_a_row_with_no_index_is_passed_over(rig, agent, port):
    def without_index(datagram):
        request = request_in(datagram)
        bindings = [(IF_NAME, v2c.OctetString("e")), (LINKS[0], v2c.Integer(1))]
        return response_to(request, bindings=bindings) if request.kind == "get-bulk-request" else None

    async with Relay(port, without_index) as relay, rig({"port": relay.port}, {"interface": "e"}) as polled:
        assert await polled.verdicts() == ["unknown no_such_interface"]


async def test_a_walk_that_is_too_big_goes_on_in_smaller_pages(rig, agent, port, mib):
    mib.update({f"{IF_NAME}.7": "e", "1.3.6.1.2.1.2.2.1.8.7": 1})

    def refuse_large_pages(datagram):
        request = request_in(datagram)
        return response_to(request, TOO_BIG, bindings=[]) if request.error_index > 3 else None

    async with (
        Relay(port, refuse_large_pages) as relay,
        rig({"port": relay.port}, {"interface": "e"}) as polled,
    ):
        assert await polled.verdicts() == ["up"]


async def test_an_agent_that_hangs_on_one_value_is_still_up(rig, agent, port):
    def hang_on_link(datagram):
        return b"" if LINKS[0] in dict(request_in(datagram).bindings) else None

    async with (
        Relay(port, hang_on_link) as relay,
        rig({"port": relay.port}, NODE, VALUES[0], timeout=SILENCE_SECONDS / 2) as polled,
    ):
        await polled.until("up", "unknown agent_error")


async def test_one_lost_datagram_is_no_failure(rig, agent, port):
    losses = iter([b""])
    async with (
        Relay(port, lambda _: next(losses, None)) as relay,
        rig({"port": relay.port}, NODE, timeout=2) as polled,
    ):
        assert await polled.verdicts() == ["up"]


async def test_an_answer_to_the_first_try_counts_after_the_second_is_sent(rig, agent, port):
    async with Relay(port, delay=1.6) as relay, rig({"port": relay.port}, NODE, timeout=3) as polled:
        assert await polled.verdicts() == ["up"]


@pytest.mark.parametrize(
    "reply", [b"\x30\x20\x02\x01", b"\x30\x84\x00"], ids=["cut short", "makes gufo panic"]
)
async def test_a_reply_that_is_not_snmp_is_unknown(rig, reply):
    async with (
        Relay(None, lambda datagram: reply) as relay,
        rig({"port": relay.port}, NODE, timeout=SILENCE_SECONDS) as polled,
    ):
        assert await polled.verdicts() == ["unknown bad_reply"]


@given(st.lists(st.integers(2, 127).map(lambda n: ".".join("1" * n))), st.none() | st.integers(1, 9))
def test_splitting_keeps_every_oid_in_order_and_within_the_limit(oids, most):
    requests = client.split(oids, most)
    assert [oid for request in requests for oid in request] == oids
    assert all(0 < len(request) <= (most or 100) for request in requests)
