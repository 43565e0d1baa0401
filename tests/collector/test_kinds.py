import re
import subprocess
import sys

import pytest
import yaml

from collector.kinds import KINDS
from collector.observation import Observation, State
from collector.probe import Probe, Target, agent_of
from collector.runtime.standby_prober import can_recheck
from collector.states.confirmation import Confirmation
from tests.support.probing import target
from tests.support.processes import ROOT

PAGE = (ROOT / "docs/reference/probes.md").read_text()


def examples(language):
    pages = PAGE + "".join(
        (ROOT / f"docs/reference/{name}.md").read_text() for name in ("core-probes", "test-calls")
    )
    return re.findall(rf"```{language}\n(.*?)```", pages, re.S)


def test_loading_the_kinds_imports_nothing_heavy():
    command = [sys.executable, "-c", "import sys, collector.kinds; print(*sys.modules)"]
    loaded = subprocess.run(command, capture_output=True, text=True, check=True).stdout.split()
    assert not {"aiohttp", "apscheduler", "dns", "h11", "h2", "numpy", "pysnmp"}.intersection(loaded)


@pytest.mark.parametrize("kind", KINDS)
def test_every_setting_is_described(kind):
    settings = KINDS[kind].model_json_schema()["properties"]
    assert [name for name, schema in settings.items() if not schema.get("description")] == []


@pytest.mark.parametrize("example", examples("yaml"), ids=range(len(examples("yaml"))))
def test_the_documented_probes_are_valid(example):
    for element in yaml.load(example, yaml.BaseLoader)["elements"].values():
        (kind,) = element.keys() & KINDS.keys()
        assert KINDS[kind].model_validate(element[kind]).kind == kind


def test_the_documented_runs_are_logged_as_the_table_says():
    rows = re.findall(r"^\| (up up .*?) \| (.*?) \|$", PAGE, re.M)
    assert len(rows) == 6
    for probes, logged in rows:
        changes = []
        element = Confirmation(Target("e", Probe()), changes.append)
        for number, word in enumerate(re.findall(r"\w+", probes)):
            element.observe(5 * number, Observation(State(word), "reason"))
        assert ", ".join(f"{c.state} at {c.time} s" for c in changes) == logged.split(".")[0]


def test_a_standby_rechecks_only_what_two_collectors_can_send_at_once():
    rechecked = {kind for kind, probe in KINDS.items() if probe.recheckable}
    assert rechecked >= {"dns", "http", "icmp", "sip", "snmp", "tcp"}
    assert not rechecked & {"call", "register", "ss7", "m3ua", "diameter", "gtp", "prometheus"}
    assert can_recheck(target("sip", uri="sip:192.0.2.1"))
    assert not can_recheck(target("sip", uri="sip:192.0.2.1", source_port=5070))


def test_a_kind_may_name_its_agent_by_any_attribute():
    class ByProperty(Probe):
        via: str

        @property
        def agent(self):
            return self.via

    class ByExtraKey(Probe, extra="allow"):
        pass

    probes = ByProperty(via="a"), ByExtraKey(agent="b"), KINDS["snmp"](agent="c"), KINDS["icmp"](host="d")
    assert [*map(agent_of, probes)] == ["a", "b", "c", None]
