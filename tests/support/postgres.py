"""Real PostgreSQL servers and poolers on loopback, and a relay that can cut a client off from them."""

import contextlib
import os
import selectors
import shutil
import signal
import socket
import subprocess
import tempfile
import threading
import uuid
from pathlib import Path

import psycopg

from tests.support.processes import Process, accepts, free_port, need

PASSWORD = "test-database-pass"


def _folder():
    """And its user. The servers refuse to run as root, and their user cannot enter pytest's folders."""
    user = "postgres" if os.geteuid() == 0 else None
    folder = Path(tempfile.mkdtemp(prefix="availd-postgres-"))
    if user:
        shutil.chown(folder, user)
    return folder, user


@contextlib.contextmanager
def pgbouncer(server, mode):
    """Gives the port of a real pooler in front of a server."""
    program, (folder, user), port = need("pgbouncer"), _folder(), free_port()
    (folder / "users").write_text(f'"availd" "{PASSWORD}"\n')
    (folder / "pgbouncer.ini").write_text(
        f"[databases]\n* = host=127.0.0.1 port={server.port}\n[pgbouncer]\nlisten_addr = 127.0.0.1\n"
        f"listen_port = {port}\nunix_socket_dir =\nauth_type = scram-sha-256\nauth_file = users\n"
        f"pool_mode = {mode}\n"
    )
    try:
        with Process([program, "pgbouncer.ini"], folder, lambda: accepts("127.0.0.1", port), user=user):
            yield port
    finally:
        shutil.rmtree(folder)


class Postgres:
    def __init__(self, replica_of=None):
        """With `replica_of`, a port, it is a streaming replica of the server there."""
        server = need("postgres")
        self.folder, user = _folder()
        (self.folder / "password").write_text(PASSWORD)
        options = ["-U", "availd", "-A", "scram-sha-256", "--pwfile", "password", "-E", "UTF8"]
        if replica_of:
            options = [
                "-d",
                self.url("postgres", replica_of),
                "--write-recovery-conf",
                "-c",
                "fast",
                "-X",
                "fetch",
            ]
        command = [need("pg_basebackup" if replica_of else "initdb"), "-D", "data", "--no-sync", *options]
        subprocess.run(command, cwd=self.folder, user=user, check=True, capture_output=True)
        self.port = free_port()
        command = [server, "-D", "data", "-h", "127.0.0.1", "-p", self.port, "-k", self.folder, "-F"]
        self.process = Process(command, self.folder, ready=self._answers, user=user)

    def url(self, database, port=None):
        return f"postgresql://availd:{PASSWORD}@127.0.0.1:{port or self.port}/{database}"

    def _answers(self):
        with contextlib.suppress(psycopg.OperationalError), psycopg.connect(self.url("postgres")):
            return True
        return False

    def new_database(self):
        name = f"test_{uuid.uuid4().hex}"
        with psycopg.connect(self.url("postgres"), autocommit=True) as connection:
            connection.execute(f"CREATE DATABASE {name}")
        return self.url(name)

    def promote(self):
        with psycopg.connect(self.url("postgres"), autocommit=True) as connection:
            connection.execute("SELECT pg_promote()")

    def start(self):
        self.process.start()

    def stop(self):
        """As in a crash: connections are cut, and the next start recovers from the log."""
        if self.process.popen:
            self.process.popen.send_signal(signal.SIGQUIT)
            self.process.popen.wait(60)
            self.process.kill()

    def __enter__(self):
        self.start()
        return self

    def __exit__(self, *_):
        self.stop()
        shutil.rmtree(self.folder)


class Relay:
    """Passes TCP on to a loopback port. While `cut` is set it passes nothing and closes nothing."""

    def __init__(self, target):
        self.cut = threading.Event()
        self._target = target
        self._closed = threading.Event()
        self._listener = socket.create_server(("127.0.0.1", 0))
        self.port = self._listener.getsockname()[1]
        self._thread = threading.Thread(target=self._serve, daemon=True)

    def _serve(self):
        with selectors.DefaultSelector() as selector:
            selector.register(self._listener, selectors.EVENT_READ)
            while not self._closed.wait(0.05 if self.cut.is_set() else 0):
                for key, _ in () if self.cut.is_set() else selector.select(0.05):
                    if key.data:
                        self._pass_on(selector, key.fileobj, key.data)
                    else:
                        self._accept(selector)
            for key in selector.get_map().values():
                key.fileobj.close()

    def _accept(self, selector):
        client, _ = self._listener.accept()
        try:
            server = socket.create_connection(("127.0.0.1", self._target))
        except OSError:
            client.close()
            return
        selector.register(client, selectors.EVENT_READ, server)
        selector.register(server, selectors.EVENT_READ, client)

    @staticmethod
    def _pass_on(selector, source, destination):
        with contextlib.suppress(OSError):
            if data := source.recv(65536):
                destination.sendall(data)
                return
        for end in (source, destination):
            if end.fileno() >= 0:
                selector.unregister(end)
                end.close()

    def __enter__(self):
        self._thread.start()
        return self

    def __exit__(self, *_):
        self._closed.set()
        self._thread.join()
