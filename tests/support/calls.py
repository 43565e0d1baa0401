"""Real peers for test calls: SIPp answers and echoes, and Kamailio asks for a login and routes."""

import csv

from tests.support.kamailio import kamailio
from tests.support.processes import PEER_FILES, Process, need, wait_for

PASSWORD = "correct horse"

_MODULES = "".join(
    f'loadmodule "{name}.so"\n' for name in ("tm", "rr", "auth", "usrloc", "registrar", "siputils", "xlog")
)
_ROUTE = """
    if (method != "OPTIONS") {
        if (method == "CANCEL") { if (t_check_trans()) t_relay(); exit; }
        if (has_totag()) {
            if (loose_route()) t_relay();
            else if (method == "ACK") t_check_trans();
            else sl_send_reply("404", "Not Here");
            exit;
        }
        if ($rU == "500") { sl_send_reply("500", "Server Error"); exit; }
        if (!pv_auth_check("test.example", "%(password)s", "0", "0")) {
            if ($au != $null) xlog("L_WARN", "wrong password\\n");
            auth_challenge("test.example", "1");
            exit;
        }
        if (method == "REGISTER") { save("location"); xlog("L_WARN", "expires $hdr(Expires)\\n"); exit; }
        consume_credentials();
        record_route();
        $du = "%(callee)s";
        t_relay();
        exit;
    }
"""


class Sipp(Process):
    """Its address must be one of its own, since its other ports are fixed."""

    def __init__(self, folder, host, *flags, media_host=None, built_in=False, script="answering.xml"):
        scenario = ["-sn", "uas"] if built_in else ["-sf", PEER_FILES / script]
        addresses = ["-i", host, "-p", 5060, "-mi", media_host or host, "-ci", host]
        counts = ["-trace_stat", "-stf", "counts.csv", "-fd", "100ms", "-trace_err", "-nostdin"]
        super().__init__([need("sipp"), *scenario, *addresses, *counts, *flags], folder, self.counts)
        self.uri = f"sip:echo@{host}:5060"

    def start(self):
        (self.folder / "counts.csv").unlink(missing_ok=True)
        return super().start()

    def counts(self):
        """SIPp's latest statistics. Those that end in (C) are totals."""
        lines = self._rows()
        row = next(csv.DictReader(lines[:1] + lines[1:][-1:], delimiter=";"), {})
        return {name: int(value) for name, value in row.items() if value.isdigit()}

    def final_counts(self):
        """The statistics once no call is open, from a row that was begun after this was asked for."""
        begun = len(self._rows()) + 1
        wait_for(lambda: len(self._rows()) > begun and self.counts()["CurrentCall"] == 0, what="no open call")
        return self.counts()

    def _rows(self):
        return (self.folder / "counts.csv").read_text().split("\n")[:-1]


def switch(folder, port, callee="sip:127.0.0.1:9", algorithm="MD5", tls=None):
    """Kamailio as a registrar and a proxy to `callee`. It fails every call to the user `500`."""
    settings = _MODULES + (
        f'modparam("auth", "algorithm", "{algorithm}")\nmodparam("registrar", "min_expires", 300)\n'
        'modparam("registrar", "min_expires_mode", 1)\n'
    )
    route = _ROUTE % {"password": PASSWORD, "callee": callee}
    return kamailio(folder, port, settings=settings, route=route, tls=tls)
