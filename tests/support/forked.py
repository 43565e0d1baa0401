"""Runs a command in a process of its own, which is forked from one that has done the imports.

The imports take most of a short command's time, and the tests run hundreds of commands.
"""

import multiprocessing
import os
import subprocess
import sys
import tempfile
from pathlib import Path

_CONTEXT = multiprocessing.get_context("forkserver")
_CONTEXT.set_forkserver_preload(
    [
        __name__,
        "availd.__main__",
        "availd.cli",
        "availd.web.handlers.dispatch",
        "pandas",
        "scipy.special",
        "sqlalchemy.dialects.postgresql.psycopg",
        "sqlalchemy.dialects.sqlite",
        "psycopg",
    ]
)


def _main(arguments, folder, environment, output):
    from availd.__main__ import main

    os.chdir(folder)
    os.environ.clear()
    os.environ.update(environment)
    for number in (1, 2):
        os.dup2(os.open(output / str(number), os.O_WRONLY | os.O_CREAT), number)
    sys.argv = ["availd", *arguments]
    main()


def run_forked(arguments, timeout, cwd=None):
    """As `subprocess.run` of availd, with its output captured as text."""
    with tempfile.TemporaryDirectory() as output:
        place = (arguments, cwd or Path.cwd(), dict(os.environ), Path(output))
        process = _CONTEXT.Process(target=_main, args=place)
        process.start()
        try:
            process.join(timeout)
            status = process.exitcode
        finally:
            process.kill()
            process.join()
        assert status is not None, f"availd {arguments} took over {timeout} s"
        return subprocess.CompletedProcess(arguments, status, *(Path(output, n).read_text() for n in "12"))
