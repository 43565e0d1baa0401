"""Changing the record over HTTP: who may, from where, and with what result."""

import json

import pytest

from availd.web.routes import ACTIONS
from tests.support.daemon import Daemon, answer, availd, write_config
from tests.support.web import basic, hashed, request, with_users

PAIR = {"elements": {"a": {}, "b": {}}, "services": {"calls": {"model": {"parallel": ["a", "b"]}}}}
BODIES = {
    "maintenance": {"element": ["a", "b"], "from": "2090-01-01", "duration": "1h", "outage": True},
    "outage": {"element": "a", "from": "2025-01-01T10:00", "duration": "5m", "note": "missed"},
    "annotate": {"from": "2025-01-01", "false": True, "note": None},
    "backdate": {"service": "calls", "from": "2025-01-01"},
    "withdraw": {"number": 1},
}


def post(daemon, route, body=None, user="noc", **headers):
    body = BODIES[route] if body is None else body
    sent = {"Content-Type": "application/json"} | ({"Authorization": basic(user, "secret")} if user else {})
    sent |= {name.replace("_", "-"): value for name, value in headers.items()}
    text = body if isinstance(body, str) else json.dumps(body)
    return request(daemon.port, f"/api/v1/{route}", "POST", headers=sent, body=text)


def get(daemon, path, user="viewer"):
    return request(daemon.port, f"/api/v1/{path}", headers={"Authorization": basic(user, "secret")})


@pytest.fixture(scope="module")
def daemon(tmp_path_factory):
    folder = tmp_path_factory.mktemp("writes")
    with with_users(folder, write_config(folder, **PAIR)) as daemon:
        yield daemon
    assert "Traceback" not in daemon.output()


def test_a_writer_s_changes_bear_its_name_and_show_at_once(daemon):
    assert [get(daemon, "status", user).json["writer"] for user in ("noc", "viewer")] == ["noc", None]
    booking = post(daemon, "maintenance", Origin=daemon.url).json
    assert [(stop["service"], stop["elements"]) for stop in booking["stops"]] == [("calls", ["a", "b"])]
    assert len(get(daemon, "windows?from=2090-01-01").json["windows"]) == 1
    assert get(daemon, "impact?element=a&from=2090-01-01").json["safe"] is False
    assert post(daemon, "outage").json["number"] == 2
    preview = post(daemon, "annotate", BODIES["annotate"] | {"dry_run": True}).json
    assert (preview["number"], len(preview["outages"])) == (None, 1)
    assert post(daemon, "annotate").json == preview | {"number": 3}
    assert get(daemon, "events").json["events"][0]["flags"] == ["entered", "false"]
    assert "has been as it is configured" in post(daemon, "backdate").json["error"]
    assert post(daemon, "withdraw").json["withdrawn_by"] == "noc"
    assert get(daemon, "windows?from=2090-01-01").json["windows"] == []
    rows = get(daemon, "corrections").json
    assert rows == answer("corrections", daemon.folder / "availd.yaml")
    assert {row["author"] for row in rows["corrections"]} == {"noc"}
    assert {name for name, path in get(daemon, "openapi.json").json["paths"].items() if "post" in path} == {
        f"/api/v1/{name}" for name in BODIES
    }


@pytest.mark.parametrize(
    ("how", "status"),
    [
        ({"user": None}, 401),
        ({"user": "viewer"}, 403),
        ({"Origin": "http://elsewhere.example"}, 403),
        ({"Origin": "null"}, 403),
        ({"Origin": "http://["}, 403),
        ({"Sec_Fetch_Site": "cross-site"}, 403),
        ({"Sec_Fetch_Site": "same-site"}, 403),
        ({"Content_Type": "text/plain"}, 415),
        ({"Content_Type": "application/x-www-form-urlencoded"}, 415),
        ({"body": "[1]"}, 400),
        ({"body": "[" * 5000}, 400),
        ({"body": {"author": "someone else"}}, 400),
        ({"body": {"element": {"a": 1}}}, 400),
        ({"body": {"note": "x" * 70_000}}, 413),
    ],
    ids=lambda value: str(value)[:40],
)
def test_every_write_is_refused_and_stores_nothing(daemon, how, status):
    before = get(daemon, "corrections").json
    assert {post(daemon, route, **how).status for route in ACTIONS} == {status}
    assert get(daemon, "corrections").json == before


@pytest.mark.parametrize("note", ["a\0b", "\ud800", "x" * 2001], ids=["nul", "surrogate", "long"])
def test_a_note_that_no_store_could_hold_is_refused(daemon, note):
    assert (
        post(daemon, "outage", BODIES["outage"] | {"element": "b", "note": note})
        .json["error"]
        .startswith("note:")
    )


def test_neither_a_link_nor_a_preflight_gets_through(daemon):
    linked = get(daemon, "withdraw?number=1", "noc")
    assert (linked.status, linked.headers["Allow"]) == (405, "POST")
    headers = {"Authorization": basic("noc", "secret"), "Origin": "http://elsewhere.example"}
    preflight = request(daemon.port, "/api/v1/withdraw", "OPTIONS", headers=headers)
    assert (preflight.status, preflight.headers["Access-Control-Allow-Origin"]) == (405, None)


def test_removing_a_writer_takes_effect_at_a_reload(daemon):
    write_config(daemon.folder, "web.yml", basic_auth_users={"viewer": hashed("secret")})
    assert daemon.reload()
    assert get(daemon, "status", "noc").status == 401
    daemon.wait_for_output("--web.writer 'noc' cannot sign in")


def test_writes_are_off_by_default_and_cannot_be_allowed_without_authentication(tmp_path):
    config = write_config(tmp_path, **PAIR)
    assert (
        "--web.writer 'noc' cannot sign in" in availd("run", config, "--web.writer", "noc", status=2).stderr
    )
    with Daemon(tmp_path, "run", config) as daemon:
        assert {post(daemon, route).status for route in ACTIONS} == {403}
