"""A folder with a small configuration and its January, and the command line run in it, in this process."""

import json
from pathlib import Path

from typer.testing import CliRunner

from availd.cli import app

CONFIG = """
elements:
  sbc-1: {mtbf: 20000h, mttr: 2h, previous_names: [old-sbc]}
  sbc-2: {mtbf: 20000h, mttr: 2h}
  carrier: {availability: 99.9995%, mttr: 4h}
maintenance:
  - {elements: [sbc-1], start: 2025-01-10T02:00:00Z, end: 2025-01-10T04:00:00Z}
  - {elements: [sbc-1, sbc-2], start: 2025-01-20T02:00:00Z, end: 2025-01-20T04:00:00Z}
services:
  calls:
    target: 99.9%
    model: {series: [carrier, {parallel: [sbc-1, sbc-2]}]}
"""
EVENTS = """time,element,state,reason
2025-01-01T00:00:00Z,sbc-1,up,
2025-01-01T00:00:00Z,sbc-2,up,
2025-01-05T10:00:00Z,sbc-1,down,its mate carries the service
2025-01-05T11:00:00Z,sbc-2,unknown,now the service is unknown
2025-01-05T12:00:00Z,sbc-2,up,
2025-01-05T13:00:00Z,sbc-1,up,
2025-01-10T02:10:00Z,sbc-1,down,in maintenance
2025-01-10T03:00:00Z,sbc-2,down,a real failure: the service is down
2025-01-10T03:15:00Z,sbc-2,up,
2025-01-10T03:30:00Z,sbc-1,up,
2025-01-20T02:00:00Z,sbc-1,shut,both in maintenance: planned
2025-01-20T02:30:00Z,sbc-2,down,
2025-01-20T03:00:00Z,sbc-1,up,
2025-01-20T03:00:00Z,sbc-2,up,
"""
THIRTY_DAYS = ("--from", "2025-01-01", "--to", "2025-01-31")


def enter(folder, monkeypatch):
    monkeypatch.chdir(folder)
    Path("noc.yaml").write_text(CONFIG)
    Path("events.csv").write_text(EVENTS)


def availd(*arguments):
    """What it printed. Bad input raises InputError."""
    result = CliRunner().invoke(app, arguments, catch_exceptions=False)
    assert result.exit_code == 0, result.output
    return result.stdout


def answer(*arguments):
    return json.loads(availd(*arguments, "--json"))
