"""SIP elements that can lose the requests of one collector and answer another's, as a lossy path does."""

import re
import socket
import threading

from tests.support.daemon import write_config
from tests.support.sip_peer import reply

BRISK = {"interval": "500ms", "timeout": "450ms", "fail_after": 3, "recover_after": 2}


class Paths:
    """Each collector names itself in a header, from its variable COLLECTOR, so all can share one file."""

    def __init__(self, folder, names):
        self.folder, self.names = folder, names
        self.down = set()
        """Elements that answer nobody."""
        self.lost = set()
        """Collectors whose requests reach nothing."""
        self._socket = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
        self._socket.bind(("127.0.0.1", 0))
        self._socket.settimeout(0.1)
        self._closed = threading.Event()
        self._thread = threading.Thread(target=self._serve, daemon=True)

    def element(self, name, **keys):
        uri = f"sip:{name}@127.0.0.1:{self._socket.getsockname()[1]}"
        return {"sip": {"uri": uri, "headers": {"X-Collector": "${COLLECTOR}"}}, **keys}

    def config(self, storage, name="availd.yaml", **sections):
        usual = {
            "storage": storage,
            "defaults": BRISK,
            "elements": {name: self.element(name) for name in self.names},
            "services": {"all": {"model": {"series": self.names}}},
        }
        return write_config(self.folder, name, **usual | sections)

    def _serve(self):
        while not self._closed.is_set():
            try:
                request, sender = self._socket.recvfrom(4096)
            except TimeoutError:
                continue
            element, collector = re.match(
                r"OPTIONS sip:(\w+)@.*X-Collector: (\w+)", request.decode(), re.S
            ).groups()
            if element not in self.down and collector not in self.lost:
                self._socket.sendto(reply(request), sender)

    def __enter__(self):
        self._thread.start()
        return self

    def __exit__(self, *_):
        self._closed.set()
        self._thread.join()
        self._socket.close()
