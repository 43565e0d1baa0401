import pytest

from tests.support.processes import free_port
from tests.support.snmpd import Mib, Ticks, snmpd


@pytest.fixture
def mib(tmp_path):
    return Mib(tmp_path, {"1.3.6.1.2.1.1.3.0": Ticks(100000)})


@pytest.fixture
def port():
    return free_port()


@pytest.fixture
def agent(tmp_path, port, mib):
    """Real snmpd, serving `mib`."""
    with snmpd(tmp_path, port, mib=mib) as process:
        yield process
