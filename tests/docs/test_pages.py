"""The manual's links lead somewhere, and its examples run."""

import re
import shlex
import shutil

import pytest

from availd.cli import COMMANDS
from availd.config.keys import ElementKeys, Estimation, ServiceKeys, TopKeys, WindowKeys
from availd.config.load import MAX_ELEMENTS, load_config
from availd.config.yaml import reader as document
from tests.support.daemon import availd, write_config
from tests.support.processes import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


def text_of(page):
    return (ROOT / "docs" / page).read_text(encoding="utf-8")


def blocks(page, language):
    found = re.findall(rf"^```{language}\n(.*?)^```", text_of(page), re.DOTALL | re.MULTILINE)
    assert found
    return found


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text(encoding="utf-8"), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_links_lead_somewhere(page):
    for file, anchor in re.findall(r"\]\((?!https?:)([^)#\s]*)#?([^)\s]*)\)", text_of(page)):
        target = page.parent / file if file else page
        assert target.exists(), file
        assert not anchor or anchor in anchors(target), f"{file}#{anchor}"


def test_the_readme_lists_every_page():
    readme = text_of(PAGES[0])
    assert [page.name for page in PAGES[1:] if f"({page.relative_to(ROOT)})" not in readme] == []


@pytest.mark.parametrize(
    "page",
    [
        "../README.md",
        "reference/configuration.md",
        "guides/corrections.md",
        "guides/planned-work.md",
        "reference/incidents.md",
        "guides/operations.md",
    ],
)
def test_example_configurations_load(page, tmp_path):
    for block in blocks(page, "yaml"):
        (tmp_path / "availd.yaml").write_text(block)
        assert load_config(tmp_path / "availd.yaml").storage


def test_every_command_key_and_limit_is_described():
    commands = text_of("reference/commands.md")
    assert [name for panel in COMMANDS.values() for name in panel if f"`{name}" not in commands] == []
    pages = text_of("reference/configuration.md") + text_of("guides/planned-work.md")
    for model in (TopKeys, ElementKeys, ServiceKeys, Estimation, WindowKeys):
        assert [
            key for key, field in model.model_fields.items() if f"`{field.alias or key}`" not in pages
        ] == []
    for limit in (document.MAX_FILE_BYTES >> 20, document.MAX_DEPTH, document.MAX_VALUES, MAX_ELEMENTS):
        assert f"| {limit:,}" in pages


def test_the_python_example_runs(tmp_path, monkeypatch):
    (tmp_path / "config").mkdir()
    shutil.copy(ROOT / "config/availd.yaml", tmp_path / "config")
    monkeypatch.chdir(tmp_path)
    names = {}
    exec(blocks("reference/commands.md", "python")[0], names)
    assert names["calls"]["state"] == "unknown"


def test_the_commands_for_corrections_and_upkeep_run(tmp_path):
    config = write_config(tmp_path, types={"sbc": {}}, elements={"sbc-1": {"type": "sbc"}})
    (tmp_path / "tickets.csv").write_text("element,start,end\nsbc-1,2026-01-05T10:00Z,2026-01-05T11:00Z\n")
    availd("import", config, tmp_path / "tickets.csv", "--from", "2026-01-01", "--to", "2026-02-01")
    pages = ("guides/corrections.md", "guides/planned-work.md", "guides/operations.md")
    shell = "".join(block for page in pages for block in blocks(page, "sh"))
    commands = re.findall(r"^availd (.*)", shell, re.MULTILINE)
    assert commands
    for command in commands:
        assert availd(*shlex.split(command), cwd=tmp_path).stdout
