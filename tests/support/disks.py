"""Real disks that are small enough to fill."""

import subprocess
from contextlib import contextmanager, suppress
from pathlib import Path

import pytest

from tests.support.processes import need


class Disk:
    """A tmpfs at `folder`, for the commands that start with `inside`. The test itself finds it at `seen`."""

    def __init__(self, folder, holder):
        self.folder, self.seen = folder, Path(f"/proc/{holder}/root{folder}")
        self.inside = [need("nsenter"), "-t", str(holder), "-U", "-m", "--preserve-credentials"]

    def fill(self, leaving=0):
        filler = self.seen / "filler"
        with suppress(OSError), filler.open("ab", buffering=0) as file:
            while file.write(bytes(2**16)):
                pass
        with filler.open("r+b") as file:
            file.truncate(filler.stat().st_size - leaving)

    def empty(self):
        (self.seen / "filler").unlink()

    def names(self):
        return sorted(each.name for each in self.seen.iterdir() if each.name != "filler")


@contextmanager
def small_disk(folder, megabytes=4):
    private = [need("unshare"), "--map-root-user", "--mount"]
    if subprocess.run([*private, "true"], capture_output=True).returncode:
        pytest.skip("this machine allows no user namespace, so a disk cannot be filled")
    folder.mkdir()
    script = f'mount -t tmpfs -o size={megabytes}m disk "$0" && echo mounted && exec cat'
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([*private, "sh", "-c", script, folder], **pipes) as holder:
        assert holder.stdout.readline() == b"mounted\n"
        yield Disk(folder, holder.pid)
