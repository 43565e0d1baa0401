"""Paging, tokens and errors, with replies that a real NetBox cannot be made to send."""

import contextlib
import ssl

import pytest

from availd.errors import InputError
from availd.netbox.client import Client
from tests.netbox.scripted import serving
from tests.support.certificates import issue
from tests.support.processes import free_port

TOKEN = "nbt_keykeykeykey.the-secret-part"


def page(*ids, count=None, next=None):
    return 200, {"count": count or len(ids), "next": next, "results": [{"id": n} for n in ids]}


def rows(url, token=TOKEN, ca_file=None):
    with contextlib.closing(Client(url, token, ca_file)) as client:
        return list(client.rows("dcim/devices"))


def test_the_token_follows_no_link_redirect_or_proxy_to_another_server(monkeypatch):
    with serving(lambda path: page()) as (other, leaked):
        monkeypatch.setenv("http_proxy", other)
        first = page(1, count=2, next=f"{other}/api/dcim/devices/?offset=1")
        with serving(lambda path: page(2, count=2) if "offset" in path else first) as (url, seen):
            assert rows(f"{url}/netbox/api/") == [{"id": 1}, {"id": 2}]
        assert seen[1] == ("/netbox/api/dcim/devices/?offset=1", f"Bearer {TOKEN}")
        moved = 302, b"", ("Location", f"{other}/login/?next=x")
        with serving(lambda path: moved) as (url, _), pytest.raises(InputError, match=f"to {other}/login/,"):
            rows(url)
    assert leaked == []


@pytest.mark.parametrize(
    ("typed", "sent"),
    [("0123456789\r\n", "Token 0123456789"), (f"Bearer {TOKEN}", f"Bearer {TOKEN}"), ("", None)],
)
def test_a_token_is_sent_as_its_version_asks(typed, sent):
    with serving(lambda path: page()) as (url, seen):
        rows(url, typed)
    assert seen[0][1] == sent


@pytest.mark.parametrize(
    ("reply", "message"),
    [
        ((403, {"detail": f"Invalid token {TOKEN}"}), "Invalid token <secret>.*Check the token"),
        ((500, {"error": "the-secret-part"}), "HTTP 500"),
        ((301, b"", ("Location", f"/{TOKEN}")), "redirects"),
        ((200, b"<html>Sign in</html>"), "not JSON"),
        ((200, {"hello": 1}), "not one of NetBox's lists"),
        (page(1, count=2), "do not add up"),
        (page(1, count=2, next="?offset=0"), "do not add up"),
    ],
)
def test_a_bad_reply_is_explained_without_the_token(reply, message):
    with serving(lambda path: reply) as (url, _), pytest.raises(InputError, match=message) as error:
        rows(url)
    assert "the-secret-part" not in str(error.value)


@pytest.mark.parametrize(
    ("url", "token", "message"),
    [
        ("http://127.0.0.1:{port}", TOKEN, "refused"),
        ("http://127.0.0.1:{port}", f"{TOKEN}\nmore", "Copy it again"),
        (f"http://me:{TOKEN}@127.0.0.1:{{port}}", "", "no user"),
        (TOKEN, "", "Write NetBox's URL"),
    ],
)
def test_bad_input_is_explained_without_the_token(url, token, message):
    with pytest.raises(InputError, match=message) as error:
        rows(url.format(port=free_port()), token)
    assert "the-secret-part" not in str(error.value)


def test_a_certificate_is_checked_before_the_token_is_sent(tmp_path):
    issue(tmp_path, "localhost")
    tls = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    tls.load_cert_chain(tmp_path / "localhost.pem", tmp_path / "localhost.key")
    with serving(lambda path: page(1), tls) as (url, seen):
        with pytest.raises(InputError, match="certificate is refused"):
            rows(url)
        assert seen == []
        assert rows(url, ca_file=tmp_path / "localhost.pem") == [{"id": 1}]
