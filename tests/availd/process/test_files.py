import os

import pytest

from availd.process.files import drafted, write_files


def test_a_link_and_the_permissions_of_its_file_stay(tmp_path):
    (file := tmp_path / "report.csv").touch(0o640)
    (link := tmp_path / "latest.csv").symlink_to(file)
    write_files({link: b"new"})
    assert (link.is_symlink(), file.read_bytes(), file.stat().st_mode & 0o777) == (True, b"new", 0o640)
    assert sorted(tmp_path.iterdir()) == [link, file]


def test_no_file_is_replaced_unless_all_can_be_written(tmp_path):
    (first := tmp_path / "first").write_text("old")
    with pytest.raises(FileNotFoundError) as refusal:
        write_files({first: b"new", tmp_path / "missing/second": b"new"})
    assert refusal.value.filename == str(tmp_path / "missing/second")
    assert [each.read_text() for each in tmp_path.iterdir()] == ["old"]


def test_a_pipe_is_written_to_and_not_replaced(tmp_path):
    os.mkfifo(pipe := tmp_path / "pipe")
    with open(os.open(pipe, os.O_RDONLY | os.O_NONBLOCK), "rb") as reader:
        write_files({pipe: b"through"})
        assert reader.read() == b"through"


def test_the_draft_of_a_writer_that_is_alive_is_left_alone(tmp_path):
    with drafted(tmp_path / "slow") as draft:
        draft.write_text("slow")
        write_files({tmp_path / "quick": b"quick"})
    assert sorted(each.read_text() for each in tmp_path.iterdir()) == ["quick", "slow"]
