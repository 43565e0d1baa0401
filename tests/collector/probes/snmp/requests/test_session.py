"""Requests to real snmpd: versions, algorithms, credentials, and replies that are not to be believed."""

import asyncio
import itertools

import pytest
import uvloop

from collector.devices.agents import Agent
from collector.probes.snmp.protocol import message, pysnmp_decoder, usm
from collector.runtime.one_off import probe_once
from tests.support.agents import SILENCE_SECONDS, Relay, Rig, inventory_of
from tests.support.processes import free_port
from tests.support.snmpd import LINKS, V3_USER, snmpd

NODE = {}
VALUES = [{"oid": oid, "up": ["1"]} for oid in LINKS]
HASHES = {"md5": "MD5", "sha": "SHA", **{f"sha{n}": f"SHA-{n}" for n in (224, 256, 384, 512)}}
CIPHERS = {"des": "DES", "aes": "AES"} | {
    f"aes{bits}{cisco}": f"AES-{bits}{cisco and '-C'}" for bits in (192, 256) for cisco in ("", "c")
}


def user(name, auth=None, privacy=None):
    settings = {"user": name}
    if auth:
        settings["auth"] = {"protocol": auth, "password": "test-auth-pass"}
    if privacy:
        settings["privacy"] = {"protocol": privacy, "password": "test-privacy-pass"}
    return settings


async def test_every_hash_works_with_every_cipher(tmp_path, port):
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
            async with Rig({"port": port, **user(name, auth, privacy)}, NODE, *VALUES) as polled:
                assert await polled.verdicts() + await polled.verdicts() == ["up"] * 6, name


@pytest.mark.parametrize("engine", ["builtin", "gufo", "pysnmp"])
@pytest.mark.parametrize("credentials", [{"version": "1"}, {}, V3_USER], ids=["v1", "v2c", "v3"])
async def test_replies_are_decoded_by_the_chosen_engine(engine, agent, port, credentials, monkeypatch):
    decoded, real = [], pysnmp_decoder.decode_pdu
    monkeypatch.setattr(pysnmp_decoder, "decode_pdu", lambda *given: decoded.append(given) or real(*given))
    async with Rig({"port": port, **credentials}, NODE, *VALUES, {"interface": "e"}, engine=engine) as polled:
        assert await polled.verdicts() == ["up"] * 3 + ["unknown no_such_interface"]
    assert bool(decoded) == (engine == "pysnmp")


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
async def test_a_v3_failure_is_unknown_and_names_its_cause(agent, port, credentials, reason, advice):
    async with Rig({"port": port, **credentials}, NODE, VALUES[0], timeout=SILENCE_SECONDS) as polled:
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
async def test_v3_is_up_on_the_first_poll_after_a_restart(tmp_path, port, identities):
    async with Rig({"port": port, **V3_USER}, NODE, timeout=3) as polled:
        for identity in identities:
            with snmpd(tmp_path, port, identity):
                assert await polled.verdicts() + await polled.verdicts() == ["up", "up"]


@pytest.mark.parametrize("credentials", [{}, V3_USER], ids=["v2c", "v3"])
def test_a_closed_port_is_heard_every_time_under_uvloop(tmp_path, port, credentials):
    async def poll():
        async with Rig({"port": port, **credentials}, NODE) as polled:
            assert [await polled.verdicts() for _ in range(3)] == [["down refused"]] * 3
            with snmpd(tmp_path, port):
                assert await polled.verdicts() == ["up"]

    uvloop.run(poll())


async def test_two_agents_with_one_engine_id_both_work(tmp_path, port):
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
            Rig({"port": port, **user("two", "sha256", "aes")}, NODE) as first,
            Rig({"port": other, **credentials}, NODE) as second,
        ):
            for _ in range(3):
                assert await first.verdicts() + await second.verdicts() == ["up", "up"]


@pytest.mark.parametrize(
    ("seconds", "checks_time"),
    [(5, True), (5, False), (90000, True)],
    ids=["back, and drops", "back, and answers", "ahead, and drops"],
)
async def test_v3_follows_a_clock_that_moves_with_no_new_boot_and_no_report(seconds, checks_time):
    real, engine = usm.User(Agent(host="127.0.0.1", **V3_USER)), usm.Engine(b"\x80agent", 1, 50000)

    def serve(datagram):
        envelope = usm.decode(datagram)
        number = envelope.message_id
        if not envelope.engine.id:
            report = message.encode_pdu(message.REPORT, number, [(usm.UNKNOWN_ENGINE_ID, b"\x41\1\1")])
            return usm.User().seal(report, number, engine, 0)
        if checks_time and abs(envelope.engine.time - engine.time) > usm.TIME_WINDOW_SECONDS:
            return b""
        return real.seal(message.encode_pdu(message.RESPONSE, number, []), number, engine, real.level)

    async with (
        Relay(None, serve) as relay,
        Rig({"port": relay.port, **V3_USER}, NODE, timeout=SILENCE_SECONDS) as polled,
    ):
        assert await polled.verdicts() == ["up"]
        engine = engine._replace(time=seconds)
        assert await polled.verdicts() == ["up"]


