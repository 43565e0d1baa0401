"""What can be checked without a container engine."""

import re
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

import yaml

from tests.support.processes import ROOT

DEPLOY = ROOT / "deploy"
DOCKERFILE = (DEPLOY / "Dockerfile").read_text()
SERVICES = yaml.safe_load((DEPLOY / "compose.yaml").read_text())["services"]


def mounts(service):
    """The file or folder of the checkout that is at each path in the container."""
    volumes = (re.sub(r"\$\{\w+:-(.*?)\}", r"\1", each).split(":") for each in SERVICES[service]["volumes"])
    return {inside: DEPLOY / source for source, inside, *_ in volumes if source.startswith(".")}


def test_ports_are_published_on_loopback_only_and_nothing_is_privileged():
    assert set(SERVICES) == {"availd", "prometheus", "alertmanager", "grafana"}
    for service in SERVICES.values():
        assert all(port.startswith("127.0.0.1:") for port in service["ports"])
        assert service["cap_drop"] == ["ALL"]
    assert int(re.search(r"^USER (\d+)", DOCKERFILE, re.M)[1]) > 0


def test_each_program_finds_its_files_where_they_are_mounted():
    for service in SERVICES:
        assert all(source.exists() for source in mounts(service).values())
    for service in ("prometheus", "alertmanager"):
        assert SERVICES[service]["command"][0].removeprefix("--config.file=") in mounts(service)
    config = Path(re.search(r'^CMD \["run", "(.*?)"', DOCKERFILE, re.M)[1])
    assert (mounts("availd")[str(config.parent)] / config.name).is_file()
    prometheus = yaml.safe_load(mounts("prometheus")["/etc/prometheus/prometheus.yml"].read_text())
    assert {f"/etc/prometheus/{name}" for name in prometheus["rule_files"]} < set(mounts("prometheus"))
    provider = yaml.safe_load((DEPLOY / "grafana/provisioning/dashboards/availd.yml").read_text())
    home = Path(SERVICES["grafana"]["environment"]["GF_DASHBOARDS_DEFAULT_HOME_DASHBOARD_PATH"])
    assert provider["providers"][0]["options"]["path"] == str(home.parent)
    assert (mounts("grafana")[str(home.parent)] / home.name).is_file()


def test_the_containers_files_differ_from_the_hosts_only_by_naming_the_service_on_each_port():
    owner = {port.split(":")[-1]: name for name, service in SERVICES.items() for port in service["ports"]}
    for container, host in (
        ("prometheus.yml", "prometheus/prometheus.yml"),
        ("datasource.yml", "grafana/provisioning/datasources/availd.yml"),
    ):
        text = re.sub(r"127\.0\.0\.1:(\d+)", lambda m: f"{owner[m[1]]}:{m[1]}", (DEPLOY / host).read_text())
        found = yaml.safe_load((DEPLOY / "container" / container).read_text())
        # A browser cannot reach availd by the name that Prometheus scrapes.
        if container == "prometheus.yml":
            url = found.pop("global")["external_labels"]["status_page_url"]
            assert url == f"http://{SERVICES['availd']['ports'][0].rpartition(':')[0]}"
        assert found == yaml.safe_load(text)


def test_a_wheel_with_the_deployment_files_builds_from_what_dockerignore_admits(tmp_path):
    context = tmp_path / "context"
    for name in re.findall(r"^!(.*)", (ROOT / ".dockerignore").read_text(), re.M):
        (context / name).parent.mkdir(parents=True, exist_ok=True)
        if (ROOT / name).is_dir():
            shutil.copytree(ROOT / name, context / name, True, shutil.ignore_patterns("__pycache__"))
        else:
            shutil.copy(ROOT / name, context / name)
    assert all((context / name).is_file() for name in re.findall(r"-c /source/(\S+)", DOCKERFILE))
    command = [sys.executable, "-m", "build", "--wheel", "--outdir", tmp_path, context]
    built = subprocess.run(command, capture_output=True, text=True)
    assert built.returncode == 0, built.stdout + built.stderr
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        assert wheel.read("availd/deploy/prometheus/runbooks.md").startswith(b"# Runbooks")
        assert {
            "availd/deploy/systemd/availd.service",
            "availd/deploy/grafana/dashboards/overview.json",
        } < set(wheel.namelist())
