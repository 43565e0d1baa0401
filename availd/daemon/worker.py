"""The estimator process. It answers on the socket that it is given, and ends when that closes.

Computing has a process of its own because a thread would share the interpreter's lock with the probes.
"""

import os
import pickle
import pkgutil
import signal
import socket
import sys
import traceback
from contextlib import suppress

from availd.config.model import Config
from availd.daemon.messages import LENGTH, Refresh
from availd.errors import InputError


def serve(descriptor: int) -> None:
    # Signals to the whole group are for the daemon, which ends this process in its own time.
    for number in (signal.SIGINT, signal.SIGHUP, signal.SIGTERM):
        signal.signal(number, signal.SIG_IGN)
    with suppress(OSError):
        os.nice(5)

    from availd.daemon.desk import Desk

    desk = Desk()
    with (
        suppress(ConnectionError),
        socket.socket(fileno=descriptor) as channel,
        channel.makefile("rb") as incoming,
    ):
        while header := incoming.read(LENGTH.size):
            request = pickle.loads(incoming.read(*LENGTH.unpack(header)))
            answer: object = None
            try:
                if isinstance(request, Config):
                    desk.configure(request)
                elif isinstance(request, Refresh):
                    answer = desk.refresh(request)
                else:
                    answer = pkgutil.resolve_name(request.function)(desk, *request.arguments)
            except InputError as error:
                answer = error
            except Exception:
                answer = RuntimeError(traceback.format_exc())
            reply = pickle.dumps(answer)
            channel.sendall(LENGTH.pack(len(reply)))
            channel.sendall(reply)


if __name__ == "__main__":
    serve(int(sys.argv[1]))
