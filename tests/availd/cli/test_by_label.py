"""`estimate --by` and `impact --each`."""

from pathlib import Path

import pytest
from scipy.stats import chi2
from typer.testing import CliRunner

from availd import api
from availd.app.inputs import Inputs
from availd.cli import app
from availd.config.load import load_config
from availd.errors import InputError
from availd.web.handlers import queries
from availd.web.http.query import Query
from tests.support.history_commands import answer, availd

CONFIG = """
types: {sbc: {mtbf: 7200h, mttr: 2h}, power: {mtbf: 100h, mttr: 1h}}
elements:
  a: {type: sbc, labels: {release: "9.1", site: north}}
  b: {type: sbc, mtbf: 3600h, labels: {release: "9.1", site: north}}
  c: {type: sbc, labels: {release: "8.4", site: south}}
  new: {labels: {release: "10", site: west}, since: 2025-06-01}
  power: {type: power, labels: {site: north}}
services:
  powered: {model: {series: [power, a]}}
  unpowered: {model: b}
  pair: {model: {parallel: [a, c]}}
  three: {model: {parallel: [a, b, c]}}
"""
TICKETS = """element,start,end
a,2025-04-05T10:00Z,2025-04-05T14:00Z
b,2025-04-09T10:00Z,2025-04-09T11:00Z
b,2025-04-20T10:00Z,2025-04-20T11:00Z
"""
APRIL = ("--from", "2025-04-01", "--to", "2025-05-01")


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("noc.yaml").write_text(CONFIG)
    Path("tickets.csv").write_text(TICKETS)


@pytest.fixture
def april():
    availd("import", "noc.yaml", "tickets.csv", "--all-elements", *APRIL)


def groups(*arguments):
    return answer("estimate", "noc.yaml", *arguments)["groups"]


def test_each_group_is_set_beside_its_datasheets_and_the_worst_comes_first(april):
    found = groups("--by", "release", *APRIL)
    assert list(found) == ["9.1", "8.4", "10"]
    bad, good, unseen = found.values()
    expected = 716 / 7200 + 718 / 3600
    assert (bad["elements"], bad["failures"], bad["down_hours"], bad["mttr_hours"]) == (2, 3, 6, 2)
    assert bad["failures_over_datasheet"] == pytest.approx(3 / expected)
    assert bad["failures_over_datasheet_interval"] == pytest.approx(
        chi2.ppf([0.05, 0.95], [6, 8]) / 2 / expected
    )
    assert bad["expected_down_hours"] == pytest.approx(720 * (2 / 7202 + 2 / 3602))
    assert good["failures_over_datasheet_interval"] == pytest.approx([0, chi2.ppf(0.95, 2) / 2 / 0.1])
    assert (unseen["failures_over_datasheet"], unseen["failures_over_datasheet_interval"]) == (None, None)

    text = availd("estimate", "noc.yaml", "--by", "release", *APRIL)
    assert (
        "Left out: 1 element with no release.\nThe default MTBF stands in for the datasheet of 1 element."
        in text
    )
    rows = availd("estimate", "noc.yaml", "--by", "type", *APRIL).splitlines()[3:5]
    assert [(row.split()[0], row.split()[-1]) for row in rows] == [("sbc", "worse"), ("power", "better")]


def test_a_period_or_a_choice_of_elements_narrows_the_groups(april):
    assert groups("--by", "release", "--from", "2025-04-15")["9.1"]["failures"] == 1
    assert [each["failures"] for each in groups("--by", "site", "--element", "b").values()] == [2]
    assert list(groups("--by", "type,site")) == ["sbc, north", "power, north", "sbc, south"]
    assert "groups" not in answer("estimate", "noc.yaml")


def test_the_interfaces_give_whole_groups_whatever_the_page_of_elements(april):
    config, expected = load_config("noc.yaml"), groups("--by", "site", *APRIL)
    assert api.estimate(config, by="site", start=APRIL[1], end=APRIL[3])["groups"] == expected
    query = Query((("by", "site"), ("from", APRIL[1]), ("to", APRIL[3]), ("limit", "1")))
    page = queries.estimate(Inputs(config).analyse(), None, query).as_json()
    assert (len(page["elements"]), page["groups"]) == (1, expected)


def test_with_no_history_no_group_has_a_ratio():
    assert {each["failures_over_datasheet"] for each in groups("--by", "site").values()} == {None}


def test_each_site_is_lost_in_turn():
    found = answer("impact", "noc.yaml", "--each", "site")["groups"]
    assert {site: (each["stops"], each["last_spare"], each["goes_on"]) for site, each in found.items()} == {
        "north": (["powered", "unpowered"], ["pair", "three"], []),
        "south": ([], ["pair"], ["three"]),
        "west": ([], [], []),
    }
    assert "(new)\n  No service's diagram has these elements." in availd(
        "impact", "noc.yaml", "--each", "site"
    )


def test_losing_only_each_sites_power_shows_the_block_that_lacks_it():
    arguments = ("impact", "noc.yaml", "--each", "site", "--type", "power")
    assert availd(*arguments) == "Losing site north (power)\n  Stops (1): powered\n"
    assert CliRunner().invoke(app, [*arguments, "--fail-if-unsafe"]).exit_code == 1


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (("estimate", "--by", "relase"), "--by relase: no element has a label of that name.*'release'"),
        (("impact", "--each", "duct"), "There are: type, release, site"),
        (("impact", "--each", "release", "power"), "none of the chosen elements has that label"),
        (("impact", "--each", "site", "--duration", "1h"), "Leave out --from, --to and --duration"),
    ],
)
def test_a_question_that_has_no_answer_is_refused(arguments, words):
    with pytest.raises(InputError, match=words):
        availd(arguments[0], "noc.yaml", *arguments[1:])
