"""Real osmo-stp over TCP, on loopback addresses of its own: a linked pair, or one with stock settings."""

import contextlib
import os
import re
import socket
import struct
import subprocess
from dataclasses import dataclass
from pathlib import Path

from tests.support.processes import PEER_FILES, Process, accepts, free_port, need

CONSOLE_PORT = 4239
"""osmo-stp 1.6 cannot move its console, so each pair has addresses of its own."""


@dataclass
class StpPair:
    """Neither is started yet. The server's ASP and AS are `peer1`; killing the client takes them down."""

    server: Process
    client: Process
    host: str
    """The address of the server's console."""
    port: int = CONSOLE_PORT


def _free_network():
    for _ in range(100):
        first, second = os.urandom(2)
        network = f"127.{1 + first % 254}.{second}."
        with contextlib.suppress(OSError), socket.create_server((f"{network}1", CONSOLE_PORT)):
            return network
    raise RuntimeError(f"port {CONSOLE_PORT} is taken on every loopback address")


def osmo_stp_pair(folder, password=None, dynamic=False):
    """With a password, the server's console asks for it. If dynamic, it makes up the ASP's name."""
    network = _free_network()
    changes = {
        "127.0.21.": network,
        "21001": str(free_port(f"{network}1")),
        "21002": str(free_port(f"{network}2")),
    }

    def process(role, host):
        text = (PEER_FILES / f"osmo-stp-{role}.cfg").read_text()
        for old, new in changes.items():
            text = text.replace(old, new)
        if password and role == "server":
            text = f"password {password}\n" + text.replace("no login", "login")
        if dynamic and role == "server":
            text = re.sub(r" asp peer1 \d.*\n(  .*\n)+|  asp peer1\n", "", text)
            text += "  accept-asp-connections dynamic-permitted\n"
        path = Path(folder) / role / "osmo-stp.cfg"
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(text)
        return Process([need("osmo-stp"), "-c", path], path.parent, ready=lambda: accepts(host, CONSOLE_PORT))

    return StpPair(process("server", f"{network}1"), process("client", f"{network}2"), f"{network}1")


def stock_stp(folder):
    """A `Process`, not yet started, with which peers register as they like, and its address.

    A preloaded library carries its SCTP over TCP, so that the kernel needs no SCTP.
    """
    folder, host = Path(folder), f"{_free_network()}1"
    library, configuration = folder / "sctp-as-tcp.so", folder / "osmo-stp.cfg"
    subprocess.run([need("gcc"), "-shared", "-fPIC", "-o", library, PEER_FILES / "sctp-as-tcp.c"], check=True)
    configuration.write_text((PEER_FILES / "osmo-stp-stock.cfg").read_text().replace("127.0.23.3", host))
    command, env = [need("osmo-stp"), "-c", configuration], {"LD_PRELOAD": str(library)}
    return Process(command, folder, ready=lambda: accepts(host, CONSOLE_PORT), env=env), host


class M3uaPeer(contextlib.AbstractContextManager):
    """An MSC or a BSC that registers a point code with `stock_stp` and goes active (RFC 4666)."""

    ASPUP, REG_REQ, ASPAC, ASPIA = (3, 1), (9, 1), (4, 1), (4, 2)
    """Each message's class and type."""

    def __init__(self, host, point_code):
        self._socket = socket.create_connection((host, 2905), timeout=30)
        zone, area, point = map(int, point_code.split("."))
        identifier, dpc = struct.pack("!HHI", 0x20A, 8, 1), zone << 11 | area << 3 | point
        self.ask(self.ASPUP)
        self.ask(
            self.REG_REQ, struct.pack("!HH", 0x207, 20) + identifier + struct.pack("!HHI", 0x20B, 8, dpc)
        )
        self.ask(self.ASPAC)

    def ask(self, kind, parameters=b""):
        self._socket.sendall(struct.pack("!BBBBI", 1, 0, *kind, 8 + len(parameters)) + parameters)
        answer = None
        while answer != kind[0]:  # Notifications, which are of another class, come in between.
            head = self._socket.recv(8, socket.MSG_WAITALL)
            answer, length = head[2], int.from_bytes(head[4:])
            if length > 8:
                self._socket.recv(length - 8, socket.MSG_WAITALL)

    def __exit__(self, *_):
        self._socket.close()
