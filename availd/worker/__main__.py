"""The estimator process. It answers on the socket that it is given, and ends when that closes."""

import os
import pickle
import select
import socket
import sys
import threading
import traceback
from collections.abc import Iterator
from contextlib import suppress
from typing import BinaryIO

from availd.errors import InputError
from availd.process import signals
from availd.worker.messages import LENGTH, Crashed, EstimatorRequest


def _end_with_daemon(descriptor: int) -> None:
    """Exits when the socket closes. A request may take minutes, and a killed daemon cannot end it."""
    hang_up = select.poll()
    hang_up.register(descriptor, select.POLLHUP)
    if any(events & select.POLLHUP for _, events in hang_up.poll()):
        os._exit(0)


def _requests(incoming: BinaryIO) -> Iterator[EstimatorRequest[object]]:
    """The daemon's requests, until it ends, which it may do in the middle of one."""
    while len(header := incoming.read(LENGTH.size)) == LENGTH.size:
        (size,) = LENGTH.unpack(header)
        if len(data := incoming.read(size)) < size:
            return
        request = pickle.loads(data)
        del data
        yield request


def serve(descriptor: int) -> None:
    # Signals to the whole group are for the daemon, which ends this process in its own time.
    signals.ignore()
    with suppress(OSError):
        os.nice(5)
    threading.Thread(target=_end_with_daemon, args=[descriptor], daemon=True).start()

    # The import takes a second of CPU time, so it comes after the priority has been lowered.
    from availd.worker.estimator import Estimator

    estimator = Estimator()
    with (
        suppress(ConnectionError),
        socket.socket(fileno=descriptor) as channel,
        channel.makefile("rb") as incoming,
    ):
        for request in _requests(incoming):
            try:
                answer = request.answer(estimator)
            except InputError as error:
                answer = error
            except Exception:
                answer = Crashed(traceback.format_exc())
            reply = pickle.dumps(answer)
            channel.sendall(LENGTH.pack(len(reply)))
            channel.sendall(reply)


if __name__ == "__main__":
    serve(int(sys.argv[1]))
