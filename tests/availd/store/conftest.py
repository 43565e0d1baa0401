import pytest

from availd.store.store import create_store
from collector.settings import SecretText


@pytest.fixture(params=["sqlite", "postgresql"])
def location(request, tmp_path):
    """Each test that takes this runs against both stores."""
    if request.param == "sqlite":
        return SecretText(str(tmp_path / "availd.db"))
    return SecretText(request.getfixturevalue("postgres").new_database())


@pytest.fixture
def store(location):
    with create_store(location) as opened:
        yield opened
