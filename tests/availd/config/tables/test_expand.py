from pathlib import Path

import openpyxl
import pytest

from availd.config.advice.warnings import advice
from availd.config.load import load_config, load_document
from availd.config.yaml.expanded import expanded_yaml
from availd.errors import InputError
from availd.formats.numbers import plain_number
from estimator.rbd.structure import AtLeast, Parallel

DEVICES = "Host,Role,Site,MTBF\nsbc-1,SBC,north,5000\nsbc-2,SBC,north,\nups-1,UPS,Köln,9000\n"
TEMPLATE = """
    tables:
      - rows: t.csv
        elements:
          "{Host}": {mtbf: "{MTBF}h", labels: {site: "{Site}"}}
"""


@pytest.fixture
def table(load):
    def table(rows, text=TEMPLATE):
        Path("t.csv").write_bytes(rows if isinstance(rows, bytes) else rows.encode())
        return load(text)

    return table


def figures(config):
    return {name: (each.mtbf_hours, each.labels["site"]) for name, each in config.elements.items()}


@pytest.mark.parametrize(
    "rows",
    [
        DEVICES,
        DEVICES.encode("utf-16"),
        DEVICES.encode("cp1252"),
        DEVICES.replace("ö", "o\N{COMBINING DIAERESIS}"),
        "sep=;\r\n" + DEVICES.replace(",", " ; ").replace("\n", ";;\r\n"),
        "Our devices\n\n" + DEVICES.replace("Host", " HOST").replace(",", "\t") + "\t\t\nTotal\t\t\t14000\n",
        DEVICES + "# retired\nHost,Role,Site,MTBF\nsbc-1,SBC,north,5000\n3 rows\n",
        DEVICES.replace("5000", '"5,000"').replace("9000", "9 000.0"),
    ],
)
def test_a_table_reads_the_same_however_it_was_saved(table, rows):
    expected = {"sbc-1": (5000, "north"), "sbc-2": (20000, "north"), "ups-1": (9000, "Köln")}
    assert figures(table(rows)) == expected


def test_a_workbook_is_read_by_sheet_and_a_merged_cell_holds_for_each_of_its_rows(load):
    book = openpyxl.Workbook()
    for sheet in (book.active, book.create_sheet("Live")):
        for row in (["Host", "Site", "MTBF"], ["a", "north", 1.125], ["b", None, 2000]):
            sheet.append(row)
    sheet.merge_cells("B2:B3")
    book.save("t.xlsx")
    with pytest.raises(InputError, match=r"'Sheet'.*'Live'.*`sheet:`"):
        load(TEMPLATE.replace("t.csv", "t.xlsx"))
    config = load(TEMPLATE.replace("t.csv", "t.xlsx\n        sheet: live"))
    assert figures(config) == {"a": (1.125, "north"), "b": (2000, "north")}


@pytest.mark.parametrize(
    ("text", "mark", "kind", "plain"),
    [
        ("99,999 %", None, "share", "99.999%"),
        ("1.000", ".", "whole", "1000"),
        ("1,20,000", None, "whole", "120000"),
        ("1.234,5 h", None, "any", "1234.5h"),
        ("1,500h", ",", "any", "1.500h"),
        ("1,500h", ".", "any", "1500h"),
        ("0,125h", None, "any", "0.125h"),
        ("1.2E+03", None, "whole", "1200"),
        ("1h30m", None, "any", "1h30m"),
        ("1,2,3", None, "any", "1,2,3"),
    ],
)
def test_numbers_are_read_as_spreadsheets_write_them(text, mark, kind, plain):
    assert plain_number(text, mark, kind) == plain


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("Host,Site,MTBF\na,n,1\nb,n,soon\n", r"t.csv:3 \(template at c.yaml:4\): elements.b.mtbf: 'soonh'"),
        ("Host,Site,MTBF\n,n,1\n", r"t.csv:2 \(template at c.yaml:4\): the cell under 'Host' is empty"),
        ("Host,Site,MTBF\na,n,1\na,s,1\n", r"t.csv:3 .*'a' is already set, and differently, at t.csv:2"),
        ("Hosts,Site,MTBF\n", r"c.yaml:4: t.csv has no column 'Host'. Did you mean 'Hosts'"),
        ("Host,Site,Site,MTBF\n", "two columns are headed 'Site'"),
        ("Host,Site,MTBF\na,n,1,5\n", "t.csv:2: has more cells than the header"),
        ("Host;Site;MTBF\na;n;50.000\n", "could mark decimals or thousands.*`decimal: point`"),
        ("Host,Site,MTBF\na,#N/A,1\n", "the spreadsheet's error #N/A"),
    ],
)
def test_a_fault_names_its_row_and_its_template(table, rows, message):
    with pytest.raises(InputError, match=message):
        table(rows)


