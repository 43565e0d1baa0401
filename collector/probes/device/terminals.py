"""Where commands are run: a telnet console, Asterisk's AMI, FreeSWITCH's event socket, or a JSON API."""

import asyncio
import itertools
import re
from typing import Protocol

from collector.address import spell
from collector.devices.agents import Agent
from collector.devices.passwords import without_passwords
from collector.devices.profile import Profile
from collector.net.agent_failures import Failure, NoAnswer, answered_within, reveal
from collector.net.replies import keep_output
from collector.probe import Trace
from collector.probes.device.terminal_text import (
    LONGEST_OUTPUT_BYTES,
    AmiMessage,
    AmiMessages,
    Lines,
    TelnetLines,
)

_READ_BYTES = 16384
_ASKS_USER = re.compile(r"(user ?name|login): ?$", re.IGNORECASE)
_ASKS_PASSWORD = re.compile(r"password: ?$", re.IGNORECASE)


def _one_line(text: str, key: str) -> str:
    if not text.isprintable():
        raise Failure("no_secret", f"the agent's `{key}` has a line break or another control character")
    return text


class Terminal(Protocol):
    async def run(self, host: str, command: str, trace: Trace | None = None) -> list[str]:
        """Runs a command, and returns its output without the passwords in any URIs. Raises Failure."""

    def close(self) -> None: ...


class Connection:
    """A connection that opens on first use, and again after any fault. The timeout is for each step."""

    def __init__(self, agent: Agent, profile: Profile, timeout: float) -> None:
        self._agent, self._profile, self._timeout = agent, profile, timeout
        self._address = agent.host, agent.port or profile.port or 0
        self._streams: tuple[asyncio.StreamReader, asyncio.StreamWriter] | None = None
        self._lines = Lines()

    async def run(self, host: str, command: str, trace: Trace | None = None) -> list[str]:
        if self._streams and host == self._address[0]:
            try:
                return await self._attempt(command, trace)
            except NoAnswer as failure:
                if failure.reason != "closed":  # A peer may close an idle connection.
                    raise
        self.close()
        self._address = host, self._address[1]
        return await self._attempt(command, trace)

    async def _attempt(self, command: str, trace: Trace | None) -> list[str]:
        try:
            if not self._streams:
                if trace:
                    trace(f"> connect to {spell(self._address)}")
                async with answered_within(self._timeout, self._address, "connection"):
                    self._streams = await asyncio.open_connection(*self._address)
                async with answered_within(self._timeout, self._address, "prompt or greeting"):
                    await self._log_in()
            if trace:
                trace(f"> {command}")
            self._lines.expect_more()
            async with answered_within(self._timeout, self._address, "output"):
                output = list(map(without_passwords, await self._ask(command)))
        except BaseException:
            self.close()
            raise
        if trace:
            trace("\n  ".join(["< output", *output]))
            keep_output(trace, command, output)
        return output

    def _send(self, text: str) -> None:
        assert self._streams
        if self._streams[1].is_closing():
            raise self._closed()
        self._streams[1].write(text.encode())

    async def _read(self) -> list[str]:
        assert self._streams
        if data := await self._streams[0].read(_READ_BYTES):
            return self._lines.feed(data)
        raise self._closed()

    def _closed(self) -> Failure:
        return NoAnswer("closed", f"{spell(self._address)} closed the connection")

    async def _log_in(self) -> None:
        raise NotImplementedError

    async def _ask(self, command: str) -> list[str]:
        raise NotImplementedError

    def close(self) -> None:
        if self._streams:
            self._streams[1].transport.abort()
        self._streams = None


class Console(Connection):
    """A telnet console. Our lines end in a bare line feed, because osmo-stp takes CR LF as two of them."""

    def _at_prompt(self) -> bool:
        return bool(re.fullmatch(str(self._profile.prompt), self._lines.unfinished))

    async def _log_in(self) -> None:
        self._lines = TelnetLines()
        answers = {"user": self._agent.user or "", "password": reveal(self._agent.password, "")}
        answered = False
        while not self._at_prompt():
            if await self._read():
                answered = False
            for key, question in ("user", _ASKS_USER), ("password", _ASKS_PASSWORD):
                if not answered and question.search(self._lines.unfinished):
                    if not answers.get(key):
                        raise Failure(
                            "login_failed", f"the console asks for a {key}: check the agent's `{key}`"
                        )
                    self._send(f"{_one_line(answers.pop(key), key)}\n")
                    answered = True

    async def _ask(self, command: str) -> list[str]:
        # Output counts from the command's echo, so a stray prompt cannot put the answers out of step.
        self._send(f"{command}\n")
        output: list[str] | None = None
        while output is None or not self._at_prompt():
            for line in await self._read():
                if output is not None:
                    output.append(line)
                elif line.rstrip().endswith(command.strip()):
                    output = []
        return output


