"""A customer's report holds nothing internal, in any format and by any route."""

import json
import re
from contextlib import nullcontext
from pathlib import Path

import pytest

import availd as python
from availd.app.inputs import Inputs
from availd.cli.output import TerminalFeedback
from availd.config.load import load_config
from availd.errors import InputError
from availd.report.file_names import file_names
from availd.web.handlers import months, queries
from availd.web.http.query import Query
from tests.support.contracts import FIGURES, POLLED, configure, observe, outage
from tests.support.history_commands import answer, availd

APRIL = ("report", "noc.yaml", "--month", "2025-04")
HARBOUR = ("--label", "customer=harbour")
FORMATS = [("table",), ("table", "--outages"), ("json",), ("csv",), ("csv", "--outages"), ("html",)]
SHOWN_INTERNALLY = """
element spare carrier parent check unmonitored value service customer late threshold window remark
ticket category note given-ticket given-category false entered booked backdated
"""
CUSTOMERS_KEYS = """
from to timezone current_design timeline_step begun_later total_credit customer services trunk
up_hours down_hours unknown_hours planned_hours outside_hours availability coverage running_until
target assumed meets_target error_budget_hours error_budget_remaining credit timeline
terms period hours holidays shortest_outage_seconds fee credits below share
outages excluded_outages unknown_times duration_seconds unknown_seconds planned excluded_by notes
design_changes time changed description partial_hours loss down_from
"""
"""Every key of a customer's JSON. Add one only if any customer may see what it holds."""


def service(customer, model, **keys):
    terms = {"target": "99.9%", "period": "month", "fee": 900, "credits": {"99.9%": "10%"}}
    return {"model": model, "labels": {"customer": customer, "SECRET_key": "SECRET-value"}, **terms, **keys}


@pytest.fixture(scope="module")
def planted(tmp_path_factory):
    """A store in which every text that is not the customer's own holds the word SECRET."""
    folder = tmp_path_factory.mktemp("planted")
    labelled = {"type": "SECRET-type", "labels": {"site": "SECRET-site"}}
    polled = [f"SECRET-{name}" for name in ("element", "spare", "parent", "check")]
    elements = dict.fromkeys(polled, POLLED | labelled)
    elements["SECRET-element"] = POLLED | labelled | {"behind": "SECRET-parent"}
    elements |= {"SECRET-carrier": dict(FIGURES), "SECRET-unmonitored": dict(FIGURES)}
    window = {"elements": "SECRET-element", "start": "2025-04-03T02:00", "end": "2025-04-03T04:00"}
    sections = {
        "types": {"SECRET-type": {}},
        "maintenance": [window | {"note": "SECRET-window"}],
        "incidents": {"reportable": {"SECRET-threshold": {"duration": "1m"}}},
        "estimation": {"samples": 0},
    }

    def load(when, *more, **keys):
        chain = {"series": ["SECRET-element", "SECRET-carrier", "SECRET-unmonitored", *more]}
        services = {
            "trunk": service("harbour", chain, checked_by="SECRET-check", shortest_outage="5m", **keys),
            "SECRET-service": service("SECRET-customer", "SECRET-element", users=77),
            "SECRET-late": service("SECRET-customer", "SECRET-element", since="2025-06-01"),
        }
        configure(services, elements, when, **sections)

    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(folder)
        patch.setenv("AVAILD_AUTHOR", "SECRET-author")
        load("2025-03-01")
        load("2025-04-20", "SECRET-spare", fee=1000)
        observe(
            "2025-03-01",
            "2025-07-01",
            polled,
            *outage("SECRET-element", "2025-04-03T02:10", "2025-04-03T02:40"),
            *outage("SECRET-element", "2025-04-05T10:00", "2025-04-05T10:02"),
            *outage("SECRET-element", "2025-04-07T10:00", "2025-04-07T11:00"),
            *outage("SECRET-element", "2025-04-09T10:00", "2025-04-09T11:00"),
            *outage("SECRET-check", "2025-04-11T10:00", "2025-04-11T10:20"),
            *outage("SECRET-parent", "2025-04-13T10:00", "2025-04-13T10:30"),
            ("2025-04-13T10:00", "SECRET-element", "unknown", "SECRET-reason"),
            ("2025-04-13T10:30", "SECRET-element", "up"),
        )
        Path("SECRET-file.csv").write_text(
            "ticket,element,start,end,cause category,description\n"
            "SECRET-ticket,SECRET-carrier,2025-04-15T10:00Z,2025-04-15T11:00Z,SECRET-category,SECRET-remark\n"
        )
        for command in (
            "import SECRET-file.csv --from 2025-03-01 --to 2025-07-01",
            "annotate SECRET-element 2025-04-07T10:30 --note SECRET-note",
            "annotate SECRET-element 2025-04-05T10:01 --note SECRET-note",
            "annotate SECRET-element 2025-04-07T10:30 --note Sorry --for-customers"
            " --ticket SECRET-given-ticket --category SECRET-given-category",
            "annotate SECRET-parent 2025-04-13T10:10 --note SECRET-of-no-outage-of-theirs --for-customers",
            "annotate SECRET-element 2025-04-09T10:30 --false --note SECRET-false",
            "outage SECRET-element --from 2025-04-17T10:00 --duration 10m --note SECRET-entered",
            "maintenance SECRET-element --from 2025-04-03T02:00 --duration 1h --note SECRET-booked",
            "backdate trunk --from 2025-04-18 --note SECRET-backdated",
        ):
            name, *rest = command.split()
            availd(name, "noc.yaml", *rest)
    return folder


