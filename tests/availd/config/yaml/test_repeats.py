"""Entries that repeat a layout are not parsed one by one. They must read as if they were."""

import random

import pytest

from availd.config.yaml.reader import Reader
from availd.config.yaml.tree import Map, Packed, Seq, placed
from availd.errors import InputError

LAYOUTS = [
    " {type: @, labels: {site: \"@\"}, sip: {uri: 'sip:@'}}\n",
    ' {"type": "@", "behind": ["@", "@"], "cost":@}  # @\n',
    "\n    type: @\n    tcp:\n      host: @ # @\n\n# @\n      port: @\n",
    "\n    behind:\n    - @\n    - @\n    icmp:\n    labels: {a: @,\n      b: ~}\n",
    "\n    note: @\n      @\n    url: 'http://[@]/?@'\n",
    " @\n",
    "\n",
    " {<<: *common, type: @}\n",
    "\n    note: |+\n      @\n\n",
]
WORDS = ["a", "b-1", "192.0.2.1", "x@y:5060", "Main  street 5", "Köln", "2001:db8::1", "5%", "a&b*c!", "no"]
NOISE = [
    *"\"'{}[],:#&*!|>-?%@`\\\t\r\n ~\x85\u2028\ufeff\ue000\ufffd\x07\xa0",
    *(
        ": ",
        " #",
        "\n  ",
        "\n ",
        "\n    ",
        "\n  - ",
        "\n  ? ",
        "\n  : ",
        "\n---\n",
        "\nelements:\n",
        "null",
        "''",
    ),
    *("&x ", "*x", "\n  <<: *common\n", "\n  e1: a\n", "k" * 1100, "[" * 300),
]


def made_up(rng):
    layouts = rng.sample(LAYOUTS, 2)
    if rng.random() < 0.5:
        at = rng.randrange(len(layouts[0]))
        layouts[0] = layouts[0][:at] + rng.choice(NOISE) + layouts[0][at:]
    text = "x-common: &common {mttr: 1h}\n"
    for section in "agents", "elements":
        text += f"{section}:\n"
        for number in range(8):
            first, *pieces = rng.choice(layouts).split("@")
            name = rng.choice(["e{}", "'e {}'", '"e:{}"']).format(number)
            text += f"  {name}:{first}" + "".join(rng.choice(WORDS) + piece for piece in pieces)
    text += rng.choice(["", "services: {}\n"])
    noise = rng.choice(NOISE)
    for _ in range(rng.randrange(3)):
        at = rng.randrange(len(text))
        text = text[:at] + noise + text[at + rng.randrange(2) :]
    return rng.choice([text, text.rstrip(), text.replace("\n", "\r\n")])


def spelt_out(node):
    node = placed(node)
    if isinstance(node, Map):
        return [(key, node.places[key], spelt_out(value)) for key, value in node.items()]
    return [node.places, *map(spelt_out, node)] if isinstance(node, Seq) and len(str(node)) < 500 else node


class WholeReader(Reader):
    def _build_packed(self, text, file):
        return None


def outcome(reader, path):
    try:
        return spelt_out(reader.read(path)), reader._values
    except InputError as error:
        return str(error)


@pytest.mark.parametrize("seed", range(10))
def test_values_places_and_faults_are_those_that_the_parser_finds(tmp_path, seed):
    rng, path = random.Random(seed), tmp_path / "c.yaml"
    for _ in range(100):
        path.write_bytes(made_up(rng).encode())
        assert outcome(Reader(), path) == outcome(WholeReader(), path), path.read_bytes()


@pytest.mark.parametrize("layout", LAYOUTS[:4])
@pytest.mark.parametrize("line_end", ["\n", "\r\n"])
def test_ordinary_layouts_are_packed(tmp_path, layout, line_end):
    entries = (f"  e{number}:{layout.replace('@', f'w{number}')}" for number in range(5))
    (tmp_path / "c.yaml").write_text("elements: # all\n\n" + "".join(entries), newline=line_end)
    assert isinstance(Reader().read(tmp_path / "c.yaml")["elements"]["e3"], Packed)


@pytest.mark.parametrize(
    "text",
    [
        'x-note: "\nelements:\n  a: b\n  c: d\n  e: f\n  "\nelements: {}\n',
        'elements:\n  z: "\n  a: b\n  c: d\n  e: f\n  y"\n',
        "{\nelements:\n  a: b\n  c: d\n  e: f\n}\n",
        "elements:\n  z: {\n  a: b\n  c: d\n  e: f\n  }\n",
        "elements:\n  &all\n  a: b\n  c: d\n  e: f\ntypes: *all\n",
        "elements:\n  a: b\n  c: d\n  e: f\n  c: g\n",
        "elements:\n  a:\n  b:\n  c:\n  - d\n",
        "elements:\n  a: {b: c, d: e}\n  f: {b: c, d: e}\n  g: {b: c, b: e}\n  h: {b: null, d: e}\n",
    ],
)
def test_lines_that_only_look_like_entries_are_left_to_the_parser(tmp_path, text):
    (path := tmp_path / "c.yaml").write_text(text)
    assert outcome(Reader(), path) == outcome(WholeReader(), path)


def test_a_fault_in_a_packed_entry_has_its_own_line(load):
    hosts = ["192.0.2.1", "192.0.2.2", "192.0.2.3", "not a host"]
    entries = (f"  e{n}:\n    tcp:\n      port: 22\n      host: {host}\n" for n, host in enumerate(hosts))
    with pytest.raises(InputError, match=r"^c.yaml:17: elements.e3.tcp.host: 'not a host' is not a host"):
        load("elements:\n" + "".join(entries))
