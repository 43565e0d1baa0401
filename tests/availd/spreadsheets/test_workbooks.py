import zipfile
from datetime import date, datetime, time, timedelta

import openpyxl
import pytest
from openpyxl.utils.datetime import CALENDAR_MAC_1904, CALENDAR_WINDOWS_1900
from openpyxl.xml.constants import SHARED_STRINGS, SHEET_MAIN_NS

from availd.config.load import load_config
from availd.errors import InputError
from availd.spreadsheets import cells


def filled_cells(path):
    return {
        (reading.sheet, line, column): cell
        for reading in cells.readings(path, cells.read(path, None, []))
        for line, row in reading.rows
        for column, cell in enumerate(row)
        if cell
    }


@pytest.mark.parametrize("epoch", [CALENDAR_WINDOWS_1900, CALENDAR_MAC_1904])
def test_each_kind_of_value_becomes_text(tmp_path, epoch):
    book = openpyxl.Workbook()
    book.epoch = epoch
    sheet = book.create_sheet("R&D")
    sheet.sheet_state = "hidden"
    moment = datetime.fromisoformat("2026-01-13 10:00:59.250")
    values = ["Köln\u200b", " a\nb ", "007", 7, 0.1 + 0.2, 1e17, True, "=1+1", "<&>", moment]
    values += [date(2026, 1, 13), time(0, 0), time(23, 59, 59), timedelta(hours=30), timedelta(minutes=5)]
    for line, value in enumerate(values, 3):
        sheet.cell(line, 28, value)
    sheet["B3"] = "north"
    sheet.merge_cells("B3:C5")
    book.save(path := tmp_path / "t.xlsx")
    filled = filled_cells(path)
    assert [filled.get(("R&D", line, 27)) for line in range(3, 18)] == [
        *("Köln", " a\nb ", "007", "7", "0.3", "100000000000000000", "True", None, "<&>"),
        *("2026-01-13T10:00:59.250000", "2026-01-13T00:00:00", "00:00:00", "23:59:59"),
        *("1 day, 6:00:00", "0:05:00"),
    ]
    assert [filled.get(("R&D", line, 1)) for line in range(2, 7)] == [None, "north", "north", "north", None]


@pytest.mark.parametrize(("place", "value"), [("B2", "#N/A"), ("XFD5000", "stray")])
def test_an_error_is_not_an_empty_cell_and_a_far_cell_makes_no_grid(tmp_path, place, value):
    book = openpyxl.Workbook()
    book.active["A1"], book.active[place] = "Host", value
    book.save(path := tmp_path / "t.xlsx")
    assert list(filled_cells(path).values()) == ["Host", value]


def test_a_pasted_line_break_renames_no_element_whatever_another_sheet_holds(tmp_path):
    book = openpyxl.Workbook()
    book.active["A1"], book.active["A2"] = "Host", "sbc-1_x000D_\n"
    book.create_sheet("Notes")["A1"] = "#N/A"
    book.save(tmp_path / "t.xlsx")
    (tmp_path / "c.yaml").write_text('tables: [{rows: t.xlsx, elements: {"{Host}": {}}}]')
    assert list(load_config(tmp_path / "c.yaml").elements) == ["sbc-1"]


def test_a_strict_open_xml_workbook_is_refused_with_the_fix(tmp_path):
    openpyxl.Workbook().save(tmp_path / "usual.xlsx")
    relations = b"http://schemas.openxmlformats.org/officeDocument/2006/relationships"
    strict_relations = b"http://purl.oclc.org/ooxml/officeDocument/relationships"
    with (
        zipfile.ZipFile(tmp_path / "usual.xlsx") as usual,
        zipfile.ZipFile(tmp_path / "t.xlsx", "w") as strict,
    ):
        for name in usual.namelist():
            strict.writestr(name, usual.read(name).replace(relations, strict_relations))
    with pytest.raises(InputError, match="not as Strict Open XML"):
        filled_cells(tmp_path / "t.xlsx")


def save_with_a_shared_string(path, stored):
    """Saves a workbook whose one cell refers to the table of shared strings, as Excel's cells do."""
    book = openpyxl.Workbook()
    book.active["A1"] = 0
    book.save(path)
    with zipfile.ZipFile(path) as archive:
        parts = {name: archive.read(name).decode() for name in archive.namelist()}
    sheet, types = "xl/worksheets/sheet1.xml", "[Content_Types].xml"
    override = f'<Override PartName="/xl/sharedStrings.xml" ContentType="{SHARED_STRINGS}"/>'
    parts[sheet] = parts[sheet].replace('t="n"', 't="s"')
    parts[types] = parts[types].replace("</Types>", f"{override}</Types>")
    parts["xl/sharedStrings.xml"] = f'<sst xmlns="{SHEET_MAIN_NS}"><si><t>{stored}</t></si></sst>'
    with zipfile.ZipFile(path, "w") as archive:
        for name, text in parts.items():
            archive.writestr(name, text)


@pytest.mark.parametrize(
    ("stored", "text"),
    [
        ("a_x000D_", "a\r"),
        ("port_x005F_x0041_a", "port_x0041_a"),
        ("_xD83D__xDE00_", "\N{GRINNING FACE}"),
        ("a_xD83D_", "a\N{REPLACEMENT CHARACTER}"),
    ],
)
def test_a_shared_string_is_unescaped_once(tmp_path, stored, text):
    save_with_a_shared_string(path := tmp_path / "t.xlsx", stored)
    assert list(filled_cells(path).values()) == [text]
