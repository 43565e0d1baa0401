"""TLS and basic authentication from `--web.config.file`."""

import asyncio
import re
import socket
import ssl
import subprocess
import threading

import bcrypt
import psutil
import pytest

from availd.errors import InputError
from availd.web.access.load import load_access
from availd.web.access.passwords import Passwords
from availd.web.http.replies import Refusal
from availd.web.limits import MAX_PASSWORD_CHECKS
from tests.support.daemon import Daemon, availd, write_config
from tests.support.processes import ROOT, need, wait_for
from tests.support.web import basic, hashed, request

ROUTES = ["/", "/static/main.js", "/metrics", "/-/healthy", "/-/ready", "/api/v1/status", "/api/v1/predict"]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """Self-signed certificates, each with its key."""
    folder = tmp_path_factory.mktemp("access")
    for name in ("old", "new", "prometheus", "stranger"):
        command = f"req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN={name}"
        command += f" -addext subjectAltName=IP:127.0.0.1,DNS:{name} -keyout {name}.key -out {name}.crt"
        subprocess.run([need("openssl"), *command.split()], cwd=folder, check=True, capture_output=True)
    return folder


def test_every_route_is_covered_and_a_reload_changes_users_and_certificates(folder):
    def configure(name, users, **more):
        tls = {"cert_file": f"{name}.crt", "key_file": f"{name}.key", **more}
        headers = {"headers": {"Strict-Transport-Security": "max-age=60"}}
        return write_config(
            folder, "web.yml", tls_server_config=tls, basic_auth_users=users, http_server_config=headers
        )

    def ask(path, trusted, *credentials, certificate=None):
        context = ssl.create_default_context(cafile=folder / f"{trusted}.crt")
        if certificate:
            context.load_cert_chain(folder / f"{certificate}.crt", folder / f"{certificate}.key")
        return request(
            daemon.port, path, tls=context, headers=credentials and {"Authorization": basic(*credentials)}
        )

    web = configure(
        "old",
        {"noc": hashed("pässword")},
        cipher_suites=["TLS_ECDHE_ECDSA_WITH_AES_128_GCM_SHA256"],
        max_version="TLS12",
    )
    daemon = Daemon(
        folder / "elsewhere", "run", write_config(folder, elements={"a": {}}), "--web.config.file", web
    )
    daemon.ready = lambda: ask("/-/ready", "old", "noc", "pässword").status == 200
    with daemon:
        for path in ROUTES:
            assert ask(path, "old", "noc", "pässword").status == 200
        for path in [*ROUTES, "/nowhere"]:
            assert ask(path, "old").status == ask(path, "old", "noc", "wrong").status == 401
        assert ask("/", "old").headers["WWW-Authenticate"].startswith("Basic ")
        assert ask("/", "old").headers["Strict-Transport-Security"] == "max-age=60"
        with pytest.raises(ConnectionError):
            request(daemon.port, "/metrics")

        web.write_text("basic_auth_users: {noc: pässword}")
        assert not daemon.reload()
        assert ask("/", "old", "noc", "pässword").status == 200

        (folder / "clients.crt").write_text(
            "".join((folder / f"{name}.crt").read_text() for name in ("prometheus", "stranger"))
        )
        clients = {"client_ca_file": "clients.crt", "client_allowed_sans": ["prometheus"]}
        configure("new", {"night": hashed("shift")}, client_auth_type="RequireAndVerifyClientCert", **clients)
        assert daemon.reload()
        assert ask("/", "new", "night", "shift", certificate="prometheus").status == 200
        assert ask("/", "new", "noc", "pässword", certificate="prometheus").status == 401
        assert ask("/", "new", "night", "shift", certificate="stranger").status == 403
        with pytest.raises((ssl.SSLError, ConnectionError)):
            ask("/", "new", "night", "shift")

        for _ in range(5):
            socket.create_connection(("127.0.0.1", daemon.port)).close()
        wait_for(lambda: len(psutil.Process(daemon.popen.pid).net_connections("tcp")) == 1)
        with socket.create_connection(("127.0.0.1", daemon.port)):
            assert daemon.stop() == 0
    assert "pässword" not in daemon.output()
    assert "Traceback" not in daemon.output()


def test_where_there_are_no_passwords_a_name_in_a_certificate_may_write(folder):
    (folder / "both.crt").write_text(
        "".join((folder / f"{name}.crt").read_text() for name in ("prometheus", "new"))
    )
    tls = {"cert_file": "old.crt", "key_file": "old.key", "client_auth_type": "RequireAndVerifyClientCert"}
    tls |= {"client_ca_file": "both.crt", "client_allowed_sans": ["prometheus", "new"]}
    web = write_config(folder, "certificates.yml", tls_server_config=tls)
    config = write_config(folder / "writing", elements={"a": {}})
    daemon = Daemon(folder / "writing", "run", config, "--web.config.file", web, "--web.writer", "new")

    def book(name):
        context = ssl.create_default_context(cafile=folder / "old.crt")
        context.load_cert_chain(folder / f"{name}.crt", folder / f"{name}.key")
        body, kind = '{"element": "a", "from": "now", "duration": "1h"}', {"Content-Type": "application/json"}
        return request(daemon.port, "/api/v1/maintenance", "POST", context, kind, body)

    daemon.ready = lambda: book("prometheus").status == 403
    with daemon:
        assert wait_for(lambda: book("new").json.get("correction"))["author"] == "new"


