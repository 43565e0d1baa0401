"""A simulated Asterisk manager interface. Debian 12 has no Asterisk, and its SS7 needs a DAHDI card."""

import asyncio
import contextlib


class Simulated:
    """A server on loopback, whose `_serve` takes each connection. `agent` has its port and credentials."""

    def __init__(self, **credentials):
        self.agent, self.connections = credentials, []

    async def __aenter__(self):
        self._server = await asyncio.start_server(self._serve, "127.0.0.1", 0)
        self.agent["port"] = self._server.sockets[0].getsockname()[1]
        return self

    async def __aexit__(self, *_):
        self._server.close()
        self.hang_up()
        await self._server.wait_closed()

    def hang_up(self):
        for writer in self.connections:
            writer.close()


class Asterisk(Simulated):
    """`legacy` frames a command's output as versions before 14 did."""

    def __init__(self, linksets, legacy=False, may_command=True):
        super().__init__(user="noc", password="ami-secret")
        self.linksets, self.legacy, self.may_command = linksets, legacy, may_command
        self.contacts = {}
        """Each status by AOR/URI, or None if PJSIP is not loaded."""
        self.actions = []

    async def _serve(self, reader, writer):
        self.connections.append(writer)
        writer.write(b"Asterisk Call Manager/9.0.0\r\n")
        with contextlib.suppress(asyncio.IncompleteReadError, ConnectionError), contextlib.closing(writer):
            while True:
                lines = (await reader.readuntil(b"\r\n\r\n")).decode().strip().split("\r\n")
                action = dict(line.split(": ", 1) for line in lines)
                self.actions.append(action)
                writer.write(
                    b"Event: FullyBooted\r\nStatus: Fully Booted\r\n\r\n" + self._answer(action).encode()
                )

    def _answer(self, action):
        identity = f"ActionID: {action['ActionID']}\r\n"
        if action["Action"] == "Login":
            if (action["Username"], action["Secret"]) == ("noc", "ami-secret"):
                return f"Response: Success\r\n{identity}Message: Authentication accepted\r\n\r\n"
            return f"Response: Error\r\n{identity}Message: Authentication failed\r\n\r\n"
        if not self.may_command:
            return f"Response: Error\r\n{identity}Message: Permission denied\r\n\r\n"
        output = self._output(action["Command"])
        if self.legacy:
            return f"Response: Follows\r\nPrivilege: Command\r\n{identity}{output}\n\n--END COMMAND--\r\n\r\n"
        lines = "".join(f"Output: {line}\r\n" for line in output.split("\n"))
        return f"Response: Success\r\n{identity}Message: Command output follows\r\n{lines}\r\n"

    def _output(self, command):
        if command == "pjsip show contacts":
            return self._contacts()
        number = int(command.removeprefix("ss7 show linkset "))
        if number in self.linksets:
            return f"SS7 linkset {number} status: {self.linksets[number]}"
        return f"No SS7 running on linkset {number}"

    def _contacts(self):
        if self.contacts is None:
            return "No such command 'pjsip show contacts'"
        if not self.contacts:
            return "No objects found.\n"
        heading = "  Contact:  <Aor/ContactUri..............................> <Hash....> <Status> <RTT(ms)..>"
        rows = [
            f"  Contact:  {name:46.46} 620d91556d {state:7.7} {'nan':>11}"
            for name, state in self.contacts.items()
        ]
        return "\n".join(["", heading, "=" * 90, "", *rows, "", f"Objects found: {len(rows)}"])