@pytest.fixture
def inside(planted, monkeypatch):
    monkeypatch.chdir(planted)


@pytest.mark.parametrize(
    "flags", [(), (*HARBOUR, "--audience", "customer"), ("--output", "each/{customer}.csv")]
)
def test_each_kind_of_report_shows_one_progress_bar_that_fills(inside, monkeypatch, flags):
    bars = []

    def progress(_, doing, total):
        bars.append((doing, total, steps := []))
        return nullcontext(steps.append)

    monkeypatch.setattr(TerminalFeedback, "progress", progress)
    availd(*APRIL, *flags)
    [(doing, total, steps)] = bars
    assert doing == "Reporting"
    assert sum(steps) == total > 0


def test_no_marker_of_an_internal_field_is_in_a_customers_report(inside):
    internal = availd(*APRIL, "--json")
    assert [field for field in SHOWN_INTERNALLY.split() if f"SECRET-{field}" not in internal] == []
    texts = {}
    for form in FORMATS:
        texts[form] = availd(*APRIL, *HARBOUR, "--audience", "customer", "--format", *form)
        assert availd(*APRIL, *HARBOUR, "--sign-off", "--format", *form).startswith(texts[form][:1000])
        availd(*APRIL, "--sign-off", "--output", "each/{customer}.out", "--format", *form)
        texts["each", *form] = Path("each/harbour.out").read_text()
    texts["signed"] = availd(*APRIL, *HARBOUR, "--sign-off", "--format", "html")
    config = load_config("noc.yaml")
    asked = {"month": "2025-04", "label": "customer=harbour", "audience": "customer"}
    analysis, query = Inputs(config).analyse(), Query(tuple(asked.items()))
    assert python.sla_report(config, **asked) == json.loads(texts["json",])
    assert queries.report(analysis, None, query).as_json() == json.loads(texts["json",])
    assert months.report(analysis, None, query).body.decode() == texts["html",]
    assert [form for form, text in texts.items() if "secret" in text.lower() or "trunk" not in text] == []
    assert [form for form, text in texts.items() if "Sorry" not in text] == [("csv",), ("each", "csv")]


def keys_of(value):
    if isinstance(value, dict):
        return set(value).union(*map(keys_of, value.values()))
    return set().union(*map(keys_of, value)) if isinstance(value, list) else set()


def test_a_customer_gets_the_internal_reports_figures_and_only_these_keys(inside):
    shown, internal = (answer(*APRIL, *HARBOUR, "--audience", each) for each in ("customer", "internal"))
    assert keys_of(shown) == set(CUSTOMERS_KEYS.split())
    own, whole = shown["services"]["trunk"], internal["services"]["trunk"]
    assert [key for key in own if own[key] != whole[key]] == [
        "outages",
        "excluded_outages",
        "unknown_times",
        "design_changes",
    ]
    assert [each["duration_seconds"] for each in own["outages"]] == [1800, 3600, 1200, 3600, 600]
    assert [each["description"] for each in own["design_changes"]] == ["Fee: 1,000.00, from 900.00."]
    assert (own["credit"], shown["total_credit"]) == (100, 100)


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (("--audience", "customer"), "for one customer.*--label customer=NAME"),
        (("--sign-off", "--label", "SECRET_key=SECRET-value"), "for one customer"),
        (("--sign-off", *HARBOUR, "--audience", "internal"), "does not go with --audience internal"),
        (("-o", "{customer}.html", "--audience", "internal"), "does not go with --audience internal"),
        (("-o", "out", "--audience", "customer"), r"write out/\{customer\}.html"),
    ],
)
def test_a_report_that_could_reach_the_wrong_reader_is_refused(inside, flags, message):
    with pytest.raises(InputError, match=message):
        availd(*APRIL, *flags)


def test_a_service_with_no_customer_joins_a_customers_report_only_by_name(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    configure({"trunk": service("../Smith & Sons", "a"), "core": {"model": "b"}})
    with pytest.raises(InputError, match="core, which has no label"):
        availd(*APRIL, "--sign-off")
    both = answer(*APRIL, "--sign-off", "--service", "trunk", "--service", "core")
    assert list(both["services"]) == ["trunk", "core"]
    availd(*APRIL, "-o", "out/{customer}.json")
    assert [str(file) for file in Path().rglob("*.json")] == ["out/Smith-Sons.json"]


def test_file_names_are_safe_and_never_shared():
    awkward = [
        "../../etc",
        "A/B",
        "A B",
        "a b",
        "..",
        "",
        "NUL",
        "-rf",
        "x" * 300,
        "x" * 301,
        "å" * 200,
        "a\nb:c",
    ]
    names = file_names([*awkward, "Ålesund kommune", "harbour"])
    assert (names["Ålesund kommune"], names["harbour"], names["../../etc"]) == (
        "Ålesund-kommune",
        "harbour",
        "etc",
    )
    assert len({name.casefold() for name in names.values()}) == len(names)
    for name in names.values():
        assert re.fullmatch(r"\w[\w-]*", name)
        assert len(name.encode()) < 120
    assert names["NUL"] != "NUL"
