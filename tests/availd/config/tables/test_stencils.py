"""A template is filled once for many rows. Each must come out as if it had been filled alone."""

import random

import pytest

from availd.config.tables.stencils import Stencils
from availd.config.tables.templates import Row, Template
from availd.config.yaml.reader import Reader
from availd.config.yaml.tree import Map, Packed, Seq, placed
from availd.errors import InputError

TEMPLATES = [
    '"{A}": {type: "{B}", sip: {uri: "sip:{C}"}}',
    '"{A?}-{{x}}":\n  mtbf: "{B} h"\n  behind:\n  - "{C?}"\n  - r\n"{C?}":\n  icmp:\n',
    '"{A}":\n  labels:\n    "{B?}": "{C}"\n    a: "\\"{A}\\": {{0}}"\n',
    '"{A}": {community: "{B}", password: "${SECRET}", user: "{C}$x"}',
    '"{A}": {community: "{B}", password: "${SECRET}", cost: "{C}"}',
    '"{A}": "\\ue0000\\ue000{B}"',
]
CELLS = ["a", "b", "Köln 1", "", "1,500", "2.5", "{0}", "%s", "null"] * 4
CELLS += ["#N/A", "#1", "'=1", "${X}", 'a"b', "a\\b", "a\nb", "\ue0001\ue000"]


def spelt_out(node):
    node = placed(node)
    if isinstance(node, Map):
        return [(key, node.places[key], spelt_out(value)) for key, value in node.items()]
    return [node.places, *map(spelt_out, node)] if isinstance(node, Seq) else (type(node), node)


def outcome(fill, row):
    try:
        return [(name, spelt_out(value), place) for name, value, place in fill(row)]
    except InputError as error:
        return str(error)


def template_of(text, folder):
    (folder / "c.yaml").write_text(text)
    return Template("elements", Reader().read(folder / "c.yaml"))


@pytest.mark.parametrize("text", TEMPLATES)
def test_values_places_and_faults_are_the_templates_own(tmp_path, text):
    rng, template = random.Random(0), template_of(text, tmp_path)
    stencils = Stencils(template)
    for number in range(500):
        row = Row(f"rows.csv:{number}", {column: rng.choice(CELLS) for column in "CAB"}, None)
        assert outcome(stencils.fill, row) == outcome(template.fill, row)


@pytest.mark.parametrize("text", TEMPLATES[:3])
def test_an_ordinary_row_is_packed(tmp_path, text):
    filled = Stencils(template_of(text, tmp_path)).fill(
        Row("rows.csv:2", {"A": "a", "B": "5", "C": "c"}, ".")
    )
    assert isinstance(filled[0][1], Packed)
