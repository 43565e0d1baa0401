"""Tells systemd that the daemon has started, is alive and is stopping, as sd_notify(3) describes."""

import asyncio
import logging
import os
import socket
from collections.abc import Callable

LOOK_SECONDS = 0.5

log = logging.getLogger("availd")


class Notifier:
    """Sends notices to systemd, or nothing if systemd did not start this process."""

    def __init__(self) -> None:
        # Taken out of the environment, so that no program that a probe runs can speak for the daemon.
        address = os.environ.pop("NOTIFY_SOCKET", "")
        self._address = f"\0{address[1:]}" if address.startswith("@") else address
        microseconds = os.environ.pop("WATCHDOG_USEC", "")
        ours = os.environ.pop("WATCHDOG_PID", "") in ("", str(os.getpid()))
        self._watchdog_seconds = int(microseconds) / 1e6 if ours and microseconds.isdecimal() else 0.0
        self._warned = False

    async def run(self, status: Callable[[], str | None]) -> None:
        """Notifies until cancelled. `status` gives a line for `systemctl status`, or None while starting.

        The watchdog is fed from here, so an event loop that has hung starves it.
        """
        clock = asyncio.get_running_loop().time
        shown, feed_at = None, 0.0
        try:
            while True:
                if self._watchdog_seconds and clock() >= feed_at and self._send("WATCHDOG=1"):
                    feed_at = clock() + self._watchdog_seconds / 4
                if (line := status()) and line != shown and self._send(f"READY=1\nSTATUS={line}"):
                    shown = line
                await asyncio.sleep(LOOK_SECONDS)
        finally:
            self._send("STOPPING=1")

    def _send(self, message: str) -> bool:
        if not self._address:
            return True
        try:
            with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as sock:
                sock.setblocking(False)
                sock.sendto(message.encode(), self._address)
        except OSError as error:
            if not self._warned:
                self._warned = True
                log.warning("systemd cannot be notified through NOTIFY_SOCKET: %s", error)
            return False
        return True