def test_where_picks_rows_and_rows_may_agree_on_one_entry(table):
    config = table(
        DEVICES,
        """
        tables:
          - {rows: t.csv, where: {role: [sbc, mgw]}, elements: {"power-{Site}": {}, "{{{Host}}}": {}}}
          - {rows: t.csv, where: {MTBF: {not: ""}}, elements: {"rated-{Host}": {}}}
        elements: {"{Host}": {}}
        """,
    )
    assert set(config.elements) == {
        "{Host}",
        "power-north",
        "{sbc-1}",
        "{sbc-2}",
        "rated-sbc-1",
        "rated-ups-1",
    }
    assert list(advice(config)) == ["c.yaml:2: where role: no row of t.csv has 'mgw'."]


@pytest.mark.parametrize(("role", "warned"), [("SBC.", True), ("SCB", True), ("SBC2", False), ("UPS", False)])
def test_a_row_that_a_typing_error_keeps_out_is_warned_of(table, role, warned):
    config = table(f"{DEVICES}sbc-3,{role},,", TEMPLATE.replace("t.csv", "t.csv\n        where: {Role: SBC}"))
    assert any(repr(role) in warning for warning in advice(config)) == warned


def test_an_empty_cell_changes_a_diagram_only_where_the_template_allows_it(table):
    text = """
        elements: {a: {}, b: {}}
        tables: [{rows: t.csv, services: {"{Name}": {model: {series: [a, "{Extra}"]}}}}]
    """
    with pytest.raises(InputError, match="'Extra' is empty"):
        table("Name,Extra\nx,b\ny,\n", text)
    services = table("Name,Extra\nx,b\ny,\n", text.replace("{Extra}", "{Extra?}")).services
    assert [each.structure.elements() for each in services.values()] == [("a", "b"), ("a",)]


def test_a_cell_adds_no_structure_and_expands_no_secret(table, monkeypatch):
    monkeypatch.setenv("HIDDEN", "secret")
    config = table(
        'Host,A,B\n"x: {y}",${HIDDEN},{file: c.yaml}\n',
        """
        tables:
          - rows: t.csv
            agents:
              "{Host}": {host: 192.0.2.1, community: "{A}", trap_community: "{B}"}
              own: {host: 192.0.2.1, community: "${HIDDEN}"}
        """,
    )
    filled, own = config.inventory.agents["x: {y}"], config.inventory.agents["own"]
    assert (filled.community.reveal(), filled.trap_community.reveal()) == ("${HIDDEN}", "{file: c.yaml}")
    assert own.community.reveal() == "secret"


@pytest.mark.parametrize("value", ['{file: "{A}"}', '{"{A}": x}', '"${{A}}${B}{A}"'])
def test_a_template_cannot_let_a_cell_choose_a_secret(table, value):
    with pytest.raises(InputError, match=r"c.yaml:1: .*(secret's|not a key)"):
        table(
            "A\nx\n",
            "tables: [{rows: t.csv, agents: {a: {host: h, community: VALUE}}}]".replace("VALUE", value),
        )


SELECT = """
    types: {sbc: {}, ups: {}}
    elements:
      a: {type: sbc, labels: {site: north}}
      b: {type: sbc, labels: {site: south}}
      c: {type: sbc, labels: {site: north}}
      d: {type: ups, labels: {site: north}}
      e: {type: ups, labels: {site: North}}
    services: {s: {model: MODEL}}
"""


