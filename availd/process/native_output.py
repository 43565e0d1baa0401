"""Keeping what a C library prints out of a command's output."""

import ctypes
import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path


@contextmanager
def native_output_dropped() -> Iterator[None]:
    """SciPy's HiGHS can print a line of debugging that no option turns off, and that would spoil JSON.

    The line ends in `tmpSolver.run();`, and SciPy 1.17.1 has it: https://github.com/jump-dev/HiGHS.jl/issues/312
    """
    kept = os.dup(1)
    try:
        with Path(os.devnull).open("wb") as nowhere:
            os.dup2(nowhere.fileno(), 1)
        yield
    finally:
        ctypes.CDLL(None).fflush(None)
        os.dup2(kept, 1)
        os.close(kept)
