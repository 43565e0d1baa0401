"""The guides to daily work and the month's end show what their commands print, when they are run in order."""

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
TRANSCRIPT = re.compile(r"```console\n\$ availd (.*?)\n(.*?)```", re.DOTALL)


def run_in_order(monkeypatch, folder):
    """Each command, what the page shows, and what it printed."""
    text = (GUIDES / "daily-work.md").read_text()
    monkeypatch.chdir(folder)
    monkeypatch.setenv("AVAILD_AUTHOR", "noc")
    for name, language in (("noc.yaml", "yaml"), ("tickets.csv", "csv")):
        Path(name).write_text(re.search(rf"```{language}\n(.*?)```", text, re.DOTALL)[1])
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
