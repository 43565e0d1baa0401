"""A real Kamailio that answers OPTIONS, and one whose dispatcher is asked over JSON-RPC."""

import http.client
import json
import socket
from contextlib import closing
from pathlib import Path

from tests.support.processes import PEER_FILES, Process, accepts, need


def kamailio(folder, port, host="127.0.0.1", *, tls=None, settings="", route="", children=1):
    """A `Process`, not yet started, that listens on UDP and TCP `port`.

    The Request-URI's user picks the answer: 503, 404 or silent; any other gets 200. `settings` are global
    lines and `route` runs before that choice. `tls` is a port and the tls module's parameters.
    """
    program = need("kamailio")
    folder = Path(folder).resolve()
    folder.mkdir(parents=True, exist_ok=True)
    listen = f"[{host}]" if ":" in host else host
    sockets = [f"udp:{listen}:{port}", f"tcp:{listen}:{port}"]
    if tls:
        tls_port, parameters = tls
        sockets.append(f"tls:{listen}:{tls_port}")
        settings += '\nenable_tls=1\nloadmodule "tls.so"\n'
        for name, value in parameters.items():
            literal = value if isinstance(value, int) else f'"{value}"'
            settings += f'modparam("tls", "{name}", {literal})\n'
    text = (PEER_FILES / "kamailio.cfg").read_text()
    text = text.replace("\nchildren=1", f"\nchildren={children}")
    text = text.replace("loadmodule", f"{settings}\nloadmodule", 1)
    text = text.replace('    if ($rU == "silent")', f'{route}\n    if ($rU == "silent")')
    configuration = folder / "kamailio.cfg"
    configuration.write_text(text)
    command = [program, "-f", configuration, "-DD", "-E", "-m", "64", "-Y", folder, "-w", folder]
    for address in sockets:
        command += ["-l", address]
    return Process(command, folder, ready=lambda: accepts(host, port) and _answers(host, port))


def _answers(host, port):
    """Kamailio listens a moment before its workers run."""
    request = (
        "OPTIONS sip:ready.invalid SIP/2.0\r\nVia: SIP/2.0/UDP ready.invalid;branch=z9hG4bK1;rport\r\n"
        "From: <sip:ready.invalid>;tag=1\r\nTo: <sip:ready.invalid>\r\nCall-ID: 1\r\nCSeq: 1 OPTIONS\r\n"
        "Max-Forwards: 70\r\nContent-Length: 0\r\n\r\n"
    )
    with socket.socket(socket.AF_INET6 if ":" in host else socket.AF_INET, socket.SOCK_DGRAM) as sock:
        sock.settimeout(0.2)
        sock.sendto(request.encode(), (host, port))
        return bool(sock.recv(2000))


def dispatcher(folder, port, destinations):
    """A `Process`, not yet started, with JSON-RPC on TCP `port`. A destination is SET URI FLAGS."""
    folder = Path(folder).resolve()
    folder.mkdir(parents=True, exist_ok=True)
    (folder / "dispatcher.list").write_text("".join(f"{line}\n" for line in destinations))
    command = [need("kamailio"), "-f", PEER_FILES / "kamailio-dispatcher.cfg", "-DD", "-E", "-m", "64"]
    command += ["-A", f'LIST="{folder}/dispatcher.list"', "-Y", folder, "-w", folder]
    command += ["-l", f"udp:127.0.0.1:{port}", "-l", f"tcp:127.0.0.1:{port}"]
    return Process(command, folder, ready=lambda: rpc(port, "core.version"))


def rpc(port, method, *parameters):
    with closing(http.client.HTTPConnection("127.0.0.1", port, timeout=10)) as connection:
        request = {"jsonrpc": "2.0", "method": method, "params": parameters, "id": 1}
        connection.request("POST", "/RPC", json.dumps(request))
        reply = json.load(connection.getresponse())
    assert "error" not in reply, reply
    return reply
