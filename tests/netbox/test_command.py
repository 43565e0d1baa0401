"""`availd netbox`, on the recorded replies of a real NetBox."""

import pytest
from typer.testing import CliRunner

from availd.cli import app
from availd.errors import InputError
from tests.netbox.network import check_model
from tests.netbox.recording import replay
from tests.netbox.scripted import serving

TOKEN = "0123456789abcdef"


def run(folder, *flags, answer=replay, status=0):
    with serving(answer) as (url, seen):
        command = ["netbox", url, str(folder), *flags]
        result = CliRunner().invoke(app, command, env={"NETBOX_TOKEN": TOKEN}, catch_exceptions=False)
    assert result.exit_code == status, result.output
    return result.output, seen


def contents(folder):
    return {file.name: file.read_text() for file in folder.iterdir()}


def test_the_network_becomes_a_model_that_fails_as_it_would(tmp_path):
    said, _ = run(tmp_path)
    assert "9 devices, 6 links and the power of 2 devices" in said
    assert "for want of a primary address: core-1#3" in said
    assert "end at a patch panel or a loose cable: 1" in said
    assert TOKEN not in said + str(contents(tmp_path))
    check_model(tmp_path)


def test_a_second_run_keeps_the_users_configuration_and_says_what_it_lacks(tmp_path):
    run(tmp_path)
    config = tmp_path / "availd.yaml"
    config.write_text(config.read_text().replace('  "pdu": {}\n', ""))
    before = contents(tmp_path)
    assert "there is no type 'pdu'" in run(tmp_path, status=1)[0]
    assert contents(tmp_path) == before


def test_a_failure_halfway_leaves_the_files_as_they_were(tmp_path):
    run(tmp_path)
    (tmp_path / "devices.csv").write_text("older")
    before = contents(tmp_path)
    with pytest.raises(InputError, match="power-feeds/: HTTP 403"):
        run(tmp_path, answer=lambda path: (403, {}) if "power-feeds" in path else replay(path))
    assert contents(tmp_path) == before


def test_a_netbox_with_only_devices_gives_a_configuration_that_loads(tmp_path):
    empty = 200, {"count": 0, "next": None, "results": []}
    said, _ = run(tmp_path, answer=lambda path: replay(path) if "devices" in path else empty)
    assert "9 devices, 0 links" in said
    with pytest.raises(InputError, match="no device in service"):
        run(tmp_path, answer=lambda path: empty)


def test_a_token_file_from_windows_is_read_and_a_missing_one_is_not_named(tmp_path):
    (tmp_path / "token").write_bytes(b"\xef\xbb\xbffedcba9876543210\r\n")
    _, seen = run(tmp_path / "model", f"--token-file={tmp_path / 'token'}")
    assert {header for _, header in seen} == {"Token fedcba9876543210"}
    with pytest.raises(InputError, match="cannot be read") as error:
        run(tmp_path, f"--token-file={TOKEN}")
    assert TOKEN not in str(error.value)


@pytest.mark.parametrize("field", ["id", "url", "status", "count", "a_terminations", "cid", "power_panel"])
def test_replies_of_another_version_are_refused_by_the_field_that_they_lack(tmp_path, field):
    def without(value):
        if isinstance(value, dict):
            return {key: without(each) for key, each in value.items() if key != field}
        return [*map(without, value)] if isinstance(value, list) else value

    with pytest.raises(InputError, match=f"lacks the field '{field}'"):
        run(tmp_path, answer=lambda path: (200, without(replay(path)[1])))
    assert contents(tmp_path) == {}
