import fcntl

import pytest
from hypothesis import HealthCheck, settings

from tests.support.install import install_wheel
from tests.support.postgres import Postgres

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=[HealthCheck.too_slow]
)
settings.load_profile("seeded")


def pytest_addoption(parser):
    parser.addoption("--no-skips", action="store_true", help="fail every test that would be skipped")
    parser.addoption("--full", action="store_true", help="run the fault tests at full length")


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport(item):
    report = yield
    if report.skipped and item.config.getoption("--no-skips"):
        report.outcome = "failed"
        report.longrepr = f"skipped under --no-skips: {report.longrepr}"
    return report


@pytest.fixture(scope="session")
def installed_wheel(tmp_path_factory, request):
    """The `availd` program of a fresh environment, installed from a built wheel. xdist's workers share it."""
    base = tmp_path_factory.getbasetemp()
    folder = (base.parent if hasattr(request.config, "workerinput") else base) / "wheel"
    folder.mkdir(exist_ok=True)
    with (folder / "lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        program = folder / "env/bin/availd"
        return program if program.exists() else install_wheel(folder)


@pytest.fixture(scope="session")
def postgres():
    """A server for tests that leave it running. Each takes a `new_database()`."""
    with Postgres() as server:
        yield server
