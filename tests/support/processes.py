"""Starting real programs on loopback, and waiting for them."""

import contextlib
import os
import shutil
import signal
import socket
import subprocess
import time
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
PEER_FILES = Path(__file__).parent / "peers"


def need(program):
    """The program's path. Without it the test is skipped, which fails the run under --no-skips."""
    postgres = sorted(Path("/usr/lib/postgresql").glob("*/bin"), reverse=True)
    found = shutil.which(
        program, path=os.pathsep.join([os.environ["PATH"], "/usr/sbin", *map(str, postgres)])
    )
    if not found:
        pytest.skip(f"{program} is not installed: run `make peers`")
    return found


def free_port(host="127.0.0.1"):
    """A port that is free for TCP and UDP.

    It lies below the ephemeral range, so no client socket takes it while a test has its server stopped.
    """
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    for _ in range(200):
        port = 10000 + int.from_bytes(os.urandom(2)) % 22000
        with contextlib.suppress(OSError), socket.socket(family) as tcp:
            tcp.bind((host, port))
            with socket.socket(family, socket.SOCK_DGRAM) as udp:
                udp.bind((host, port))
            return port
    raise RuntimeError("no free port")


def _tries(seconds):
    """Yields until the time is over, less often as it passes, so that waiting takes little CPU."""
    began = time.monotonic()
    while (waited := time.monotonic() - began) < seconds:
        yield
        time.sleep(min(0.05 + waited / 10, 0.3))
    yield


def wait_for(condition, seconds=30, what=None):
    """The first true value of `condition()`. A connection that fails counts as false."""
    for _ in _tries(seconds):
        with contextlib.suppress(OSError):
            if value := condition():
                return value
    raise AssertionError(f"waited {seconds} s for {what or condition}")


def wait_for_value(read, expected, seconds=30):
    """Until `read()` gives `expected`. Use it for whatever another process writes in its own time."""
    for _ in _tries(seconds):
        if (found := read()) == expected:
            return
    raise AssertionError(f"after {seconds} s, {found!r} is still not {expected!r}")


def accepts(host, port):
    with contextlib.suppress(OSError), socket.create_connection((host, port), timeout=1):
        return True
    return False


class Process:
    """A program in a process group of its own, which can be stopped and started again."""

    patience_seconds = 60

    def __init__(self, command, folder, ready=None, env=None, user=None):
        self.command = [str(word) for word in command]
        self.folder = Path(folder)
        self.folder.mkdir(parents=True, exist_ok=True)
        self.log = self.folder / f"{Path(self.command[0]).name}.log"
        self.ready, self.env, self.user = ready, {**os.environ, **(env or {})}, user
        self.popen = None

    def start(self):
        with self.log.open("ab") as log:
            self.popen = subprocess.Popen(
                self.command,
                cwd=self.folder,
                env=self.env,
                user=self.user,
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
                start_new_session=True,
            )
        try:
            if self.ready:
                wait_for(
                    self._is_ready, self.patience_seconds, f"{self.command[0]} to start (see {self.log})"
                )
        except BaseException:
            self.kill()
            raise
        return self

    def _is_ready(self):
        assert self.popen.poll() is None, f"{self.command[0]} ended: {self.output()[-3000:]}"
        return self.ready()

    def output(self):
        """What it has written so far. A program may answer first and log afterwards: wait for a line."""
        return self.log.read_text(errors="replace")

    def wait_for_output(self, text):
        wait_for(lambda: text in self.output(), what=f"{text!r} in {self.log}")

    def signal(self, number):
        """Signal the whole group. SIGSTOP reaches each thread in its own time, so that is waited for."""
        with contextlib.suppress(ProcessLookupError):
            os.killpg(self.popen.pid, number)
        if number == signal.SIGSTOP:
            wait_for(self._is_stopped, what=f"{self.command[0]} to stop")

    def _is_stopped(self):
        threads = Path(f"/proc/{self.popen.pid}/task").glob("*/stat")
        return all(thread.read_text().rpartition(") ")[2][0] in "TZ" for thread in threads)

    def kill(self):
        if self.popen:
            self.signal(signal.SIGKILL)
            self.popen.wait()
            self.popen = None

    def __enter__(self):
        return self.start()

    def __exit__(self, *_):
        self.kill()
