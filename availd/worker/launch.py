"""Launching the estimator process."""

import socket
import subprocess
import sys

from availd.process import signals


class EstimatorProcess:
    """A running estimator process, and the socket on which it takes requests."""

    def __init__(self) -> None:
        self.channel, theirs = socket.socketpair()
        command = (sys.executable, "-P", "-m", "availd.worker", str(theirs.fileno()))
        # Ctrl-C reaches the new process too, perhaps before it is ready to ignore it.
        with theirs, signals.deferred():
            self.popen = subprocess.Popen(command, pass_fds=[theirs.fileno()], stdin=subprocess.DEVNULL)
