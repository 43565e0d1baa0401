"""Serves a file of `availd probe --record` again: by real snmpd, or by a server that repeats its outputs."""

import asyncio
import contextlib
from ipaddress import IPv4Address

import yaml
from aiohttp import web

from availd.config.load import load_config
from collector.probes.device.profile import built_in
from collector.runtime.one_off import probe_once
from tests.support.daemon import write_config
from tests.support.http_server import http_server
from tests.support.processes import free_port
from tests.support.snmpd import Counter, Mib, ObjectId, snmpd


async def replay(file, folder):
    """The verdict that the recording's element gets now, and the one that it got from the device."""
    recorded = yaml.safe_load(file.read_text())
    [settings] = recorded["element"].values()
    profiles, name = recorded.get("profiles", {}), settings.get("profile")
    if "snmp" in recorded:
        server = _snmpd(folder, recorded["snmp"])
    else:
        if name not in profiles:
            profiles[name] = built_in()[name].model_dump(mode="json", exclude_defaults=True)
        server = SERVERS[profiles[name]["via"]](profiles[name], recorded["commands"])
    async with server as agent:
        config = write_config(
            folder,
            agents={"device": {"host": "127.0.0.1", **agent}},
            profiles=profiles,
            elements={"recorded": recorded["element"] | {"timeout": "20s"}},
        )
        seen = (await probe_once(load_config(config).inventory, "recorded")).observation
    return {"state": seen.state, "reason": seen.reason}, recorded["verdict"]


def _value(recorded):
    if isinstance(recorded, dict):
        [(form, text)] = recorded.items()
        return {"hex": bytes.fromhex, "address": IPv4Address, "oid": ObjectId}[form](text)
    if isinstance(recorded, str):
        return recorded.encode()
    return recorded if recorded < 2**31 else Counter(recorded % 2**32)


@contextlib.asynccontextmanager
async def _snmpd(folder, values):
    port, mib = free_port(), Mib(folder, {oid: _value(value) for oid, value in values.items()})
    with snmpd(folder, port, mib=mib, linkset=False):
        yield {"port": port}


@contextlib.asynccontextmanager
async def _conversation(greeting, end, answer, **login):
    """A server that reads requests up to `end`, and sends what `answer` makes of each."""

    async def serve(reader, writer):
        with contextlib.suppress(asyncio.IncompleteReadError, ConnectionError), contextlib.closing(writer):
            writer.write(greeting.encode())
            while True:
                writer.write(answer((await reader.readuntil(end)).decode().strip()).encode())

    async with await asyncio.start_server(serve, "127.0.0.1", 0) as server:
        yield {"port": server.sockets[0].getsockname()[1], **login}


def _console(profile, outputs):
    profile["prompt"] = "device> "  # A prompt names its host, so none is recorded.
    return _conversation(
        "device> ", b"\n", lambda line: "\r\n".join([line, *outputs.get(line, []), "device> "])
    )


def _ami(_, outputs):
    def answer(text):
        action = dict(line.split(": ", 1) for line in text.splitlines())
        output = [f"Output: {line}" for line in outputs.get(action.get("Command"), [])]
        return "\r\n".join(["Response: Success", f"ActionID: {action['ActionID']}", *output, "", ""])

    return _conversation("Asterisk Call Manager/9.0.0\r\n", b"\r\n\r\n", answer, user="noc", password="any")


def _event_socket(_, outputs):
    def answer(text):
        if text.startswith("auth "):
            return "Content-Type: command/reply\nReply-Text: +OK accepted\n\n"
        body = "\n".join(outputs[text.removeprefix("api ")])
        return f"Content-Type: api/response\nContent-Length: {len(body.encode())}\n\n{body}"

    return _conversation("Content-Type: auth/request\n\n", b"\n\n", answer, password="any")


@contextlib.asynccontextmanager
async def _json(_, outputs):
    async def answer(request):
        return web.Response(text="\n".join(outputs[f"{request.path_qs} {await request.text()}".strip()]))

    async with http_server(answer) as url:
        yield {"port": int(url.rpartition(":")[2])}


SERVERS = {"console": _console, "ami": _ami, "esl": _event_socket, "json": _json}
