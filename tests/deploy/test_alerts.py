import re
import subprocess

import pytest
import yaml
from typer.testing import CliRunner

from availd.cli import app
from tests.support.daemon import Daemon, fetch
from tests.support.processes import ROOT, need, wait_for_value
from tests.support.prometheus import SHIPPED, Alertmanager, Webhook, alert_rules

RUNBOOKS = dict(
    re.findall(r"^## (\w+)\n(.*?)(?=^## |\Z)", (ROOT / "docs/guides/runbooks.md").read_text(), re.S | re.M)
)
ALERTS_PAGE = (ROOT / "docs/reference/alerts.md").read_text()
METRICS_PAGE = (ROOT / "docs/reference/metrics.md").read_text()


def promtool(*arguments, text=None):
    done = subprocess.run([need("promtool"), *arguments], input=text, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr


@pytest.mark.parametrize(
    ("verb", "kind", "file"),
    [
        ("check", "rules", "availd.rules.yml"),
        ("check", "config", "prometheus.yml"),
        ("test", "rules", "availd.rules.test.yml"),
    ],
)
def test_promtool_accepts_the_shipped_files(verb, kind, file):
    promtool(verb, kind, SHIPPED / file)


def test_each_alert_is_tested_both_quiet_and_firing():
    quiet, firing = set(), set()
    for case in yaml.safe_load((SHIPPED / "availd.rules.test.yml").read_text())["tests"]:
        for check in case.get("alert_rule_test", []):
            (firing if check.get("exp_alerts") else quiet).add(check["alertname"])
        for check in case.get("promql_expr_test", []):
            (firing if check["exp_samples"] else quiet).update(re.findall(r"Availd\w+", check["expr"]))
    assert quiet == firing == {rule["alert"] for rule in alert_rules()}


def test_each_alert_names_its_runbook_and_the_command_that_the_runbook_starts_with():
    assert list(RUNBOOKS) == [rule["alert"] for rule in alert_rules()]
    for rule in alert_rules():
        assert rule["annotations"]["runbook"] == f"runbooks.md#{rule['alert'].lower()}"
        command = rule["annotations"]["description"].partition("Next: ")[2]
        command = re.sub(r"\{\{ with .*?\{\{ else \}\}(\w+)\{\{ end \}\}", r"\1", command)
        command = re.sub(r"'\{\{ \$labels\.(\w+) .*? \}\}'", lambda label: label[1].upper(), command)
        # availd itself words a fault's description.
        if "availd_fault_info{" not in rule["annotations"]["description"]:
            assert re.search(r"```sh\n(.*)", RUNBOOKS[rule["alert"]])[1] == command


def test_the_page_lists_each_alert_as_the_rules_define_it():
    listed = re.findall(r"^\| \[(\w+)\]\(\.\./guides/(.*?)\) \| (\w+) \| (\w+) \|", ALERTS_PAGE, re.M)
    assert listed == [
        (rule["alert"], rule["annotations"]["runbook"], rule["labels"]["severity"], rule.get("for", "0s"))
        for rule in alert_rules()
    ]


@pytest.fixture(scope="module")
def demo(tmp_path_factory):
    with Daemon(tmp_path_factory.mktemp("demo"), "demo") as demo:
        demo.wait_until("core-router", "up")
        yield demo


def test_the_page_lists_exactly_what_is_exported_and_nothing_names_another_metric(demo):
    text, samples = fetch(f"{demo.url}/metrics"), demo.metrics()
    promtool("check", "metrics", text=text)
    exported = set(re.findall(r"^# TYPE (availd_\w+)", text, re.M))
    listed = {
        name: set(re.findall(r"\w+", labels))
        for name, labels in re.findall(r"^\| `(availd_\w+)` \|(.*?)\|", METRICS_PAGE, re.M)
    }
    assert set(listed) == {name for name in exported if not name.startswith("availd_estimator_process_")}
    for sample in samples:
        if sample.name in listed:
            assert {key for key in sample.labels if not key.startswith("label_")} == listed[sample.name]
    exported |= {sample.name for sample in samples}
    files = [
        *SHIPPED.iterdir(),
        *ROOT.glob("deploy/grafana/dashboards/*.json"),
        ROOT / "docs/reference/alerts.md",
        ROOT / "docs/reference/metrics.md",
    ]
    for file in files:
        assert set(re.findall(r"\bavaild_\w+\b(?!\*)", file.read_text())) <= exported, file


def test_the_runbooks_commands_work_beside_a_running_daemon(demo):
    text = "".join(RUNBOOKS.values())
    # `learn` needs PostgreSQL, and is run in tests/end_to_end/test_shares.py.
    commands = set(re.findall(r"^availd (.*)", text, re.M)) - {"learn CONFIG"}
    assert len(commands) > 5
    demo.wait_for_output("availd predict ")
    config = re.search(r"availd predict (\S+)", demo.output())[1]
    words = {"CONFIG": config, "SERVICE": "ims-calls", "ELEMENT": "core-router"}
    for command in sorted(commands):
        result = CliRunner().invoke(app, [words.get(word, word) for word in command.split()])
        assert result.exit_code == 0, f"{command}: {result.output} {result.exception}"
    assert set(re.findall(r"`availd ([a-z-]+)", text)) <= {each.name for each in app.registered_commands}


def test_each_alert_reaches_its_receiver_unless_it_only_repeats_another(tmp_path):
    rules = {rule["alert"]: rule["labels"] for rule in alert_rules()}
    expected = {
        ("AvaildServiceDown", "availd", "calls"): None,
        ("AvaildOutageUngrouped", "availd", "calls"): "/pager",
        ("AvaildOutageUnexplained", "availd", "calls"): "/chat",
        ("AvaildPredictionBelowTarget", "availd", "calls"): "/mail",
        ("AvaildErrorBudgetSpent", "availd", "calls"): None,
        ("AvaildServiceUnknown", "availd", "calls"): None,
        ("AvaildRedundancyLost", "availd", "sms"): None,
        ("AvaildForecastBelowTarget", "availd", "sms"): None,
        ("AvaildServiceUnknown", "availd", "sms"): "/chat",
        ("AvaildCoveragePoor", "availd", "sms"): None,
        ("AvaildPredictionBelowTarget", "availd", "fax"): "/mail",
        ("AvaildNextPeriodAtRisk", "availd", "fax"): None,
        ("AvaildNextPeriodAtRisk", "availd", "mms"): "/mail",
        ("AvaildErrorBudgetSpent", "availd", "mms"): "/mail",
        ("AvaildIncident", "availd-lab", ""): "/pager",
        ("AvaildErrorBudgetSpent", "availd-lab", "mms"): "/mail",
        ("AvaildStoreFailing", "availd", ""): "/pager",
        ("AvaildReloadFailed", "availd", ""): "/chat",
    }

    def received():
        return {
            tuple(alert["labels"].get(key, "") for key in ("alertname", "job", "service")): path
            for path, bodies in list(webhook.bodies.items())
            for body in bodies
            for alert in body["alerts"]
        }

    with Webhook() as webhook, Alertmanager(tmp_path, webhook, pace=5) as alertmanager:
        alertmanager.send(
            {key: value for key, value in rules[name].items() if "{{" not in value or key == "grouped_in"}
            | {"alertname": name, "job": job, "service": service}
            for name, job, service in expected
        )
        wait_for_value(received, {key: path for key, path in expected.items() if path})


def test_an_outage_from_rules_that_know_no_faults_still_pages(tmp_path):
    with Webhook() as webhook, Alertmanager(tmp_path, webhook) as alertmanager:
        alertmanager.send([{"alertname": "AvaildServiceDown", "service": "calls", "severity": "critical"}])
        webhook.wait_for("AvaildServiceDown")
        assert list(webhook.bodies) == ["/pager"]
