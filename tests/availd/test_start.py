"""What the daemon shows as it starts."""

import socket
import sys
import time

from availd.app.inputs import configuration
from availd.store.store import create_store
from tests.support.daemon import Daemon, write_config
from tests.support.store import watch

_SLOW_STORE = """
import time
from availd.__main__ import main
from availd.store.sql_ledger import SqlLedger

def prepare_slowly(ledger, prepare=SqlLedger.prepare):
    # Long enough for an estimator that did not wait to send its first figures.
    SqlLedger.prepare = prepare
    time.sleep(4)
    prepare(ledger)

SqlLedger.prepare = prepare_slowly
main()
"""


def test_a_daemon_that_polls_does_not_show_the_states_of_a_run_that_was_just_killed(tmp_path):
    with socket.socket(type=socket.SOCK_DGRAM) as silent:
        silent.bind(("127.0.0.1", 0))
        probe = {"sip": {"uri": f"sip:127.0.0.1:{silent.getsockname()[1]}"}, "interval": "1h"}
        config, now = write_config(tmp_path, elements={"a": probe}), time.time()
        with create_store(configuration(config, None).storage) as store:
            watch(store, now - 60, now, [(now - 60, "a", "up")], closed=False)
        with Daemon(tmp_path, "run", config, program=(sys.executable, "-c", _SLOW_STORE)) as daemon:
            metrics = daemon.metrics()
    assert metrics.value("availd_element_up", element="a") is None
    assert metrics.value("availd_element_unknown", element="a") == 1
