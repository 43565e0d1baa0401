"""Our codec, held to pysnmp's for what is correct and to Net-SNMP's for what is sloppy, and fuzzed."""

import asyncio
import contextlib
import hashlib
import hmac
import random

import pysnmp.proto.secmod.rfc3414.service as usm_service
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pyasn1.codec.ber import decoder, encoder
from pyasn1.type.univ import OctetString
from pysnmp.proto import rfc1905
from pysnmp.proto.api import v2c
from pysnmp.proto.mpmod.rfc3412 import SNMPv3Message

from collector.devices.agents import Agent
from collector.devices.oid import arcs, as_text
from collector.probes.snmp.protocol import ber, keys, message, pysnmp_decoder, usm
from collector.probes.snmp.protocol.ber import SEQUENCE, frame
from collector.probes.snmp.requests.limits import Limits
from collector.probes.snmp.requests.session import Session
from tests.support.agents import Relay, request_in
from tests.support.snmpd import V3_USER, tool

UNSIGNED = st.integers(0, 2**32 - 1)
SIGNED = st.integers(-(2**31), 2**31 - 1)
OIDS = st.tuples(st.integers(0, 2), st.integers(0, 39), st.lists(UNSIGNED, max_size=20)).map(
    lambda parts: ".".join(map(str, [*parts[:2], *parts[2]]))
)
VALUES = st.one_of(
    SIGNED.map(v2c.Integer),
    *(UNSIGNED.map(kind) for kind in (v2c.Counter32, v2c.Gauge32, v2c.TimeTicks)),
    st.integers(0, 2**64 - 1).map(v2c.Counter64),
    *(st.binary(max_size=300).map(kind) for kind in (v2c.OctetString, v2c.Opaque)),
    st.binary(min_size=4, max_size=4).map(v2c.IpAddress),
    OIDS.map(v2c.ObjectIdentifier),
    st.sampled_from([v2c.null, rfc1905.noSuchObject, rfc1905.noSuchInstance, rfc1905.endOfMibView]),
)
BINDINGS = st.lists(st.tuples(OIDS, VALUES), max_size=5)
NAME = "1.3.6.1.2.1.1.3.0"


def by_pysnmp(pdu, request_id, bindings, error=0, index=0):
    pdu[0], pdu[1], pdu[2] = request_id, error, index
    v2c.apiPDU.set_varbinds(pdu, [(arcs(oid), value) for oid, value in bindings])
    return encoder.encode(pdu)


@given(
    st.sampled_from(list(message.VERBS)), st.integers(0, 2**31 - 1), st.lists(OIDS, min_size=1, max_size=9)
)
def test_a_request_has_the_bytes_that_pysnmp_gives_it(verb, request_id, oids):
    kinds = dict(
        zip(message.VERBS, (v2c.GetRequestPDU, v2c.GetNextRequestPDU, v2c.GetBulkRequestPDU), strict=True)
    )
    repetitions = 25 * (verb == message.GETBULK)
    theirs = by_pysnmp(kinds[verb](), request_id, [(oid, v2c.null) for oid in oids], 0, repetitions)
    assert message.Request(verb, oids, repetitions).encode(request_id) == theirs


@given(SIGNED, st.integers(0, 18), BINDINGS, BINDINGS)
def test_a_response_is_read_as_pysnmp_reads_it_whatever_came_before(request_id, error, first, second):
    memo = []
    for bindings in first, first, second[:1] + first[1:], first[:2] + second, first:
        encoded = by_pysnmp(v2c.ResponsePDU(), request_id, bindings, error, error)
        assert message.decode_pdu(encoded, memo) == pysnmp_decoder.decode_pdu(encoded, [])


@pytest.mark.parametrize("cipher", keys.CIPHERS)
def test_pysnmp_reads_and_verifies_a_v3_message_of_ours(cipher):
    privacy = V3_USER["privacy"] | {"protocol": cipher}
    user = usm.User(Agent(host="127.0.0.1", **V3_USER | {"privacy": privacy, "context": "vrf"}))
    engine, pdu = usm.Engine(b"\x80engine", 7, 2**31 - 1), message.Request(message.GET, [NAME] * 20).encode(5)
    datagram = user.seal(pdu, 9, engine, user.level)
    theirs, _ = decoder.decode(datagram, asn1Spec=SNMPv3Message())
    security, _ = decoder.decode(bytes(theirs["msgSecurityParameters"]), usm_service.UsmSecurityParameters())
    assert [bytes(security[0]), security[1], security[2], bytes(security[3])] == [*engine, b"noc"]
    hash_id, engine_id = keys.HASHES["sha256"][0], OctetString(engine.id)
    auth, ciphers = usm_service.SnmpUSMSecurityModel.AUTH_SERVICES[hash_id], keys.CIPHERS[cipher]
    auth_key = auth.localize_key(auth.hash_passphrase(OctetString("test-auth-pass")), engine_id)
    assert auth.authenticate_incoming_message(auth_key, security[4], datagram)
    key = ciphers.localize_key(
        hash_id, ciphers.hash_passphrase(hash_id, OctetString("test-privacy-pass")), engine_id
    )
    plain = ciphers.decrypt_data(key, (7, engine.time, security[5]), theirs["msgData"].getComponent())
    assert usm.unscope(bytes(plain)) == user.open(usm.decode(datagram)) == (b"\4\7\x80engine\4\3vrf", pdu)


