import os

import pytest

from ice_detection.errors import InputError
from ice_detection.textfile import atomic_write, check_outputs


def test_a_failure_leaves_the_old_file_and_no_draft(tmp_path):
    path = tmp_path / "out.txt"
    path.write_text("old")
    with pytest.raises(KeyboardInterrupt), atomic_write(path) as stream:
        stream.write("new")
        raise KeyboardInterrupt
    assert path.read_text() == "old"
    assert os.listdir(tmp_path) == ["out.txt"]


def test_replacing_keeps_the_mode_and_follows_a_link(tmp_path):
    path, link = tmp_path / "out.txt", tmp_path / "link.txt"
    path.write_text("old")
    path.chmod(0o640)
    link.symlink_to(path)
    with atomic_write(link) as stream:
        stream.write("η")
    assert (path.read_text("utf-8"), path.stat().st_mode & 0o777, link.is_symlink()) == ("η", 0o640, True)


@pytest.mark.parametrize("how", ["same", "symlink", "hardlink", "folder"])
def test_an_input_is_never_overwritten(tmp_path, how):
    log, other = tmp_path / "log.csv", tmp_path / "other.csv"
    log.write_text("data")
    if how.endswith("link"):
        (os.symlink if how == "symlink" else os.link)(log, other)
    target, source = (other, log) if how.endswith("link") else (log, tmp_path if how == "folder" else log)
    with pytest.raises(InputError, match="also an input"), atomic_write(target, [source]):
        pass
    assert log.read_text() == "data"


def test_two_outputs_cannot_be_one_new_file(tmp_path):
    (tmp_path / "link").symlink_to(tmp_path / "out")
    with pytest.raises(InputError, match="link: is named for two outputs"):
        check_outputs([tmp_path / "out", None, tmp_path / "link"])


def test_a_missing_folder_is_named(tmp_path):
    with pytest.raises(InputError, match="nowhere does not exist"), atomic_write(tmp_path / "nowhere" / "out"):
        pass


def test_a_pipe_is_written_to_and_not_replaced(tmp_path):
    pipe = tmp_path / "pipe"
    os.mkfifo(pipe)
    reader = os.open(pipe, os.O_RDONLY | os.O_NONBLOCK)
    with atomic_write(pipe) as stream:
        stream.write("row")
    assert os.read(reader, 10) == b"row" and pipe.is_fifo()
    os.close(reader)
