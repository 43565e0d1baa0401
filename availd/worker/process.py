"""Launching the estimator process."""

import socket
import subprocess
import sys

from availd import signals


class EstimatorProcess:
    """It needs no event loop, so it can be launched first and do its imports while the daemon loads."""

    def __init__(self) -> None:
        self.channel, theirs = socket.socketpair()
        command = (sys.executable, "-P", "-m", "availd.worker", str(theirs.fileno()))
        # Ctrl-C reaches the new process too, perhaps before it is ready to ignore it.
        with theirs, signals.deferred():
            self.popen = subprocess.Popen(command, pass_fds=[theirs.fileno()], stdin=subprocess.DEVNULL)

    def close(self) -> None:
        self.popen.kill()
        self.popen.wait()
        self.channel.close()
