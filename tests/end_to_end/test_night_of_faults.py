"""A night's faults at an operator with 36 services, from snmpd to a pager, a chat and a mailbox.

The rules and routes are the shipped ones, with their waits divided by `PACE`.
"""

import email
import email.policy
import json
import signal
import time
from contextlib import ExitStack

import psutil
import pytest
from aiosmtpd.controller import Controller

from availd.config.load import load_config
from availd.store.store import create_store
from tests.support.daemon import Daemon, availd, fetch
from tests.support.operator import Operator
from tests.support.processes import ROOT, free_port, wait_for, wait_for_value
from tests.support.prometheus import Alertmanager, Prometheus, Webhook
from tests.support.rig import Rig

PACE = 5
PATIENCE_SECONDS = 120
LINKSET = [f"brk-hlr-{code}" for code in range(4)]


class Noc:
    """What has reached the people on duty."""

    def __init__(self, webhook):
        self._bodies, self.mails = webhook.bodies, []

    async def handle_DATA(self, server, session, envelope):
        message = email.message_from_bytes(envelope.content, policy=email.policy.default)
        self.mails.append((message["Subject"], message.get_body().get_content()))
        return "250 OK"

    def pages(self):
        """Each incident's events, by the key with which the pager tells incidents apart."""
        found = {}
        for each in list(self._bodies["/pagerduty"]):
            text = each["payload"]["summary"] if each["event_action"] == "trigger" else "resolved"
            found.setdefault(each["dedup_key"], []).append(text)
        return sorted(found.values())

    def chat(self):
        """Each message's title, and its text as far as the first full stop."""
        messages = [each["attachments"][0] for each in list(self._bodies["/slack"])]
        return sorted((each["title"], each["text"].partition(". ")[0]) for each in messages)


def add_quiet_year(path):
    """With no history but this night's, every service would be predicted far below its target."""
    config, now = load_config(path), time.time()
    spell = (now - 365 * 86_400, "up"), (now - 60, "unknown")
    with create_store(config.storage) as store:
        store.add_import(
            "quiet", [(at, name, state, "", ()) for name in config.elements for at, state in spell]
        )


def first_panel(prometheus):
    """The rows with which Grafana's overview begins."""
    board = json.loads((ROOT / "deploy/grafana/dashboards/overview.json").read_text())
    query = board["panels"][0]["targets"][0]["expr"].replace("${job:raw}", "availd")
    return {each["metric"]["summary"]: float(each["value"][1]) for each in prometheus.query(query)}