@pytest.mark.parametrize(
    ("model", "block"),
    [
        ("{parallel: [{select: {types: sbc, labels: {site: north}}}, d]}", Parallel(("a", "c", "d"))),
        ("{at_least: 3, of: [b, {select: {types: [sbc]}}]}", AtLeast(3, ("b", "a", "c"))),
    ],
)
def test_select_stands_for_each_matching_element_once(load, model, block):
    assert load(SELECT.replace("MODEL", model)).services["s"].structure.blocks == (block,)


@pytest.mark.parametrize(
    ("model", "message"),
    [
        ("{series: [a, {select: {labels: {site: nort}}}]}", "matches nothing.*Did you mean 'north'"),
        ("{series: [{select: {labels: {site: north}}}]}", "'e' has 'North'"),
        ("{series: [{select: {}}]}", "needs `types`"),
        ("{select: {types: sbc}}", "Put it in a list"),
        ("{at_least: 3, of: [{select: {types: ups}}]}", "lists only 2"),
    ],
)
def test_a_select_that_would_mislead_is_refused(load, model, message):
    with pytest.raises(InputError, match=f"c.yaml:8: .*{message}"):
        load(SELECT.replace("MODEL", model))


def test_the_expanded_configuration_loads_as_the_same_one(table):
    service = "    services: {s: {model: {parallel: [{select: {labels: {site: north}}}]}}}"
    config = table(DEVICES + '"[a]: #b",,null,\n', TEMPLATE + service)
    Path("expanded.yaml").write_text(expanded_yaml(load_document(Path("c.yaml"))[1]))
    Path("t.csv").unlink()
    again = load_config("expanded.yaml")
    assert (again.elements, again.services) == (config.elements, config.services)


def test_the_expanded_configuration_shows_no_secret(load):
    load("""
        storage: postgresql://noc:hunter2@db/availd
        agents:
          a: {host: h, community: hunter2, trap_community: "${TRAPS}"}
          b: {host: h, user: noc, auth: {protocol: sha256, password: hunter2hunter2}}
        elements:
          token: {mtbf: 5h, sip: {uri: "sip:h", headers: {X-Key: hunter2}}}
          portal: {http: {url: "https://h/health?user=noc&key=a hunter2#hunter2"}}
          trunk: {device: {agent: a, profile: kamailio, destination: "sip:noc:hunter2@h"}}
          relay: {device: {agent: a, profile: kamailio, destination: "sip:h:5060;from=noc@h"}}
    """)
    text = expanded_yaml(load_document(Path("c.yaml"))[1])
    assert "sip:noc@h" in text
    assert "sip:h:5060;from=noc@h" in text
    assert "hunter2" not in text
    assert "${TRAPS}" in text
    assert "https://h/health?<secret>" in text
    assert "mtbf: 5h" in text


def test_a_table_in_an_included_file_is_found_beside_it_and_read_anew_each_time(load):
    Path("site").mkdir()
    Path("site/more.yaml").write_text('tables: [{rows: t.csv, elements: {"{Host}": {}}}]')
    for name in ("a", "b"):
        Path("site/t.csv").write_text(f"Host\n{name}\n")
        assert list(load("include: site/more.yaml").elements) == [name]


def test_sorting_a_table_changes_no_service(table):
    template = """
        tables:
          - rows: t.csv
            elements: {"{Link}": {mtbf: 500h, labels: {kind: link}}, "{To}": {mtbf: 900h}}
            topologies: {net: {links: [["{From}", "{To}", "{Link}"]], nodes: {"{To}": "{To}"}}}
        services:
          spared: {model: {standby: [{select: {labels: {kind: link}}}], switchover: 5s}}
          meshed: {model: {network: {topology: net, from: a, to: c}}}
    """
    rows = ["l-10,a,b", "l-2,a,b", "L-3,b,c", "l-1,a,c"]
    one, other = (table("\n".join(["Link,From,To", *each]), template) for each in (rows, rows[::-1]))
    assert one.services == other.services
    assert one.services["spared"].structure.blocks[0].members == ("l-1", "l-2", "L-3", "l-10")


