"""The page from spreadsheets to a report shows its example files, and what its commands print."""

import re
import shlex
import shutil

from typer.testing import CliRunner

from availd.cli import app
from availd.config.load import load_config
from tests.docs.test_pages import blocks, text_of
from tests.support.processes import ROOT

EXAMPLE = ROOT / "config/operator"
PAGE = "start/first-report.md"
COMMAND = re.compile(r"```(?:console\n\$ |sh\n)availd (.*?)\n(.*?)```", re.DOTALL)


def test_three_sites_300_elements_and_40_services_take_under_60_lines():
    config = load_config(EXAMPLE / "availd.yaml")
    sites = {element.labels["site"] for element in config.elements.values()}
    assert (len(sites), len(config.elements), len(config.services)) == (3, 300, 40)
    assert len((EXAMPLE / "availd.yaml").read_text().splitlines()) < 60


def test_the_page_quotes_the_example_files():
    quoted = [*blocks(PAGE, "csv"), *blocks(PAGE, "yaml")]
    for name, text in zip(("devices.csv", "customers.csv", *["availd.yaml"] * 2), quoted, strict=True):
        assert text in (EXAMPLE / name).read_text()


def without_predictions(text):
    """Their last digits are the estimator's tests' business. A prediction follows the result."""
    words = text.split()
    return [
        word for before, word in zip(["", *words], words, strict=False) if before not in ("met", "missed")
    ]


def test_each_command_prints_what_the_page_shows(monkeypatch, tmp_path):
    monkeypatch.chdir(shutil.copytree(EXAMPLE, tmp_path / "operator", ignore=shutil.ignore_patterns("*.db*")))
    steps = COMMAND.findall(text_of(PAGE))
    assert len(steps) == 4
    for command, shown in steps:
        result = CliRunner().invoke(app, shlex.split(command), catch_exceptions=False)
        printed = result.stderr + result.stdout
        assert result.exit_code == 0, printed
        if shown:
            assert without_predictions(shown) == without_predictions(printed), f"{command}\n{printed}"
