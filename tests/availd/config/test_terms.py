import json
from dataclasses import dataclass, fields

import pytest

from availd.config import terms
from availd.config.keys import ServiceKeys
from availd.config.model import Service
from availd.config.terms import VALUE_TERMS, ContractTerms, Terms, ValueTerm, build_terms, term_changes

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
