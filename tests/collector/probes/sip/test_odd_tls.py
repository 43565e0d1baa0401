"""TLS servers that are old, strict or slow, and certificates that are unusual or have expired."""

import asyncio
import contextlib
import ipaddress
import socket
import ssl
import threading
import time

import pytest
import uvloop
from cryptography import x509
from cryptography.hazmat.primitives.asymmetric import rsa

from collector.probes.sip.certificate import name_matches
from tests.support.certificates import issue
from tests.support.probing import PATIENT, brief, explain, poll, pollers, target, until_polls_give, verdict
from tests.support.sip_peer import reply

pytestmark = pytest.mark.filterwarnings("ignore:ssl.TLSVersion")

KEY = rsa.generate_private_key(65537, 2048)
URI = x509.UniformResourceIdentifier


class Server:
    """With `alerts` off it closes a failed handshake without a word, as some stacks do."""

    def __init__(self, folder, *, version=None, ciphers=None, wants_client=False, alerts=True, delay=0):
        self.folder, self.alerts, self.delay, self.fault = folder, alerts, delay, None
        self.context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
        self.context.set_ciphers(ciphers or "ALL:@SECLEVEL=0")
        if version:
            self.context.minimum_version = self.context.maximum_version = ssl.TLSVersion[version]
        if wants_client:
            self.context.verify_mode = ssl.CERT_REQUIRED
            self.context.load_verify_locations(folder / "ca.pem")

    def __enter__(self):
        self.context.load_cert_chain(self.folder / "sbc.test.pem", self.folder / "sbc.test.key")
        self._listener = socket.create_server(("127.0.0.1", 0))
        threading.Thread(target=self._listen, daemon=True).start()
        return self

    def __exit__(self, *_):
        self._listener.shutdown(socket.SHUT_RDWR)
        self._listener.close()

    def probe(self, **tls):
        uri = f"sips:127.0.0.1:{self._listener.getsockname()[1]}"
        return {"uri": uri, "tls": {"ca": self.folder / "ca.pem", "server_name": "sbc.test", **tls}}

    def _listen(self):
        with contextlib.suppress(OSError):
            while True:
                threading.Thread(target=self._serve, args=self._listener.accept()[:1], daemon=True).start()

    def _serve(self, sock):
        incoming, outgoing = ssl.MemoryBIO(), ssl.MemoryBIO()
        session = self.context.wrap_bio(incoming, outgoing, server_side=True)

        def complete(step):
            while True:
                with contextlib.suppress(ssl.SSLWantReadError):
                    return step()
                sock.sendall(outgoing.read())
                if not (data := sock.recv(65536)):
                    raise ConnectionResetError
                incoming.write(data)

        with sock, contextlib.suppress(OSError):
            if self.fault == "full":
                return
            time.sleep(self.delay)
            try:
                complete(session.do_handshake)
            except ssl.SSLError:
                sock.sendall(outgoing.read() * self.alerts)
                return
            while (request := complete(session.read)) and self.fault != "no backend":
                time.sleep(self.delay / 2)
                session.write(reply(request))


@pytest.fixture
def authority(tmp_path):
    authority = issue(tmp_path, "ca")
    issue(tmp_path, "sbc.test", authority, key=KEY)
    return authority


def client(folder, authority, **options):
    issue(folder, "noc", authority, **options)
    return {"certificate": folder / "noc.pem", "key": folder / "noc.key"}


@pytest.mark.parametrize("run", [asyncio.run, uvloop.run])
@pytest.mark.parametrize("alerts", [True, False])
@pytest.mark.parametrize(
    ("server", "ours", "fix"),
    [
        ({"version": "TLSv1_2", "ciphers": "AES128-SHA"}, {}, {"ciphers": "AES128-SHA"}),
        ({"version": "TLSv1"}, {}, {"min_version": "1.0"}),
        ({"version": "TLSv1_1"}, {}, {"min_version": "1.1"}),
        ({"version": "TLSv1_3"}, {"max_version": "1.2"}, {"max_version": "1.3"}),
    ],
)
def test_nothing_in_common_is_unknown_and_the_fix_that_it_names_works(
    tmp_path, authority, run, alerts, server, ours, fix
):
    with Server(tmp_path, alerts=alerts, **server) as peer:
        seen = run(explain("sip", **peer.probe(**ours))).observation
        assert brief(seen) == "unknown tls_mismatch"
        assert "Set tls.{} to {}.".format(*next(iter(fix.items()))) in seen.detail
        assert run(verdict("sip", **peer.probe(**fix))) == "up"


