import csv
import io
from datetime import datetime
from zoneinfo import ZoneInfo

import numpy as np
import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from availd.errors import InputError
from availd.formats.text import format_time
from availd.imports.files import read_events
from availd.report.events_csv import write_events
from availd.results.estimates import LoggedEvent
from estimator.history.timeline import StateCode

CHANGES = "time,element,state\n2026-01-13T10:00:00Z,Köln-1,down\n2026-01-13T12:30:00Z,Köln-1,up\n"
OUTAGES = "element,start,end\nKöln-1,2026-01-13T10:00:00Z,2026-01-13T12:30:00Z\n"
ROWS = [("2026-01-13T10:00:00Z", "Köln-1", "down"), ("2026-01-13T12:30:00Z", "Köln-1", "up")]


@pytest.fixture
def read(tmp_path):
    def read(content, **options):
        (tmp_path / "events.csv").write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_events(tmp_path / "events.csv", **options)

    return read


def rows_of(file):
    columns = zip(file.history.time, file.history.element, file.history.state, strict=True)
    return [
        (format_time(time), file.names[element], StateCode(state).name.lower())
        for time, element, state in columns
    ]


SAVED = {
    "plain": lambda text: text,
    "with a byte-order mark": lambda text: text.encode("utf-8-sig"),
    "as UTF-16": lambda text: text.replace(",", "\t").encode("utf-16"),
    "as UTF-16 with no mark": lambda text: text.encode("utf-16-be"),
    "as Windows-1252": lambda text: text.encode("cp1252"),
    "with accents apart": lambda text: text.replace("ö", "o\u0308"),
    "with semicolons": lambda text: "sep=;\r\n" + text.replace(",", ";").replace("\n", "\r\n"),
    "with old Mac line ends": lambda text: text.replace("\n", "\r"),
    "under a title": lambda text: "Outages, January\n,,\n" + text,
    "with blank rows and a total": lambda text: text.replace("\n", "\n\n,,\n") + "Total,2,\n",
    "padded": lambda text: text.replace(",", " , ").replace("-1 ", "-1\xa0"),
    "twice over": lambda text: text + text,
    "with other columns": lambda text: "".join(f'7,{line},"a\nb, c"\n' for line in text.splitlines()),
    "as Markdown": lambda text: (
        "```\n" + text.replace(",", " | ").replace("\n", "\n---|:--|---\n", 1) + "```\n"
    ),
    "with other headings": lambda text: text.replace("element", "Host Name").replace("time", "TIMESTAMP"),
    "with numbers": lambda text: text.replace(",up", ",1E+00").replace(",down", ",0.0"),
    "with other words": lambda text: text.replace(",up", ",OK.").replace(",down", ",Out of service"),
}


@pytest.mark.parametrize("form", [CHANGES, OUTAGES], ids=["changes", "outages"])
@pytest.mark.parametrize("saved", SAVED)
def test_a_file_reads_the_same_however_it_was_saved(read, form, saved):
    assert rows_of(read(SAVED[saved](form))) == ROWS


@pytest.mark.parametrize(
    "spelling",
    [
        "2026-01-13 14:05",
        "2026-01-13T15:05:00+01:00",
        "2026-01-13 15:05:00 GMT+1",
        "2026-01-13 15:05:00 CET",
        "2026-01-13 14:05:00.000 +0000 UTC",
        "2026/1/13 14:05:00",
        "2026年1月13日 14:05",
        "13.01.2026 14.05",
        "13 01 2026 14:05",
        "13/01/26 14:05",
        "1/13/2026 2:05\u202fPM",
        "13-Jan-26 14:05",
        '"January 13th, 2026 at 2:05 pm"',
        '"Tue, 13 Jan 2026 14:05:00 GMT"',
        "Tue Jan 13 14:05:00 UTC 2026",
        "20260113140500",
        "1768313100",
        "1768313100000",
        "46035.5868055556",
    ],
)
def test_usual_spellings_of_a_time_are_read(read, spelling):
    assert rows_of(read(f"time,element,state\n{spelling},a,up\n")) == [("2026-01-13T14:05:00Z", "a", "up")]


