"""Against a real Prometheus, whose storage promtool fills with six hours of the past."""

import subprocess
import urllib.request

import bcrypt
import pytest

from availd.errors import InputError
from availd.formats.text import format_time
from availd.imports import prometheus
from availd.imports.prometheus import Server, read_prometheus
from estimator.history.timeline import DOWN, UNKNOWN, UP
from tests.support.history_commands import answer, enter
from tests.support.processes import Process, free_port, need, wait_for

START, END = 1_767_225_600, 1_767_225_600 + 6 * 3600
SERIES = {
    'probe_success{instance="sbc-1"}': {t: int(not 3000 <= t < 3600) for t in range(0, 21_600, 15)},
    'probe_success{instance="sbc-2"}': {t: 1 for t in range(600, 18_000, 60) if not 7200 <= t < 7320},
    'slowed{instance="a"}': dict.fromkeys([*range(0, 9000, 15), *range(9000, 21_600, 60)], 1),
    'twice{instance="a",prober="north"}': dict.fromkeys(range(0, 21_600, 60), 1),
    'twice{instance="a",prober="south"}': dict.fromkeys(range(0, 21_600, 60), 0),
    'ifOperStatus{instance="a"}': {t: 1 if t < 900 else 2 for t in range(0, 21_600, 60)},
}
PROBE_SUCCESS = {
    "sbc-1": [(0, UP), (3000, DOWN), (3600, UP)],
    "sbc-2": [(600, UP), (7200, UNKNOWN), (7320, UP), (18_000, UNKNOWN)],
}


@pytest.fixture(scope="module")
def address(tmp_path_factory):
    """It wants a password, and refuses a query of more than 500 samples."""
    folder, address = tmp_path_factory.mktemp("prometheus"), f"127.0.0.1:{free_port()}"
    lines = [
        f"{name} {value} {START + t}\n" for name, values in SERIES.items() for t, value in values.items()
    ]
    (folder / "samples").write_text("".join(lines) + "# EOF\n")
    fill = [need("promtool"), "tsdb", "create-blocks-from", "openmetrics", "samples", "data"]
    subprocess.run(fill, cwd=folder, check=True, capture_output=True)
    (folder / "prometheus.yml").write_text("")
    hashed = bcrypt.hashpw(b"s3cret", bcrypt.gensalt(4)).decode()
    (folder / "web.yml").write_text(f"basic_auth_users: {{noc: '{hashed}'}}")
    command = [need("prometheus"), "--config.file=prometheus.yml", "--web.config.file=web.yml"]
    command += [f"--web.listen-address={address}", "--storage.tsdb.path=data", "--query.max-samples=500"]
    command += ["--storage.tsdb.retention.time=100y"]
    ready = urllib.request.Request(
        f"http://{address}/-/ready", headers={"Authorization": "Basic bm9jOnMzY3JldA=="}
    )
    with Process(command, folder):
        wait_for(lambda: urllib.request.urlopen(ready, timeout=5).read(), 60)
        yield address


def changes(address, query, label="instance", login="noc:s3cret", path=""):
    file = read_prometheus(Server(f"http://{login}@{address}{path}"), query, label, START, END, 60)
    own = (file.history.select([number]) for number in range(len(file.names)))
    return {
        name: list(zip(rows.time - START, rows.state, strict=True))
        for name, rows in zip(file.names, own, strict=True)
    }


@pytest.mark.parametrize("samples_per_page", [3, 100, 250_000])
def test_changes_and_gaps_are_exact_whatever_the_size_of_a_page(address, monkeypatch, samples_per_page):
    monkeypatch.setattr(prometheus, "SAMPLES_PER_PAGE", samples_per_page)
    assert changes(address, "probe_success") == PROBE_SUCCESS


def test_a_longer_scrape_interval_is_no_gap(address):
    assert changes(address, 'slowed{instance="a"}') == {"a": [(0, UP)]}


def test_a_computed_query_is_evaluated_at_each_step(address):
    assert changes(address, "ifOperStatus == bool 1") == {"a": [(0, UP), (900, DOWN)]}
    assert changes(address, "max by (instance) (twice)") == {"a": [(0, UP)]}


@pytest.mark.parametrize(
    ("query", "options", "message"),
    [
        ("twice", {}, r"Two series have instance='a'.*max by \(instance\) \(twice\)"),
        ("ifOperStatus", {}, "the value 2 at 2026-01-01T00:15:00Z.*== bool 1"),
        ("probe_success", {"label": "host"}, "no label 'host'.*with label.*instance"),
        ("absent_metric", {}, "has no samples"),
        ("sum(", {}, "refused the query.*parse error"),
        ("probe_success", {"login": "noc:s3cret-old"}, "refused access"),
        ("probe_success", {"path": "/graph"}, "is not a Prometheus API"),
    ],
)
def test_a_query_that_cannot_be_used_is_explained_without_the_password(address, query, options, message):
    with pytest.raises(InputError, match=message) as caught:
        changes(address, query, **options)
    assert "s3cret" not in str(caught.value)


def test_a_server_that_is_not_running_is_one_clear_line():
    with pytest.raises(InputError, match="no answer"):
        changes(f"127.0.0.1:{free_port()}", "up")


def test_the_command_adds_the_series_to_the_log_once(address, tmp_path, monkeypatch):
    enter(tmp_path, monkeypatch)
    command = ["import", "noc.yaml", "--prometheus", f"http://noc:s3cret@{address}"]
    command += ["--from", format_time(START), "--to", format_time(END)]
    assert answer(*command)["source"] == f"http://{address}"
    assert answer(*command)["events_added"] == 0
    assert answer("estimate", "noc.yaml")["elements"]["sbc-1"]["mttr_hours"] == pytest.approx(1 / 6)
