import json

import jsonschema
import pytest
import yaml

from tests.support.daemon import availd
from tests.support.processes import ROOT

SCHEMA = json.loads((ROOT / "config/schema.json").read_text())


class EditorsLoader(yaml.SafeLoader):
    """Editors follow YAML 1.2, which has no dates."""


EditorsLoader.add_constructor("tag:yaml.org,2002:timestamp", yaml.SafeLoader.construct_scalar)


def faults(text):
    return list(jsonschema.Draft202012Validator(SCHEMA).iter_errors(yaml.load(text, EditorsLoader)))


def test_the_committed_schema_is_current():
    assert json.loads(availd("schema").stdout) == SCHEMA, "run: availd schema > config/schema.json"
    jsonschema.Draft202012Validator.check_schema(SCHEMA)


@pytest.mark.parametrize("file", sorted((ROOT / "config").rglob("*.yaml")), ids=lambda file: file.name)
def test_the_schema_accepts_each_example(file):
    assert faults(file.read_text()) == []


@pytest.mark.parametrize(
    "text",
    [
        "elements: {a: {mtrr: 1h}}",
        "elements: {a: {mtbf: 20000}}",
        "elements: {a: {sip: {url: x}}}",
        "services: {s: {model: {series: [{paralel: [a]}]}}}",
    ],
)
def test_the_schema_marks_a_slip(text):
    assert faults(text)
