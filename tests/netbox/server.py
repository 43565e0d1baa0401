"""A real NetBox on loopback, with its own PostgreSQL and Redis, and with its telemetry off."""

import contextlib
import os
import secrets
import subprocess
from pathlib import Path

from tests.support.postgres import PASSWORD, Postgres
from tests.support.processes import Process, accepts, free_port, need

USER = "admin"
FIRST_RUN = Path(__file__).with_name("first_run.py")


def write_settings(folder, database, database_port, redis_port):
    redis = {"HOST": "127.0.0.1", "PORT": redis_port}
    login = {"USER": "availd", "PASSWORD": PASSWORD, "HOST": "127.0.0.1", "PORT": database_port}
    settings = {
        "ALLOWED_HOSTS": ["127.0.0.1"],
        "DATABASES": {"default": {"NAME": database, **login}},
        "REDIS": {"tasks": {**redis, "DATABASE": 0}, "caching": {**redis, "DATABASE": 1}},
        "SECRET_KEY": secrets.token_hex(32),
        "API_TOKEN_PEPPERS": {1: secrets.token_hex(32)},
        "ISOLATED_DEPLOYMENT": True,
        "CENSUS_REPORTING_ENABLED": False,
        "RELEASE_CHECK_URL": None,
        "COPILOT_ENABLED": False,
        "MAX_PAGE_SIZE": 5,  # so that a small network needs many pages
    }
    (folder / "conf").mkdir(parents=True, exist_ok=True)
    (folder / "conf/configuration.py").write_text("".join(f"{k} = {v!r}\n" for k, v in settings.items()))


@contextlib.contextmanager
def netbox(venv, folder):
    """Its URL. `venv` has the package netbox."""
    redis_port, port, programs = free_port(), free_port(), Path(venv).absolute() / "bin"
    redis = [need("redis-server"), "--bind", "127.0.0.1", "--port", redis_port, "--save", ""]
    env = {"NETBOX_ROOT": str(folder), "DJANGO_SETTINGS_MODULE": "netbox.settings"}
    with Postgres() as postgres, Process(redis, folder, lambda: accepts("127.0.0.1", redis_port)):
        write_settings(folder, postgres.new_database().rpartition("/")[2], postgres.port, redis_port)
        first_run = [programs / "python", "-P", FIRST_RUN, USER, PASSWORD]
        subprocess.run(first_run, cwd=folder, env=os.environ | env, check=True)
        command = [programs / "gunicorn", f"--bind=127.0.0.1:{port}", "--timeout=600", "netbox.wsgi"]
        with Process(command, folder, lambda: accepts("127.0.0.1", port), env):
            yield f"http://127.0.0.1:{port}"