@pytest.mark.parametrize("alerts", [True, False])
@pytest.mark.parametrize("version", ["TLSv1_2", "TLSv1_3"])
async def test_a_client_certificate_that_is_missing_foreign_or_expired_is_unknown(
    tmp_path, authority, version, alerts
):
    with Server(tmp_path, version=version, wants_client=True, alerts=alerts) as peer:
        assert await verdict("sip", **peer.probe()) == "unknown client_certificate"
        for signer, days in (None, 1), (authority, -1):
            ours = client(tmp_path, signer, days=days)
            assert await verdict("sip", **peer.probe(**ours)) == "unknown client_certificate"
        assert await verdict("sip", **peer.probe(**client(tmp_path, authority))) == "up"


@pytest.mark.parametrize("fault", ["full", "no backend"])
@pytest.mark.parametrize("wants_client", [True, False])
async def test_a_server_that_closes_on_everyone_is_down(tmp_path, authority, fault, wants_client):
    with Server(tmp_path, wants_client=wants_client) as peer:
        probe = target("sip", reconnect="1ms", **peer.probe(**client(tmp_path, authority)))
        async with pollers(probe) as (poller,):
            assert await poll(poller) == "up"
            peer.fault = fault
            assert [await poll(poller), await poll(poller)] == ["down closed"] * 2


async def test_a_certificate_that_expires_behind_a_kept_connection_is_an_outage(tmp_path, authority):
    with Server(tmp_path) as peer:
        async with pollers(target("sip", reconnect="7s", **peer.probe())) as (poller,):
            assert await poll(poller) == "up"
            issue(tmp_path, "sbc.test", authority, days=-1, key=KEY)
            peer.context.load_cert_chain(tmp_path / "sbc.test.pem", tmp_path / "sbc.test.key")
            assert set(await until_polls_give(poller, "down certificate_expired", PATIENT)) <= {
                "up",
                "down certificate_expired",
            }


@pytest.mark.parametrize("run", [asyncio.run, uvloop.run])
@pytest.mark.parametrize(
    ("expired", "expected"),
    [
        ("ca", "unknown certificate"),
        ("middle", "down certificate_expired"),
        ("sbc.test", "down certificate_expired"),
        ("ca sbc.test", "down certificate_expired"),
    ],
)
def test_only_an_expiry_on_the_peers_side_is_an_outage(tmp_path, run, expired, expected):
    signer, chain = None, b""
    for name in "ca", "middle", "sbc.test":
        signer = issue(tmp_path, name, signer, -1 if name in expired else 1, signs=name == "middle")
        chain = (tmp_path / f"{name}.pem").read_bytes() + chain
    (tmp_path / "sbc.test.pem").write_bytes(chain)
    with Server(tmp_path) as peer:
        assert run(verdict("sip", **peer.probe())) == expected


@pytest.mark.parametrize(
    ("name", "wanted", "expected"),
    [
        (URI("sip:ims.test"), "ims.test", "up"),
        (URI("SIP:IMS.test:5061;transport=tls"), "ims.test", "up"),
        (URI("sip:alice@ims.test"), "ims.test", "unknown certificate"),
        (URI("sip:ims.test:x@evil.test"), "ims.test", "unknown certificate"),
        (URI("https://ims.test"), "ims.test", "unknown certificate"),
        (URI("sip:*.ims.test"), "a.ims.test", "unknown certificate"),
        (x509.DNSName("*.ims.test"), "a.ims.test", "up"),
        (x509.DNSName("ims.test"), "sbc.test", "unknown certificate"),
        (x509.DNSName("127.0.0.1"), None, "unknown certificate"),
        (x509.IPAddress(ipaddress.ip_address("127.0.0.1")), None, "up"),
        (x509.IPAddress(ipaddress.ip_address("::1")), "::1", "up"),
        (x509.RFC822Name("noc@ims.test"), "sbc.test", "up"),
    ],
    ids=str,
)
async def test_a_certificate_names_its_server_by_dns_name_address_or_sip_uri(
    tmp_path, authority, name, wanted, expected
):
    issue(tmp_path, "sbc.test", authority, names=[name])
    with Server(tmp_path) as peer:
        assert await verdict("sip", **peer.probe(server_name=wanted)) == expected


@pytest.mark.parametrize(
    ("wanted", "held"),
    [
        ("ims.test", "*.ims.test"),
        ("a.b.ims.test", "*.ims.test"),
        ("ims.test", "*.test"),
        ("1.2.3.4", "*.2.3.4"),
    ],
)
def test_a_wildcard_stands_for_one_label_of_a_name(wanted, held):
    assert not name_matches(wanted, held)


async def test_a_slow_handshake_does_not_use_up_the_requests_timeout(tmp_path, authority):
    with Server(tmp_path, delay=2.1) as peer:
        assert await verdict("sip", 2.0, **peer.probe()) == "up"
