import re
import sysconfig
from pathlib import Path

import pytest

from tests.support.daemon import Daemon, answer, fetch
from tests.support.install import copy_source, install, run
from tests.support.processes import need, wait_for

FORECAST = "availd_service_forecast_availability_ratio"


def test_the_demo_runs_from_a_wheel_and_something_fails_and_recovers(installed_wheel, tmp_path):
    with Daemon(tmp_path, "demo", program=[installed_wheel]) as demo:
        demo.wait_for_output("simulated")
        assert "<html" in fetch(demo.url)
        demo.wait_for("availd_service_unprotected_elements", 1, service="ims-calls")
        degraded = demo.metrics()
        assert degraded.value("availd_element_up", element="sbc-1") == 0
        assert degraded.value("availd_element_info", element="sbc-1", label_simulated="true") == 1
        assert degraded.value("availd_element_measured_mtbf_seconds", element="link-0") > 0
        demo.wait_until("sbc-1", "up")
        wait_for(
            lambda: (
                demo.metrics().value(FORECAST, service="ims-calls")
                > degraded.value(FORECAST, service="ims-calls")
            )
        )
        config = re.search(r"availd report (\S+) --month last", demo.output())[1]
        delivered = answer("report", config, "--month", "last")["services"]["harbour-trunk"]
        assert delivered["partial_hours"] == pytest.approx(0.9)
        assert delivered["credit"] >= 90
        assert demo.stop() == 0


def test_the_demo_runs_from_a_git_url(installed_wheel, tmp_path):
    git, source = need("git"), copy_source(tmp_path / "source")
    identity = ("-c", "user.name=test", "-c", "user.email=test@example.invalid", "-c", "commit.gpgsign=false")
    for command in (["init"], ["add", "."], [*identity, "commit", "-m", "availd"]):
        run(git, *command, cwd=source)
    program = install(tmp_path / "env", "--no-deps", f"git+{source.as_uri()}")

    def packages(availd):
        return Path(sysconfig.get_path("purelib", "venv", {"base": availd.parents[1]}))

    # The wheel's environment lends the dependencies. This one's own availd comes first on the path.
    (packages(program) / "dependencies.pth").write_text(str(packages(installed_wheel)))
    assert (packages(program) / "availd/demo/network.yaml").exists()
    with Daemon(tmp_path / "run", "demo", program=[program]) as demo:
        demo.wait_for("availd_service_up", 1, service="pstn-calls")
