"""A loss, however a file writes it."""

import io

import openpyxl
import pytest

from availd.errors import InputError
from availd.imports.files import read_events
from availd.imports.hints import Hints
from estimator.history.timeline import DOWN

TIMES = [(f"2026-03-0{day} 13:00", f"2026-03-0{day} 17:00") for day in range(1, 6)]


@pytest.fixture
def read(tmp_path):
    def read(heading, cells, *columns):
        rows = (f"a;{start};{end};{cell}\n" for (start, end), cell in zip(TIMES, cells, strict=False))
        (tmp_path / "events.csv").write_text(f"CI;Opened;Closed;{heading}\n{''.join(rows)}")
        return read_events(tmp_path / "events.csv", hints=Hints.parse(columns), start=0, end=2e9)

    return read


def losses(file):
    return file.history.losses[file.history.state == DOWN].tolist()


@pytest.mark.parametrize(
    "heading",
    [
        "Capacity lost %",
        "loss",
        "LOSS_PCT",
        "% capacity lost",
        "Lost capacity (%)",
        "Impact %",
        "CapacityLoss",
    ],
)
@pytest.mark.parametrize("cells", [("30", "12.5", "100"), ("30%", "12,5 %", "100 %"), ("30,0", "12,50", "")])
def test_percentages_are_read_under_any_usual_heading(read, heading, cells):
    assert losses(read(heading, cells)) == [0.3, 0.125, 1]


@pytest.mark.parametrize("heading", ["Loss", "Capacity lost", "Share of calls lost", "Loss (0-1)"])
@pytest.mark.parametrize("cells", [("0.30", "0.12", "1"), ("0,3", ",12", "1,0")])
def test_shares_of_one_are_read_and_not_taken_for_times(read, heading, cells):
    file = read(heading, cells)
    assert (losses(file), file.notes) == ([0.3, 0.12, 1], [])


@pytest.mark.parametrize(
    ("heading", "cells"),
    [
        ("Capacity lost %", ("0.3", "1")),
        ("Loss", ("0.3", "30")),
        ("Loss", ("0,3", "60%")),
        ("Loss %", ("1",)),
    ],
)
def test_a_number_that_could_be_either_is_asked_about(read, heading, cells):
    with pytest.raises(
        InputError, match=r"events.csv:2: .* may be a percentage or a share of 1.*loss_ratio="
    ):
        read(heading, cells)


def test_the_user_settles_the_unit_or_has_the_column_passed_over(read):
    answers = "loss_percent=Loss %", "loss_ratio=Loss %", "loss=none"
    assert [losses(read("Loss %", ["0.5", "40%"], each)) for each in answers] == [
        [0.005, 0.4],
        [0.5, 0.4],
        [1, 1],
    ]


@pytest.mark.parametrize("cell", ["130", "-5", "half", "30-40%", "NaN"])
def test_what_is_no_share_is_refused_with_its_line(read, cell):
    with pytest.raises(InputError, match=r"events.csv:3: the loss .* is not a share from 0% to 100%"):
        read("Capacity lost %", ["30", cell])


@pytest.mark.parametrize("heading", ["Calls lost", "Loss (EUR)", "Capacity left %", "Kapazitätsverlust %"])
def test_a_column_that_may_be_the_loss_is_not_read_in_silence(read, heading):
    file = read(heading, ["30", "60"])
    assert losses(file) == [1, 1]
    assert any(f"counted every outage whole, whatever its {heading!r}" in note for note in file.notes)


def test_no_loss_is_no_outage_and_an_empty_cell_a_whole_one_and_both_are_told(read):
    file = read("Loss %", ["0", "", "30"])
    assert losses(file) == [1, 0.3]
    assert [note.split(": ", 1)[1] for note in file.notes] == [
        "counted 1 row with no 'Loss %' as wholly down, first here.",
        "counted 1 row whose 'Loss %' is 0 as up, first here.",
    ]


@pytest.mark.parametrize("heading", ["Severity", "Category"])
def test_a_degradation_counts_if_it_states_its_loss(read, heading):
    assert losses(read(f"{heading};Loss %", ["Degraded;30", "Degraded;", "Outage;100"])) == [0.3, 1]


def test_a_workbook_s_percent_cells_are_read_as_they_are_shown(tmp_path):
    book, cells = openpyxl.Workbook(), [(0.3, "0%"), (1, "0.0%"), (0.005, "0.0%"), (60, "0"), (45, '0"%"')]
    book.active.append(["CI", "Outage start", "Outage end", "Capacity lost %"])
    for row, (times, (value, shown)) in enumerate(zip(TIMES, cells, strict=True), 2):
        book.active.append(["a", *times, value])
        book.active.cell(row, 4).number_format = shown
    book.save(saved := io.BytesIO())
    (tmp_path / "events.xlsx").write_bytes(saved.getvalue())
    assert losses(read_events(tmp_path / "events.xlsx", end=2e9)) == [0.3, 1, 0.005, 0.6, 0.45]
