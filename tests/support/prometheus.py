"""Real Prometheus and Alertmanager with the shipped files, and a webhook for their notifications."""

import json
import re
import threading
import time
import urllib.error
import urllib.request
from collections import defaultdict
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from urllib.parse import urlencode

import yaml

from tests.support.daemon import fetch
from tests.support.processes import ROOT, Process, free_port, need, wait_for

SHIPPED = ROOT / "deploy/prometheus"


def alert_rules():
    groups = yaml.safe_load((SHIPPED / "availd.rules.yml").read_text())["groups"]
    return [rule for group in groups for rule in group["rules"] if "alert" in rule]


def shipped(name, pace=1):
    """A shipped file's text, with its waits and intervals divided by `pace`.

    The pager's `group_interval` is short already. A shorter one might part alerts that end together.
    """

    def shortened(found):
        return f"{found[1]}{int(found[2]) * {'s': 1000, 'm': 60_000}[found[3]] // pace}ms"

    waits = r"(?m)^( +(?:for|interval|group_wait|group_interval(?!: 5s)): )(\d+)([sm])$"
    return re.sub(waits, shortened, (SHIPPED / name).read_text())


class Webhook(ThreadingHTTPServer):
    """Keeps each alert that it is sent, and each body by the path that it was posted to."""

    def __init__(self):
        self.alerts = alerts = []
        self.bodies = bodies = defaultdict(list)

        class Handler(BaseHTTPRequestHandler):
            def do_POST(self):
                body = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
                alerts.extend(body.get("alerts", ()))
                bodies[self.path].append(body)
                self.send_response(200)
                self.end_headers()
                self.wfile.write(b"ok")

            def log_message(self, *_):
                pass

        super().__init__(("127.0.0.1", 0), Handler)

    def __enter__(self):
        threading.Thread(target=self.serve_forever, daemon=True).start()
        return self

    def __exit__(self, *_):
        self.shutdown()
        self.server_close()

    def received(self, alertname, status="firing", **labels):
        wanted = (labels | {"alertname": alertname}).items()
        return [each for each in self.alerts if each["status"] == status and wanted <= each["labels"].items()]

    def wait_for(self, alertname, status="firing", **labels):
        return wait_for(lambda: self.received(alertname, status, **labels), 90, f"{alertname} {status}")[0]


class Alertmanager(Process):
    """The shipped configuration with the webhook's port. With `smtp_port`, its examples are in use too."""

    def __init__(self, folder, webhook, pace=1, smtp_port=None):
        self.port = free_port()
        self.url = f"http://127.0.0.1:{self.port}"
        command = [
            need("prometheus-alertmanager"),
            "--config.file=alertmanager.yml",
            "--storage.path=data",
            f"--web.listen-address=127.0.0.1:{self.port}",
            "--cluster.listen-address=",
        ]
        super().__init__(command, folder, ready=lambda: fetch(f"{self.url}/-/ready"))
        text = shipped("alertmanager.yml", pace)
        if smtp_port:
            text = re.sub(r"(?m)^    #(?: (?=\w+_configs:|  )|$)", "    ", text)
            text = re.sub(r"https://\w+\.(pagerduty|slack)\.com\S+", r"http://127.0.0.1:5001/\1", text)
            text = text.replace("mail.example.net:587", f"127.0.0.1:{smtp_port}")
            text = text.replace("require_tls: true", "require_tls: false")
            assert "https:" not in text
        (self.folder / "alertmanager.yml").write_text(text.replace(":5001", f":{webhook.server_port}"))

    def send(self, alerts):
        body = json.dumps([{"labels": labels} for labels in alerts]).encode()
        fetch(urllib.request.Request(f"{self.url}/api/v2/alerts", body, {"Content-Type": "application/json"}))

    def alerts(self):
        return json.loads(fetch(f"{self.url}/api/v2/alerts"))


class Prometheus(Process):
    """The shipped configuration and rules. It scrapes each second the daemons that `jobs` lists by job."""

    def __init__(self, folder, jobs, alertmanager=None, pace=1):
        address = f"127.0.0.1:{free_port()}"
        self.url = f"http://{address}"
        command = [
            need("prometheus"),
            "--config.file=prometheus.yml",
            "--storage.tsdb.path=data",
            f"--web.listen-address={address}",
        ]
        super().__init__(command, folder, ready=lambda: fetch(f"{self.url}/-/ready"))
        config = yaml.safe_load((SHIPPED / "prometheus.yml").read_text())
        [job_keys] = config["scrape_configs"]
        config["scrape_configs"] = [
            job_keys | {"job_name": job, "scrape_interval": "1s", "static_configs": _targets(daemons)}
            for job, daemons in jobs.items()
        ]
        config["alerting"] = {
            "alertmanagers": [{"static_configs": _targets([alertmanager])}] if alertmanager else []
        }
        Path(folder, "prometheus.yml").write_text(yaml.safe_dump(config))
        Path(folder, "availd.rules.yml").write_text(shipped("availd.rules.yml", pace))

    def api(self, route, **parameters):
        try:
            return json.loads(fetch(f"{self.url}/api/v1/{route}?{urlencode(parameters)}"))["data"]
        except urllib.error.HTTPError as error:
            raise AssertionError(f"{parameters}: {error.read().decode()}") from None

    def query(self, query, **parameters):
        return self.api("query", query=query, **parameters)["result"]

    def values(self, query):
        return [float(each["value"][1]) for each in self.query(query)]

    def wait_for(self, query, seconds=60):
        """Until the query finds something. Gives a time at which it did."""

        def found():
            now = time.time()
            return self.query(query, time=now) and now

        return wait_for(found, seconds, query)


def _targets(processes):
    return [{"targets": [f"127.0.0.1:{each.port}" for each in processes]}]
