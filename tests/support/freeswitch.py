"""A simulated event socket of FreeSWITCH, which Debian does not have. Its output follows mod_sofia."""

import asyncio
import contextlib

from tests.support.asterisk import Simulated

PASSWORD = "esl-secret"


def _message(kind, body="", **headers):
    headers |= {"Content_Length": len(body.encode())} if body else {}
    lines = "".join(f"{name.replace('_', '-')}: {value}\n" for name, value in headers.items())
    return f"Content-Type: {kind}\n{lines}\n{body}".encode()


class FreeSwitch(Simulated):
    """`gateways` has each gateway's status by name, or is None if mod_sofia is not loaded."""

    def __init__(self, gateways, admits=True):
        super().__init__(password=PASSWORD)
        self.gateways, self.admits = gateways, admits

    async def _serve(self, reader, writer):
        self.connections.append(writer)
        with contextlib.suppress(asyncio.IncompleteReadError, ConnectionError), contextlib.closing(writer):
            if not self.admits:
                writer.write(_message("text/rude-rejection", "Access Denied, go away.\n"))
                return
            writer.write(_message("auth/request"))
            if await reader.readuntil(b"\n\n") != f"auth {PASSWORD}\n\n".encode():
                writer.write(_message("command/reply", Reply_Text="-ERR invalid"))
                return
            writer.write(_message("command/reply", Reply_Text="+OK accepted"))
            while True:
                command = await reader.readuntil(b"\n\n")
                writer.write(_message("api/response", self._output(command.decode().strip())))

    def _output(self, command):
        if command != "api sofia xmlstatus gateway" or self.gateways is None:
            return "-ERR sofia Command not found!"
        rows = "".join(
            f"  <gateway>\n    <name>{name}</name>\n    <profile>external</profile>\n"
            f"    <state>NOREG</state>\n    <status>{status}</status>\n  </gateway>\n"
            for name, status in self.gateways.items()
        )
        return f'<?xml version="1.0" encoding="ISO-8859-1"?>\n<gateways>\n{rows}</gateways>\n'