def test_text_in_a_workbook_has_no_known_decimal_mark_and_a_number_has(load):
    book = openpyxl.Workbook()
    for row in (["Host", "Site", "MTBF"], ["a", "n", "50.000"], ["b", "n", "42.000,5"], ["c", "n", 1.125]):
        book.active.append(row)
    book.save("t.xlsx")
    with pytest.raises(InputError, match=r":2 .*50.000.*`decimal: comma`"):
        load(TEMPLATE.replace("t.csv", "t.xlsx"))
    config = load(TEMPLATE.replace("t.csv", "t.xlsx\n        decimal: comma"))
    assert [each.mtbf_hours for each in config.elements.values()] == [50000, 42000.5, 1.125]


@pytest.mark.parametrize("other", ["42.000,5", "1,5", "1.200.000", "1 200,25"])
@pytest.mark.parametrize("order", [1, -1])
def test_a_decimal_comma_in_a_file_with_commas_puts_its_points_in_doubt(table, other, order):
    rows = ["a,n,50.000", f'b,n,"{other}"'][::order]
    with pytest.raises(InputError, match=r"t.csv:3 .*both 50.000h and .*`decimal: comma`"):
        table("\n".join(["Host,Site,MTBF", *rows]))


def test_stray_quotes_that_take_in_a_row_are_warned_of(table):
    config = table('Host,Site,MTBF,Notes\na,n,1,"old\nb,n,1,rack 19"\n')
    assert "t.csv:2: a cell in quotes" in config.notes[0]


LISTS = """
    tables:
      - rows: t.csv
        elements:
          "ls-{Links...}": {}
          "{Name}-gw": {icmp: {host: 127.0.0.1}, behind: "{Behind...}"}
        services: {"{Name}": {model: {parallel: ["{Name}-gw", "ls-{Links...}", "{Spares...?}"]}}}
    elements: {r1: {icmp: {host: 127.0.0.2}}, r2: {icmp: {host: 127.0.0.3}}}
"""


@pytest.mark.parametrize("cell", ["a, b", "a;b;", "a | b", "a\r\nb"])
def test_a_cell_may_list_several_names(table, cell):
    config = table(f'Name,Links,Behind,Spares\nx,"{cell}","r1, r2",\ny,b,,r1\n', LISTS)
    members = {name: each.structure.blocks[0].members for name, each in config.services.items()}
    assert members == {"x": ("x-gw", "ls-a", "ls-b"), "y": ("y-gw", "ls-b", "r1")}
    assert [config.elements[name].behind for name in ("x-gw", "y-gw")] == [("r1", "r2"), ()]


@pytest.mark.parametrize(
    ("cell", "text", "message"),
    [
        (";", LISTS, r"'Links' is empty.*\{Links\.\.\.\?\}"),
        ("a", LISTS.replace("{Spares...?}", "{Spares...}{Links...}"), "only one such cell"),
    ],
)
def test_a_list_of_names_that_makes_no_sense_is_refused(table, cell, text, message):
    with pytest.raises(InputError, match=message):
        table(f"Name,Links,Behind,Spares\nx,{cell},,\n", text)


def test_an_address_loses_its_prefix_where_it_is_polled_and_nowhere_else(table):
    text = """
        tables:
          - rows: t.csv
            elements:
              ping: {icmp: {host: "{V6}", source: "{V6}"}, labels: {net: "{IP}"}}
              sip: {sip: {uri: "sip:{IP}:5070"}}
              web: {http: {url: "http://{IP}/health"}}
    """
    with_prefixes = table("IP,V6\n192.0.2.1/24,2001:db8::1/64\n", text)
    assert with_prefixes.inventory == table("IP,V6\n192.0.2.1,2001:db8::1\n", text).inventory
    assert with_prefixes.elements["ping"].labels == {"net": "192.0.2.1/24"}


@pytest.mark.parametrize("address", ["192.0.2.0/24", "192.0.2.1/33", "sbc/24"])
def test_a_network_is_no_host(load, address):
    with pytest.raises(InputError, match="is not a host"):
        load(f"elements: {{a: {{icmp: {{host: {address}}}}}}}")
