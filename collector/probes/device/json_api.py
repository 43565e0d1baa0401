"""A device that is asked over HTTP, on a new connection each time, and that answers in JSON."""

import base64

import aiohttp

from collector.address import Address, spell
from collector.devices.agents import Agent
from collector.devices.passwords import without_passwords
from collector.devices.profile import Profile
from collector.net.agent_failures import Failure, NoAnswer, answered_within, reveal
from collector.net.faults import printable
from collector.net.replies import keep_output
from collector.probe import Trace
from collector.probes.device.terminal_text import LONGEST_OUTPUT_BYTES


class JsonApi:
    """Its commands are a path to GET, or a path, a space and a body to POST."""

    def __init__(self, agent: Agent, profile: Profile, timeout: float) -> None:
        self._agent, self._port, self._timeout = agent, agent.port or profile.port or 0, timeout

    async def run(self, host: str, command: str, trace: Trace | None = None) -> list[str]:
        address = host, self._port
        if trace:
            trace(f"> connect to {spell(address)}")
            trace(f"> {command}")
        try:
            async with answered_within(self._timeout, address, "reply"):
                status, reply = await self._request(address, command)
        except aiohttp.ServerDisconnectedError:
            raise NoAnswer("closed", f"{spell(address)} closed the connection") from None
        except aiohttp.ClientError:
            raise Failure("bad_reply", f"port {self._port} gave no whole HTTP reply: check `port`") from None
        if status in (401, 403):
            detail = f"{spell(address)} answered {status}: check `user`, `password` and whom it admits"
            raise Failure("access_denied", detail)
        text = without_passwords(reply.decode("utf-8-sig", "replace"))
        output = [line.strip().expandtabs(1) for line in text.split("\n")]
        if trace:
            trace("\n  ".join(["< output", *map(printable, output)]))
        output = output if status < 300 else [f"HTTP {status}", *output]
        keep_output(trace, command, output)
        return output

    async def _request(self, address: Address, command: str) -> tuple[int, bytes]:
        path, _, body = command.partition(" ")
        headers = {"Host": spell((self._agent.host, self._port)), "Accept": "application/json"}
        if body:
            headers["Content-Type"] = "application/json"
        if self._agent.user and self._agent.password:
            login = f"{self._agent.user}:{reveal(self._agent.password, '')}"
            headers["Authorization"] = f"Basic {base64.b64encode(login.encode()).decode()}"
        async with aiohttp.request(
            "POST" if body else "GET",
            f"http://{spell(address)}{path}",
            data=body or None,
            headers=headers,
            allow_redirects=False,
        ) as response:
            reply = bytearray()
            async for chunk in response.content.iter_any():
                reply += chunk
                if len(reply) > LONGEST_OUTPUT_BYTES:
                    raise Failure("bad_reply", f"the answer is longer than {LONGEST_OUTPUT_BYTES} bytes")
            return response.status, bytes(reply)

    def close(self) -> None:
        """Closes nothing, since no connection is kept."""
