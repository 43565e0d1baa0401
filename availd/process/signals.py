"""The daemon's signals, from the first moment of the process to its last. It is imported before all else."""

import os
import signal
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager

STOP = (signal.SIGINT, signal.SIGTERM)
ALL = (signal.SIGHUP, *STOP)


def defer() -> None:
    """Signals wait until `handled` takes them. A reload that is asked for during the start is not lost."""
    signal.pthread_sigmask(signal.SIG_BLOCK, ALL)


def exit_on_stop() -> None:
    """Makes SIGINT and SIGTERM exit at once, during a start that is long and leaves nothing to tidy up."""
    for number in STOP:
        signal.signal(number, lambda *_: os._exit(0))
    signal.pthread_sigmask(signal.SIG_UNBLOCK, STOP)


def ignore() -> None:
    for number in ALL:
        signal.signal(number, signal.SIG_IGN)


@contextmanager
def deferred() -> Iterator[None]:
    """A process that is started in this block begins with its signals deferred too."""
    before = signal.pthread_sigmask(signal.SIG_BLOCK, ALL)
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


@contextmanager
def raising_on_stop() -> Iterator[None]:
    """Turns a signal that would end the process at once into SystemExit, so that the block can tidy up."""
    in_main_thread = threading.current_thread() is threading.main_thread()
    fatal = [number for number in ALL if in_main_thread and signal.getsignal(number) is signal.SIG_DFL]
    for number in fatal:
        signal.signal(number, lambda received, _: sys.exit(128 + received))
    try:
        yield
    finally:
        for number in fatal:
            signal.signal(number, signal.SIG_DFL)


@contextmanager
def handled(reload: Callable[[], None], stop: Callable[[], None]) -> Iterator[None]:
    """Handles the signals on the running event loop. After the block, the ending process ignores them."""
    import asyncio

    loop = asyncio.get_running_loop()
    for number in ALL:
        loop.add_signal_handler(number, stop if number in STOP else reload)
    signal.pthread_sigmask(signal.SIG_UNBLOCK, ALL)
    try:
        yield
    finally:
        with deferred():
            for number in ALL:
                loop.remove_signal_handler(number)
            ignore()