@given(
    st.sampled_from(list(keys.HASHES)), st.sampled_from(["aes", "aes192", "aes256"]), st.binary(max_size=70)
)
def test_digests_and_ciphers_agree_with_the_libraries_at_every_length(hash_name, cipher, plain):
    ours = keys.Keys(b"engine", hash_name, b"auth", cipher, b"privacy")
    key = hashlib.new(hash_name, b"authengineauth").digest()
    assert ours.digest(plain) == hmac.digest(key, plain, hash_name)[: ours.digest_bytes]
    theirs = keys.CIPHERS[cipher]
    privacy = theirs.localize_key(keys.HASHES[hash_name][0], b"privacy", OctetString(b"engine"))
    for time, text in enumerate([plain, plain[::2], plain * 3]):
        secret, salt = ours.encrypt(text, 3, time)
        decrypted = theirs.decrypt_data(privacy, (3, time, OctetString(salt)), OctetString(secret))
        assert bytes(decrypted)[: len(text)] == ours.decrypt(secret, 3, time, salt) == text


def padded(tag, body):
    return bytes([tag, 0x84]) + len(body).to_bytes(4) + body


def response(request, value=b"\2\1\7", wrap=frame, community=b"public", id_bytes=4, name=None, trailer=b""):
    binding = wrap(SEQUENCE, wrap(ber.OID, name or ber.oid(NAME)[2:]) + value)
    numbers = wrap(2, request.request_id.to_bytes(id_bytes)) + wrap(2, b"\0") * 2
    pdu = wrap(message.RESPONSE, numbers + wrap(SEQUENCE, binding))
    return wrap(SEQUENCE, wrap(2, b"\1") + wrap(4, community) + pdu) + trailer


SLOPPY = {
    "long lengths": ({"wrap": padded}, "7"),
    "bytes after the message": ({"trailer": bytes(9)}, "7"),
    "another community": ({"community": b""}, "7"),
    "a padded request ID": ({"id_bytes": 6}, "7"),
    "a padded arc": ({"name": b"\x2b\6\1\2\1\1\x80\3\0"}, "7"),
    "a padded integer": ({"value": b"\2\4\0\0\0\1"}, "1"),
    "ticks with no leading zero": ({"value": b"\x43\4\x9a\x7e\xc8\0"}, "2592000000"),
    "a counter with no leading zero": ({"value": b"\x41\4\xff\xff\xff\xfe"}, "4294967294"),
    "a gauge of one high byte": ({"value": b"\x42\1\xc8"}, "200"),
    "ticks of 33 bits": ({"value": b"\x43\5\1\0\0\0\5"}, "5"),
    "a 64-bit counter with no leading zero": ({"value": b"\x46\x08" + b"\xff" * 8}, str(2**64 - 1)),
}


@pytest.mark.parametrize("fault", SLOPPY)
async def test_a_sloppy_reply_is_read_as_net_snmp_reads_it(fault):
    parts, expected = SLOPPY[fault]
    async with Relay(None, lambda datagram: response(request_in(datagram), **parts)) as relay:
        options = "-v2c", "-cpublic", "-Oqvt", "-t10", "-r0", f"127.0.0.1:{relay.port}", NAME
        theirs = await asyncio.to_thread(tool, "snmpget", *options)
        agent = Agent(host="127.0.0.1", port=relay.port)
        with contextlib.closing(Session(agent, agent.host, None, Limits(agent))) as session:
            ((name, value),) = (await session.ping(10)).bindings
    assert (name, as_text(value), theirs.stdout.strip()) == (NAME, expected, expected)


def damaged(whole, chance):
    data = bytearray(whole)
    for _ in range(chance.randint(1, 4)):
        at, byte = (
            chance.randrange(len(data) + 1),
            chance.choice([0, 0x7F, 0x80, 0x84, 0xFF, chance.randrange(256)]),
        )
        data[at : at + chance.choice([0, 1, 1, 1, 5, 500])] = [byte] * chance.choice([0, 1, 1, 1, 12])
    return bytes(data)


@pytest.mark.parametrize(
    "credentials",
    [{}, {"user": "noc"}, V3_USER, V3_USER | {"privacy": None}],
    ids=["v2c", "v3", "v3 with privacy", "v3 with a digest"],
)
def test_a_damaged_message_is_refused_or_read_and_a_signed_one_is_never_altered(credentials, request):
    values = [b"\2\1\1", b"\4\3abc", ber.oid(NAME), b"\x43\2\1\0", b"\x40\4abcd", b"\x81\0"]
    pdu = message.encode_pdu(message.RESPONSE, 77, [(NAME, value) for value in values])
    user, chance, memo, read = usm.User(Agent(host="127.0.0.1", **credentials)), random.Random(1), [], 0
    whole = message.encode_community("2c", b"public", pdu)
    if credentials:
        whole = user.seal(pdu, 77, usm.Engine(b"engine", 1, 1), user.level)
    for _ in range(1_000_000 if request.config.getoption("--full") else 10_000):
        datagram = damaged(whole, chance)
        with contextlib.suppress(ber.MalformedError, usm.UnauthenticError):
            _, found = user.open(usm.decode(datagram)) if credentials else message.decode_community(datagram)
            reply = message.decode_pdu(found, memo)
            assert reply == message.decode_pdu(found, [])
            assert not user.level or reply.kind == message.REPORT or datagram.startswith(whole)
            read += 1
    assert read
