"""Follows docs/start/first-alert.md. Only its port numbers are changed."""

import os
import re
import subprocess
import time
from contextlib import ExitStack
from pathlib import Path

import pytest

from tests.support.processes import ROOT, Process, free_port, need, wait_for
from tests.support.prometheus import Webhook

PROGRAMS = ("kamailio", "prometheus", "prometheus-alertmanager", "amtool")


def steps(page):
    """Each block, with the file that it is to be saved as, and the output shown after it."""
    return re.findall(
        r"(?:Save this as `([^`]+)`:\n\n)?^```\w+\n(.*?)^```\n(?:\n```text\n(.*?)^```\n)?", page, re.S | re.M
    )


def shows(output, expected):
    """Each expected line is found, where `...` stands for anything and spacing is free."""
    patterns = (
        ".*".join(r"\s+".join(map(re.escape, part.split())) for part in line.split("..."))
        for line in expected.splitlines()
    )
    return all(re.search(pattern, output) for pattern in patterns)


def run_until_it_shows(script, expected, folder, env):
    deadline = time.monotonic() + 90
    while True:
        done = subprocess.run(
            ["bash", "-ec", script], cwd=folder, env=os.environ | env, capture_output=True, text=True
        )
        if done.returncode == 0 and shows(done.stdout, expected):
            return
        assert expected, done.stderr
        assert time.monotonic() < deadline, f"{script}\n{done.stdout}{done.stderr}"
        time.sleep(1)


@pytest.mark.timeout(600)
def test_the_page_leads_from_an_empty_folder_to_a_firing_alert(installed_wheel, tmp_path):
    folders = [installed_wheel.parent, *(Path(need(program)).parent for program in PROGRAMS), "/bin"]
    env = {"PATH": os.pathsep.join(map(str, folders))}
    with ExitStack() as stack:
        webhook = stack.enter_context(Webhook())
        ports = {port: free_port() for port in ("5060", "9090", "9093", "19735")}
        ports["5001"] = webhook.server_port

        def moved(text):
            return re.sub(r"(?<=127\.0\.0\.1:)\d+", lambda port: str(ports[port[0]]), text)

        for file, block, expected in steps(moved((ROOT / "docs/start/first-alert.md").read_text())):
            if file:
                (tmp_path / file).write_text(block)
            elif block.endswith("&\n"):
                stack.enter_context(Process(["bash", "-ec", f"{block}wait"], tmp_path, env=env))
            else:
                run_until_it_shows(block, expected, tmp_path, env)
            if "deploy-files" in block:
                for path in tmp_path.glob("deploy/prometheus/*.yml"):
                    path.write_text(moved(path.read_text()))

        wait_for(lambda: webhook.received("AvaildIncident", fault="sbc-1"), what="the page")
        runbook = webhook.alerts[0]["annotations"]["runbook"].partition("#")[0]
        shipped = (tmp_path / "deploy/prometheus" / runbook).read_text()
        assert "## AvaildIncident\n" in shipped