@pytest.mark.timeout(600)
def test_each_fault_is_told_once_with_its_cause_and_who_is_hit(tmp_path):
    operator = Operator()
    with ExitStack() as stack:
        start = stack.enter_context
        rig = start(Rig(tmp_path, operator.elements))

        def configure():
            settings = {"incidents": {"gap": "10s"}, "estimation": {"samples": 0}}
            return rig.config(**settings, **operator.sections(rig.element))

        config = configure()
        add_quiet_year(config)
        webhook = start(Webhook())
        noc = Noc(webhook)
        smtp = Controller(noc, hostname="127.0.0.1", port=free_port(), ready_timeout=60)
        smtp.start()
        stack.callback(smtp.stop)
        daemon = Daemon(tmp_path / "availd", "run", config)
        alertmanager = start(Alertmanager(tmp_path / "alertmanager", webhook, PACE, smtp.port))
        prometheus = start(Prometheus(tmp_path / "prometheus", {"availd": [daemon]}, alertmanager, PACE))
        start(daemon)
        availd("maintenance", config, "cov-router", "--from", "now", "--duration", "1h")
        prometheus.wait_for("sum(availd_service_up) == 36 and on () availd_element_maintenance")

        # The start, with nine services below target.
        [(subject, text)] = wait_for(lambda: noc.mails, PATIENCE_SECONDS, "the digest")
        assert subject == "availd digest: 9 to work through"
        assert text.count("below its target of 99.9999%") == text.count("no spare") == 9
        assert f"Next: availd predict {config} --service 'brk-2' --cut-sets 5" in text
        assert f"{daemon.url}/#/service?name=brk-2" in text
        assert (noc.pages(), noc.chat()) == ([], [])

        # Planned work on a site's router, one controller of a pair, and a whole linkset.
        rig.set("down", "cov-router", "brk-sbc-2", *LINKSET)
        chat = [
            ("AvaildSpareLost", "brk-sbc-2 at BRK is down: 11 services with 6,600 users have no spare"),
            (
                "AvaildSpareLost",
                "linkset brk-hlr at BRK is down: 3 services with 154,000 users have no spare",
            ),
        ]
        wait_for_value(noc.chat, chat, PATIENCE_SECONDS)
        assert any(
            'a "b" \\ &lt;i>{{ $x }}' in each["attachments"][0]["text"] for each in webhook.bodies["/slack"]
        )
        assert noc.pages() == []
        rig.set("up", "cov-router", "brk-sbc-2", *LINKSET)
        prometheus.wait_for("sum(availd_element_up) == count(availd_element_info)")

        # Two unrelated faults at once, while the estimator is frozen.
        [estimator] = psutil.Process(daemon.popen.pid).children()
        estimator.send_signal(signal.SIGSTOP)
        rig.set("down", "aln-access-5", "cov-access-7")
        site = ["aln-access-5 at ALN is down: aln-5 with 500 users is out"]
        link = ["cov-access-7 at COV is down: cov-7 with 700 users is out"]
        wait_for_value(noc.pages, [site, link], PATIENCE_SECONDS)
        estimator.send_signal(signal.SIGCONT)
        page = webhook.wait_for("AvaildIncident", fault="aln-access-5", site="ALN", team="Business")
        assert page["annotations"]["description"].endswith(f"Next: availd probe {config} aln-access-5")
        assert "availd" in fetch(page["annotations"]["page"])
        prometheus.wait_for('ALERTS{alertname="AvaildServiceDown", service="aln-5", team="Business"}')

        # One grows to its whole site, and the other flaps.
        rig.set("down", *operator.at("ALN"))
        for state in ("up", "down") * 3:
            rig.set(state, "cov-access-7")
            daemon.wait_until("cov-access-7", state)
        site.append("site ALN is down: 11 services with 6,600 users are out")
        wait_for_value(noc.pages, [site, link], PATIENCE_SECONDS)
        details = webhook.bodies["/pagerduty"][-1]["payload"]["custom_details"]["firing"]
        assert details.startswith("Services down (11): aln-11, aln-10, ")
        assert "Customers (11): Customer aln-11, " in details
        foremost = details.partition("Elements down (15): ")[2].split(", ")[:3]
        assert sorted(foremost) == ["aln-router", "aln-sbc-1", "aln-sbc-2"]
        webhook.wait_for("AvaildIncidentGrew", fault="aln-access-5", team="Public")
        wait_for_value(lambda: first_panel(prometheus), {site[-1]: 6600, link[-1]: 700})
        chat += [
            ("AvaildElementFlapping", "cov-access-7 keeps changing state"),
            ("Resolved: AvaildSpareLost", "brk-sbc-2 at BRK was down: the spare is back"),
            ("Resolved: AvaildSpareLost", "linkset brk-hlr at BRK was down: the spare is back"),
        ]
        wait_for_value(noc.chat, sorted(chat), PATIENCE_SECONDS)

        # A crash in mid-incident, during which the element that failed first comes back.
        daemon.kill()
        rig.set("up", "aln-access-5")
        prometheus.wait_for("sum_over_time((up == bool 0)[10s:1s]) >= 2")
        operator.services["cov-9"]["target"] = "99.9999%"
        configure()
        daemon.start()
        prometheus.wait_for(
            'availd_fault_open{fault="aln-access-5"} == 1 and on () sum(availd_service_up) == 24'
        )

        # A service that is newly below its target reaches the digest, whatever else is going on.
        wait_for(lambda: len(noc.mails) > 1, PATIENCE_SECONDS, "the second digest")
        assert noc.mails[1][0] == "availd digest: 10 to work through"
        assert "cov-9 is predicted at" in noc.mails[1][1]

        # The repair, one element at a time.
        for name in ["cov-access-7", *operator.at("ALN")]:
            rig.set("up", name)
            daemon.wait_until(name, "up")
        wait_for_value(noc.pages, [[*site, "resolved"], [*link, "resolved"]], PATIENCE_SECONDS)
        assert prometheus.query('ALERTS{fault=~".+"} or ALERTS{alertname="AvaildOutageUngrouped"}') == []
        assert [each for each in noc.chat() if "Flapping" not in each[0]] == sorted(chat[:2] + chat[3:])
        # All that may follow is a digest or two, which add the budgets that the outage has spent.
        assert len(noc.mails) <= 4
        assert not any("is forecast" in text for _, text in noc.mails)
        assert all("has spent its error budget" in text for _, text in noc.mails[2:])
        rules = [rule for group in prometheus.api("rules")["groups"] for rule in group["rules"]]
        assert [rule["lastError"] for rule in rules if rule["health"] == "err"] == []
        assert "Traceback" not in daemon.output()
