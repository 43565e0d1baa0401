from datetime import date, datetime, time, timedelta

import openpyxl
import pytest
from openpyxl.utils.datetime import CALENDAR_MAC_1904, CALENDAR_WINDOWS_1900

from availd.spreadsheets import cells, workbooks


def filled_cells(path):
    return {
        (reading.sheet, line, column): cell
        for reading in cells.readings(path, cells.read(path, None, []))
        for line, row in reading.rows
        for column, cell in enumerate(row)
        if cell
    }


@pytest.mark.parametrize("epoch", [CALENDAR_WINDOWS_1900, CALENDAR_MAC_1904])
def test_both_readers_give_the_same_cells(tmp_path, monkeypatch, epoch):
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
    with monkeypatch.context() as patch:
        patch.delattr(workbooks, "_streamed")
        at_once = filled_cells(path)
    monkeypatch.setattr(workbooks, "MOST_CELLS_AT_ONCE", 0)
    assert at_once == filled_cells(path)
    assert [at_once.get(("R&D", line, 1)) for line in range(2, 7)] == [None, "north", "north", "north", None]


@pytest.mark.parametrize(("place", "value"), [("B2", "#N/A"), ("XFD5000", "stray")])
def test_an_error_is_not_an_empty_cell_and_a_far_cell_makes_no_grid(tmp_path, monkeypatch, place, value):
    book = openpyxl.Workbook()
    book.active["A1"], book.active[place] = "Host", value
    book.save(path := tmp_path / "t.xlsx")
    monkeypatch.delattr(workbooks, "_at_once")
    assert list(filled_cells(path).values()) == ["Host", value]
