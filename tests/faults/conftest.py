import pytest

from tests.support.rig import Rig


@pytest.fixture
def length(request):
    """Picks a figure: the short form that CI runs, or the full one of `make faults`."""
    return lambda short, full: full if request.config.getoption("--full") else short


@pytest.fixture
def rig(tmp_path):
    with Rig(tmp_path, [f"e{number}" for number in range(20)]) as started:
        yield started
