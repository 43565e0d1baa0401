import asyncio

import pytest
import uvloop

from tests.support.certificates import issue
from tests.support.kamailio import kamailio
from tests.support.probing import brief, explain, verdict
from tests.support.processes import free_port

ROUTE = r"""
    if (proto == TLS && $rU == "named" && !($tls_peer_server_name == "sbc.test" && $ct =~ "noc.test")) {
        sl_send_reply("503", "Who Is It"); exit;
    }
"""


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    folder = tmp_path_factory.mktemp("certificates")
    authority = issue(folder, "ca")
    issue(folder, "stranger")
    issue(folder, "sbc.test", authority)
    issue(folder, "old.test", authority, days=-1)
    issue(folder, "noc.test", authority, password=b"hunter2")
    return folder


def serve(files, name, port, tls_port, method="TLSv1.2+"):
    parameters = {
        "certificate": files / f"{name}.pem",
        "private_key": files / f"{name}.key",
        "ca_list": files / "ca.pem",
        "tls_method": method,
        "verify_certificate": 1,
        "require_certificate": 1,
    }
    return kamailio(files / f"run-{name}", port, tls=(tls_port, parameters), route=ROUTE)


@pytest.fixture(scope="module")
def ports(files):
    ports = free_port(), free_port()
    with serve(files, "sbc.test", *ports):
        yield ports


def tls(files, **changes):
    settings = {"ca": "ca.pem", "certificate": "noc.test.pem", "key": "noc.test.key"}
    settings |= {"key_password": "hunter2", "server_name": "sbc.test", **changes}
    paths = ("ca", "certificate", "key")
    return {key: files / value if key in paths else value for key, value in settings.items() if value}


@pytest.mark.parametrize("uri", ["sips:named@127.0.0.1:{}", "sip:named@127.0.0.1:{};transport=tls"])
async def test_a_private_ca_a_client_certificate_sni_and_our_name_in_contact(files, ports, uri):
    report = await explain("sip", uri=uri.format(ports[1]), tls=tls(files), contact="sip:noc.test:5061")
    assert brief(report.observation) == "up"
    assert "the certificate is valid until" in "".join(report.trace)


@pytest.mark.parametrize("run", [asyncio.run, uvloop.run])
@pytest.mark.parametrize(
    ("changes", "expected", "advice"),
    [
        ({"ca": None}, "unknown certificate", "Set tls.ca"),
        ({"server_name": "other.test"}, "unknown certificate", "Set tls.server_name"),
        ({"server_name": None}, "unknown certificate", "Set tls.server_name"),
        ({"ca": None, "server_name": None, "verify": "no"}, "up", "200"),
        ({"certificate": None, "key": None, "key_password": None}, "unknown client_certificate", "tls.key"),
        ({"certificate": "stranger.pem", "key": "stranger.key"}, "unknown client_certificate", "tls.key"),
        ({"ca": "missing.pem"}, "unknown tls_settings", "missing.pem"),
        ({"key": "sbc.test.key"}, "unknown tls_settings", "belong together"),
        ({"key_password": None}, "unknown tls_settings", "tls.key_password"),
    ],
)
def test_a_fault_in_our_settings_is_unknown_and_names_its_fix(files, ports, run, changes, expected, advice):
    report = run(explain("sip", uri=f"sips:127.0.0.1:{ports[1]}", tls=tls(files, **changes)))
    assert brief(report.observation) == expected
    assert advice in report.observation.detail
    assert "hunter2" not in repr(report)


async def test_an_expired_certificate_is_an_outage(files):
    tls_port = free_port()
    with serve(files, "old.test", free_port(), tls_port):
        seen = await verdict("sip", uri=f"sips:127.0.0.1:{tls_port}", tls=tls(files, server_name="old.test"))
    assert seen == "down certificate_expired"


async def test_a_port_without_tls_is_down(files, ports):
    seen = await verdict("sip", 1.0, uri=f"sips:127.0.0.1:{ports[0]}", tls=tls(files))
    assert seen.startswith("down")


async def test_kamailio_refusing_us_during_a_tls_1_2_handshake_is_unknown(files):
    tls_port = free_port()
    anonymous = tls(files, certificate=None, key=None, key_password=None)
    with serve(files, "sbc.test", free_port(), tls_port, "TLSv1.2"):
        uri = f"sips:127.0.0.1:{tls_port}"
        assert await verdict("sip", uri=uri, tls=anonymous) == "unknown client_certificate"
        assert await verdict("sip", uri=uri, tls=tls(files, min_version="1.3")) == "unknown tls_mismatch"
        assert await verdict("sip", uri=uri, tls=tls(files)) == "up"
