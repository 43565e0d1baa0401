"""The guides to daily work and the month's end show what their commands print, when they are run in order."""

import csv
import re
import shlex
import time
from functools import partial
from pathlib import Path

from typer.testing import CliRunner

from availd.cli import app
from availd.formats.times import parse_time
from tests.support.processes import ROOT

GUIDES = ROOT / "docs/guides"
RUN_AT = {"daily-work.md": "2026-01-20T09:00", "month-end.md": "2026-02-02T09:00"}
FILES = {"noc.yaml": "daily-work.md", "tickets.csv": "daily-work.md", "january.csv": "month-end.md"}
TRANSCRIPT = re.compile(r"```console\n\$ availd (.*?)\n(.*?)```", re.DOTALL)


def run_in_order(monkeypatch, folder):
    """Each command, what the page shows, and what it printed."""
    monkeypatch.chdir(folder)
    monkeypatch.setenv("AVAILD_AUTHOR", "noc")
    for name, page in FILES.items():
        block = re.search(rf"```{Path(name).suffix[1:]}\n(.*?)```", (GUIDES / page).read_text(), re.DOTALL)
        Path(name).write_text(block[1])
    for page, now in RUN_AT.items():
        monkeypatch.setattr(time, "time", partial(float, parse_time(now)))
        for command, shown in TRANSCRIPT.findall((GUIDES / page).read_text()):
            yield command, shown, CliRunner().invoke(app, shlex.split(command), catch_exceptions=False).output


def without_estimates(text):
    """The last digits of a prediction are the estimator's tests' business."""
    return re.sub(r"99\.\d+%|1 in [\d,]+", "ESTIMATE", text).split()


def test_each_command_prints_what_the_page_shows(monkeypatch, tmp_path):
    steps = list(run_in_order(monkeypatch, tmp_path))
    assert len(steps) > 10
    for command, shown, printed in steps:
        assert without_estimates(shown) == without_estimates(printed), f"{command}\n{printed}"
    internal, harbour = (Path(name).read_text() for name in ("internal.html", "2026-01/harbour.html"))
    assert [text in internal for text in ("The last 12 months", "INC7138", "Digger")] == [True] * 3
    assert [text in harbour for text in ("Road works", "Signature", "Digger")] == [True, True, False]
    assert [row["tickets"] for row in csv.DictReader(Path("regulator.csv").read_text().splitlines())] == [
        "INC7101",
        "INC7138",
    ]
