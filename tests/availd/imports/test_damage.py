import pytest

from availd.errors import InputError
from estimator.history.timeline import DOWN

WHOLE = [
    "Id,Node,Opened,Resolved,State,Notes\nI1,a,2026-03-05 10:00,2026-03-05 11:00,Closed,fan\n"
    "I2,b,2026-03-06 10:00,2026-03-17 11:45,Closed,power",
    "Node;Start;End\r\na;15.03.2026 10:00:00;15.03.2026 11:00:00\r\n"
    "b;16.03.2026 10:00:00;27.03.2026 11:45:00",
    '"Node","Start","End"\n"a","2026-03-05T10:00Z","2026-03-05T11:00Z"\n'
    '"b","2026-03-06T10:00Z","2026-03-17T11:45Z"',
    "Node\tStart\tMinutes\tCause\na\t2026-03-05 10:00\t60\tfan\nb\t2026-03-06 10:00\t15945\tpower",
    "state,element,time\ndown,a,2026-03-05 10:00\nup,a,2026-03-05 11:00\n"
    "down,b,2026-03-06 10:00\nup,b,2026-03-17 11:45",
]


@pytest.mark.parametrize("whole", WHOLE)
def test_a_file_cut_anywhere_in_its_last_row_is_read_rightly_or_that_line_is_named(read_text, hours, whole):
    right, line = {"a": 1, "b": 265.75}, f"f:{len(whole.splitlines())}: "
    file = read_text(whole)
    assert (hours(file, DOWN), file.notes) == (right, [])
    for length in range(whole.rindex("\n") + 2, len(whole)):
        try:
            file = read_text(whole[:length])
            said = file.notes[0] if hours(file, DOWN) != right else None
        except InputError as error:
            said = str(error)
        assert said is None or (line in said and "cut" in said), whole[:length]


@pytest.mark.parametrize(
    "text",
    [
        "element,start,end\na,2026-03-05,2026-03-06\nb,2026-03-07\n",
        "element,start,end\na,2026-03-05,2026-03-06\nb,2026-03-07,",
        "element,start,end\na,2026-03-05,2026-03-06\nb,2026-03-07,\0\0\0",
        "element,start,end,reason\na,2026-03-05,2026-03-06,fan\nb,2026-03-07,\n",
    ],
)
def test_a_last_row_that_stops_before_its_end_is_refused(read_text, text):
    with pytest.raises(InputError, match=r"f:3: .*cut .*before 'end'"):
        read_text(text)


@pytest.mark.parametrize("end", ["\n", '""', "ongoing"])
def test_a_whole_last_row_may_be_an_open_outage(read_text, hours, end):
    assert hours(read_text(f"element,start,end\nb,2026-03-31,{end}"), DOWN) == {"b": 24}


@pytest.mark.parametrize(
    "text", ["element,start,minutes\nb,2026-03-07,159", "start,end,element\n2026-03-07,2026-03-08,sbc-1"]
)
def test_a_last_name_or_duration_that_may_be_cut_gets_a_warning(read_text, text):
    (note,) = read_text(text).notes
    assert "f:2: no line break follows" in note
    assert read_text(text + "\n").notes == []


def test_rows_may_leave_out_cells_that_nothing_needs(read_text, hours):
    rows = "element,start,end,reason\na,2026-03-05,2026-03-06\nb,2026-03-07,2026-03-08"
    assert hours(read_text(rows), DOWN) == {"a": 24, "b": 24}


@pytest.mark.parametrize(
    "rows",
    [
        'I1,a,<,>,"urgent,x\nI2,b,<,>,power,x\nI3,a,<,>,rack 19",x\n',
        'I1,a,<,>,x,"\nI2,b,<,>,x,"\n',
        'I1,a,<,>,x,"urgent\nI2,b,<,,rack 19",x\n',
        '"I1,a,<,>,x,x\nI2",b,<,>,x,x\n',
        'I1,"a,<,>,x,x\rI2,b,<,>,x,19"\r',
    ],
)
@pytest.mark.parametrize("separator", ",;\t")
def test_stray_quotes_that_take_in_a_row_are_refused(read_text, rows, separator):
    text = f"Id,Node,Start,End,Cause,Notes\nI0,c,<,>,x,x\n{rows}".replace(",", separator)
    with pytest.raises(InputError, match=r"f:3: a quote .* line 4"):
        read_text(text.replace("<", "2026-03-05 10:00").replace(">", "2026-03-05 11:00"))


def test_notes_of_several_lines_are_one_cell(read_text, hours):
    notes = (
        "called\n2026-03-05 10:20, on site, fan, filter and card replaced\nok, 2026-03-05 11:00, closed, jo"
    )
    file = read_text(f'element,start,end,reason\na,2026-03-05 10:00,2026-03-05 11:00,"{notes}"\n')
    assert (hours(file, DOWN), file.reasons[0]) == ({"a": 1}, notes)
    file = read_text(f'reason,element,start,end\n"{notes}",a,2026-03-05 10:00,2026-03-05 11:00\n')
    assert (hours(file, DOWN), file.reasons[0]) == ({"a": 1}, notes)
