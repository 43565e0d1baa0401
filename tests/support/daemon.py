"""availd itself, as a user runs it."""

import csv
import io
import json
import signal
import subprocess
import sys
import urllib.request
from pathlib import Path

import yaml
from prometheus_client.parser import text_string_to_metric_families

from tests.support.forked import run_forked
from tests.support.processes import Process, free_port, wait_for

AVAILD = str(Path(sys.executable).with_name("availd"))
QUICK = {"interval": "300ms", "timeout": "1500ms", "fail_after": 2, "recover_after": 2}
"""Polls often, yet gives a peer on a busy machine time to answer."""

_DIRECT = urllib.request.build_opener(urllib.request.ProxyHandler({}))


def availd(*arguments, status=0, inside=(), cwd=None, **options):
    """Run a command, and check its exit status. `inside` is a command that starts it."""
    words = list(map(str, arguments))
    if inside or options:
        done = subprocess.run(
            [*inside, AVAILD, *words], capture_output=True, text=True, timeout=120, cwd=cwd, **options
        )
    else:
        done = run_forked(words, 120, cwd)
    assert "Traceback" not in done.stderr, done.stderr
    assert done.returncode == status, done.stderr
    return done


def answer(*arguments, **options):
    return json.loads(availd(*arguments, "--json", **options).stdout)


def logged_events(config, *arguments):
    return list(csv.DictReader(io.StringIO(availd("events", config, *arguments).stdout)))


def write_config(folder, name="availd.yaml", **sections):
    path = Path(folder) / name
    path.parent.mkdir(parents=True, exist_ok=True)
    # A reload must never see half a file.
    path.with_suffix(".new").write_text(yaml.safe_dump(sections, sort_keys=False))
    path.with_suffix(".new").replace(path)
    return path


def fetch(url):
    with _DIRECT.open(url, timeout=20) as response:
        return response.read().decode()


class Metrics(list):
    """The samples of one scrape."""

    def __init__(self, text):
        super().__init__(
            sample for family in text_string_to_metric_families(text) for sample in family.samples
        )

    def named(self, name, **labels):
        return [each for each in self if each.name == name and labels.items() <= each.labels.items()]

    def value(self, name, **labels):
        """None if there is no such series."""
        found = self.named(name, **labels)
        assert len(found) <= 1, found
        return found[0].value if found else None


class Daemon(Process):
    """`Daemon(folder, "run", config)` or `Daemon(folder, "demo")`, on a free port. It starts once ready."""

    def __init__(self, folder, *arguments, env=None, program=(AVAILD,)):
        self.port = free_port()
        self.url = f"http://127.0.0.1:{self.port}"
        command = [*program, *arguments, "--listen", f"127.0.0.1:{self.port}"]
        super().__init__(command, folder, ready=lambda: fetch(f"{self.url}/-/ready"), env=env)

    def metrics(self):
        return Metrics(fetch(f"{self.url}/metrics"))

    def wait_for(self, name, value, seconds=40, **labels):
        """Until a series has this value. None waits until it is gone."""
        what = f"{name}{labels} to be {value} (see {self.log})"
        wait_for(lambda: self.metrics().value(name, **labels) == value, seconds, what)

    def wait_until(self, element, state):
        name, value = {
            "up": ("availd_element_up", 1),
            "down": ("availd_element_up", 0),
            "shut": ("availd_element_shut", 1),
            "unknown": ("availd_element_unknown", 1),
        }[state]
        self.wait_for(name, value, element=element)

    def reload(self):
        """Whether the new configuration was taken."""

        def outcomes():
            return [
                line for line in self.output().splitlines() if "Reloaded" in line or "Reload failed" in line
            ]

        before = len(outcomes())
        self.popen.send_signal(signal.SIGHUP)
        return "Reloaded" in wait_for(lambda: outcomes()[before:], what="the reload")[0]

    def stop(self):
        """SIGTERM, and the exit status."""
        self.popen.terminate()
        status = self.popen.wait(30)
        self.kill()
        return status
