"""Real estimators that each take a share, on real PostgreSQL."""

import json
import time
import urllib.error
from collections import Counter
from contextlib import ExitStack

import pytest

from availd.store import schema
from availd.store.store import create_store
from collector.settings import SecretText
from tests.support.daemon import Daemon, answer, availd, fetch, write_config
from tests.support.processes import wait_for, wait_for_value
from tests.support.shares import NAMES, network, write_history


def test_two_shares_export_everything_once_and_say_what_they_lack(postgres, tmp_path):
    url, sections = postgres.new_database(), network(0)
    for keys in (*sections["elements"].values(), *sections["services"].values()):
        if keys.get("labels", {}).get("site") == "west":
            keys["labels"]["site"] = "south"
    config = write_config(tmp_path, storage=url, **sections)

    def start(site):
        return stack.enter_context(
            Daemon(tmp_path / site, "run", config, "--role", "estimator", "--site", site)
        )

    def registered():
        with store.view() as view:
            return len(view.connection.execute(schema.shares.select()).all())

    def series(name, label):
        return Counter(
            each.labels[label] for daemon in (north, south) for each in daemon.metrics().named(name)
        )

    with ExitStack() as stack:
        store = stack.enter_context(create_store(SecretText(url)))
        write_history(store, 0, time.time())
        plain = answer("predict", config, "--samples", 0)["services"]
        north = start("north")
        north.wait_for("availd_share_absent", 1, share="site 'south'")
        assert north.metrics().value("availd_share_taught") == 0
        assert json.loads(fetch(f"{north.url}/api/v1/status"))["share"]["teaching"] == "missing"
        south = start("south")
        wait_for(lambda: registered() == 2, what="both registrations")
        assert "Fitted the model for 2 shares" in availd("learn", config).stdout
        for daemon in (north, south):
            daemon.wait_for("availd_share_taught", 1)
        north.wait_for("availd_share_absent", None)

        for name in ("info", "up", "failures_total", "used_mtbf_seconds"):
            assert series(f"availd_element_{name}", "element") == Counter(NAMES)
        for name in ("up", "predicted_unavailability_ratio"):
            assert series(f"availd_service_{name}", "service") == Counter(list(plain))
        for each in north.metrics().named("availd_service_predicted_unavailability_ratio"):
            assert each.value == pytest.approx(plain[each.labels["service"]]["unavailability"], rel=0.01)
        for name, each in answer("predict", config, "--samples", 0)["services"].items():
            assert each["unavailability"] == pytest.approx(plain[name]["unavailability"], rel=0.01)
        moved = north.metrics().named("availd_element_info")[0].labels["element"]
        with pytest.raises(urllib.error.HTTPError) as refusal:
            fetch(f"{north.url}/api/v1/impact?element={moved}")
        with refusal.value:
            assert b"only the share" in refusal.value.read()

        sections["elements"][moved]["labels"]["site"] = "south"
        write_config(tmp_path, storage=url, **sections)
        assert north.reload()
        assert south.reload()
        south.wait_for("availd_share_untaught_elements", 1)
        wait_for_value(lambda: series("availd_element_up", "element"), Counter(NAMES))

        # As after a restore of an older backup.
        with store.database.writing() as connection:
            connection.execute(schema.shares.delete())
        wait_for(lambda: registered() == 2, what="both registrations again")
        for daemon in (north, south):
            assert daemon.stop() == 0
        with store.database.writing() as connection:
            connection.execute(schema.shares.update().values(heard_ms=0))
        assert "site 'north'" in availd("learn", config, "--forget-absent").stdout
        assert registered() == 0


@pytest.mark.parametrize("command", [("learn",), ("run", "--role", "estimator", "--shard", "1/2")])
def test_shares_need_postgresql(tmp_path, command):
    config = write_config(tmp_path, elements={"a": {}})
    assert "`storage: postgresql://...`" in availd(*command, config, status=2).stderr
    assert not list(tmp_path.glob("*.db"))