@pytest.mark.parametrize(
    ("content", "options", "time"),
    [
        (
            "time,node,state\n2026-07-01 12:00,a,up",
            {"zone": ZoneInfo("Europe/Berlin")},
            "2026-07-01T10:00:00Z",
        ),
        (
            "time (UTC),node,state\n2026-07-01 12:00,a,up",
            {"zone": ZoneInfo("Asia/Tokyo")},
            "2026-07-01T12:00:00Z",
        ),
        ("time (UTC+2),node,state\n2026-07-01 12:00,a,up", {}, "2026-07-01T10:00:00Z"),
        ("time (CEST),node,state\n2026-07-01 12:00,a,up", {}, "2026-07-01T10:00:00Z"),
        ("time [Asia/Tokyo],node,state\n2026-07-01 12:00,a,up", {}, "2026-07-01T03:00:00Z"),
        ("time,tz,node,state\n2026-07-01 12:00,Asia/Tokyo,a,up", {}, "2026-07-01T03:00:00Z"),
        ("date,time,node,state\n2026-07-01,12:00,a,up", {}, "2026-07-01T12:00:00Z"),
        ("time,node,state\n01/02/2026,a,up", {"date_order": "dmy"}, "2026-02-01T00:00:00Z"),
        ("time,node,state\n01/02/2026,a,up", {"date_order": "mdy"}, "2026-01-02T00:00:00Z"),
        ("time,node,state\n01/02/2026,a,up\n25/02/2026,a,down", {}, "2026-02-01T00:00:00Z"),
    ],
)
def test_the_zone_and_the_date_order_come_from_the_file_or_a_flag(read, content, options, time):
    assert rows_of(read(content, **options))[0][0] == time


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (CHANGES + "01/02/2026 10:00,a,up", r":4: .*'01/02/2026 10:00'.*date_order dmy"),
        (CHANGES + "13/02/2026,a,up\n02/14/2026,a,up", r":5: .*with the day first"),
        (CHANGES + "Feb 3 10:00,a,up", r":4: .*lacks its day, month or year"),
        (CHANGES + "2026-02-30,a,up", r":4: .*is not a date"),
        (CHANGES + "1.76831E+09,a,up", r":4: .*rounded by a spreadsheet"),
        (CHANGES + "2026-02-03 10:00 IST,a,up", r":4: .*zone IST"),
        (CHANGES + "2026-10-25 02:30,a,up", r":4: .*happened twice in Europe/Berlin"),
        (CHANGES + "2026-03-29 02:30,a,up", r":4: .*never happened"),
        (
            CHANGES + "2026-02-03,a,degraded\n2026-02-04,,up",
            r"(?s):4: .*'degraded'.*:5: the element is empty",
        ),
        (CHANGES + '2026-02-03,a,up,"19 inch\n2026-02-04,a,down\n', r":4: a quote"),
        (CHANGES.replace("Köln", "東京、大阪").encode("shift_jis"), r":2: .*as in encoding cp1251"),
        (OUTAGES + "a,2026-02-03,2026-02-02\n", r":3: the outage ends .* before it starts"),
        ("when,what\n", r":1: has the columns 'when, what'.*time,element,state"),
        ("", "is empty"),
        ("element,start,end\n", "no events"),
        (b"PK\x03\x04broken", "not a readable .xlsx"),
        (b"\xd0\xcf\x11\xe0", "Save it as .xlsx"),
    ],
)
def test_what_cannot_be_read_for_certain_is_refused_with_its_line(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content, zone=ZoneInfo("Europe/Berlin"))


def test_a_named_encoding_is_used_and_a_guessed_one_is_reported(read):
    assert read(CHANGES.replace("Köln", "Москва").encode("cp1251"), encoding="cp1251").names == ["Москва-1"]
    assert "Windows-1252" in read(CHANGES.encode("cp1252")).notes[0]
    with pytest.raises(InputError, match=r":2: is not UTF-8 .* encoding cp1251"):
        read(CHANGES.replace("Köln", "Москва").encode("cp1251"))


def test_padding_with_nul_is_dropped_or_else_the_error_names_the_encoding_that_was_chosen(read):
    padded = CHANGES.replace("-1,", "-1\0\0\0\0,")
    assert read(padded.replace("ö", "oe")).names == ["Koeln-1"]
    assert rows_of(read(padded, encoding="utf-8")) == ROWS
    with pytest.raises(InputError, match=r"was read as UTF-16.* name the encoding"):
        read(padded.encode().ljust(200, b"\n"))


def test_a_workbook_is_read_from_the_sheet_that_has_events(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Cover page"])
    sheet = book.create_sheet()
    start, end = datetime.fromisoformat("2026-01-13 10:00"), datetime.fromisoformat("2026-01-13 12:30")
    for row in (["Outages"], [], [None, "Component", "Start date", "Start time", "End"]):
        sheet.append(row)
    sheet.append([None, "Köln-1", start.date(), start.time(), end])
    book.save(tmp_path / "tickets.xlsx")
    assert rows_of(read_events(tmp_path / "tickets.xlsx")) == ROWS


def test_names_that_differ_only_in_letter_case_are_one_element_unless_both_are_configured(read):
    content = CHANGES.replace("Köln-1,up", "KÖLN-1,up")
    assert rows_of(read(content)) == ROWS
    assert read(content, configured=["köln-1"]).names == ["köln-1"]
    assert read(content, configured=["Köln-1", "KÖLN-1"]).names == ["Köln-1", "KÖLN-1"]


def test_a_choice_between_columns_that_could_name_the_element_is_reported(read):
    assert "took 'component'" in read("host,component,start,end\nr1,psu,2026-01-01,2026-01-02").notes[0]


def test_in_a_file_sorted_newest_first_the_upper_of_two_rows_at_one_time_wins(read):
    file = read("time,element,state\n2026-01-02,a,up\n2026-01-02,a,down\n2026-01-01,a,up")
    assert [state for *_, state in rows_of(file)] == ["up", "up"]


def test_an_outage_with_no_end_is_still_open_and_unnamed_elements_can_be_taken_as_up(read):
    file = read(OUTAGES + "b,2026-01-13T11:00:00Z,ongoing", also_watched=["b", "quiet"])
    states = dict(zip(file.names, file.history.present(file.end).state, strict=True))
    assert states == {"Köln-1": StateCode.UP, "b": StateCode.DOWN, "quiet": StateCode.UP}


AWKWARD = st.text("=+-@' \t\",;#|a1", min_size=1, max_size=6).map(lambda text: text + "x")


@given(name=AWKWARD, reason=AWKWARD | st.just("one\n12:00, two, three, four, five, six"))
def test_exported_text_is_no_formula_and_reads_back_unchanged(tmp_path_factory, name, reason):
    path, stream = tmp_path_factory.getbasetemp() / "exported.csv", io.StringIO()
    write_events(
        [LoggedEvent(1768313100.25, name, "down", reason, ("inferred", "false"), name, name)], stream
    )
    path.write_text(stream.getvalue())
    file = read_events(path)
    assert (file.names, file.reasons[0], file.flags[0]) == ([name], reason, ("inferred", "false"))
    assert (file.tickets, file.categories) == ([name], [name])
    assert np.array_equal(file.history.time, [1768313100.25])
    assert not any(
        cell.startswith(tuple("=+-@\t")) for row in csv.reader(io.StringIO(stream.getvalue())) for cell in row
    )
