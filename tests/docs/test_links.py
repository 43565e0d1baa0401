"""Every link leads somewhere: in the manual, in the files that name its pages, and in the shipped files."""

import json
import re
from urllib.parse import parse_qs, urlsplit

import pytest
import yaml
from markdown_it import MarkdownIt

from tests.docs.test_pages import PAGES
from tests.support.daemon import availd
from tests.support.processes import ROOT


def tokens(page):
    return MarkdownIt().enable("table").parse(page.read_text(encoding="utf-8"))


def links(page):
    """The targets of links and images. Those on other hosts cannot be tried here."""
    inline = [child for token in tokens(page) for child in token.children or []]
    targets = [each.attrs.get("href") or each.attrs.get("src") for each in inline]
    return [target for target in targets if target and not urlsplit(target).scheme]


def anchors(page):
    """The anchors that GitHub gives to the headings."""
    found = tokens(page)
    headings = [found[at + 1].content for at, token in enumerate(found) if token.type == "heading_open"]
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def leads_somewhere(link, source, folder=None):
    file, _, anchor = link.partition("#")
    target = (folder or source.parent) / file if file else source
    return target.exists() and (not anchor or anchor in anchors(target))


def broken_links(page):
    return [link for link in links(page) if not leads_somewhere(link, page)]


def test_a_missing_file_image_or_anchor_is_noticed(tmp_path):
    (page := tmp_path / "page.md").write_text(
        "# A `title`\n\n```sh\n# comment\n```\n\n"
        "[a](#a-title) [b](page.md#comment) ![c](gone.png)\n\n| x |\n|---|\n| [d](gone.md) |\n"
    )
    assert broken_links(page) == ["page.md#comment", "gone.png", "gone.md"]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_a_pages_links_lead_somewhere(page):
    assert broken_links(page) == []


def test_the_readme_lists_every_page():
    listed = {ROOT / link.partition("#")[0] for link in links(ROOT / "README.md")}
    assert set(PAGES) - listed == {ROOT / "README.md"}


def test_the_pages_that_source_and_examples_name_exist():
    folders = "availd", "collector", "estimator", "benchmarks", "config", "deploy"
    files = [file for folder in folders for file in (ROOT / folder).rglob("*") if file.is_file()]
    named = [
        (file, link.decode())
        for file in files
        if file.suffix != ".pyc"
        for link in re.findall(rb"(?<![\w/])(?:docs|benchmarks)/[\w/-]+\.md(?:#[\w-]+)?", file.read_bytes())
    ]
    assert len(named) > 5
    assert [(file, link) for file, link in named if not leads_somewhere(link, file, ROOT)] == []


def test_the_source_files_that_the_manual_names_exist():
    path = re.compile(r"`((?:availd|collector|estimator|benchmarks|config|deploy|docs|tests)/[\w./-]*)`")
    # That page names the files that its reader is to write, and has a test of its own.
    pages = [page for page in PAGES if page.name != "adding-a-probe.md"]
    named = {name for page in pages for name in path.findall(page.read_text(encoding="utf-8"))}
    assert {name for name in named if not (ROOT / name).exists()} <= {"deploy/availd.env"}


@pytest.fixture(scope="module")
def shipped(tmp_path_factory):
    """What a reader has who got the files from `availd deploy-files`, and has no checkout."""
    availd("deploy-files", folder := tmp_path_factory.mktemp("deploy"))
    return folder


def test_the_shipped_alerts_lead_to_runbooks_whose_own_links_work(shipped):
    file = shipped / "prometheus/availd.rules.yml"
    rules = [rule for group in yaml.safe_load(file.read_text())["groups"] for rule in group["rules"]]
    runbooks = [rule["annotations"]["runbook"] for rule in rules if "alert" in rule]
    assert runbooks
    assert [link for link in runbooks if not leads_somewhere(link, file)] == []
    assert broken_links(shipped / "prometheus/runbooks.md") == []


def test_the_shipped_dashboards_link_to_dashboards_and_variables_that_exist(shipped):
    boards = [json.loads(file.read_text()) for file in shipped.glob("grafana/dashboards/*.json")]
    variables = {f"/d/{each['uid']}": {v["name"] for v in each["templating"]["list"]} for each in boards}
    urls = [urlsplit(url) for url in re.findall(r'"url": "([^"]+)"', json.dumps(boards))]
    assert urls
    for url in urls:
        named = {key.removeprefix("var-") for key in parse_qs(url.query)}
        assert named | set(re.findall(r"\$\{(\w+):queryparam", url.query)) <= variables[url.path]
    # The row of links at the top lists the dashboards that have its tags.
    for link in (link for board in boards for link in board["links"]):
        assert all(set(link["tags"]) <= set(board["tags"]) for board in boards)
