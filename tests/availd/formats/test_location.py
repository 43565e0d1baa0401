import pytest

from availd.app.inputs import configuration
from availd.errors import InputError
from tests.support.daemon import write_config


@pytest.mark.parametrize(
    "storage",
    [
        "host=db password=hunter2",
        "dbname=availd user=noc password='hunter2'",
        "Host=db;Username=noc;Password=hunter2",
        "noc:hunter2@db/availd",
        "db:5432:availd:noc:hunter2",
        "db/availd?password=hunter2",
        "db:5432/availd?user=noc&pass=hunter2",
    ],
)
def test_a_connection_string_is_refused_without_showing_it(tmp_path, monkeypatch, storage):
    monkeypatch.setenv("PW", "hunter2")
    configured = write_config(tmp_path, storage=storage.replace("hunter2", "${PW}"), elements={})
    for arguments in ((configured,), (None, storage)):
        with pytest.raises(InputError, match=r"storage: .*connection string") as refusal:
            configuration(*arguments)
        assert "hunter2" not in str(refusal.value)


@pytest.mark.parametrize(
    "path", ["site=north/availd.db", "my store.db", "data/host=a.db", "noc@north.db", "at-10:00:00+01:00.db"]
)
def test_an_unusual_path_is_still_a_path(tmp_path, path):
    assert (
        configuration(write_config(tmp_path, storage=path, elements={})).storage.reveal()
        == f"{tmp_path}/{path}"
    )


@pytest.mark.parametrize(
    "keys",
    [
        {"storage": "~nosuchuser/availd.db"},
        {"agents": {"a": {"host": "127.0.0.1", "community": {"file": "~nosuchuser/token"}}}},
    ],
)
def test_a_home_folder_that_does_not_exist_is_named_with_its_line(tmp_path, keys):
    with pytest.raises(InputError, match=r"availd.yaml:\d+: .*~nosuchuser is not a user's home folder"):
        configuration(write_config(tmp_path, elements={}, **keys))