TLS = "tls_server_config:\n  cert_file: old.crt\n  key_file: old.key\n"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("basic_auth_user: {}", ":1: basic_auth_user: unknown key. Did you mean 'basic_auth_users'?"),
        ("basic_auth_users:\n  noc: hunter2", ":2: basic_auth_users.noc: expected a bcrypt hash"),
        ("basic_auth_users:", ":1: basic_auth_users: has no value"),
        ("tls_server_config:", ":1: tls_server_config: is empty"),
        ("tls_server_config:\n  cert_file: old.crt", "tls_server_config.key_file: is required"),
        (TLS.replace("old.crt", "gone.crt"), ":2: tls_server_config.cert_file: cannot read"),
        (TLS.replace("old.crt", "old.key"), ":2: tls_server_config.cert_file: .* no certificate"),
        (TLS.replace("old.key", "gone.key"), ":3: tls_server_config.key_file: cannot read"),
        (TLS.replace("old.key", "new.key"), ":3: tls_server_config.key_file: .*KEY_VALUES_MISMATCH"),
        (TLS + "  key: hunter2", ":4: tls_server_config.key: .* Use key_file"),
        (TLS + "  min_version: TLS10", ":4: tls_server_config.min_version: .*TLS12"),
        (TLS + "  min_version: TLS13\n  max_version: TLS12", ":5: .* is below min_version"),
        (TLS + "  cipher_suites: [TLS_RSA_WITH_RC4_128_SHA]", ":4: .* is not offered"),
        (TLS + "  client_ca_file: new.crt", ":4: .* would not be used"),
        (TLS + "  client_allowed_sans: [a]", ":4: .* needs a certificate from every client"),
        (TLS + "  client_auth_type: RequireAndVerifyClientCert", ":4: .* needs client_ca_file"),
    ],
)
def test_a_bad_file_gets_its_line_and_cause_and_shows_no_secret(folder, text, message):
    (folder / "web.yml").write_text(text)
    with pytest.raises(InputError, match=message) as error:
        load_access(folder / "web.yml")
    assert "hunter2" not in str(error.value)


def test_a_bad_file_stops_the_start_before_a_store_is_made(tmp_path):
    (web := tmp_path / "web.yml").write_text("\nbasic_auth_users: {noc: plain}")
    config = write_config(tmp_path, elements={"a": {}})
    assert f"{web}:2: " in availd("run", config, "--web.config.file", web, status=2).stderr
    assert not list(tmp_path.glob("*.db"))


async def test_the_example_in_the_docs_suits_availd_and_prometheus(folder):
    example = re.search(r"```yml\n(.*?)```", (ROOT / "docs/reference/api.md").read_text(), re.DOTALL)[1]
    (web := folder / "example.yml").write_text(example.replace("availd.", "old."))
    assert await load_access(web).passwords.user_of(basic("noc", "change-me"))
    subprocess.run([need("promtool"), "check", "web-config", web], check=True)


async def test_only_the_right_user_with_the_right_password_is_accepted():
    passwords = Passwords({"noc": hashed("a:b"), "long": hashed("x" * 100)})
    assert await passwords.user_of(basic("noc", "a:b"))
    assert await passwords.user_of(basic("long", "x" * 100))
    for header in (
        basic("noc", ""),
        basic("other", "a:b"),
        basic("noc", "a:b\0"),
        "",
        "Basic é",
        "Bearer YTpi",
    ):
        assert not await passwords.user_of(header)


async def test_bcrypt_runs_once_a_password_off_the_loop_and_guesses_do_not_lock_users_out(monkeypatch):
    threads, check = [], bcrypt.checkpw
    monkeypatch.setattr(
        bcrypt, "checkpw", lambda *given: threads.append(threading.current_thread()) or check(*given)
    )
    passwords = Passwords({"noc": hashed("right")})
    assert all(await asyncio.gather(*(passwords.user_of(basic("noc", "right")) for _ in range(50))))
    assert len(threads) == 1
    assert threading.current_thread() not in threads

    tried = [*range(MAX_PASSWORD_CHECKS + 1), "right"]
    *wrong, refused, known = await asyncio.gather(
        *(passwords.user_of(basic("noc", each)) for each in tried), return_exceptions=True
    )
    assert wrong == [None] * MAX_PASSWORD_CHECKS
    assert isinstance(refused, Refusal)
    assert known == "noc"
