import os
import pwd
import tempfile
import uuid
from pathlib import Path

import psycopg
import pytest

from availd.errors import StoreError
from availd.formats.location import checked_location, postgres_url
from availd.store.database import Database
from availd.store.lease import FileLease
from availd.store.sql_ledger import SqlLedger
from availd.store.store import create_store
from collector.settings import SecretText
from tests.support.postgres import PASSWORD


@pytest.mark.parametrize("suffix", ["", "-wal", "-shm", ".lock"])
def test_a_file_that_the_daemon_may_not_write_is_refused_with_its_owner(suffix):
    user = os.geteuid()
    with tempfile.TemporaryDirectory() as folder:
        Path(folder).chmod(0o777)
        Path(folder, f"availd.db{suffix}").touch(0o444)
        # Root may write anything.
        os.seteuid(user or pwd.getpwnam("nobody").pw_uid)
        try:
            with pytest.raises(
                StoreError, match=f"availd.db{suffix}: belongs to {pwd.getpwuid(user).pw_name}"
            ):
                FileLease(Path(folder, "availd.db"))
        finally:
            os.seteuid(user)


def test_tables_that_the_daemon_may_only_read_are_refused_with_their_owner(postgres):
    url, role = postgres.new_database(), f"role_{uuid.uuid4().hex}"
    with create_store(SecretText(url)), psycopg.connect(url) as connection:
        connection.execute(f"CREATE ROLE {role} LOGIN PASSWORD '{PASSWORD}'")
        connection.execute(f"GRANT SELECT ON ALL TABLES IN SCHEMA public TO {role}")
    ledger = SqlLedger(Database(SecretText(url.replace("//availd:", f"//{role}:"))))
    with pytest.raises(StoreError, match=f"belongs to availd, and availd, as {role}, cannot write"):
        ledger.prepare()
    ledger.close()


@pytest.mark.parametrize(
    ("servers", "expected"),
    [
        ("h1:5432,h2:5433", [("h1", 5432), ("h2", 5433)]),
        ("h1,[::1]:5433", [("h1", None), ("::1", 5433)]),
        ("%2Frun%2Fpostgresql", [("/run/postgresql", None)]),
        ("", [("", None)]),
    ],
)
def test_a_url_may_list_servers_as_libpq_does(servers, expected):
    url = postgres_url(f"postgresql://u:p%40ss@{servers}/db?sslmode=require")
    assert (url.user, url.password, url.servers, url.database) == ("u", "p@ss", expected, "db")
    assert url.options == {"sslmode": "require"}


@pytest.mark.parametrize(
    "rest", ["u:hidden@h:port/db", "u:hidden@h:99999/db", "u:hid@den@h/db", "u:hidden/db"]
)
def test_a_url_that_the_daemon_would_refuse_fails_the_check_and_is_not_quoted(rest):
    with pytest.raises(ValueError, match="URL") as refusal:
        checked_location(SecretText(f"postgresql://{rest}"))
    assert "hid" not in str(refusal.value)
