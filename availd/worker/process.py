"""Launching the estimator process."""

import socket
import subprocess
import sys
import threading
import time
from contextlib import suppress

from availd.process import signals


class EstimatorProcess:
    """It needs no event loop, so it can be launched first and do its imports while the daemon loads."""

    def __init__(self) -> None:
        self.channel, theirs = socket.socketpair()
        command = (sys.executable, "-P", "-m", "availd.worker", str(theirs.fileno()))
        # Ctrl-C reaches the new process too, perhaps before it is ready to ignore it.
        with theirs, signals.deferred():
            self.popen = subprocess.Popen(command, pass_fds=[theirs.fileno()], stdin=subprocess.DEVNULL)
        self.launched_at = time.time()
        self.sending: threading.Thread | None = None
        """Set if a request was sent ahead. Its reply is the first that the channel gives."""

    def send_ahead(self, frame: bytes) -> None:
        """From a thread, because the process may be too busy with its imports to read it yet."""

        def send(frame: bytes) -> None:
            with suppress(OSError):  # Whoever waits for the reply sees that the process has ended.
                self.channel.sendall(frame)

        self.sending = threading.Thread(target=send, args=[frame], daemon=True)
        self.sending.start()

    def close(self) -> None:
        self.popen.kill()
        self.popen.wait()
        self.channel.close()
