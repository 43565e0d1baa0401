import pytest

from availd.errors import InputError
from availd.formats.text import format_time
from estimator.history.timeline import DOWN


@pytest.mark.parametrize("blank", ["", "NA", "n/a", "NULL", "-"])
@pytest.mark.parametrize(("heading", "later"), [("End", "2026-03-21"), ("Duration (h)", "24")])
def test_an_outage_with_no_end_is_refused_if_the_element_fails_again(read_text, hours, blank, heading, later):
    text = f"Node,Start,{heading}\nA,2026-03-20,{later}\na,2026-03-05,{blank}\n"
    with pytest.raises(InputError, match=r"f:3: .*through the element's later ones"):
        read_text(text)
    assert hours(read_text(text, where=[f"{heading}!={blank}"]), DOWN) == {"A": 24}


@pytest.mark.parametrize(
    ("rows", "said"),
    [
        ("a,2026-03-30,NA\nb,2026-03-31,2026-03-31 01:00\n", "f:2: 1 outage with no 'End'"),
        ("a,2026-03-30,ongoing\na,2026-03-31,2026-03-31 01:00\n", "f:2: this outage is still open"),
    ],
)
def test_an_outage_that_may_still_be_open_is_read_with_a_warning(read_text, hours, rows, said):
    file = read_text(f"Node,Start,End\n{rows}")
    assert hours(file, DOWN)["a"] == 48
    assert said in file.notes[0]


@pytest.mark.parametrize(
    "text",
    [
        "Node,Raised,Cleared\na,2026-03-01 10:00,2026-03-01 11:00\n"
        "b,2026-03-02 09:42:01,2026-03-02 09:41:57\n",
        "Node,Raised,Cleared\na,2026-03-01 10:00,2026-03-01 11:00\nb,2026-03-02 09:42,2026-03-02 09:41\n",
        "Node,Date,Start,End\na,2026-03-01,10:00,11:00\nb,2026-03-02,09:42:01,09:41:57\n",
        "Node,Raised,Duration (s)\na,2026-03-01 10:00,3600\nb,2026-03-02 09:42:01,-4\n",
    ],
)
def test_an_alarm_that_clears_just_before_it_is_raised_is_left_out(read_text, hours, text):
    file = read_text(text)
    assert hours(file, DOWN) == {"a": 1}
    assert [each.lines for each in file.left_out] == [[3]]
    assert "f:3: left out 1 row" in file.notes[0]


def test_an_end_long_before_its_start_is_refused(read_text):
    with pytest.raises(InputError, match=r"f:2: the outage ends .* before it starts"):
        read_text("Node,Raised,Cleared\na,2026-03-01 10:00,2026-03-01 09:30\n")


def test_a_duration_that_may_have_thousands_is_refused_beside_a_decimal_comma(read_text):
    with pytest.raises(InputError, match=r"f:2: .*'1.500' could have decimals or thousands"):
        read_text("Node;Start;Minutes\na;2026-03-01;1.500\nb;2026-03-01;42,5\n")


@pytest.mark.parametrize(
    ("text", "hints"),
    [
        ("time,host,state\n2026-03-02,b,up\n2026-03-03,a,down\n2026-03-04,b,up\n", {"where": ["host=a"]}),
        ("time,host,state,type\n2026-03-02,a,up,SOFT\n2026-03-03,a,down,HARD\n2026-03-04,a,up,SOFT\n", {}),
        ("Node,Start,End,State\na,2026-03-03,,Open\nb,2026-03-02,2026-03-04,Cancelled\n", {}),
        (
            "Node,Start,End,Type\na,2026-03-03,,Outage\nb,2026-03-02,2026-03-04,Planned\n"
            "b,2026-09-01,2026-09-02,Planned\nb,1970-01-01,soon,Duplicate\n",
            {},
        ),
    ],
)
def test_the_period_is_that_of_the_whole_file_but_not_of_work_to_come(read_text, hours, text, hints):
    file = read_text(text, period={}, **hints)
    assert [format_time(file.start)[:10], format_time(file.end)[:10]] == ["2026-03-02", "2026-03-04"]
    assert hours(file, DOWN) == {"a": 24}
