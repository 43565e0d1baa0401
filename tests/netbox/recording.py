"""What a real NetBox replied about the network in network.py, cut down to the fields that are read."""

import contextlib
import json
from pathlib import Path

from availd.netbox.client import Client
from availd.netbox.plant import read_plant

FILE = Path(__file__).with_name("replies.jsonl")
FIELDS = {
    *("id", "url", "name", "slug", "status", "value", "count", "next", "results"),
    *("role", "primary_ip", "address", "site", "rack", "tenant", "device_type", "model"),
    *("label", "profile", "a_terminations", "b_terminations", "object", "device"),
    *("circuit", "cid", "provider", "type", "power_panel", "power_port"),
}


def _cut(value):
    if isinstance(value, dict):
        return {key: _cut(each) for key, each in value.items() if key in FIELDS}
    return [_cut(each) for each in value] if isinstance(value, list) else value


def record(url, token):
    """The text of the file: a line for each request and its reply."""
    lines = []

    class Recorder(Client):
        def get(self, path, query=""):
            reply = super().get(path, query)
            lines.append(json.dumps([f"/api/{path}/?{query}", _cut(reply)]).replace(url, "") + "\n")
            return reply

    with contextlib.closing(Recorder(url, token)) as client:
        read_plant(client, [])
    return "".join(lines)


def replay(path):
    replies = dict(map(json.loads, FILE.read_text().splitlines()))
    return (200, replies[path]) if path in replies else (404, {})
