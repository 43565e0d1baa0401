"""Follows the manual's page on adding a kind of probe. Only its port number is changed."""

import asyncio
import json
import os
import re
import shutil
import subprocess
from importlib import import_module
from itertools import pairwise
from pathlib import Path

import pytest

from collector.probe import Target
from tests.support.daemon import AVAILD, availd
from tests.support.install import copy_source
from tests.support.probing import Watch
from tests.support.processes import ROOT, free_port

PAGE = (ROOT / "docs/contributing/adding-a-probe.md").read_text()
STEPS = re.findall(r"^(?:[^\n`]*`([^`]+)`[^\n]*:\n\n)?```(\w+)\n(.*?)^```", PAGE, re.S | re.M)
"""Each block, after the file that its introduction names and its language."""


@pytest.fixture
async def port():
    def greet(_, writer):
        writer.write(b"SSH-2.0-test\r\n")
        writer.close()

    port = free_port()
    async with await asyncio.start_server(greet, "127.0.0.1", port):
        yield port


def patched(text, diff):
    for before, added in pairwise(diff.splitlines(keepends=True)):
        if added.startswith("+"):
            assert text.count(before[1:]) == 1, before
            text = text.replace(before[1:], before[1:] + added[1:])
    return text


def follow(source, port, env):
    """What the page's commands print."""
    printed = ""
    for file, language, block in STEPS:
        if language == "sh":
            done = subprocess.run(["sh", "-ec", block], cwd=source, env=env, capture_output=True, text=True)
            assert done.returncode == 0, done.stdout + done.stderr
            printed += done.stdout
        elif language == "diff":
            (source / file).write_text(patched((source / file).read_text(), block))
        else:
            (source / file).write_text(block.replace("port: 22", f"port: {port}"))
    return printed


async def test_the_page_leads_to_a_kind_that_probes_and_passes_the_checks(tmp_path, port):
    source = copy_source(tmp_path)
    shutil.copytree(ROOT / "config", source / "config")
    env = os.environ | {
        "PATH": f"{Path(AVAILD).parent}{os.pathsep}{os.environ['PATH']}",
        "PYTHONPATH": str(source),
    }
    printed = await asyncio.to_thread(follow, source, port, env)
    assert " kept, 0 broken" in printed
    assert "Received b'SSH-2.0-test" in printed
    assert "shell is up" in printed
    saved = json.loads((source / "config/schema.json").read_text())
    assert saved == json.loads(availd("schema", env=env).stdout)
    assert all(key["description"] for key in saved["$defs"]["BannerProbe"]["properties"].values())


@pytest.mark.parametrize("addresses", ["collector.address", "collector.net.address"])
async def test_the_new_kind_is_scheduled_and_confirmed(addresses, port):
    module = {"__name__": __name__}
    exec(STEPS[0][2].replace("collector.address", addresses), module)

    def element(expect):
        probe = module["BannerProbe"].model_validate({"host": "127.0.0.1", "port": port, "expect": expect})
        return Target(expect, probe, interval=0.1, timeout=10)

    async with Watch(element("SSH-"), element("220")) as watch:
        await watch.reach("up", "SSH-")
        await watch.reach("down", "220")
    assert {change.reason for change in watch.outages()} == {"wrong_banner"}


@pytest.mark.parametrize(
    "name", ["probe", "observation", "settings", "kinds", "address", "net.address", "net.peer"]
)
def test_the_released_modules_keep_their_names(name):
    """tests/golden holds the names within them."""
    assert f"`{import_module(f'collector.{name}').__name__}`" in PAGE
