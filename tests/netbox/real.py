"""`availd netbox` against a real NetBox. `make netbox` runs this file, and nothing else collects it."""

import http.client
import json
import os

import pytest

from tests.netbox import recording
from tests.netbox.network import check_model, enter
from tests.netbox.server import USER, netbox
from tests.support.daemon import availd
from tests.support.postgres import PASSWORD

pytestmark = pytest.mark.timeout(3600)


def send(url, method, path, fields, token=None):
    headers = {"Content-Type": "application/json"} | ({"Authorization": f"Bearer {token}"} if token else {})
    connection = http.client.HTTPConnection(url.removeprefix("http://"), timeout=600)
    try:
        connection.request(method, f"/api/{path}/", json.dumps(fields), headers)
        response = connection.getresponse()
        body = response.read()
    finally:
        connection.close()
    assert response.status < 300, (path, fields, body[:2000])
    return json.loads(body)


def new_token(url, **fields):
    made = send(url, "POST", "users/tokens/provision", {"username": USER, "password": PASSWORD, **fields})
    return made["token"] if made["version"] == 1 else f"nbt_{made['key']}.{made['token']}"


@pytest.fixture(scope="module")
def url(tmp_path_factory):
    with netbox(os.environ["NETBOX_VENV"], tmp_path_factory.mktemp("netbox")) as url:
        token = new_token(url)
        enter(
            lambda path, **fields: send(url, "POST", path, fields, token)["id"],
            lambda path, number, **fields: send(url, "PATCH", f"{path}/{number}", fields, token),
        )
        yield url


def run(url, folder, token, *flags, status=0):
    done = availd("netbox", url, folder, *flags, status=status, env=os.environ | {"NETBOX_TOKEN": token})
    written = "".join(file.read_text() for file in folder.iterdir())
    assert not token or token[-20:] not in done.stdout + done.stderr + written
    return done.stdout + done.stderr


@pytest.mark.parametrize("version", [1, 2])
def test_the_network_becomes_a_model_that_fails_as_it_would(url, tmp_path, version):
    said = run(url, tmp_path, new_token(url, version=version, write_enabled=False))
    print(said)
    assert "9 devices, 6 links" in said
    assert "end at a patch panel or a loose cable: 1" in said
    check_model(tmp_path)
    assert "across" in availd("predict", tmp_path / "availd.yaml").stdout


def test_the_replies_that_the_other_tests_use_are_netboxs(url):
    """If this fails, it has renewed them: look at the difference, and commit it."""
    recorded, replied = recording.FILE.read_text(), recording.record(url, new_token(url))
    recording.FILE.write_text(replied)
    assert recorded == replied


def test_one_site_can_be_chosen(url, tmp_path):
    assert "2 devices, 3 links" in run(url, tmp_path, new_token(url), "--site=south")


def test_refusals_are_explained(url, tmp_path):
    assert "Check the token" in run(url, tmp_path, f"nbt_{'a' * 12}.{'b' * 40}", status=2)
    assert "Set NETBOX_TOKEN" in run(url, tmp_path, "", status=2)
    assert "nowhere" in run(url, tmp_path, new_token(url), "--site=nowhere", status=2)
    assert not list(tmp_path.iterdir())
