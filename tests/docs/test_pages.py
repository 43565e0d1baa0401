"""The manual describes every command and key, and its examples run."""

import re
import shlex
import shutil

import pytest

from availd.cli import COMMANDS
from availd.config.keys import ElementKeys, Estimation, ServiceKeys, TopKeys, WindowKeys
from availd.config.load import MAX_ELEMENTS, load_config
from availd.config.yaml import reader as document
from docs import key_tables
from tests.support.daemon import availd, write_config
from tests.support.processes import ROOT

PAGES = [ROOT / "README.md", ROOT / "benchmarks/README.md", *sorted((ROOT / "docs").rglob("*.md"))]


def text_of(page):
    return (ROOT / "docs" / page).read_text(encoding="utf-8")


def blocks(page, language):
    found = re.findall(rf"^```{language}\n(.*?)^```", text_of(page), re.DOTALL | re.MULTILINE)
    assert found
    return found


@pytest.mark.parametrize("page", key_tables.PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_the_tables_of_keys_are_current(page):
    assert key_tables.with_current_tables(text_of(page)) == text_of(page), "run python docs/key_tables.py"


def test_a_table_of_keys_gives_defaults_as_a_user_writes_them():
    table = key_tables.with_current_tables("<!-- keys: Estimation -->\n\n| stale |\n\nText.\n")
    defaults = dict(re.findall(r"^\| `(\w+)` \| `(.*?)` \|", table, re.MULTILINE))
    assert defaults["confidence"] == "90%"
    assert Estimation.model_validate(defaults) == Estimation()
    assert "stale" not in table
    assert table.endswith("|\n\nText.\n")


@pytest.mark.parametrize(
    "page",
    [
        "../README.md",
        "reference/configuration.md",
        "guides/planned-work.md",
        "reference/incidents.md",
        "guides/store.md",
    ],
)
def test_example_configurations_load(page, tmp_path):
    for block in blocks(page, "yaml"):
        (tmp_path / "availd.yaml").write_text(block)
        assert load_config(tmp_path / "availd.yaml").storage


def test_the_inventory_guides_whole_configurations_load(tmp_path):
    page = "guides/inventory.md"
    whole = [
        block for block in blocks(page, "yaml") if re.search(r"^elements:.*^services:", block, re.S | re.M)
    ]
    assert whole
    for block in whole:
        (tmp_path / "availd.yaml").write_text(block)
        availd("check", tmp_path / "availd.yaml")


def test_every_command_key_and_limit_is_described():
    commands = text_of("reference/commands.md")
    assert [name for panel in COMMANDS.values() for name in panel if f"`{name}" not in commands] == []
    pages = text_of("reference/configuration.md")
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
    pages = ("reference/corrections.md", "guides/planned-work.md", "guides/store.md")
    shell = "".join(block for page in pages for block in blocks(page, "sh"))
    commands = re.findall(r"^availd (.*)", shell, re.MULTILINE)
    assert commands
    for command in commands:
        assert availd(*shlex.split(command), cwd=tmp_path).stdout
