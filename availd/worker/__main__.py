"""The estimator process. It answers on the socket that it is given, and ends when that closes."""

import gc
import os
import pickle
import socket
import sys
import traceback
from contextlib import suppress

from availd import signals
from availd.errors import InputError
from availd.worker.messages import LENGTH, Crashed, EstimatorRequest


def serve(descriptor: int) -> None:
    # Signals to the whole group are for the daemon, which ends this process in its own time.
    signals.ignore()
    with suppress(OSError):
        os.nice(5)

    # The daemon is still reading its configuration, so what the first figures would import costs nothing now.
    import scipy.special  # noqa: F401

    from availd.worker.estimator import Estimator

    estimator = Estimator()
    with (
        suppress(ConnectionError),
        socket.socket(fileno=descriptor) as channel,
        channel.makefile("rb") as incoming,
    ):
        while header := incoming.read(LENGTH.size):
            # Searching a large configuration for garbage as it grows would double the time to read it.
            gc.disable()
            request: EstimatorRequest[object] = pickle.loads(incoming.read(*LENGTH.unpack(header)))
            gc.enable()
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
