import json
from dataclasses import dataclass, fields

import pytest

from availd.config import terms
from availd.config.keys import ServiceKeys
from availd.config.load import load_config
from availd.config.model import Service
from availd.config.terms import VALUE_TERMS, ContractTerms, Terms, ValueTerm, build_terms, term_changes
from availd.errors import InputError

OFFICE = {
    "period": "month",
    "timezone": "Europe/Oslo",
    "shortest_outage": "5m",
    "hours": {
        "days": ["tuesday", "monday"],
        "from": "08:00",
        "to": "17:00",
        "holidays": ["2026-12-24", "2026-01-01"],
    },
}
RELEASED = [
    ({}, '{"calendar":null,"hours":[],"shortest_outage_seconds":0.0,"zone":null}'),
    (
        OFFICE,
        '{"calendar":"month","hours":[{"days":[0,1],"from":"08:00:00","holidays":["2026-01-01","2026-12-24"],'
        '"to":"17:00:00","zone":"Europe/Oslo"}],"shortest_outage_seconds":300.0,"zone":"Europe/Oslo"}',
    ),
]


@pytest.mark.parametrize(("keys", "released"), RELEASED)
def test_terms_are_stored_byte_for_byte_as_releases_stored_them(keys, released):
    """Any other JSON would be recorded as a new version of the service."""
    built = build_terms(ServiceKeys.model_validate({"model": "a", **keys}))
    assert json.dumps(built.stored(), sort_keys=True, separators=(",", ":")) == released
    assert Terms.from_stored(json.loads(released)) == built


def test_each_term_that_is_one_value_has_its_row_its_key_and_its_place_in_a_report():
    named = {term.field for term in VALUE_TERMS}
    assert named == {each.name for each in fields(Terms)} - {"calendar", "zone", "hours"}
    assert named <= ContractTerms.model_fields.keys()
    assert {term.key for term in VALUE_TERMS} <= ServiceKeys.model_fields.keys()


def test_a_new_term_gets_its_storage_and_its_words_from_its_row(monkeypatch):
    @dataclass(frozen=True)
    class NewTerms(Terms):
        rebate: float | None = None

    class NewContractTerms(ContractTerms):
        rebate: float | None

    row = ValueTerm("rebate", "rebate", "Rebate", str, lambda value: f"The rebate is {value}.")
    before = Terms().stored()
    for name, new in {
        "Terms": NewTerms,
        "ContractTerms": NewContractTerms,
        "VALUE_TERMS": (*VALUE_TERMS, row),
    }.items():
        monkeypatch.setattr(terms, name, new)
    unset, given = NewTerms(), NewTerms(rebate=900.5)
    assert unset.stored() == before
    assert [NewTerms.from_stored(body) for body in (before, given.stored())] == [unset, given]
    assert [each.reported(0, 1).text for each in (unset, given)] == ["", "The rebate is 900.5."]
    services = (Service("line", None, 0.999, 3600, terms=each) for each in (unset, given))
    assert term_changes(*services) == ["Rebate: 900.5, from None."]


def loaded(folder, terms):
    (folder / "noc.yaml").write_text(f"elements: {{a: }}\nservices:\n  line: {{model: a, {terms}}}\n")
    return load_config(folder / "noc.yaml").services["line"]


def test_a_fee_and_its_credits_are_stored_in_one_order_and_their_changes_are_worded(tmp_path):
    service = loaded(tmp_path, "fee: 900, credits: {99.5%: 25%, 0.999: 0.1}")
    stored = json.loads(json.dumps(service.terms.stored()))
    assert (stored["fee"], stored["credits"]) == (900, [[0.999, 0.1], [0.995, 0.25]])
    assert Terms.from_stored(stored) == service.terms
    assert term_changes(loaded(tmp_path, ""), service) == [
        "Fee: 900.00, from none.",
        "Credits: 10% below 99.9%, 25% below 99.5%, from none.",
    ]


@pytest.mark.parametrize(
    ("terms", "cause"),
    [
        ("fee: -1", "fee: .*greater than or equal to 0"),
        ("fee: 900 EUR", "fee: expected a number"),
        ("fee: nan", "fee: "),
        ("fee: inf", "fee: "),
        ("credits: {99.9%: 10%}", "there is none. Add `fee`"),
        ("fee: 9, credits: {99.9%: -10%}", "credit below 99.9% must be a share of the fee"),
        ("fee: 9, credits: {99.9%: 10}", "credit below 99.9% must be a share of the fee"),
        ("fee: 9, credits: {99.9%: nan}", "credit below 99.9% must be a share of the fee"),
        ("fee: 9, credits: {99.9%: }", "credit below 99.9% must be a share of the fee"),
        ("fee: 9, credits: {99.9: 10%}", "'99.9' is not a probability"),
        ("fee: 9, credits: {99.9%: 10%, 0.999: 20%}", "given twice"),
        ("fee: 9, credits: 10%", "write each availability with its share"),
    ],
)
def test_a_bad_fee_or_credit_is_refused_with_its_place(tmp_path, terms, cause):
    with pytest.raises(InputError, match=f"noc.yaml:3: services.line.*{cause}"):
        loaded(tmp_path, terms)


def test_a_table_gives_the_fee_and_both_sides_of_a_credit(tmp_path):
    (tmp_path / "lines.csv").write_text("Line;SLA;Fee;Credit\nmill;99,95%;1.200,50;12,5%\n")
    (tmp_path / "noc.yaml").write_text(
        "elements: {a: }\ntables:\n- rows: lines.csv\n  services:\n"
        '    "{Line}": {model: a, fee: "{Fee}", credits: {"{SLA}": "{Credit}", 99%: 50%}}'
    )
    stored = load_config(tmp_path / "noc.yaml").services["mill"].terms.stored()
    assert (stored["fee"], stored["credits"]) == (1200.5, [(0.9995, 0.125), (0.99, 0.5)])
    (tmp_path / "lines.csv").write_text("Line,SLA,Fee,Credit\nmill,99%,1200,10%\n")
    with pytest.raises(InputError, match="99% is given twice"):
        load_config(tmp_path / "noc.yaml")
