"""The examples quote what the commands print, and the page on diagrams the limits that the code has."""

import re
import shlex
import shutil
from pathlib import Path

import pytest
from typer.testing import CliRunner

from availd.cli import app
from estimator.planning.first_failure import MAX_STATES
from estimator.rbd import limits
from estimator.rbd.figures import cutsets, importance
from tests.support.history_commands import availd

ROOT = Path(__file__).parents[2]
EXAMPLES = [*sorted((ROOT / "docs/examples").glob("*.md")), ROOT / "docs/guides/planning.md"]
DIAGRAMS = (ROOT / "docs/reference/diagrams.md").read_text(encoding="utf-8")
PREDICTIONS = (ROOT / "docs/reference/predictions.md").read_text(encoding="utf-8")
TRANSCRIPT = re.compile(r"```console\n\$ availd (.*?)\n(.*?)```", re.DOTALL)
FIGURE = re.compile(r"\d+(?:[,.]\d+)*(?:%| (?:s|min|h)\b)")


def squeezed(text):
    return "".join(" ".join(line.split()) + "\n" for line in text.splitlines())


@pytest.mark.parametrize("page", EXAMPLES, ids=lambda page: page.stem)
def test_an_example_shows_what_its_commands_print_and_quotes_only_that(page, tmp_path, monkeypatch):
    # A store that someone has left beside the examples would change the figures.
    (tmp_path / "config").mkdir()
    for file in (*(ROOT / "config").glob("*.yaml"), *(ROOT / "config").glob("*.csv")):
        shutil.copy(file, tmp_path / "config")
    monkeypatch.chdir(tmp_path)
    text = page.read_text(encoding="utf-8")
    transcripts = TRANSCRIPT.findall(text)
    assert transcripts
    for command, shown in transcripts:
        result = CliRunner().invoke(app, shlex.split(command), catch_exceptions=False)
        assert result.exit_code == ("Unreachable:" in shown), result.output
        printed = squeezed(result.stdout)
        pattern = r"(?:.*\n)*?".join(map(re.escape, squeezed(shown).split("...\n")))
        assert re.fullmatch(pattern, printed), printed
    prose = " ".join(TRANSCRIPT.sub("", text).split())
    assert set(FIGURE.findall(prose)) <= set(FIGURE.findall("".join(shown for _, shown in transcripts)))


def test_the_call_centres_segments_reproduce_table_3_12_of_the_thesis(tmp_path):
    config = shutil.copy(ROOT / "config/call-centre-segments.yaml", tmp_path)
    printed = availd("predict", config, "--mission", "30d")
    hours = re.findall(r"MTTF without repair +([\d,]+) h", printed)
    assert hours == ["1,858", "2,145", "2,044", "2,508", "1,117", "1,391", "1,829", "2,445"]
    percent = re.findall(r"Fails within 720 h +([\d.]+)%", printed)
    assert percent == ["32.1", "28.5", "29.7", "25", "47.5", "40.4", "32.5", "25.5"]


def test_the_limits_on_the_page_are_those_of_the_code():
    quoted = re.findall(r"\| ([\d,]+) \|", DIAGRAMS.partition("## Limits")[2])
    assert [int(value.replace(",", "")) for value in quoted] == [
        limits.MAX_NODES,
        limits.MAX_ENTANGLED,
        limits.MAX_STANDBY_PARTS,
        cutsets.MAX_STEPS,
        MAX_STATES,
        importance._MAX_BRANCHING_NODES,
    ]


@pytest.mark.parametrize(
    "snippet", re.findall(r"```yaml\n(elements:.*?)```", DIAGRAMS + PREDICTIONS, re.DOTALL)
)
def test_each_whole_configuration_on_the_page_is_valid(snippet, tmp_path):
    (tmp_path / "snippet.yaml").write_text(snippet)
    assert "1 element" in availd("check", str(tmp_path / "snippet.yaml"))
