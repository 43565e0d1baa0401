"""Real nodes of a mobile core. Each is a `Process`, not yet started."""

import os
import shutil
import socket

from tests.support.certificates import issue
from tests.support.processes import PEER_FILES, Process, accepts, need

HSS, NOC = "hss.test.example", "availd.test.example"
NODE = "192.0.2.1"
"""freeDiameter's address, inside its namespace or guest."""


def own_address():
    """A loopback address that no other test uses, for programs whose ports are fixed."""
    return "127.{}.{}.{}".format(*(22 + byte % 200 for byte in os.urandom(3)))


def _copy(name, folder, replacements):
    text = (PEER_FILES / name).read_text()
    for old, new in replacements.items():
        text = text.replace(old, new)
    folder.mkdir(parents=True, exist_ok=True)
    (folder / name).write_text(text)
    return name


def _echoes_gtp(host):
    with socket.socket(type=socket.SOCK_DGRAM) as sock:
        sock.settimeout(0.2)
        sock.sendto(bytes.fromhex("32 01 0004 00000000 0000 0000"), (host, 2123))
        return sock.recv(100)


def osmo_ggsn(folder, host):
    command = [need("osmo-ggsn"), "-c", _copy("osmo-ggsn.cfg", folder, {"127.0.22.1": host})]
    return Process(command, folder, ready=lambda: _echoes_gtp(host))


def gtp_responder(folder, host, restart_counter):
    command = [need("gtp-echo-responder"), "-l", host, "-R", restart_counter]
    return Process(command, folder, ready=lambda: _echoes_gtp(host))


def nsd(folder, host, records=""):
    """Serves e164.arpa on port 5353."""
    _copy("enum.zone", folder, {"$TTL 60\n": f"$TTL 60\n{records}\n"})
    command = [need("nsd"), "-d", "-c", _copy("nsd.conf", folder, {"127.0.22.2": host})]
    return Process(command, folder, ready=lambda: accepts(host, 5353))


def nghttpd(folder, port, *flags, tls=False):
    """Serves `folder`. With TLS its name is nrf.test.example, and ca.pem vouches for it."""
    command = [need("nghttpd"), "-a", "127.0.0.1", "-d", folder, *flags, port]
    if tls:
        issue(folder, "nrf.test.example", issue(folder, "ca"))
    command += ["nrf.test.example.key", "nrf.test.example.pem"] if tls else ["--no-tls"]
    return Process(command, folder, ready=lambda: accepts("127.0.0.1", port))


def free_diameter(folder, relay=True, sctp=False):
    """Listens on 3868, and on 5868 for TLS. It needs a real address, so it runs only in isolation."""
    assert {name for _, name in socket.if_nameindex()} <= {"lo", "v0", "v1"}, "not in a network namespace"
    authority = issue(folder, "ca")
    issue(folder, HSS, authority)
    issue(folder, NOC, authority)
    shutil.copy(PEER_FILES / "freediameter-acl.conf", folder)
    replacements = {line: "" for line, dropped in (("No_SCTP;", sctp), ("NoRelay;", relay)) if dropped}
    command = [need("freeDiameterd"), "-c", _copy("freediameter.conf", folder, replacements)]
    return Process(command, folder, ready=lambda: accepts(NODE, 3868) and accepts(NODE, 5868))