class Ami(Connection):
    """Asterisk's manager interface. Events are switched off, and any that come are passed over."""

    _action_ids = itertools.count(1)

    async def _log_in(self) -> None:
        self._lines, self._messages = Lines(), AmiMessages()
        user = _one_line(self._agent.user or "", "user")
        secret = _one_line(reveal(self._agent.password, ""), "password")
        while not (greeting := await self._read()):
            pass
        if "Call Manager" not in greeting[0]:
            raise Failure(
                "bad_reply", f"port {self._address[1]} is not Asterisk's manager interface: check `port`"
            )
        reply = await self._act(f"Action: Login\r\nUsername: {user}\r\nSecret: {secret}\r\nEvents: off")
        if reply.headers["response"] != "Success":
            raise Failure(
                "login_failed", "AMI refuses the login: check `user`, `password` and permit in manager.conf"
            )

    async def _ask(self, command: str) -> list[str]:
        reply = await self._act(f"Action: Command\r\nCommand: {command}")
        if reply.headers.get("message") == "Permission denied":
            raise Failure("access_denied", "the AMI user may not run commands: give it `write = command`")
        return reply.output

    async def _act(self, action: str) -> AmiMessage:
        action_id, reply = str(next(self._action_ids)), None
        self._send(f"{action}\r\nActionID: {action_id}\r\n\r\n")
        while reply is None:
            for message in filter(None, map(self._messages.add, await self._read())):
                if "response" in message.headers and message.headers.get("actionid") == action_id:
                    reply = message
        return reply


class EventSocket(Connection):
    """FreeSWITCH's event socket. No event is subscribed to, so each message answers a request."""

    async def _log_in(self) -> None:
        password = _one_line(reveal(self._agent.password, ""), "password")
        greeting, _ = await self._message()
        if greeting.get("content-type") == "text/rude-rejection":
            raise Failure("access_denied", "FreeSWITCH does not admit this address: check apply-inbound-acl")
        if greeting.get("content-type") != "auth/request":
            raise self._other_protocol()
        self._send(f"auth {password}\n\n")
        reply, _ = await self._message()
        if not reply.get("reply-text", "").startswith("+OK"):
            raise Failure("login_failed", "the event socket refuses the login: check the agent's `password`")

    async def _ask(self, command: str) -> list[str]:
        self._send(f"api {command}\n\n")
        headers, body = await self._message()
        if headers.get("content-type") == "text/disconnect-notice":
            raise self._closed()
        return body

    def _other_protocol(self) -> Failure:
        return Failure("bad_reply", f"port {self._address[1]} is not FreeSWITCH's event socket: check `port`")

    async def _message(self) -> tuple[dict[str, str], list[str]]:
        """A message's headers, by their names in lower case, and the lines of its body."""
        assert self._streams
        reader, headers = self._streams[0], {}
        try:
            while line := (await reader.readuntil(b"\n")).decode(errors="replace").strip():
                name, value = line.split(": ", 1)
                headers[name.lower()] = value
            length = int(headers.get("content-length", 0))
            # One byte over the limit is enough for `Lines` to refuse the rest.
            body = await reader.readexactly(min(length, LONGEST_OUTPUT_BYTES + 1))
        except asyncio.IncompleteReadError:
            raise self._closed() from None
        except (ValueError, asyncio.LimitOverrunError):
            raise self._other_protocol() from None
        return headers, Lines().feed(body + b"\n")


def terminal_for(agent: Agent, profile: Profile, timeout: float) -> Terminal:
    if profile.via == "json":
        from collector.probes.device.json_api import JsonApi

        return JsonApi(agent, profile, timeout)
    return {"console": Console, "ami": Ami, "esl": EventSocket}[profile.via](agent, profile, timeout)