@pytest.mark.parametrize("privacy", ["aes", "des"])
@pytest.mark.parametrize(
    ("times", "checks_time"),
    [
        ([-5_000_000] * 2, True),
        ([-(2**31), -9], True),
        ([2**31 + 9] * 2, True),
        ([-9, 9], False),
        ([2**31 - 9, -(2**31)], False),
    ],
    ids=["negative", "lowest", "unsigned", "through zero", "overflows"],
)
async def test_v3_takes_an_engine_time_that_is_out_of_range(times, checks_time, privacy):
    credentials, is_silent = user("noc", "sha", privacy), False
    real = sender = usm.User(Agent(host="127.0.0.1", **credentials))
    engine = usm.Engine(b"\x80agent", 1, times[0])

    def serve(datagram):
        envelope = usm.decode(datagram)
        number, is_late = envelope.message_id, abs(envelope.engine.time - engine.time) > 150
        if is_silent or (envelope.engine.id and checks_time and is_late):
            return b""
        if not envelope.engine.id:
            report = message.encode_pdu(message.REPORT, number, [(usm.UNKNOWN_ENGINE_ID, b"\x41\1\1")])
            return usm.User().seal(report, number, engine, 0)
        real.open(envelope)
        return sender.seal(message.encode_pdu(message.RESPONSE, number, []), number, engine, real.level)

    async with (
        Relay(None, serve) as relay,
        Rig({"port": relay.port, **credentials}, NODE, timeout=SILENCE_SECONDS) as polled,
    ):
        for seconds in times:
            engine = engine._replace(time=seconds)
            assert await polled.verdicts() == ["up"]
        if (times[0], privacy) == (-5_000_000, "aes"):
            is_silent = True
            assert await polled.verdicts() != ["up"]
            is_silent = False
            await polled.until("up")
            sender = usm.User(Agent(host="127.0.0.1", **with_password("auth")))
            assert await polled.verdicts() == ["unknown unauthentic_reply"]


def resealed(change):
    """Alters an agent's v3 responses. `change` takes and gives a user, a PDU, an engine and flags."""
    real = usm.User(Agent(host="127.0.0.1", **V3_USER))

    def alter(reply):
        envelope = usm.decode(reply)
        _, pdu = real.open(envelope)
        if pdu[0] != message.RESPONSE:
            return reply
        parts = {"user": V3_USER, "engine": envelope.engine, "flags": envelope.flags}
        parts |= change(envelope.engine)
        sender = usm.User(Agent(host="127.0.0.1", **parts["user"]))
        return sender.seal(pdu, envelope.message_id, parts["engine"], parts["flags"])

    return alter


def with_password(part):
    return V3_USER | {part: V3_USER[part] | {"password": "another-secret"}}


FORGERIES = {
    "a wrong digest": lambda engine: {"user": with_password("auth")},
    "another privacy key": lambda engine: {"user": with_password("privacy")},
    "no protection": lambda engine: {"flags": 0},
    "no encryption": lambda engine: {"flags": usm.AUTH},
    "another user": lambda engine: {"user": V3_USER | {"user": "other"}},
    "another engine": lambda engine: {"engine": engine._replace(id=b"\x80other")},
    "an earlier boot": lambda engine: {"engine": engine._replace(boots=engine.boots - 1)},
}


async def test_no_v3_reply_is_believed_unless_it_is_verified(agent, port):
    async def verdicts(change, timeout=SILENCE_SECONDS):
        async with (
            Relay(port, alter=resealed(change)) as relay,
            Rig({"port": relay.port, **V3_USER}, NODE, VALUES[0], timeout=timeout) as polled,
        ):
            return await polled.verdicts()

    assert await verdicts(lambda engine: {}, 10) == ["up", "up"]
    seen = dict(zip(FORGERIES, await asyncio.gather(*map(verdicts, FORGERIES.values())), strict=True))
    assert seen == {name: ["unknown unauthentic_reply"] * 2 for name in FORGERIES}


async def test_a_replayed_reply_is_neither_believed_nor_an_outage(agent, port):
    replies = []
    async with (
        Relay(port, alter=lambda reply: replies.append(reply) or reply) as relay,
        Rig({"port": relay.port, **V3_USER}, NODE, timeout=SILENCE_SECONDS) as polled,
    ):
        await polled.until("up")
        relay.intercept = lambda datagram: replies[-1]
        assert await polled.verdicts() == ["unknown bad_reply"]


@pytest.mark.parametrize("credentials", [{}, V3_USER], ids=["v2c", "v3"])
async def test_a_reply_may_come_from_another_address_and_port(agent, port, credentials):
    async with (
        Relay(port, source="127.0.0.2") as relay,
        Rig({"port": relay.port, **credentials}, NODE, *VALUES) as polled,
    ):
        assert await polled.verdicts() == ["up"] * 3


async def test_noise_from_another_address_hides_no_outage():
    async with (
        Relay(None, lambda datagram: b"noise", source="127.0.0.2") as relay,
        Rig({"port": relay.port}, NODE, timeout=SILENCE_SECONDS / 2) as polled,
    ):
        assert await polled.verdicts() == ["down timeout"]


async def test_one_lost_datagram_is_no_failure(agent, port):
    losses = iter([b""])
    async with (
        Relay(port, lambda _: next(losses, None)) as relay,
        Rig({"port": relay.port}, NODE, timeout=2) as polled,
    ):
        assert await polled.verdicts() == ["up"]


async def test_an_answer_to_the_first_try_counts_after_the_second_is_sent(agent, port):
    async with Relay(port, delay=1.6) as relay, Rig({"port": relay.port}, NODE, timeout=3) as polled:
        assert await polled.verdicts() == ["up"]


@pytest.mark.parametrize(
    "reply", [b"\x30\x20\x02\x01", b"\x30\x84\x00"], ids=["cut short", "a length that is cut short"]
)
async def test_a_reply_that_is_not_snmp_is_unknown(reply):
    async with (
        Relay(None, lambda datagram: reply) as relay,
        Rig({"port": relay.port}, NODE, timeout=SILENCE_SECONDS) as polled,
    ):
        assert await polled.verdicts() == ["unknown bad_reply"]
